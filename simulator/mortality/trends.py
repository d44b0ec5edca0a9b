"""Trends: how much q falls from year to year, at each age."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simulator import portable
from simulator.errors import InputError
from simulator.mortality.derived import Derived, Mixed
from simulator.mortality.generations import ByCalendarYear
from simulator.mortality.table import Rates, Table


@dataclass(frozen=True, eq=False)
class Trend:
    """The fall F of ln q from each year to the next. Ages and years outside those listed take the nearest one's."""

    falls: Rates
    """A row for each year from `first_year`, in which the fall ends, and a column for each age from `first_age`."""
    origin: str = ""
    first_age: int = 0
    first_year: int = 0
    notes: tuple[str, ...] = ()
    """What the user should know of how the figures were read."""

    def total(self, ages: Rates, from_year: int, to_years: Rates) -> Rates:
        """The fall at each age from one year to that age's own year. It is negative for an earlier year."""
        falls = self.falls[:, np.clip(ages - self.first_age, 0, self.falls.shape[1] - 1).astype(int)]
        if len(falls) == 1:
            return np.asarray(falls[0] * (to_years - from_year))
        return self._until(falls, to_years) - self._until(falls, np.full_like(to_years, from_year))

    def _until(self, falls: Rates, years: Rates) -> Rates:
        rows = np.clip(years - self.first_year, 0, len(falls) - 1).astype(int)
        listed = rows, np.arange(len(rows))
        return np.asarray(falls.cumsum(axis=0)[listed] + falls[listed] * (years - self.first_year - rows))

    def doubts(self, table: "Trended") -> list[str]:
        """Notes on where this trend does not reach as far as the table needs, and on its sign."""
        notes = []
        last_age = self.first_age + self.falls.shape[1] - 1
        if self.falls.shape[1] > 1 and (self.first_age > table.first_age or last_age < table.last_age - 1):
            notes.append(f"the trend covers ages {self.first_age} to {last_age}; other ages take the nearest one's")
        if len(self.falls) > 1 and self.first_year > table.base_year + 1:
            notes.append(f"the trend begins in {self.first_year}; the years since {table.base_year} take that year's")
        if np.median(self.falls) < 0:
            notes.append("the trend is negative at most ages, so mortality rises over time; check its sign")
        return [*notes, *self.notes]


@dataclass(frozen=True, eq=False, kw_only=True)
class Trended(Derived):
    """The base's rates hold in `base_year`, and follow the trend from there."""

    trend: Trend
    base_year: int
    only_later: bool = False
    """Whether the base lists the years up to `base_year` itself."""

    def _rates(self, from_age: int, birth_year: int | None) -> Rates:
        q = self.base.rates(from_age, birth_year)
        if birth_year is None:
            return q
        ages = np.arange(from_age, self.base.last_age + 1.0)
        years = np.maximum(ages + birth_year, self.base_year) if self.only_later else ages + birth_year
        exponent = -self.trend.total(ages, self.base_year, years)
        return np.asarray(q * portable.exp(np.minimum(exponent, 700.0)))  # an overflow would turn a q of 0 into NaN


def with_trend(table: Table, trend: Trend, base_year: int | None) -> Table:
    """The table with this trend, in place of any that it has. The base year is by default that of the old trend."""
    notes: list[str] = []

    def changed(part: Table) -> Table:
        ages = {"first_age": part.first_age, "last_age": part.last_age}
        fields: dict[str, Any] = {**ages, "source": part.source, "generational": True, "base": part, "trend": trend}
        if isinstance(part, Trended) and part.only_later:
            return changed(part.base)
        if isinstance(part, ByCalendarYear):
            if base_year not in (None, part.last_year):
                raise InputError(
                    f"the trend continues the table from its last year, {part.last_year}. Remove `base_year`."
                )
            part = Trended(**fields, base_year=part.last_year, only_later=True)
        elif isinstance(part, Trended):
            if base_year not in (None, part.base_year):
                notes.append(
                    f"the rates are those of {part.base_year}, and are taken for {base_year}; "
                    "leave out `base_year` to keep their own"
                )
            part = replace(part, trend=trend, base_year=base_year or part.base_year)
        elif not part.generational:
            if base_year is None:
                raise InputError("the trend needs `base_year`, the year for which the table's rates hold. Add it.")
            part = Trended(**fields, base_year=base_year)
        elif isinstance(part, Mixed):
            return replace(part, parts=tuple(map(changed, part.parts)))
        elif isinstance(part, Derived) and part.base.generational:
            return replace(part, base=changed(part.base))
        else:
            raise InputError(f"{part.source} already follows the year of birth. Remove the second trend.")
        notes.extend(trend.doubts(part))
        return part

    result = changed(table)
    since = "" if base_year is None else f" from {base_year}"
    change = f"{'now with this' if table.generational else 'with a'} trend{since} ({trend.origin})"
    return replace(result, source=f"{table.source}, {change}", notes=tuple(dict.fromkeys([*table.notes, *notes])))
