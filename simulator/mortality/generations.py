"""Tables that list their rates for each year, through which a generation takes its own path."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simulator import portable
from simulator.errors import InputError
from simulator.mortality.table import Listed, Rates, Table, padded


@dataclass(frozen=True, eq=False, kw_only=True)
class ByBirthYear(Table):
    """One table for each year of birth."""

    tables: Mapping[int, Listed | InputError]
    """A generation that cannot be read has its error, which is raised only if somebody belongs to it."""

    def youngest(self, birth_year: int | None = None) -> int:
        """Return the first age of that generation's table."""
        return self._generation(birth_year).first_age

    def _rates(self, from_age: int, birth_year: int | None) -> Rates:
        table = self._generation(birth_year)
        return padded(table.rates(min(from_age, table.last_age)), self.last_age - from_age + 1)

    def _generation(self, birth_year: int | None) -> Listed:
        """Return the table of a year of birth, or refuse the year."""
        birth_year = _given(birth_year, self)
        table = self.tables.get(birth_year)
        if table is None:
            nearest = min(self.tables, key=lambda year: abs(year - birth_year))
            raise InputError(
                f"{self.source} has no table for those born in {birth_year}; the nearest is for {nearest}. "
                "Check the year, or use another table."
            )
        if isinstance(table, InputError):
            raise InputError(f"for those born in {birth_year}: {table}")
        return table


@dataclass(frozen=True, eq=False, kw_only=True)
class ByCalendarYear(Table):
    """A life aged x meets the rate of the year of its birth plus x. After the last year, that year's rates hold."""

    first_year: int
    q: Rates
    """A row for each year from `first_year` and a column for each age, with NaN below a year's first age."""

    @property
    def last_year(self) -> int:
        """The last year that has rates of its own."""
        return self.first_year + len(self.q) - 1

    @staticmethod
    def grid(tables: Mapping[float, Listed], first_age: int, last_age: int, years: range) -> Rates:
        """Return the rates of every year, on a straight line between those of the years that have a table."""
        listed = np.full((len(tables), last_age - first_age + 1), np.nan)
        for row, year in zip(listed, sorted(tables), strict=True):
            start = tables[year].first_age
            row[start - first_age :] = padded(tables[year].rates(start), last_age - start + 1)
        return np.array([portable.interp(years, sorted(tables), column) for column in listed.T]).T

    def youngest(self, birth_year: int | None = None) -> int:
        """Return the age after the last one at which this generation has no rate."""
        missing = np.flatnonzero(np.isnan(self._diagonal(birth_year)))
        if not len(missing):
            return self.first_age
        return self.first_age + int(missing[-1]) + 1

    def _rates(self, from_age: int, birth_year: int | None) -> Rates:
        return self._diagonal(birth_year)[from_age - self.first_age :]

    def _diagonal(self, birth_year: int | None) -> Rates:
        """Return the rates that a generation meets at each age, with NaN where the table has none."""
        columns = np.arange(self.q.shape[1])
        rows = _given(birth_year, self) + self.first_age + columns - self.first_year
        if rows[-1] < 0:
            raise InputError(f"{self.source} begins after the last of those born in {birth_year}. Check the year.")
        return np.where(rows < 0, np.nan, self.q[np.clip(rows, 0, len(self.q) - 1), columns])


def _given(birth_year: int | None, table: Table) -> int:
    """Return the year of birth, and refuse to go on without one."""
    if birth_year is None:
        raise InputError(
            f"{table.source} has other rates for each generation. Give `birth_year`, or pick one year with `period`."
        )
    return birth_year
