"""Trends: how much q falls from year to year, at each age."""

from dataclasses import dataclass, replace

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
        """Return the fall at each age from one year to that age's own year. It is negative for an earlier year."""
        columns = np.clip(ages - self.first_age, 0, self.falls.shape[1] - 1).astype(int)
        falls = self.falls[:, columns]
        if len(falls) == 1:
            return np.asarray(falls[0] * (to_years - from_year))
        return self._until(falls, to_years) - self._until(falls, np.full_like(to_years, from_year))

    def _until(self, falls: Rates, years: Rates) -> Rates:
        """Return the fall at each age from the trend's beginning to that age's year."""
        rows = np.clip(years - self.first_year, 0, len(falls) - 1).astype(int)
        listed = rows, np.arange(len(rows))
        years_outside = years - self.first_year - rows
        return np.asarray(falls.cumsum(axis=0)[listed] + falls[listed] * years_outside)

    def doubts(self, table: "Trended") -> list[str]:
        """Return notes on where this trend does not reach as far as the table needs, and on its sign."""
        notes = []
        last_age = self.first_age + self.falls.shape[1] - 1
        varies_by_age = self.falls.shape[1] > 1
        misses_ages = self.first_age > table.first_age or last_age < table.last_age - 1
        if varies_by_age and misses_ages:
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
    """Return the table with this trend, in place of any that it has. The base year is by default the old trend's."""
    notes = list(table.notes)
    result = _put_trend_in(table, trend, base_year, notes)
    with_which = "now with this" if table.generational else "with a"
    since = "" if base_year is None else f" from {base_year}"
    source = f"{table.source}, {with_which} trend{since} ({trend.origin})"
    return replace(result, source=source, notes=tuple(dict.fromkeys(notes)))


def _put_trend_in(table: Table, trend: Trend, base_year: int | None, notes: list[str]) -> Table:
    """Return the table with the trend on each part that it is made of, and add to the notes."""
    if isinstance(table, Trended) and table.only_later:
        return _put_trend_in(table.base, trend, base_year, notes)
    if isinstance(table, ByCalendarYear):
        if base_year not in (None, table.last_year):
            raise InputError(
                f"the trend continues the table from its last year, {table.last_year}. Remove `base_year`."
            )
        trended = _first_trend(table, trend, table.last_year, only_later=True)
    elif isinstance(table, Trended):
        if base_year not in (None, table.base_year):
            notes.append(
                f"the rates are those of {table.base_year}, and are taken for {base_year}; "
                "leave out `base_year` to keep their own"
            )
        trended = replace(table, trend=trend, base_year=base_year or table.base_year)
    elif not table.generational:
        if base_year is None:
            raise InputError("the trend needs `base_year`, the year for which the table's rates hold. Add it.")
        trended = _first_trend(table, trend, base_year, only_later=False)
    elif isinstance(table, Mixed):
        return replace(table, parts=tuple(_put_trend_in(part, trend, base_year, notes) for part in table.parts))
    elif isinstance(table, Derived) and table.base.generational:
        return replace(table, base=_put_trend_in(table.base, trend, base_year, notes))
    else:
        raise InputError(f"{table.source} already follows the year of birth. Remove the second trend.")
    notes.extend(trend.doubts(trended))
    return trended


def _first_trend(table: Table, trend: Trend, base_year: int, *, only_later: bool) -> Trended:
    """Return a table that has had no trend, with this one."""
    return Trended(
        source=table.source,
        first_age=table.first_age,
        last_age=table.last_age,
        generational=True,
        base=table,
        trend=trend,
        base_year=base_year,
        only_later=only_later,
    )
