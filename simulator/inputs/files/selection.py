"""What a user may say about any tabular file: which `rows`, `where` a column has which value, which `columns` mean
what, and the `defaults` for empty cells."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator, field_validator

from simulator.errors import InputError
from simulator.inputs.files.numbers import looks_numeric
from simulator.inputs.files.problems import shown, suggest
from simulator.inputs.files.settings import Settings
from simulator.inputs.files.sheet import Cell, Sheet, cell_text
from simulator.inputs.files.text import fold, tidy
from simulator.inputs.files.units import without_units

_SPAN = re.compile(r"\s*([0-9]{1,9})\s*(?:([-–:])\s*([0-9]{1,9})?\s*)?")
_NO_DECIMALS = re.compile(r"(-?[0-9]+)[.,]0{1,2}")
_LAST_LINE = 10**9


def _value(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, str | int | float):
        raise ValueError("write a text in quotation marks, a number or a date")
    return tidy(value).strip() if isinstance(value, str) else value


def _column(wanted: Any) -> Any:
    several = wanted if isinstance(wanted, list | tuple) and wanted else [wanted]
    if wanted is False or all((type(one) is int and one > 0) or (isinstance(one, str) and one) for one in several):
        return wanted
    raise ValueError("give the column's heading in quotation marks, its number from 1, or false to leave it unused")


Value = Annotated[str | int | float, BeforeValidator(_value)]
Values = Annotated[tuple[Value, ...], BeforeValidator(lambda one: one if isinstance(one, list | tuple) else [one])]
Wanted = Annotated[str | bool | int | tuple[str | int, ...], BeforeValidator(_column)]


def _spans(rows: str) -> list[range]:
    matches = [_SPAN.fullmatch(part) for part in rows.split(",")]
    spans = [range(int(m[1]), int(m[3] or (_LAST_LINE if m[2] else m[1])) + 1) for m in matches if m]
    if len(spans) < len(matches) or not all(span and span.start for span in spans):
        raise ValueError(f'{shown(rows)} names no lines. Write "5-120", "5-" for all from line 5 on, or "5-20, 25-40"')
    return spans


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
            _spans(rows := str(rows))
        return rows

    def wanted_columns(self) -> dict[str, tuple[str | int, ...]]:
        """The headings or numbers that `columns` gives for each name, without those that it leaves unused."""
        given = (self.columns or {}).items()
        return {name: some if isinstance(some, tuple) else (some,) for name, some in given if some is not False}

    def row_indices(self, sheet: Sheet) -> Sequence[int]:
        """The positions of the sheet's rows that `rows` names."""
        if self.rows is None:
            return range(len(sheet.rows))
        spans = _spans(self.rows)
        indices = [index for index in range(len(sheet.rows)) if any(sheet.lines[index] in span for span in spans)]
        return indices if any(any(sheet.rows[index]) for index in indices) else []


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(paste(str(key), item) for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return _toml(value[0]) if len(value) == 1 else f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=not str(value).isprintable())


def paste(key: str, value: object) -> str:
    """A key and its value as a line of TOML, for a message that the user can copy from."""
    return f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(value)}"


def comparable(value: Cell | int) -> str:
    """A cell or a user's value in a form that ignores case, runs of blanks and decimals of zero."""
    text = " ".join((str(value) if isinstance(value, int) else cell_text(value)).casefold().split())
    return match[1] if (match := _NO_DECIMALS.fullmatch(text)) else text


def find_columns(headings: Sequence[Cell], wanted: str | int) -> list[int]:
    """The positions, from 0, of the column with this number, or of those whose heading is most like this one."""
    if isinstance(wanted, int):
        return [wanted - 1]
    for form in (comparable, fold, lambda text: fold(without_units(text))):
        if (word := form(wanted)) and (
            found := [k for k, cell in enumerate(headings) if form(cell_text(cell)[:200]) == word]
        ):
            return found
    return []


def one_column(sheet: Sheet, row: int, wanted: str | int) -> int:
    """The position of the column that the user names. Refuses a heading that is missing or stands twice."""
    headings = sheet.rows[row]
    found = find_columns(headings, wanted)
    if not found:
        remedy = suggest(str(wanted), [cell_text(cell)[:60] for cell in headings if cell])
        raise InputError(f"{sheet.place(row)}: there is no column {shown(wanted)}. {remedy}")
    if len(found) > 1:
        numbers = " and ".join(str(position + 1) for position in found[:10])
        raise InputError(
            f"{sheet.place(row)}: the columns {numbers} are headed {shown(wanted)}. Name one by its number."
        )
    if found[0] >= len(headings) and found[0] >= max(map(len, sheet.rows)):
        raise InputError(
            f'{sheet.title} has no column number {wanted}. Count from 1, or write "{wanted}" for a heading.'
        )
    return found[0]


