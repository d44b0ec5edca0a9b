"""cohorts.csv as arrays with a row for each year and a column for each cohort, the health classes added together."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator.output.results.cuts import HORIZON_YEARS, Burden, burden, falls, has_ceased
from simulator.output.results.periods import Periods
from simulator.output.results.typical import Profile

if TYPE_CHECKING:
    from simulator.output.results.run_folder import RunFolder

Array = NDArray[np.float64]


class FirstYears(NamedTuple):
    """A member's own pension, from the first up to the horizon."""

    years: NDArray[np.int64]
    pensions: Array
    cuts: Array
    last_real: float | None
    """The last of these pensions in real terms, if the run follows prices."""


class Cohorts:
    """The cohorts of a run, year by year."""

    def __init__(self, run: RunFolder) -> None:
        rows = run.cohorts
        self._rows = rows
        januaries = run.pool.drop_duplicates("year")
        self.years = januaries.year.to_numpy()
        self.prices: Array | None = None
        """The price level at each year's opening, if the run follows it."""
        if "price_level" in januaries and januaries.price_level.notna().all():
            self.prices = januaries.price_level.to_numpy(float)
        self._per_year = Periods(run).per_year
        places, names = rows.cohort.factorize()
        self.names: list[str] = list(map(str, names))
        self._cells = (rows.year.to_numpy() - self.years[0]) * len(names) + places
        self.birth_years = np.zeros(len(names), int)
        self.birth_years[places] = rows.year.to_numpy() - rows.age.to_numpy()

    def __getitem__(self, column: str) -> Array:
        return self.total(self._rows[column])

    def total(self, values: ArrayLike) -> Array:
        """Add up a value for each row of the file, over classes and over the periods of a year."""
        shape = len(self.years), len(self.names)
        sums = np.bincount(self._cells, np.asarray(values, float), shape[0] * shape[1])
        return sums.astype(float, copy=False).reshape(shape)

    @cached_property
    def _own_index(self) -> Array:
        """Each row's `pension_index`, or 0 once its pensions have ceased, which earlier releases did not record."""
        return np.where(has_ceased(self._rows), 0.0, self._rows.pension_index)

    @cached_property
    def _followed(self) -> NDArray[np.bool_]:
        """A mark on each row with a year's first instalment in the first class, from the first that is not zero."""
        has_index = np.array((self._rows["class"] == "standard") & ~np.isnan(self._own_index))
        is_paid = self._rows.pensions * has_index > 0
        cohort_of_row = self._cells % len(self.names)
        has_begun = np.asarray(is_paid.groupby(cohort_of_row).cummax())
        candidates = np.flatnonzero(has_index & has_begun)
        _, first_of_year = np.unique(self._cells[candidates], return_index=True)
        followed = np.zeros(len(self._rows), bool)
        followed[candidates[first_of_year]] = True
        return followed

    @cached_property
    def pensioners(self) -> Array:
        """The members whose pension `index` follows."""
        return self.total(self._rows.alive * self._followed)

    @cached_property
    def index(self) -> Array:
        """The pension of a member who stays alive in the first class, over their first. It is NaN without one."""
        known = self.total(np.where(self._followed, self._own_index, 0))
        return np.where(self.pensioners > 0, known, np.nan)

    @cached_property
    def pension(self) -> Array:
        """The yearly pension of such a member, if they were the mean one at the cohort's first pension."""
        first = (self.pensioners > 0).argmax(axis=0), np.arange(len(self.names))
        paid = self.total(self._rows.pensions * self._followed)[first]
        return np.asarray(self.index * paid * self._per_year / np.maximum(self.pensioners[first], 1))

    @cached_property
    def cuts(self) -> Array:
        """By how much that pension is below last year's, as a fraction. It is NaN where there is none to compare."""
        return falls(self.index)

    def burden(self, years: slice | int = slice(None)) -> Burden:
        """Return the cuts of all pensioners together."""
        return burden(self.pensioners[years], np.sign(self.cuts[years]), self.cuts[years])

    @cached_property
    def profiles(self) -> list[Profile]:
        """The cohorts that draw a pension."""
        drawing = self.pensioners > 0
        first_rows = self._rows.drop_duplicates("cohort").to_dict("records")
        return [
            Profile(
                cohort=row["cohort"],
                entry_year=row["year"],
                age=row["age"],
                members=row["alive"],
                first_year=int(self.years[draws_in_year.argmax()]),
                couples=bool(row["couples"]),
            )
            for row, draws_in_year in zip(first_rows, drawing.T, strict=True)
            if draws_in_year.any()
        ]

    def pension_years(self, member: Profile) -> tuple[int, slice]:
        """Return a member's column, and the years from their first pension to their last."""
        column = self.names.index(member.cohort)
        has_pension = np.append(np.isfinite(self.index[:, column]), False)
        first = int(has_pension.argmax())
        length = int(has_pension[first:].argmin())
        return column, slice(first, first + length)

    def first_years(self, member: Profile) -> FirstYears:
        """Return a member's pensions and cuts up to the horizon."""
        column, whole_span = self.pension_years(member)
        span = slice(whole_span.start, min(whole_span.stop, whole_span.start + HORIZON_YEARS + 1))
        pensions = self.pension[span, column]
        return FirstYears(
            years=self.years[span],
            pensions=pensions,
            cuts=np.nan_to_num(self.cuts[span, column]),
            last_real=None if self.prices is None else pensions[-1] / self.prices[span][-1],
        )
