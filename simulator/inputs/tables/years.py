"""Joins the tables of a file's years into one table that a generation can follow."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from simulator.errors import InputError
from simulator.inputs.tables.figures import AgeFigures
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.words import YearSpan, span_text
from simulator.mortality.generations import ByBirthYear, ByCalendarYear
from simulator.mortality.table import Listed, Table


class Reading(NamedTuple):
    """A series' death probabilities as they were read, and the closed table that they make."""

    q: AgeFigures
    table: Listed


Reader = Callable[[ColumnSeries], Reading]


def by_birth_year(yearly: Mapping[YearSpan, ColumnSeries], read: Reader) -> Table:
    """Return the table whose years are years of birth. A span of years serves each year in it."""
    tables: dict[int, Listed | InputError] = {}
    readings: dict[YearSpan, Reading] = {}
    for span, series in yearly.items():
        table: Listed | InputError
        try:
            readings[span] = read(series)
            table = readings[span].table
        except InputError as error:
            table = error
        for year in range(span[0], span[1] + 1):
            twice = InputError(f"{series.sheet.title} has several tables for that year. Pick one with `period`.")
            tables[year] = twice if year in tables else table
    if not readings:
        read(next(iter(yearly.values())))  # raises the first year's fault
    first_age, last_age, notes = _ages_and_notes(readings, yearly)
    source = source_of(yearly, f"by year of birth from {min(tables)} to {max(tables)}")
    return ByBirthYear(
        source=source, first_age=first_age, last_age=last_age, notes=tuple(notes), generational=True, tables=tables
    )


def by_calendar_year(yearly: Mapping[YearSpan, ColumnSeries], read: Reader) -> Table:
    """Return the table whose years are those in which the lives have each age.

    A span of years stands for its middle.
    """
    readings = {span: read(series) for span, series in yearly.items()}
    first_age, last_age, notes = _ages_and_notes(readings, yearly)
    tables = {(first + last) / 2: reading.table for (first, last), reading in readings.items()}
    if len(tables) < len(readings):
        file = next(iter(yearly.values())).sheet.file
        raise InputError(f"{file} has a year and a span of years with the same middle. Keep one kind with `rows`.")
    years = range(math.floor(min(tables)), math.ceil(max(tables)) + 1)
    if between := [year for year in years[1:-1] if year not in tables]:
        notes.append(
            f"{len(between)} years from {between[0]} on have no table; their rates lie between their neighbours'"
        )
    notes.append(f"after {years[-1]} the rates improve no further, unless a `trend` continues them")
    return ByCalendarYear(
        source=source_of(yearly, f"by calendar year from {years[0]} to {years[-1]}"),
        first_age=first_age,
        last_age=last_age,
        notes=tuple(notes),
        generational=True,
        first_year=years[0],
        q=ByCalendarYear.grid(tables, first_age, last_age, years),
    )


def _ages_and_notes(
    readings: Mapping[YearSpan, Reading], yearly: Mapping[YearSpan, ColumnSeries]
) -> tuple[int, int, list[str]]:
    """Return the first and the last age of all the years, and their notes in short. All must have been read alike."""
    spans_by_kind = {(q.measure, q.divisor): span for span, (q, _) in readings.items()}
    if len({divisor for _, divisor in spans_by_kind}) > 1:
        one, other = list(spans_by_kind.values())[:2]
        raise InputError(
            f"{yearly[one].sheet.file}: the figures of {span_text(one)} and {span_text(other)} seem to differ in "
            "their unit. Give the `unit` that the publisher states, or keep the years of one kind with `rows`."
        )
    notes = list(dict.fromkeys(note for q, _ in readings.values() for note in q.notes))[:5]
    ends = {span: q.last for span, (q, table) in readings.items() if table.notes}
    if ends:
        span = min(ends, key=ends.__getitem__)
        notes += (f"in {span_text(span)}, which ends soonest, {note}" for note in readings[span].table.notes)
    tables = [table for _, table in readings.values()]
    return min(table.first_age for table in tables), max(table.last_age for table in tables), notes


def source_of(yearly: Mapping[YearSpan, ColumnSeries], years: str) -> str:
    """Return which file was read, with what its headers and labels say of all the years."""
    first, *others = yearly.values()
    title = first.sheet.title if all(other.sheet is first.sheet for other in others) else first.sheet.file
    shared = [text for text in first.words if all(text in other.words for other in others)]
    return f"{title} ({', '.join(shared)}), {years}" if shared else f"{title}, {years}"
