"""Select-and-ultimate tables: finding them in a grid, and putting the select rates before the ultimate ones."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from simulator.errors import InputError
from simulator.inputs.files import Mark
from simulator.inputs.files.matching import plain
from simulator.inputs.tables.axes import AGES
from simulator.inputs.tables.figures import read_figures
from simulator.inputs.tables.published import by_entry_age_and_duration
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import SelectBy
from simulator.mortality.table import Listed

_DURATION = re.compile(r"(?:(?:dur\w*\.?|year|jahr|t) ?=? ?)?\d{1,2}|[ql]_?\(?\[x(?: ?- ?\d+)?\](?: ?\+ ?\d+)?\)?")
_ULTIMATE = re.compile(r"\bult|\d ?\+$|\d and over|^[ql]_?[({]?x( ?\+ ?\d+)?[)}]?$")
_BY_ENTRY = re.compile(r"\biss|entry|select|eintritt|\[x\]")


def with_select_rates(
    found: Sequence[ColumnSeries], select_by: SelectBy | None, decimal: Mark | None
) -> list[ColumnSeries]:
    """Return the series with each run of duration columns folded into the ultimate column that ends it.

    Once the user says what a grid's rows are, its last column is the ultimate one, whatever its header.
    """
    folded: list[ColumnSeries] = []
    for series, following in itertools.zip_longest(found, found[1:]):
        durations = _durations_before(series, folded, select_by)
        grid_goes_on = following is not None and following.rows is series.rows and following.sex == series.sex
        if durations and (_ULTIMATE.search(_name(series)) or (select_by and not grid_goes_on)):
            del folded[-len(durations) :]
            series = _ultimate(series, durations, select_by, decimal)
        folded.append(series)
    return folded


def _durations_before(
    series: ColumnSeries, earlier: Sequence[ColumnSeries], select_by: SelectBy | None
) -> Sequence[ColumnSeries]:
    """Return the run of duration columns that stands just before a series, on the same rows."""
    start = len(earlier)
    while start > 0 and earlier[start - 1].rows is series.rows and _is_duration(earlier[start - 1], select_by):
        start -= 1
    return earlier[start:]


def is_select_grid(left: Sequence[ColumnSeries]) -> bool:
    """Return whether the series are several columns that are headed as years since entry."""
    return len(left) > 1 and all(_is_duration(series, None) for series in left)


def _is_duration(series: ColumnSeries, select_by: SelectBy | None) -> bool:
    return not series.select and bool(_DURATION.fullmatch(_name(series)) or (select_by and not series.header))


def _name(series: ColumnSeries) -> str:
    """Return the lowest header of a series, as plain text."""
    return plain(series.header[-1]) if series.header else ""


def _ultimate(
    series: ColumnSeries, durations: Sequence[ColumnSeries], select_by: SelectBy | None, decimal: Mark | None
) -> ColumnSeries:
    """Return the ultimate series by attained age, with the select rates of its duration columns."""
    by_entry_age = select_by == "entry-age" if select_by else _rows_are_entry_ages(series, durations)
    rates: dict[int, dict[int, float]] = defaultdict(dict)
    if series.measure != "l":
        for duration, column in enumerate(durations):
            figures = read_figures(column, decimal)
            for age, rate in enumerate(figures.values, figures.first):
                entry_age = age if by_entry_age else age - duration
                rates[entry_age][duration] = rate

    years_since_entry = len(durations) if by_entry_age else 0
    ages = [age._replace(years=age.years + years_since_entry) for age in series.ages]
    notes = series.notes
    if not select_by and not by_entry_age:
        notes += ('each row is read as an attained age; if it is an age at entry, say `select_by = "entry-age"`',)
    return replace(series, ages=ages, select=by_entry_age_and_duration(rates), notes=notes)


def _rows_are_entry_ages(series: ColumnSeries, durations: Sequence[ColumnSeries]) -> bool:
    """Return whether the headers, or a column of attained ages after the series, show that rows are ages at entry."""
    rows = series.sheet.rows
    next_column = series.column + 1
    attained = AGES.read(rows[series.rows[0]][next_column]) if next_column < len(rows[0]) else None
    if attained is not None and attained.years == series.ages[0].years + len(durations):
        return True
    if re.search(r"x ?\+ ?\d", _name(series)):
        return True
    counts_back = any("-" in _name(duration) for duration in durations)  # as q[x-1]+1 does
    return bool(_BY_ENTRY.search(plain(series.age_header))) and not counts_back


def selected(table: Listed, select: Mapping[int, tuple[float, ...]], file: str) -> Listed:
    """Return the ultimate table with select rates before it. Entry past the last select age gets the ultimate rates."""
    usable = {
        age: rates for age, rates in select.items() if age + len(rates) >= table.first_age and age <= table.last_age
    }
    if not usable:
        raise InputError(f"{file} has no select rates. Leave out `select`.")
    if len(usable) <= max(usable) - min(usable):
        raise InputError(f"{file} has select rates for some ages at entry only. Leave out `select`.")
    if gap := [age for age, rates in usable.items() if any(map(math.isnan, rates))]:
        raise InputError(f"{file} lacks a select rate for entry at age {gap[0]}. Fill the gap, or leave out `select`.")
    if not all(0 <= rate <= 1 for rates in usable.values() for rate in rates):
        raise InputError(f"{file} has a select rate that is no probability. Correct it, or leave out `select`.")
    first_age = min(table.first_age, *usable)
    never_reached = (math.nan,) * (table.first_age - first_age)
    rows = tuple(usable.get(age, ()) for age in range(first_age, max(usable) + 1))
    source = f"{table.source}, with select rates for entry at {min(usable)} to {max(usable)}"
    return replace(table, source=source, first_age=first_age, q=never_reached + table.q, select=rows)
