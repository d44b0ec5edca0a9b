"""Finds a sheet's series with the help of what the user says: `rows`, `where`, `columns` and `first_age`."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import replace

from simulator.errors import InputError
from simulator.inputs.files import Cell, Selection, Sheet, looks_numeric, narrowed, shown
from simulator.inputs.files.matching import one_column_in_any_row
from simulator.inputs.tables.axes import AGES, KnownColumns, RowAxis, rectangular
from simulator.inputs.tables.choice import abridged, spelt
from simulator.inputs.tables.layout import find_series
from simulator.inputs.tables.printed import aligned
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import FileSettings, TableSettings
from simulator.inputs.tables.tidying import unpacked
from simulator.inputs.tables.words import is_formula_error, is_missing, text_of

_CODE = re.compile(r"(.*?)(?<![\d.,])(\d{1,9})\D*")
_FRACTION = re.compile(r"\d[.,．]\d\d")


class NotInSheet(InputError):
    """A sheet lacks a header, a value or a line that the user names. Another sheet may have it."""


def series_as_told(sheet: Sheet, settings: FileSettings, axis: RowAxis) -> list[ColumnSeries]:
    """Every series in the part of the sheet that the settings leave."""
    if not any(map(any, sheet.rows)):
        return []
    whole = aligned(unpacked(sheet))
    if not settings.tells_layout:
        return find_series(whole, axis, KnownColumns())
    # The lines are cut first, as the words of a text file find their columns by the figures below them.
    part = aligned(unpacked(narrowed(sheet, Selection(rows=settings.rows)))) if settings.rows else whole
    if settings.rows and not any(map(any, part.rows)):
        raise NotInSheet(
            f"{sheet.title} has nothing in {spelt('rows', settings.rows)}. Check the numbers of the lines."
        )
    try:
        known, lines = _located(part, settings, axis)
    except NotInSheet:
        if part is whole:
            raise
        known, lines = _located(whole, settings, axis)  # the headers stand above the lines
    counted, note = known, ""
    if isinstance(settings, TableSettings) and settings.first_age is not None:
        part, counted, note = _counted(rectangular(part), known, settings.first_age, lines)
    kept = [index for index, line in enumerate(part.lines[: len(part.rows)]) if line in lines]
    part = replace(part, rows=[part.rows[index] for index in kept], lines=[part.lines[index] for index in kept])
    found = [replace(s, notes=(note, *s.notes)) if note else s for s in find_series(part, axis, counted)]
    if settings.rows is None:
        return found
    try:
        around = find_series(whole, axis, known)
    except InputError:
        return found
    return [_with_titles(series, around) for series in found]


def _located(sheet: Sheet, settings: FileSettings, axis: RowAxis) -> tuple[KnownColumns, set[int]]:
    """The columns that `columns` names, and the lines that `where` keeps."""
    try:
        positions = {name: one_column_in_any_row(sheet, some[0]) for name, some in settings.wanted_columns().items()}
        return KnownColumns.of(positions, axis), set(narrowed(sheet, Selection(where=settings.where)).lines)
    except InputError as error:
        raise NotInSheet(str(error)) from None


def _with_titles(series: ColumnSeries, around: Sequence[ColumnSeries]) -> ColumnSeries:
    """The series with what the lines outside `rows` say of it, so that its measure and its unit are not lost."""
    for other in around:
        if other.column == series.column and series.line_range and other.line_range:
            lines = {other.sheet.lines[row] for row in other.rows}
            if all(series.sheet.lines[row] in lines for row in series.rows):
                labels = tuple(dict.fromkeys([*series.labels, *other.keys, *other.labels]))
                titles = (*series.titles, *other.titles)
                header = other.header if set(series.header) <= set(other.header) else series.header
                return replace(series, header=header, labels=labels, titles=titles, neighbours=other.neighbours)
    return series


def _counted(sheet: Sheet, known: KnownColumns, first_age: int, lines: set[int]) -> tuple[Sheet, KnownColumns, str]:
    """The sheet with a last column of ages, and a note on them. They count as its codes do, or else as its lines do."""
    if known.ages is None:
        listed = [index for index in range(len(sheet.rows)) if sheet.lines[index] in lines]
        steps = {index: step for step, index in enumerate(listed) if _has_figure(sheet.rows[index], known.figures)}
    else:
        codes = [
            _CODE.fullmatch(text_of(row[known.ages])[:60]) if known.ages < len(row) else None for row in sheet.rows
        ]
        stem = statistics.mode([code[1] for code in codes if code] or [""])
        steps = {index: int(code[2]) for index, code in enumerate(codes) if code and code[1] == stem}
    if not steps:
        return sheet, known, ""
    first = min(steps, key=steps.__getitem__)
    rows = [
        [None if column == known.ages else cell for column, cell in enumerate(row)]
        + [float(steps[index] - steps[first] + first_age) if index in steps else None]
        for index, row in enumerate(sheet.rows)
    ]
    note = f"the ages are counted from {sheet.place(first)}, which is taken for age {first_age}"
    return replace(sheet, rows=rows), replace(known, ages=len(rows[0]) - 1), note


def _has_figure(row: Sequence[Cell], column: int | None) -> bool:
    """Whether a row is meant to hold a figure. A faulty one counts, so that it cannot move the ages of the others."""
    cells = [cell for cell in (row if column is None else row[column : column + 1]) if cell is not None]
    if not cells:
        return any(map(looks_numeric, row))
    return all(looks_numeric(c) or is_missing(c) or is_formula_error(c) or _FRACTION.search(text_of(c)) for c in cells)


def no_axis_error(sheets: Sequence[Sheet], axis: RowAxis) -> InputError:
    """The refusal of a file in which no ages were found, with the options that would name them."""
    sheet = rectangular(aligned(unpacked(max(sheets, key=lambda sheet: len(sheet.rows)))))
    if not any(looks_numeric(cell) for row in sheet.rows for cell in row):
        return InputError(
            f"{sheet.file} has no figures, and so no column of the {axis.name}. Check that it is the right file."
        )
    offers = []
    for column, cells in enumerate(zip(*sheet.rows[:20_000], strict=True), 1):
        codes = [code for text in dict.fromkeys(map(text_of, cells)) if (code := _CODE.fullmatch(text[:60]))]
        numbers = {int(code[2]) for code in codes}
        if sum(number + 1 in numbers for number in numbers if axis.lowest <= number <= axis.highest) >= 5:
            offers.append(f"{spelt('columns', {axis.key: column})} for cells like {shown(codes[len(codes) // 2][0])}")
    remedy = f"Name that column: {abridged(offers)}." if offers else f"Name that column as `{axis.key}` in `columns`."
    if axis is AGES:
        remedy += " If the ages are codes, or are not in the file, also give the lowest as `first_age`."
    return InputError(
        f"{sheets[0].file} has no column of the {axis.name} with figures beside it. {remedy} "
        "If its letters look wrong, name its `encoding`."
    )
