"""Tables made from other tables: scaled, shifted in age, or mixed."""

from dataclasses import dataclass

import numpy as np

from simulator import portable
from simulator.errors import InputError
from simulator.mortality.table import Rates, Table, padded


@dataclass(frozen=True, eq=False, kw_only=True)
class Derived(Table):
    """A table that changes the rates of one other."""

    base: Table

    def youngest(self, birth_year: int | None = None) -> int:
        """Return the base's first age."""
        return self.base.youngest(birth_year)


@dataclass(frozen=True, eq=False, kw_only=True)
class Scaled(Derived):
    """Every q times one factor, and those of the first years after entry times one more each."""

    factor: float = 1.0
    select: tuple[float, ...] = ()

    def _rates(self, from_age: int, birth_year: int | None) -> Rates:
        q = self.factor * self.base.rates(from_age, birth_year)
        q[: len(self.select)] *= self.select[: len(q)]
        return q


@dataclass(frozen=True, eq=False, kw_only=True)
class Shifted(Derived):
    """The rates of a life that is some years older, or younger where the shift is negative."""

    shifts: tuple[int, ...]
    """One for each year of birth from `first_birth_year`, or a single one for everybody."""
    first_birth_year: int | None = None

    def youngest(self, birth_year: int | None = None) -> int:
        """Return the age that is shifted to the base's first."""
        return max(self.base.youngest(birth_year) - self._shift(birth_year), 0)

    def _shift(self, birth_year: int | None) -> int:
        """Return the years by which this generation is taken to be older."""
        if self.first_birth_year is None:
            return self.shifts[0]
        if birth_year is None:
            return 0
        last = self.first_birth_year + len(self.shifts) - 1
        if not self.first_birth_year <= birth_year <= last:
            raise InputError(
                f"the age shift covers the years of birth {self.first_birth_year} to {last}, not {birth_year}. "
                f"Check the year, or extend the shift of {self.source}."
            )
        return self.shifts[birth_year - self.first_birth_year]

    def _rates(self, from_age: int, birth_year: int | None) -> Rates:
        shifted_age = min(from_age + self._shift(birth_year), self.base.last_age)
        q = self.base.rates(shifted_age, birth_year)
        return padded(q, self.last_age - from_age + 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Mixed(Table):
    """A group in which the parts have these shares at `at_age`; with no such age, at every age."""

    parts: tuple[Table, ...]
    weights: tuple[float, ...]
    at_age: int | None

    def youngest(self, birth_year: int | None = None) -> int:
        """Return the first age at which every part has a rate."""
        return max(part.youngest(birth_year) for part in self.parts)

    def _rates(self, from_age: int, birth_year: int | None) -> Rates:
        q = self._part_rates(from_age, birth_year)
        if self.at_age is None:
            return portable.matmul(q.T, self.weights)
        youngest = self.youngest(birth_year)
        if self.at_age < youngest:
            raise InputError(
                f"at_age is {self.at_age}, but {self.source} begins at age {youngest} for those born in {birth_year}. "
                "Raise `at_age`, or leave it out."
            )
        alive = _log_survivors(q)  # The next lines count each part's survivors from `at_age`.
        if from_age <= self.at_age:
            alive -= alive[:, [self.at_age - from_age]]
        else:
            alive += _log_survivors(self._part_rates(self.at_age, birth_year))[:, [from_age - self.at_age]]
        shares = np.array(self.weights)[:, None] * portable.exp(alive - alive.max(axis=0))
        return np.asarray((shares * q).sum(axis=0) / shares.sum(axis=0))

    def _part_rates(self, from_age: int, birth_year: int | None) -> Rates:
        """Return a row of rates for each part."""
        ages = self.last_age - from_age + 1
        return np.array([padded(part.rates(min(from_age, part.last_age), birth_year), ages) for part in self.parts])


def _log_survivors(q: Rates) -> Rates:
    """Return the logarithm of each row's survivors at the start of each age. It stays finite where none are left."""
    steps = portable.log(np.maximum(1 - q, 1e-300))
    return np.concatenate([np.zeros((len(q), 1)), np.cumsum(steps[:, :-1], axis=1)], axis=1)
