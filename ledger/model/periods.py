"""The periods in which a pool settles, and the accounts that it settles."""

import re
from enum import IntEnum
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

_Numbers = TypeVar("_Numbers", int, NDArray[np.int64])

When = tuple[int, int]
"""A year and the number of a period in it, which is how the register and run.json name a period."""


class Period(NamedTuple):
    """A year, a half-year, a quarter or a month. It prints as `2025`, or as `2025-03` for that year's third."""

    year: int
    number: int = 1
    per_year: int = 1

    @classmethod
    def from_serial(cls, serial: int, per_year: int) -> Self:
        """Return the period that has this serial number."""
        year, before = divmod(serial, per_year)
        return cls(year, before + 1, per_year)

    @classmethod
    def parse(cls, text: str, per_year: int, example_year: int = 2025) -> Self:
        """Return the period that a text names. Raises ValueError, with the remedy, if this pool has no such period."""
        found = re.fullmatch(r"(\d{4})(?:-(\d\d?))?", text.strip())
        if found and (found[2] or per_year == 1):
            period = cls(year=int(found[1]), number=int(found[2] or 1), per_year=per_year)
            if 1 <= period.number <= per_year:
                return period
        example = example_year if per_year == 1 else f"{example_year}-01 to {example_year}-{per_year:02d}"
        raise ValueError(f"{text!r:.40} is not a period of this pool. Write it as in {example}.")

    @property
    def when(self) -> When:
        """Its year and its number."""
        return self.year, self.number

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
        """The time of its settlement, in calendar years."""
        return self.year + self.number / self.per_year

    @property
    def begins_year(self) -> bool:
        """Whether it is the first period of its year."""
        return self.number == 1

    @property
    def ends_year(self) -> bool:
        """Whether it is the last period of its year."""
        return self.number == self.per_year

    def after(self, periods: int = 1) -> Self:
        """Return the period that is so many later, or earlier for a negative number."""
        return self.from_serial(self.serial + periods, self.per_year)

    def __str__(self) -> str:
        return str(self.year) if self.per_year == 1 else f"{self.year}-{self.number:02d}"


class HealthClass(IntEnum):
    """The two classes of a cohort. Each has an account of its own."""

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
    """Return the number of a cohort's account for a health class. It also takes arrays."""
    return cohort * len(HealthClass) + health_class


def cohort_of(account: _Numbers) -> _Numbers:
    """Return the place of an account's cohort. It also takes arrays."""
    return account // len(HealthClass)


def class_of(account: _Numbers) -> _Numbers:
    """Return an account's health class. It also takes arrays."""
    return account % len(HealthClass)


def standard_account(account: int) -> int:
    """Return the account of the standard class in the same cohort as this one."""
    return account_number(cohort_of(account), HealthClass.STANDARD)


def impaired_account(account: int) -> int:
    """Return the account of the impaired class in the same cohort as this one."""
    return account_number(cohort_of(account), HealthClass.IMPAIRED)
