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

_CODE = re.compile(r"(?P<stem>.*?)(?<![\d.,])(?P<number>\d{1,9})\D*")
_FRACTION = re.compile(r"\d[.,．]\d\d")


class NotInSheet(InputError):
    """A sheet lacks a header, a value or a line that the user names. Another sheet may have it."""


def series_as_told(sheet: Sheet, settings: FileSettings, axis: RowAxis) -> list[ColumnSeries]:
    """Return every series in the part of the sheet that the settings leave."""
    if _is_empty(sheet):
        return []
    whole = _prepared(sheet)
    if not settings.tells_layout:
        return find_series(whole, axis, KnownColumns())

    part = whole
    if settings.rows:
        # The lines are cut first, as the words of a text file find their columns by the figures below them.
        part = _prepared(narrowed(sheet, Selection(rows=settings.rows)))
        if _is_empty(part):
            raise NotInSheet(
                f"{sheet.title} has nothing in {spelt('rows', settings.rows)}. Check the numbers of the lines."
            )
    try:
        known, lines = _located(part, settings, axis)
    except NotInSheet:
        if part is whole:
            raise
        known, lines = _located(whole, settings, axis)  # the headers stand above the lines

    first_age = settings.first_age if isinstance(settings, TableSettings) else None
    found = _series_on_lines(part, lines, axis, known, first_age)
    if settings.rows is None:
        return found
    try:
        around = find_series(whole, axis, known)
    except InputError:
        return found
    return [_with_titles(series, around) for series in found]


def _is_empty(sheet: Sheet) -> bool:
    return not any(map(any, sheet.rows))


def _prepared(sheet: Sheet) -> Sheet:
    """Return the sheet with each key and each header in a column of its own."""
    return aligned(unpacked(sheet))


def _series_on_lines(
    sheet: Sheet, lines: set[int], axis: RowAxis, known: KnownColumns, first_age: int | None
) -> list[ColumnSeries]:
    """Return the series on these lines. With `first_age`, their ages are counted and not read."""
    note = ""
    if first_age is not None:
        sheet, known, note = _with_counted_ages(rectangular(sheet), known, first_age, lines)
    indices = [index for index, line in enumerate(sheet.lines[: len(sheet.rows)]) if line in lines]
    found = find_series(sheet.with_only(indices), axis, known)
    if note:
        return [replace(series, notes=(note, *series.notes)) for series in found]
    return found


def _located(sheet: Sheet, settings: FileSettings, axis: RowAxis) -> tuple[KnownColumns, set[int]]:
    """Return the columns that `columns` names, and the lines that `where` keeps."""
    try:
        positions = {name: one_column_in_any_row(sheet, some[0]) for name, some in settings.wanted_columns().items()}
        return KnownColumns.of(positions, axis), set(narrowed(sheet, Selection(where=settings.where)).lines)
    except InputError as error:
        raise NotInSheet(str(error)) from None


def _with_titles(series: ColumnSeries, around: Sequence[ColumnSeries]) -> ColumnSeries:
    """Return the series with what the lines outside `rows` say of it, so that its measure and unit are not lost."""
    whole = next((other for other in around if _is_part_of(series, other)), None)
    if whole is None:
        return series
    return replace(
        series,
        header=whole.header if set(series.header) <= set(whole.header) else series.header,
        labels=tuple(dict.fromkeys(series.labels + whole.keys + whole.labels)),
        titles=series.titles + whole.titles,
        neighbours=whole.neighbours,
    )


def _is_part_of(series: ColumnSeries, other: ColumnSeries) -> bool:
    if other.column != series.column or not series.line_range or not other.line_range:
        return False
    return set(series.lines) <= set(other.lines)


def _with_counted_ages(
    sheet: Sheet, known: KnownColumns, first_age: int, lines: set[int]
) -> tuple[Sheet, KnownColumns, str]:
    """Return the sheet with a last column of ages, the known columns with that one, and a note on the ages.

    The ages count as the sheet's codes do, or else as its lines do.
    """
    if known.ages is None:
        listed = [index for index in range(len(sheet.rows)) if sheet.lines[index] in lines]
        counts = {index: count for count, index in enumerate(listed) if _has_figure(sheet.rows[index], known.figures)}
    else:
        counts = _numbers_of_codes(sheet, known.ages)
    if not counts:
        return sheet, known, ""
    first_row = min(counts, key=counts.__getitem__)
    rows = []
    for index, row in enumerate(sheet.rows):
        cells = [None if column == known.ages else cell for column, cell in enumerate(row)]
        cells.append(float(first_age + counts[index] - counts[first_row]) if index in counts else None)
        rows.append(cells)
    note = f"the ages are counted from {sheet.place(first_row)}, which is taken for age {first_age}"
    return replace(sheet, rows=rows), replace(known, ages=len(rows[0]) - 1), note


def _numbers_of_codes(sheet: Sheet, column: int) -> dict[int, int]:
    """Return, by row, the number in a code such as "ALT065". Only codes with the commonest stem count."""
    codes = {}
    for index, row in enumerate(sheet.rows):
        code = _CODE.fullmatch(text_of(row[column])[:60]) if column < len(row) else None
        if code:
            codes[index] = code
    if not codes:
        return {}
    stem = statistics.mode(code["stem"] for code in codes.values())
    return {index: int(code["number"]) for index, code in codes.items() if code["stem"] == stem}


def _has_figure(row: Sequence[Cell], column: int | None) -> bool:
    """Return whether a row is meant to hold a figure. A faulty one counts, so that it cannot move the others' ages."""
    searched = row if column is None else row[column : column + 1]
    cells = [cell for cell in searched if cell is not None]
    if not cells:
        return any(map(looks_numeric, row))
    return all(
        looks_numeric(cell) or is_missing(cell) or is_formula_error(cell) or _FRACTION.search(text_of(cell))
        for cell in cells
    )


def no_axis_error(sheets: Sequence[Sheet], axis: RowAxis) -> InputError:
    """Return the refusal of a file in which no ages were found, with the options that would name them."""
    longest = max(sheets, key=lambda sheet: len(sheet.rows))
    sheet = rectangular(_prepared(longest))
    if not any(looks_numeric(cell) for row in sheet.rows for cell in row):
        return InputError(
            f"{sheet.file} has no figures, and so no column of the {axis.name}. Check that it is the right file."
        )
    offers = []
    for column, cells in enumerate(zip(*sheet.rows[:20_000], strict=True), 1):
        texts = dict.fromkeys(map(text_of, cells))
        codes = list(filter(None, (_CODE.fullmatch(text[:60]) for text in texts)))
        numbers = {int(code["number"]) for code in codes}
        if sum(number + 1 in numbers for number in numbers if axis.lowest <= number <= axis.highest) >= 5:
            example = codes[len(codes) // 2].group()
            offers.append(f"{spelt('columns', {axis.key: column})} for cells like {shown(example)}")
    remedy = f"Name that column: {abridged(offers)}." if offers else f"Name that column as `{axis.key}` in `columns`."
    if axis is AGES:
        remedy += " If the ages are codes, or are not in the file, also give the lowest as `first_age`."
    return InputError(
        f"{sheets[0].file} has no column of the {axis.name} with figures beside it. {remedy} "
        "If its letters look wrong, name its `encoding`."
    )
