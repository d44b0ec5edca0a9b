"""The chance that a saver accepts a premium increase, by contract year and by refusals in a row."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator import portable

_LARGEST_EXPONENT = 600


@dataclass(frozen=True)
class Acceptance:
    """Lists of the probability of accepting after 0, 1, ... refusals in a row, each from one contract year on.

    The first premium is that of contract year 1, so the first offer is for contract year 2.
    """

    first_years: tuple[int, ...]
    lists: tuple[tuple[float, ...], ...]
    odds_per_year: float = 1.0
    """Multiplies the odds p / (1 − p) in each year after a list's first, as a logistic model's trend does."""

    @property
    def most_refusals(self) -> int:
        """The number of refusals in a row after which the option is lost."""
        return len(self.lists[0])

    def chance(self, contract_year: ArrayLike, refusals: ArrayLike) -> NDArray[np.float64]:
        """Return the probability of accepting the increase for a contract year's premium; 0 once the option is lost."""
        which_list = np.searchsorted(self.first_years[1:], contract_year, side="right")
        ending_in_zero = np.pad(self.lists, ((0, 0), (0, 1)))
        listed: NDArray[np.float64] = ending_in_zero[which_list, np.asarray(refusals)]
        if self.odds_per_year == 1:
            return listed
        years = np.subtract(contract_year, np.take(self.first_years, which_list))
        exponent = np.clip(years * portable.log(self.odds_per_year), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        accepting = listed * portable.exp(exponent)
        return np.asarray(accepting / (accepting + (1 - listed)))
