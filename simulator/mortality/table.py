"""A mortality table, indexed by attained age, and the annuity factors of its rates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator.errors import InputError

Rates = NDArray[np.float64]
OLDEST = 150
"""No table goes past this age."""
DEFAULT_LAST_AGE = 120
_ALMOST_CERTAIN = 1 - 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(ABC):
    """Yearly death probabilities from `first_age` to `last_age`, at which everyone dies."""

    source: str
    """Where the rates came from, and what was done to them."""
    first_age: int
    last_age: int
    notes: tuple[str, ...] = ()
    generational: bool = False
    """Whether the rates depend on the year of birth."""

    def rates(self, from_age: int, birth_year: int | None = None) -> Rates:
        """Return the q of ages `from_age` to `last_age`, for a life born in that year and selected at `from_age`.

        The last is exactly 1, and no earlier one is. With no year of birth, a table with a trend gives its base year.
        """
        first_age = self.youngest(birth_year)
        if from_age < first_age:
            raise InputError(
                f"age {from_age} is below the table's first age, {first_age}. "
                f"Check the age, or use another table than {self.source}."
            )
        if from_age > self.last_age:
            raise InputError(
                f"age {from_age} is past the table's last age, {self.last_age}. "
                f"Check the age, or use another table than {self.source}."
            )
        ages = self.last_age - from_age + 1
        q = np.minimum(self._rates(int(from_age), birth_year)[:ages], _ALMOST_CERTAIN)
        q[-1] = 1.0
        return q

    def youngest(self, birth_year: int | None = None) -> int:
        """Return the first age that has a rate for this year of birth. It may be above `first_age`."""
        return self.first_age

    @abstractmethod
    def _rates(self, from_age: int, birth_year: int | None) -> Rates:
        """Return the rates from that age to `last_age` at least, before they are capped and closed."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Listed(Table):
    """One rate for each age, and optionally select rates for the first years after entry."""

    q: tuple[float, ...]
    select: tuple[tuple[float, ...], ...] = ()
    """For each age at entry from `first_age`, the rates that come before the ultimate ones."""

    def _rates(self, from_age: int, birth_year: int | None) -> Rates:
        row = from_age - self.first_age
        early = self.select[row] if row < len(self.select) else ()
        ultimate = self.q[row + len(early) :]
        return np.array(early + ultimate)


def padded(q: Rates, ages: int) -> Rates:
    """Return exactly so many rates, with certain death past the end of `q`."""
    return np.concatenate([q[:ages], np.ones(max(ages - len(q), 0))])


def annuity_factors(q: Rates, discount: float) -> Rates:
    """Return the annuity-due at every age of `q`, for a yearly discount factor that may exceed 1."""
    factors = []
    factor = 0.0
    for rate in reversed(np.asarray(q, dtype=np.float64).tolist()):
        factor = 1 + discount * (1 - rate) * factor
        factors.append(factor)
    return np.array(factors[::-1])
