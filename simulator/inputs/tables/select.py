"""Select-and-ultimate tables: finding them in a grid, and putting the select rates before the ultimate ones."""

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
from simulator.inputs.tables.published import by_duration
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import SelectBy
from simulator.mortality.table import Listed

_DURATION = re.compile(r"(?:(?:dur\w*\.?|year|jahr|t) ?=? ?)?\d{1,2}|[ql]_?\(?\[x(?: ?- ?\d+)?\](?: ?\+ ?\d+)?\)?")
_ULTIMATE = re.compile(r"\bult|\d ?\+$|\d and over|^[ql]_?[({]?x( ?\+ ?\d+)?[)}]?$")
_BY_ENTRY = re.compile(r"\biss|entry|select|eintritt|\[x\]")


def with_select_rates(
    found: Sequence[ColumnSeries], select_by: SelectBy | None, decimal: Mark | None
) -> list[ColumnSeries]:
    """Fold each run of duration columns into the ultimate column that ends it.

    Once the user says what a grid's rows are, its last column is the ultimate one, whatever its header.
    """
    kept: list[ColumnSeries] = []
    for series, following in zip(found, [*found[1:], None], strict=False):
        run = 0
        while run < len(kept) and kept[-1 - run].rows is series.rows and _is_duration(kept[-1 - run], select_by):
            run += 1
        goes_on = following and following.rows is series.rows and following.sex == series.sex
        if run and (_ULTIMATE.search(_name(series)) or (select_by and not goes_on)):
            durations = kept[-run:]
            del kept[-run:]
            series = _ultimate(series, durations, select_by, decimal)
        kept.append(series)
    return kept


def is_select_grid(left: Sequence[ColumnSeries]) -> bool:
    """Whether the series are several columns that are headed as years since entry."""
    return len(left) > 1 and all(_is_duration(series, None) for series in left)


def _is_duration(series: ColumnSeries, select_by: SelectBy | None) -> bool:
    return not series.select and bool(_DURATION.fullmatch(_name(series)) or (select_by and not series.header))


def _name(series: ColumnSeries) -> str:
    return plain(series.header[-1]) if series.header else ""


def _ultimate(
    series: ColumnSeries, durations: Sequence[ColumnSeries], select_by: SelectBy | None, decimal: Mark | None
) -> ColumnSeries:
    """A row is for the age attained, unless the user, the headers or a column of attained ages say otherwise."""
    rows, after = series.sheet.rows, series.column + 1
    attained = AGES.read(rows[series.rows[0]][after]) if after < len(rows[0]) else None
    names = [_name(duration) for duration in durations]
    by_entry = (
        (attained is not None and attained.years == series.ages[0].years + len(durations))
        or bool(re.search(r"x ?\+ ?\d", _name(series)))
        or (bool(_BY_ENTRY.search(plain(series.age_header))) and not any("-" in name for name in names))
    )
    by_entry = select_by == "entry-age" if select_by else by_entry
    rates: dict[int, dict[int, float]] = defaultdict(dict)
    if series.measure != "l":
        for duration, column in enumerate(durations):
            figures = read_figures(column, decimal)
            for age, rate in enumerate(figures.values, figures.first):
                rates[age if by_entry else age - duration][duration] = rate
    ages = [age._replace(years=age.years + by_entry * len(durations)) for age in series.ages]
    select = {age: by_duration(row) for age, row in rates.items() if 0 in row}
    doubt = 'each row is read as an attained age; if it is an age at entry, say `select_by = "entry-age"`'
    return replace(series, ages=ages, select=select, notes=series.notes + (doubt,) * (not (select_by or by_entry)))


def selected(table: Listed, select: Mapping[int, tuple[float, ...]], file: str) -> Listed:
    """The ultimate table with select rates before it. Entry past the last select age gets the ultimate rates."""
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
