"""Undoes what publishers do to fit a table to a page or a protocol, so that one row stands for one year of age."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from simulator.inputs.files import Cell, Sheet
from simulator.inputs.tables.axes import Grid, RowAxis, is_numbering
from simulator.inputs.tables.words import RowAge, age_of, names_part_of_year, text_of

_WORDED_AGE = re.compile(r"(\d{1,3}) ?([^\W\d][^\d]{0,30})")


def unpacked(sheet: Sheet) -> Sheet:
    """Give their own columns to keys that are packed into the first, as in SDMX's "sex,age,geo\\TIME"."""
    corner = next((row[0] for row in sheet.rows if row), None)
    if not isinstance(corner, str) or "\\" not in corner or "," not in corner:
        return sheet
    keys = corner.count(",") + 1
    rows: Grid = []
    for row in sheet.rows:
        parts = text_of(row[0]).partition("\\")[0].split(",") if row else []
        rows.append([*parts, *row[1:]] if len(parts) == keys else row)
    return replace(sheet, rows=rows)


def without_age_words(sheet: Sheet, columns: Iterable[int]) -> Sheet:
    """Take the word for "years", in any language, from the ages of these columns.

    A word that only the oldest age has, or a second word, means "and over".
    """
    rows = [list(row) for row in sheet.rows]
    for column in columns:
        texts = {text_of(row[column]) for row in rows if isinstance(row[column], str) and not age_of(row[column])}
        worded = [m for m in map(_WORDED_AGE.fullmatch, texts) if m and not names_part_of_year(m[0])]
        words = Counter(match[2] for match in worded)
        if max(words.values(), default=0) < max(len(worded) / 2, 3):
            continue
        oldest = max(int(match[1]) for match in worded)
        ages = {m[0]: m[1] + "+" * (" " in m[2] or (words[m[2]] == 1 and int(m[1]) == oldest)) for m in worded}
        for row in rows:
            row[column] = ages.get(text_of(row[column]), row[column])
    return replace(sheet, rows=rows)


def without_infancy(sheet: Sheet, ages: int) -> Sheet:
    """Empty the rows that count the first year in days, weeks or months, before the table starts again at age 0."""
    rows, start = list(sheet.rows), None
    for index, row in enumerate(rows):
        age = age_of(row[ages])
        if age is None and start is None and names_part_of_year(text_of(row[ages])):
            start = index
        elif age == RowAge(0) and start is not None:
            rows[start:index] = [[None] * len(row)] * (index - start)
            start = None
        elif age is not None and age.years > 31:
            start = None
    return replace(sheet, rows=rows)


def unfolded(sheet: Sheet, axis: RowAxis, age_columns: Sequence[int]) -> Sheet | None:
    """Several panels as one, if each has the headers of the first and goes on where the one before it stops."""
    first, width = age_columns[0], age_columns[1] - age_columns[0]
    if any(later - earlier != width for earlier, later in itertools.pairwise(age_columns)):
        return None
    parts: list[tuple[list[Cell], int]] = []
    numbered = zip(sheet.rows, sheet.lines, strict=False)
    for is_data, group in itertools.groupby(numbered, lambda pair: _is_data(pair[0], axis, first)):
        run = list(group)
        panels = [
            [(_padded(row[:first] + row[c : c + width], first + width), n) for row, n in run] for c in age_columns
        ]
        if is_data:
            body = [(row, line) for panel in panels for row, line in panel if row[first] is not None]
            years = [age.years for row, _ in body if (age := axis.read(row[first]))]
            if any(later != earlier + 1 for earlier, later in itertools.pairwise(years)):
                return None
            parts += body
        elif all(
            _repeats(own, row, first)
            for panel in panels[1:]
            for (own, _), (row, _) in zip(panel, panels[0], strict=True)
        ):
            parts += panels[0]
        else:
            return None
    return replace(sheet, rows=[row for row, _ in parts], lines=[line for _, line in parts])


def _is_data(row: Sequence[Cell], axis: RowAxis, ages: int) -> bool:
    return axis.read(row[ages]) is not None and not is_numbering(row)


def _padded(cells: list[Cell], width: int) -> list[Cell]:
    return cells + [None] * (width - len(cells))


def _repeats(later: Sequence[Cell], first: Sequence[Cell], ages: int) -> bool:
    """Whether a later panel's row says nothing that the first panel's does not."""
    return all(cell is None or cell == other for cell, other in zip(later[ages:], first[ages:], strict=True))
