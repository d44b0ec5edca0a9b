"""Tells the rows of data under a header from comments, totals and remarks."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import chain, islice

import numpy as np

from simulator.inputs.files.file_layout import FileLayout
from simulator.inputs.files.header import Header
from simulator.inputs.files.numbers import CellError, decimal_mark, looks_numeric, parse_number
from simulator.inputs.files.options import FileOptions
from simulator.inputs.files.sheet import Cell

_TOTAL = re.compile(
    r"((grand |sub)?totals?|(gesamt|zwischen)?(summe|ergebnis)|sum|(ins)?gesamt|average|mean|mittelwert)( \(.*\))?:?",
    re.I,
)
_REMARK = re.compile(r"[*©_]|--|//|[^:]+: |\S+ \S+ \S+ \S")


class Body:
    """The rows that hold data, padded to the header's width."""

    def __init__(self, header: Header, layout: FileLayout, options: FileOptions) -> None:
        self._header = header
        self._layout = layout
        self._required = layout.groups(options, layout.required_of_entrants)
        self.notes: list[str] = []
        self.indices = self._data_rows(options.row_indices(header.sheet))
        """Each row's position in the sheet."""
        self.rows = [header.sheet.rows[index] for index in self.indices]
        numbered = [*header.positions.values(), *chain(*header.further.values())]
        self._last_used = max(numbered, default=0) + 1
        self._width = max(len(header.sheet.rows[header.row]), self._last_used)
        self._lengths = np.fromiter(map(len, self.rows), np.int64, len(self.rows))
        self.slipped = np.zeros(len(self.rows), bool)
        """The rows whose cells may stand in the wrong column."""
        self._even_out()

    def _data_rows(self, wanted: Sequence[int]) -> list[int]:
        """Return those of the wanted rows that lie under the header and hold data."""
        header = self._header
        rows = header.sheet.rows
        headings = header.cells  # joined files repeat them
        below = wanted[bisect_left(wanted, header.row + header.height) :]
        indices = [index for index in below if len(row := rows[index]) > row.count(None) and row != headings]
        if len(header.positions) <= 1:
            return indices
        # A comment starts with # and fills no further cell. A call for each row would slow a large file down.
        indices = [
            index
            for index in indices
            if not (isinstance(text := rows[index][0], str) and text[0] == "#") or any(rows[index][1:])
        ]
        first_closing = None
        while indices and self._is_closing(rows[indices[-1]], islice(indices, len(indices) - 1)):
            first_closing = indices.pop()
        if first_closing is not None:
            self.notes.append(f"{header.sheet.place(first_closing)}: left out from here on, as a total or a remark.")
        return indices

    def _is_closing(self, row: list[Cell], above: Iterable[int]) -> bool:
        """Return whether the last row is a total or a remark."""
        first, *rest = (cell for cell in row if cell is not None)
        cells = {name: row[position] for name, position in self._header.positions.items() if position < len(row)}
        missing = sum(all(cells.get(name) is None for name in names) for names in self._required)
        is_member = self._layout.is_member
        lacks_much = missing > 2 if is_member is None else cells.get("member") is None
        if lacks_much and self._adds_up(row, above):  # Excel's AutoSum has no label
            return True
        if not isinstance(first, str):
            return False
        if not _TOTAL.fullmatch(first):
            return not rest and _REMARK.match(first) is not None
        # A member may be called Sum, so a row that could be data is data.
        if is_member is not None and is_member(first):
            return False
        if is_member is not None and self._layout.required_of_entrants is None:
            return True
        return missing > 0 or any(cells.get(name) == first for name in self._layout.numeric)

    def _adds_up(self, row: list[Cell], above: Iterable[int]) -> bool:
        """Return whether the row holds only numbers, and its first is the sum of those above it.

        Zero does not count: a formula that is filled down gives it in any number of rows, and each costs a pass.
        """
        filled = [position for position, cell in enumerate(row) if cell is not None]
        if not all(looks_numeric(row[position]) for position in filled):
            return False
        rows = self._header.sheet.rows
        position = filled[0]
        cells = [row[position], *(rows[index][position] for index in above if position < len(rows[index]))]
        mark = decimal_mark(cells)
        try:
            total, *parts = (parse_number(cell, mark) or 0 for cell in cells)
        except CellError:
            return False
        return total != 0 and len(parts) > 1 and math.isclose(total, sum(parts), rel_tol=1e-4)

    def _even_out(self) -> None:
        """Mark the rows whose cells may have slipped, and pad the short ones."""
        separator = self._header.sheet.separator
        width = self._width
        lengths = self._lengths
        if separator == " ":
            self.slipped = lengths != width
        elif separator == "," and self.rows:
            # A comma in a number moves the cells after it. Some programs end every row with a comma, though.
            self.slipped = lengths > max(width, np.median(lengths))
            headed = [number for number, cell in enumerate(self._header.cells, 1) if cell is not None]
            self._width = max(self._last_used, *headed)
        if separator is not None:
            for index in np.flatnonzero(lengths > self._width).tolist():
                self.slipped[index] |= any(self.rows[index][self._width :])
        for index in np.flatnonzero(lengths < width).tolist():
            self.rows[index].extend([None] * (width - len(self.rows[index])))

    def slip(self, row: int) -> str:
        """Return cause and remedy for a row in `slipped`."""
        separator = self._header.sheet.separator
        remedy = "Part the cells with commas" if separator == " " else f"Put quotes round a cell that has {separator!r}"
        return f"the row has {self._lengths[row]} cells and the header {self._width}. {remedy}, or name every column."
