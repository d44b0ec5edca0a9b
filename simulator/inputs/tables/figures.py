"""Turns a series into numbers by single age."""

import contextlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from simulator.errors import InputError
from simulator.inputs.files import CellError, Mark, Problems, decimal_mark, looks_numeric, parse_number, shown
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
        return self.first + len(self.values) - 1


def check_single_ages(found: Sequence[ColumnSeries]) -> None:
    """Refuse series that are all by groups of ages."""
    if all(series.is_abridged for series in found):
        raise InputError(
            f"{found[0].sheet.title} is an abridged table, by groups of ages. Use a table with a row for every age."
        )


def read_figures(
    series: ColumnSeries, decimal: Mark | None, axis: RowAxis = AGES, *, with_open_ends: bool = False
) -> AgeFigures:
    """The series' numbers. An open age group is left out, unless its number holds at its stated age, as l does."""
    sheet, cells = series.sheet, [unflagged(cell) for cell in series.cells]
    mark = decimal or decimal_mark(cells) or decimal_mark(itertools.chain.from_iterable(sheet.rows[:2000]))
    check_single_ages([series])
    if series.age_columns:
        choices = " or ".join(spelt("columns", {axis.key: column + 1}) for column in series.age_columns)
        raise InputError(
            f"{series.place} has two columns that may hold its {axis.name}. Name the right one: {choices}."
        )
    singles = {age.years for age in series.ages if age.span == "single"}
    problems, notes = Problems(), list(series.notes)
    if any(map(counts_age_at_year_end, (series.age_header, *series.texts))):
        notes.append("the file's ages are those reached by the end of the year, half a year above the exact ages")
    found: dict[int, tuple[float, str]] = {}
    failed: list[str] = []
    youngest = min((age.years for age, cell in zip(series.ages, cells, strict=True) if looks_numeric(cell)), default=0)
    for row, age, cell in zip(series.rows, series.ages, cells, strict=True):
        place = sheet.place(row)
        neighbour = age.years + (1 if age.span == "under" else -1)
        if age.span != "single" and (age.years in singles or neighbour not in singles):
            continue
        if age.span != "single" and not with_open_ends:
            side = "under" if age.span == "under" else "over"
            notes.append(f"the row for {age.years} and {side} is an age group, not one year, and is left out")
            continue
        try:
            value = parse_number(cell, mark)
        except CellError as error:
            problems.add(f"{place}: {error}", row)
            continue
        if value is None or not math.isfinite(value):
            if is_missing(cell):
                continue
            # A formula often fails before a table's first age, and where nobody is left alive.
            if is_formula_error(cell) and (age.years < youngest or (axis is AGES and age.years > _SPARSE_FROM)):
                failed.append(place)
            else:
                problems.add(f"{place}: {shown(cell)} in column {series.column + 1} is no number. Correct it.", row)
        elif found.setdefault(age.years, (value, place))[1] != place:
            raise InputError(
                f"{place}: {axis.name} {age.years} comes a second time, after {found[age.years][1]}. "
                f"{_parting(series, age)}"
            )
    problems.check()
    if failed:
        notes.append(f"{len(failed)} cells from {failed[0]} on hold a formula's error, and their ages are left out")
    if not found:
        raise InputError(f"{series.place} has no figures. Choose another with `column`.")
    ages = _unbroken(sorted(found), found, axis, notes)
    carry_unit = any(isinstance(cell, str) and cell.endswith(("%", "‰")) for cell in cells)
    return AgeFigures(
        ages[0], [found[a][0] for a in ages], [found[a][1] for a in ages], tuple(notes), carry_unit=carry_unit
    )


def readable_figures(series: ColumnSeries, decimal: Mark | None) -> AgeFigures:
    """Those of the series' numbers that can be read, to show its shape in spite of a fault."""
    cells = [unflagged(cell) for cell in series.cells]
    mark = decimal or decimal_mark(cells) or decimal_mark(itertools.chain.from_iterable(series.sheet.rows[:2000]))
    found: dict[int, float] = {}
    for age, cell in zip(series.ages, cells, strict=True):
        with contextlib.suppress(CellError):
            if age.span == "single" and (value := parse_number(cell, mark or ".")) is not None:
                found.setdefault(age.years, value)
    return AgeFigures(min(found, default=0), [found[age] for age in sorted(found)], [""] * len(found))


def _parting(series: ColumnSeries, repeated: RowAge) -> str:
    """How to keep one of the tables that were taken for one series."""
    years, lines = [age.years for age in series.ages], [series.sheet.lines[row] for row in series.rows]
    starts = [0, *(i for i in range(1, len(years)) if years[i] <= years[i - 1]), len(years)]
    runs = [(start, end) for start, end in itertools.pairwise(starts) if end - start >= 10]
    if series.line_range and runs:
        return f"Pick one table: {abridged([spelt('rows', f'{lines[a]}-{lines[b - 1]}') for a, b in runs])}."
    twins = [series.sheet.rows[row] for row, age in zip(series.rows, series.ages, strict=True) if age == repeated]
    for column, cells in enumerate(zip(*twins, strict=True)):
        used = {series.sheet.rows[row][column] for row in series.rows}
        if column != series.column and len(set(cells)) > 1 and len(used) < len(years) / 3:
            header = series.column_names.get(column) or str(column + 1)
            choices = [spelt("where", {header: text_of(cell)}) for cell in dict.fromkeys(cells)]
            return f"Pick one table: {abridged(choices)}."
    return "Remove one, or pick the lines of one table with `rows`."


def _unbroken(ages: list[int], found: dict[int, tuple[float, str]], axis: RowAxis, notes: list[str]) -> list[int]:
    for count, (age, following) in enumerate(itertools.pairwise(ages), 1):
        if following > age + 1:
            if axis is AGES and age >= _SPARSE_FROM and count > 1:
                notes.append(f"age {age + 1} has no figure, so later ages are left out")
                return ages[:count]
            raise InputError(
                f"{found[following][1]}: {axis.name} {following} follows {age}, and a table needs a figure for every "
                f"{axis.name}. Fill the gap; an abridged table, or a few chosen ages, cannot be used."
            )
    return ages


def origin_of(series: ColumnSeries, figures: AgeFigures, counted: str = "ages") -> str:
    """Which file, sheet, column and ages were taken."""
    what, span = series.description, f"{counted} {figures.first} to {figures.last}"
    if series.is_published:
        return f"{series.sheet.title} ({what}), {span}"
    where = "" if isinstance(series.sheet, Turned) else f" column {series.column + 1}"
    return f"{series.sheet.title}{where}{f' ({what})' if what else ''}, {span}"
