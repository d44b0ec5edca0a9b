"""Futures that the user gives: stresses, and the paths of a scenario set or a backtest."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Stress:
    """What one year brings on top of whatever is drawn or listed. No basis learns from it."""

    year: int
    market: tuple[float, ...]
    """For each fund, the factor on its growth in the pool's first period of that year."""
    mortality: float = 1.0
    """The factor on the actual forces of mortality in that year."""


def mortality_factors(stresses: Iterable[Stress], first_year: int, years: int) -> Floats:
    """Return the factor on the actual forces of mortality in each of so many years."""
    factors = np.ones(years)
    for stress in stresses:
        if 0 <= stress.year - first_year < years:
            factors[stress.year - first_year] *= stress.mortality
    return factors


@dataclass(frozen=True, eq=False)
class GivenPaths:
    """The paths of a file. A study with more paths than these goes round them again."""

    rates: Floats
    """By year from the start, path and column. The columns are the funds' returns, and then any inflation."""
    has_inflation: bool
    first_start: int | None = None
    """In a backtest, the year of the history with which the first path begins."""

    def __len__(self) -> int:
        return int(self.rates.shape[1])

    def of_year(self, index: int, paths: range) -> tuple[Floats, Floats | None]:
        """Return a year's returns by path and fund, and its inflation by path. Years and paths count from 0."""
        rates = self.rates[index, np.arange(paths.start, paths.stop) % len(self)]
        return (rates[:, :-1], rates[:, -1]) if self.has_inflation else (rates, None)

    def start_of(self, path: int) -> int | None:
        """Return the year with which a backtest's path begins. The path counts from 0."""
        return None if self.first_start is None else self.first_start + path % len(self)
