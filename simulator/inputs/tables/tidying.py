"""Undoes what publishers do to fit a table to a page or a protocol, so that one row stands for one year of age."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from simulator.inputs.files import Cell, Sheet
from simulator.inputs.tables.axes import Grid, RowAxis, counts_up, is_numbering, padded
from simulator.inputs.tables.words import RowAge, age_of, names_part_of_year, text_of

_WORDED_AGE = re.compile(r"(?P<age>\d{1,3}) ?(?P<words>[^\W\d][^\d]{0,30})")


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
    """Return the sheet without the word for "years", in any language, in the ages of these columns."""
    rows = [list(row) for row in sheet.rows]
    for column in columns:
        unread = {text_of(row[column]) for row in rows if isinstance(row[column], str) and not age_of(row[column])}
        bare_ages = _bare_ages(unread)
        if bare_ages:
            for row in rows:
                row[column] = bare_ages.get(text_of(row[column]), row[column])
    return replace(sheet, rows=rows)


def _bare_ages(texts: Iterable[str]) -> dict[str, str]:
    """Return the age that each text such as "65 vuotta" stands for, if most of them have the same word.

    A word that only the oldest age has, or a second word, means "and over".
    """
    matches = [match for match in map(_WORDED_AGE.fullmatch, texts) if match and not names_part_of_year(match[0])]
    uses = Counter(match["words"] for match in matches)
    if max(uses.values(), default=0) < max(len(matches) / 2, 3):
        return {}
    oldest = max(int(match["age"]) for match in matches)
    bare_ages = {}
    for match in matches:
        age, words = match.groups()
        is_open = " " in words or (uses[words] == 1 and int(age) == oldest)
        bare_ages[match[0]] = f"{age}+" if is_open else age
    return bare_ages


def without_infancy(sheet: Sheet, age_column: int) -> Sheet:
    """Empty the rows that count the first year in days, weeks or months, before the table starts again at age 0."""
    rows = list(sheet.rows)
    start = None
    for index, row in enumerate(rows):
        age = age_of(row[age_column])
        if age is None and start is None and names_part_of_year(text_of(row[age_column])):
            start = index
        elif age == RowAge(0) and start is not None:
            rows[start:index] = [padded([], len(row)) for _ in range(start, index)]
            start = None
        elif age is not None and age.years > 31:  # too many to be days
            start = None
    return replace(sheet, rows=rows)


class _Line(NamedTuple):
    """A row with the number of its line in the file."""

    cells: list[Cell]
    number: int


def unfolded(sheet: Sheet, axis: RowAxis, age_columns: Sequence[int]) -> Sheet | None:
    """Return several panels as one, if each has the headers of the first and goes on where the one before it stops."""
    first = age_columns[0]
    width = age_columns[1] - first
    if any(later - earlier != width for earlier, later in itertools.pairwise(age_columns)):
        return None

    def part_of(line: _Line, start: int) -> _Line:
        cells = line.cells[:first] + line.cells[start : start + width]
        return _Line(cells=padded(cells, first + width), number=line.number)

    joined: list[_Line] = []
    lines = map(_Line, sheet.rows, sheet.lines)
    for is_data, group in itertools.groupby(lines, lambda line: _is_data(line.cells, axis, first)):
        run = list(group)
        panels = [[part_of(line, start) for line in run] for start in age_columns]
        if is_data:
            body = [line for panel in panels for line in panel if line.cells[first] is not None]
            ages = [axis.read(line.cells[first]) for line in body]
            if not counts_up([age.years for age in ages if age]):
                return None
            joined += body
        elif all(_repeats(panel, panels[0], first) for panel in panels[1:]):
            joined += panels[0]
        else:
            return None
    return replace(sheet, rows=[line.cells for line in joined], lines=[line.number for line in joined])


def _is_data(row: Sequence[Cell], axis: RowAxis, ages: int) -> bool:
    return axis.read(row[ages]) is not None and not is_numbering(row)


def _repeats(later_panel: Sequence[_Line], first_panel: Sequence[_Line], age_column: int) -> bool:
    """Return whether a later panel's rows say nothing that the first panel's do not."""
    for later, first in zip(later_panel, first_panel, strict=True):
        pairs = zip(later.cells[age_column:], first.cells[age_column:], strict=True)
        if any(cell is not None and cell != other for cell, other in pairs):
            return False
    return True
