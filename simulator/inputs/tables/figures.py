"""Turns a series into numbers by single age."""

import contextlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from simulator.errors import InputError
from simulator.inputs.files import Cell, CellError, Mark, Problems, decimal_mark, looks_numeric, parse_number, shown
from simulator.inputs.tables.axes import AGES, RowAxis, Turned
from simulator.inputs.tables.choice import abridged, spelt
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.words import (
    RowAge,
    counts_age_at_year_end,
    is_formula_error,
    is_missing,
    text_of,
    unflagged,
)

_SPARSE_FROM = 100
"""From this age on, an observed table may have years in which nobody was alive."""


@dataclass(frozen=True)
class AgeFigures:
    """A number for each of a run of single ages."""

    first: int
    values: list[float]
    places: list[str]
    notes: tuple[str, ...] = ()
    divisor: int = 1
    """What the file's figures were divided by."""
    measure: str | None = None
    """What the file's figures were, once they have been turned into death probabilities."""
    carry_unit: bool = False
    """Whether the cells had their own % or ‰, which is already applied."""

    @property
    def last(self) -> int:
        """The last age."""
        return self.first + len(self.values) - 1

    def between(self, first_age: int, end_age: int) -> list[float]:
        """Return the numbers that it has from `first_age` to just below `end_age`."""
        return self.values[max(first_age - self.first, 0) : max(end_age - self.first, 0)]

    def from_age(self, age: int) -> "AgeFigures":
        """Return the figures from one of their ages on."""
        start = age - self.first
        return replace(self, first=age, values=self.values[start:], places=self.places[start:])

    def with_first_note(self, note: str) -> "AgeFigures":
        """Return the figures with a further note before the others."""
        return replace(self, notes=(note, *self.notes))


def check_single_ages(found: Sequence[ColumnSeries]) -> None:
    """Refuse series that are all by groups of ages."""
    if all(series.is_abridged for series in found):
        raise InputError(
            f"{found[0].sheet.title} is an abridged table, by groups of ages. Use a table with a row for every age."
        )


class _Figure(NamedTuple):
    """One number, with its place for a message."""

    value: float
    place: str


def read_figures(
    series: ColumnSeries, decimal: Mark | None, axis: RowAxis = AGES, *, with_open_ends: bool = False
) -> AgeFigures:
    """Return the series' numbers. An open age group is left out, unless `with_open_ends` is set.

    That is for numbers that hold at their stated age, as the survivors l do.
    """
    check_single_ages([series])
    if series.age_columns:
        choices = " or ".join(spelt("columns", {axis.key: column + 1}) for column in series.age_columns)
        raise InputError(
            f"{series.place} has two columns that may hold its {axis.name}. Name the right one: {choices}."
        )
    notes = list(series.notes)
    if any(map(counts_age_at_year_end, (series.age_header, *series.texts))):
        notes.append("the file's ages are those reached by the end of the year, half a year above the exact ages")

    cells, mark = _cells_and_mark(series, decimal)
    by_age = _figures_by_age(series, cells, mark, axis, with_open_ends, notes)
    if not by_age:
        raise InputError(f"{series.place} has no figures. Choose another with `column`.")
    ages = _unbroken_ages(by_age, axis, notes)
    return AgeFigures(
        first=ages[0],
        values=[by_age[age].value for age in ages],
        places=[by_age[age].place for age in ages],
        notes=tuple(notes),
        carry_unit=any(isinstance(cell, str) and cell.endswith(("%", "‰")) for cell in cells),
    )


def readable_figures(series: ColumnSeries, decimal: Mark | None) -> AgeFigures:
    """Return those of the series' numbers that can be read, to show its shape in spite of a fault."""
    cells, mark = _cells_and_mark(series, decimal)
    by_age: dict[int, float] = {}
    for age, cell in zip(series.ages, cells, strict=True):
        with contextlib.suppress(CellError):
            value = parse_number(cell, mark or ".") if age.span == "single" else None
            if value is not None:
                by_age.setdefault(age.years, value)
    values = [by_age[age] for age in sorted(by_age)]
    return AgeFigures(first=min(by_age, default=0), values=values, places=[""] * len(values))


def _cells_and_mark(series: ColumnSeries, decimal: Mark | None) -> tuple[list[Cell], Mark | None]:
    """Return the cells without flags, and their decimal mark: the user's, the column's own, or the sheet's."""
    cells = [unflagged(cell) for cell in series.cells]
    cells_of_sheet = itertools.chain.from_iterable(series.sheet.rows[:2000])
    return cells, decimal or decimal_mark(cells) or decimal_mark(cells_of_sheet)


