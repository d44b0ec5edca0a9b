"""The periods in which a pool settles, and the accounts that it settles."""

import re
from enum import IntEnum
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

_Numbers = TypeVar("_Numbers", int, NDArray[np.int64])


class Period(NamedTuple):
    """A year, a half-year, a quarter or a month. It prints as `2025`, or as `2025-03` for that year's third."""

    year: int
    number: int = 1
    per_year: int = 1

    @classmethod
    def from_serial(cls, serial: int, per_year: int) -> Self:
        year, before = divmod(serial, per_year)
        return cls(year, before + 1, per_year)

    @classmethod
    def parse(cls, text: str, per_year: int, example_year: int = 2025) -> Self:
        """Raises ValueError, with the remedy, unless the text names a period of a pool that settles this often."""
        found = re.fullmatch(r"(\d{4})(?:-(\d\d?))?", text.strip())
        if not found or not 1 <= int(found[2] or per_year == 1) <= per_year:
            example = example_year if per_year == 1 else f"{example_year}-01 to {example_year}-{per_year:02d}"
            raise ValueError(f"{text!r:.40} is not a period of this pool. Write it as in {example}.")
        return cls(int(found[1]), int(found[2] or 1), per_year)

    @property
    def serial(self) -> int:
        """The number by which the contract knows it: one more for each period. In a yearly pool it is the year."""
        return self.year * self.per_year + self.number - 1

    @property
    def start(self) -> float:
        """The time of its opening, in calendar years."""
        return self.year + (self.number - 1) / self.per_year

    @property
    def end(self) -> float:
        return self.year + self.number / self.per_year

    @property
    def begins_year(self) -> bool:
        return self.number == 1

    @property
    def ends_year(self) -> bool:
        return self.number == self.per_year

    def after(self, periods: int = 1) -> Self:
        return self.from_serial(self.serial + periods, self.per_year)

    def __str__(self) -> str:
        return str(self.year) if self.per_year == 1 else f"{self.year}-{self.number:02d}"


class HealthClass(IntEnum):
    STANDARD = 0
    IMPAIRED = 1


class Account(NamedTuple):
    """One health class of one cohort. `cohort` is the place in the pool's list of cohorts."""

    cohort: int
    health_class: HealthClass = HealthClass.STANDARD

    @property
    def number(self) -> int:
        """The number by which the contract and the register know it."""
        return account_number(self.cohort, self.health_class)


def account_number(cohort: _Numbers, health_class: _Numbers | int = HealthClass.STANDARD) -> _Numbers:
    """As `Account.number`. This and the next two also take arrays."""
    return cohort * len(HealthClass) + health_class


def cohort_of(account: _Numbers) -> _Numbers:
    return account // len(HealthClass)


def class_of(account: _Numbers) -> _Numbers:
    return account % len(HealthClass)
