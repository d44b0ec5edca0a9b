"""The chance that a saver accepts a premium increase, by contract year and by refusals in a row.

A pool, `dynamics` and `surplus` all read their `accept` through this module.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator

from simulator import portable
from simulator.errors import InputError
from simulator.inputs.files import checked_whole, shown

LAST_CONTRACT_YEAR = 500
TREND = "odds_per_year"
_MOST_REFUSALS = 100


@dataclass(frozen=True)
class Acceptance:
    """Lists of the probability of accepting after 0, 1, ... refusals in a row, each from one contract year on.

    The first premium is that of contract year 1, so the first offer is for contract year 2.
    """

    first_years: tuple[int, ...]
    lists: tuple[tuple[float, ...], ...]
    odds_per_year: float = 1.0
    """Multiplies the odds p / (1 − p) in each year after a list's first, as a logistic model's trend does."""

    @classmethod
    def of(cls, accept: Any, first_offer: int = 2) -> Self:
        """Check what a user wrote: a probability, a list, or a table of lists by contract year."""
        table = dict(accept) if isinstance(accept, Mapping) else {1: accept}
        trend = table.pop(TREND, 1.0)
        if not _is_number(trend) or not 0.1 <= trend <= 10:
            raise InputError(f"{TREND} is {shown(trend)}. Give a factor from 0.1 to 10, such as 0.95; 1 is no trend.")
        lists = {_contract_year(key): _probabilities(given) for key, given in table.items()}
        if len(lists) < len(table):
            raise InputError("accept has two lists for one contract year. Remove one.")
        if not lists or min(lists) > first_offer:
            raise InputError(f"accept has no probabilities for contract year {first_offer}. Add them.")
        if len(set(map(len, lists.values()))) > 1:
            raise InputError(
                "the lists of accept differ in length, which says when the option is lost. Make them alike."
            )
        return cls(tuple(sorted(lists)), tuple(lists[year] for year in sorted(lists)), float(trend))

    @property
    def most_refusals(self) -> int:
        """After this many refusals in a row, the option is lost."""
        return len(self.lists[0])

    def chance(self, contract_year: ArrayLike, refusals: ArrayLike) -> NDArray[np.float64]:
        """The probability of accepting the increase for a contract year's premium; 0 once the option is lost."""
        which = np.searchsorted(self.first_years[1:], contract_year, side="right")
        listed: NDArray[np.float64] = np.pad(self.lists, ((0, 0), (0, 1)))[which, np.asarray(refusals)]
        if self.odds_per_year == 1:
            return listed
        years = np.subtract(contract_year, np.take(self.first_years, which))
        agreeing = listed * portable.exp(np.clip(years * portable.log(self.odds_per_year), -600, 600))
        return np.asarray(agreeing / (agreeing + (1 - listed)))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _contract_year(key: object) -> int:
    if isinstance(key, str) and not (key.isdecimal() and len(key) < 10):
        raise InputError(f"accept has the key {shown(key)}. Its keys are contract years, such as 10, and {TREND}.")
    return checked_whole(int(key) if isinstance(key, str) else key, "a contract year of accept", 1, LAST_CONTRACT_YEAR)


def _probabilities(given: Any) -> tuple[float, ...]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    values: list[Any] = list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]
    if not 1 <= len(values) <= _MOST_REFUSALS:
        raise InputError(f"accept has {len(values)} probabilities. Give from 1 to {_MOST_REFUSALS}.")
    for value in values:
        if not _is_number(value):
            raise InputError(f"accept has {shown(value)}, which is not a number. Write it like [0.9, 0.5, 0.3].")
        if not 0 <= value <= 1:
            hint = f" If it is in per cent, write {value / 100:g}." if 1 < value <= 100 else ""
            raise InputError(f"accept has {shown(value)}, which is not from 0 to 1.{hint}")
    return tuple(map(float, values))


def _as_plain_data(accept: Any) -> Any:
    checked = Acceptance.of(accept)
    if not isinstance(accept, Mapping):
        return checked.lists[0]
    table = dict(zip(map(str, checked.first_years), checked.lists, strict=True))
    return table | ({TREND: checked.odds_per_year} if TREND in accept else {})


AcceptKey = Annotated[Any, AfterValidator(_as_plain_data)]
"""The key `accept` of a file. It stays plain data, so that a run can store it; `Acceptance.of` reads it."""
