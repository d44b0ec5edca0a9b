"""A grid of cells that knows where each row came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

from ledger.text import from_cell

Cell = str | float | date | None
"""Text is trimmed and never empty. In a text file every cell is text or None."""

FORMULA_ERROR = "#(a formula's error)"
UNCOMPUTED = "#(a formula that was never computed)"
"""These two texts stand in a workbook's cells that have no value."""

MAX_CELLS = 100 * 10**6
USUAL_DAY_ZERO = date(1899, 12, 30)
"""The day from which spreadsheets count, unless a workbook says otherwise."""


def cell_text(cell: Cell) -> str:
    """Return a cell as text, which is "" for an empty one. A whole number has no decimals."""
    if isinstance(cell, str):
        return from_cell(cell) if cell else ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A text file, or one sheet of a workbook. Rows may be empty, and may differ in length."""

    file: str
    name: str
    """The sheet's name in its workbook, and "" for a text file."""
    rows: list[list[Cell]]
    lines: Sequence[int]
    """The line or row, from 1, on which each row starts."""
    separator: str | None = None
    """What parts the cells of a text file; " " stands for any run of blanks."""
    assumed_encoding: bool = False
    """Whether the text was no Unicode, and was read as Windows-1252."""
    day_zero: date = USUAL_DAY_ZERO
    """The day from which a date that is stored as a bare number is counted."""

    @property
    def title(self) -> str:
        """The file and, in a workbook, the sheet, for a message."""
        return f"{self.file} sheet {self.name!r}" if self.name else self.file

    def place(self, row_index: int) -> str:
        """Return where a row stands, for a message: "members.csv line 14"."""
        return f"{self.title} {'row' if self.name else 'line'} {self.lines[row_index]}"

    def with_only(self, indices: Sequence[int]) -> Self:
        """Return the sheet with only these rows. Each keeps its line."""
        rows = [self.rows[index] for index in indices]
        lines = [self.lines[index] for index in indices]
        return replace(self, rows=rows, lines=lines)