def _figures_by_age(
    series: ColumnSeries, cells: list[Cell], mark: Mark | None, axis: RowAxis, with_open_ends: bool, notes: list[str]
) -> dict[int, _Figure]:
    """Return the figure of each age that has one, and add to `notes` what was left out. Refuse faulty cells."""
    single_ages = {age.years for age in series.ages if age.span == "single"}
    youngest = min((age.years for age, cell in zip(series.ages, cells, strict=True) if looks_numeric(cell)), default=0)
    problems = Problems()
    by_age: dict[int, _Figure] = {}
    failed_formulas: list[str] = []
    for row, age, cell in zip(series.rows, series.ages, cells, strict=True):
        place = series.sheet.place(row)
        if age.span != "single":
            if not _adjoins(age, single_ages):
                continue
            if not with_open_ends:
                side = "under" if age.span == "under" else "over"
                notes.append(f"the row for {age.years} and {side} is an age group, not one year, and is left out")
                continue
        try:
            value = parse_number(cell, mark)
        except CellError as error:
            problems.add(f"{place}: {error}", row)
            continue
        # A formula often fails before a table's first age, and where nobody is left alive.
        may_fail = age.years < youngest or (axis is AGES and age.years > _SPARSE_FROM)
        if value is not None and math.isfinite(value):
            first = by_age.setdefault(age.years, _Figure(value=value, place=place))
            if first.place != place:
                fault = f"{axis.name} {age.years} comes a second time, after {first.place}."
                raise InputError(f"{place}: {fault} {_advice_on_repeated_age(series, age)}")
        elif is_missing(cell):
            continue
        elif is_formula_error(cell) and may_fail:
            failed_formulas.append(place)
        else:
            problems.add(f"{place}: {shown(cell)} in column {series.column + 1} is no number. Correct it.", row)
    problems.check()
    if failed_formulas:
        which = f"{len(failed_formulas)} cells from {failed_formulas[0]} on"
        notes.append(f"{which} hold a formula's error, and their ages are left out")
    return by_age


def _adjoins(group: RowAge, single_ages: set[int]) -> bool:
    """Return whether an age group begins just where the single ages end."""
    neighbour = group.years + 1 if group.span == "under" else group.years - 1
    return group.years not in single_ages and neighbour in single_ages


def _advice_on_repeated_age(series: ColumnSeries, repeated: RowAge) -> str:
    """Return how to keep one of the tables that were taken for one series."""
    choices = _choices_of_rows(series) or _choices_of_where(series, repeated)
    if choices:
        return f"Pick one table: {abridged(choices)}."
    return "Remove one, or pick the lines of one table with `rows`."


def _choices_of_rows(series: ColumnSeries) -> list[str]:
    """Return a value of `rows` for each run of ten or more rising ages."""
    if not series.line_range:
        return []
    years = [age.years for age in series.ages]
    lines = series.lines
    restarts = [index for index in range(1, len(years)) if years[index] <= years[index - 1]]
    runs = itertools.pairwise([0, *restarts, len(years)])
    return [spelt("rows", f"{lines[start]}-{lines[end - 1]}") for start, end in runs if end - start >= 10]


def _choices_of_where(series: ColumnSeries, repeated: RowAge) -> list[str]:
    """Return the values of `where` for the first column of labels in which the rows of one age differ."""
    rows = [series.sheet.rows[index] for index in series.rows]
    twins = [row for row, age in zip(rows, series.ages, strict=True) if age == repeated]
    for column, cells in enumerate(zip(*twins, strict=True)):
        has_few_values = len({row[column] for row in rows}) < len(rows) / 3
        if column != series.column and len(set(cells)) > 1 and has_few_values:
            header = series.column_names.get(column) or str(column + 1)
            return [spelt("where", {header: text_of(cell)}) for cell in dict.fromkeys(cells)]
    return []


def _unbroken_ages(by_age: dict[int, _Figure], axis: RowAxis, notes: list[str]) -> list[int]:
    """Return the ages in order. A gap among the very old ends the table, with a note, and any other is refused."""
    ages = sorted(by_age)
    for count, (age, following) in enumerate(itertools.pairwise(ages), 1):
        if following == age + 1:
            continue
        if axis is AGES and age >= _SPARSE_FROM and count > 1:
            notes.append(f"age {age + 1} has no figure, so later ages are left out")
            return ages[:count]
        raise InputError(
            f"{by_age[following].place}: {axis.name} {following} follows {age}, and a table needs a figure for every "
            f"{axis.name}. Fill the gap; an abridged table, or a few chosen ages, cannot be used."
        )
    return ages


def origin_of(series: ColumnSeries, figures: AgeFigures, counted: str = "ages") -> str:
    """Return which file, sheet, column and ages were taken."""
    origin = series.sheet.title
    if not series.is_published and not isinstance(series.sheet, Turned):
        origin += f" column {series.column + 1}"
    if series.is_published or series.description:
        origin += f" ({series.description})"
    return f"{origin}, {counted} {figures.first} to {figures.last}"