def passing(sheet: Sheet, rows: Sequence[Sequence[Cell]], tests: Iterable[tuple[str, int, Values]]) -> list[bool]:
    """Whether each row passes the tests of `where`, each a heading, its column's position and the allowed values."""
    passed = [True] * len(rows)
    for heading, position, values in tests:
        cells = [row[position] if position < len(row) else None for row in rows]
        allowed = set(map(comparable, values))
        fits = {
            cell: comparable(cell) in allowed or ("*" in allowed and cell is not None) for cell in dict.fromkeys(cells)
        }
        before, passed = passed, [so_far and fits[cell] for so_far, cell in zip(passed, cells, strict=True)]
        if any(before) and not any(passed):
            there = dict.fromkeys(cell_text(cell)[:60] for so_far, cell in zip(before, cells, strict=True) if so_far)
            remedy = suggest(str(values[0]) if values else "", list(there)[:1000], 0.8)
            raise InputError(f"{sheet.title}: no row is left by {paste('where', {heading: values})}. {remedy}")
    return passed


def chosen_sheets(sheets: Sequence[Sheet], wanted: str | int | None) -> Sequence[Sheet]:
    """The sheet with this name, or else with this number from 1; all sheets where none is asked for."""
    if wanted is None:
        return sheets
    if not sheets[0].name:
        raise InputError(f"{sheets[0].file} is a text file and has no sheets. Remove the option `sheet`.")
    name = str(wanted)
    for form in (str, comparable, fold):
        if named := [sheet for sheet in sheets if form(sheet.name) == form(name)]:
            return named
    if name.isdecimal() and 1 <= int(name[:9]) <= len(sheets):
        return [sheets[int(name) - 1]]
    raise InputError(f"{sheets[0].file} has no sheet {wanted!r}. {suggest(name, (sheet.name for sheet in sheets))}")


def _row_with(sheet: Sheet, headings: Sequence[str]) -> int:
    """The first row that has all these headings, or else the one that has most of them."""
    best = (-1, 0)
    for index, row in enumerate(sheet.rows):
        if any(isinstance(cell, str) for cell in row):
            found = sum(bool(find_columns(row, heading)) for heading in headings)
            if found == len(headings):
                return index
            best = max(best, (found, -index))
    return -best[1]


def above_figures(sheet: Sheet, indices: Iterable[int], positions: Sequence[int]) -> tuple[Sheet, int]:
    """The header of columns that are known by number: the row above their first figure, which is added if need be."""
    above = None
    for index in indices:
        row = sheet.rows[index]
        cells = [row[position] for position in positions if position < len(row) and row[position] is not None]
        if len(cells) >= min(2, len(positions)) and any(
            looks_numeric(cell) or isinstance(cell, date) for cell in cells
        ):
            break
        above = index if any(row) else above
    else:
        raise InputError(f"{sheet.title} has no figures in the columns that `columns` numbers. Count from 1.")
    width = max(map(len, sheet.rows[index : index + 100]))
    if above is not None and len(sheet.rows[above]) - sheet.rows[above].count(None) > 1:
        return sheet, above
    rows = [*sheet.rows[:index], [f"column {number + 1}" for number in range(width)], *sheet.rows[index:]]
    return replace(sheet, rows=rows, lines=[*sheet.lines[: index + 1], *sheet.lines[index:]]), index  # type: ignore[arg-type]


def narrowed(sheet: Sheet, selection: Selection) -> Sheet:
    """The sheet without the rows that `rows` and `where` leave out. Titles stay, and each row keeps its line."""
    kept = set(selection.row_indices(sheet))
    if not selection.where or not kept:
        return replace(sheet, rows=[row if index in kept else [] for index, row in enumerate(sheet.rows)])
    wanted = {key: int(key) if re.fullmatch("[1-9][0-9]{0,2}", key) else key for key in selection.where}
    if headings := [one for one in wanted.values() if isinstance(one, str)]:
        header = _row_with(sheet, headings)
        kept.add(header)
    else:
        header = next((index for index in sorted(kept) if sum(map(looks_numeric, sheet.rows[index])) > 1), 0) - 1
    tests = [(key, one_column(sheet, max(header, 0), wanted[key]), values) for key, values in selection.where.items()]
    below = sorted(index for index in kept if index > header)
    passed = passing(sheet, [sheet.rows[index] for index in below], tests)
    indices = sorted(kept - {index for index, fits in zip(below, passed, strict=True) if not fits})
    return replace(sheet, rows=[sheet.rows[k] for k in indices], lines=[sheet.lines[k] for k in indices])
