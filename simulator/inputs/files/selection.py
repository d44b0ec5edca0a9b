"""What a user may say about any tabular file: which `rows`, `where` a column has which value, which `columns` mean
what, and the `defaults` for empty cells."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import compress
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, field_validator

from simulator.errors import InputError
from simulator.inputs.files.matching import comparable, one_column, row_with_headings
from simulator.inputs.files.numbers import looks_numeric
from simulator.inputs.files.problems import shown, suggest
from simulator.inputs.files.settings import Settings
from simulator.inputs.files.sheet import Cell, Sheet, cell_text
from simulator.inputs.files.text import tidy
from simulator.inputs.files.toml import paste

_SPAN = re.compile(r"\s*([0-9]{1,9})\s*(?:([-–:])\s*([0-9]{1,9})?\s*)?")

_LAST_LINE = 10**9


def _value(value: Any) -> Any:
    """Return a user's value in the form in which a cell would hold it."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, str | int | float):
        raise ValueError("write a text in quotation marks, a number or a date")
    return tidy(value).strip() if isinstance(value, str) else value


def _column(wanted: Any) -> Any:
    """Refuse a value of `columns` that is not a heading, a number from 1, a list of these, or false."""
    several = wanted if isinstance(wanted, list | tuple) and wanted else [wanted]
    if wanted is False or all(map(_names_a_column, several)):
        return wanted
    raise ValueError("give the column's heading in quotation marks, its number from 1, or false to leave it unused")


def _names_a_column(wanted: object) -> bool:
    if type(wanted) is int:
        return wanted > 0
    return isinstance(wanted, str) and wanted != ""


Value = Annotated[str | int | float, BeforeValidator(_value)]
Values = Annotated[tuple[Value, ...], BeforeValidator(lambda one: one if isinstance(one, list | tuple) else [one])]
Wanted = Annotated[str | bool | int | tuple[str | int, ...], BeforeValidator(_column)]


def _spans(rows: str) -> list[range]:
    """Return the ranges of lines that a value of `rows` names."""
    spans = [_span(part) for part in rows.split(",")]
    if not all(span and span.start > 0 for span in spans):
        raise ValueError(f'{shown(rows)} names no lines. Write "5-120", "5-" for all from line 5 on, or "5-20, 25-40"')
    return spans


def _span(text: str) -> range:
    """Return the lines of "5", "5-" or "5-120". Any other text gives an empty range."""
    match = _SPAN.fullmatch(text)
    if match is None:
        return range(0)
    first, dash, last = match.groups()
    if not last:
        last = _LAST_LINE if dash else first
    return range(int(first), int(last) + 1)


class Selection(Settings):
    """The part of a tabular file to read, and what its columns mean."""

    rows: str | None = None
    """The lines of a text file, or the rows of a sheet, such as "102-143"."""
    columns: dict[str, Wanted] | None = None
    """For a column's name, its heading in the file or its number from 1. False leaves a column unused."""
    where: dict[str, Values] | None = None
    """For a heading, the values that a row must have one of."""
    defaults: dict[str, Value] | None = None
    """For a column's name, what an empty cell or a missing column stands for."""

    @field_validator("rows", mode="before")
    @classmethod
    def _names_lines(cls, rows: Any) -> Any:
        if rows is not None:
            rows = str(rows)
            _spans(rows)  # raises if it names no lines
        return rows

    def wanted_columns(self) -> dict[str, tuple[str | int, ...]]:
        """Return the headings or numbers that `columns` gives for each name, without those that it leaves unused."""
        given = (self.columns or {}).items()
        return {name: some if isinstance(some, tuple) else (some,) for name, some in given if some is not False}

    def row_indices(self, sheet: Sheet) -> Sequence[int]:
        """Return the positions of the sheet's rows that `rows` names."""
        if self.rows is None:
            return range(len(sheet.rows))
        spans = _spans(self.rows)
        indices = [index for index in range(len(sheet.rows)) if any(sheet.lines[index] in span for span in spans)]
        return indices if any(any(sheet.rows[index]) for index in indices) else []


class WhereTest(NamedTuple):
    """One entry of `where`, with the position of its column."""

    heading: str
    position: int
    values: Values


def passing(sheet: Sheet, rows: Sequence[Sequence[Cell]], tests: Iterable[WhereTest]) -> list[bool]:
    """Return whether each row passes all tests of `where`. Refuse a test that leaves no row."""
    passed = [True] * len(rows)
    for heading, position, values in tests:
        cells = [row[position] if position < len(row) else None for row in rows]
        allowed = set(map(comparable, values))
        any_value_fits = "*" in allowed
        fits = {cell: comparable(cell) in allowed or (any_value_fits and cell is not None) for cell in set(cells)}
        passed_before = passed
        passed = [so_far and fits[cell] for so_far, cell in zip(passed_before, cells, strict=True)]
        if any(passed_before) and not any(passed):
            present = dict.fromkeys(cell_text(cell)[:60] for cell in compress(cells, passed_before))
            remedy = suggest(str(values[0]) if values else "", list(present)[:1000], 0.8)
            raise InputError(f"{sheet.title}: no row is left by {paste('where', {heading: values})}. {remedy}")
    return passed


def narrowed(sheet: Sheet, selection: Selection) -> Sheet:
    """Return the sheet without the rows that `rows` and `where` leave out. Titles stay, and each row keeps its line."""
    chosen = set(selection.row_indices(sheet))
    if not selection.where or not chosen:
        return replace(sheet, rows=[row if index in chosen else [] for index, row in enumerate(sheet.rows)])

    wanted = {key: int(key) if re.fullmatch("[1-9][0-9]{0,2}", key) else key for key in selection.where}
    headings = [column for column in wanted.values() if isinstance(column, str)]
    if headings:
        header_row = row_with_headings(sheet, headings)
        chosen.add(header_row)
    else:
        rows_of_figures = (index for index in sorted(chosen) if sum(map(looks_numeric, sheet.rows[index])) > 1)
        header_row = next(rows_of_figures, 0) - 1

    tests = [
        WhereTest(heading=key, position=one_column(sheet, max(header_row, 0), wanted[key]), values=values)
        for key, values in selection.where.items()
    ]
    above = sorted(index for index in chosen if index <= header_row)
    below = sorted(index for index in chosen if index > header_row)
    passed = passing(sheet, [sheet.rows[index] for index in below], tests)
    return sheet.with_only([*above, *compress(below, passed)])
