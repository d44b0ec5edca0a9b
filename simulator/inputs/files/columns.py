"""Named columns of a tabular file, read as text, numbers, money or dates, with every fault noted by its line."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import compress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from simulator.errors import InputError
from simulator.inputs.files.amounts import Amounts
from simulator.inputs.files.dates import NoCentury, date_order, half_converted, parse_date, parse_period
from simulator.inputs.files.delimited import MAX_LINES
from simulator.inputs.files.file_layout import FileLayout, Required, Words
from simulator.inputs.files.header import find_header
from simulator.inputs.files.matching import fold
from simulator.inputs.files.numbers import AmbiguousCell, CellError, Mark, decimal_mark, looks_numeric, parse_exact
from simulator.inputs.files.options import FileOptions
from simulator.inputs.files.plain_numbers import read_plain
from simulator.inputs.files.problems import nearest, shown
from simulator.inputs.files.reader import collector_paused, read_sheets
from simulator.inputs.files.rows import Mask, Rows
from simulator.inputs.files.sheet import FORMULA_ERROR, UNCOMPUTED, Cell, cell_text
from simulator.inputs.files.units import POWERS, unit_of

T = TypeVar("T")
ABSENT = -1
"""What `whole`, `millionths` and `choice` give for an empty or faulty cell."""
_NO_VALUE: dict[Cell, str] = {
    FORMULA_ERROR: "is a formula's error. Mend the formula, or write the value.",
    UNCOMPUTED: "is a formula that was never computed. Open the workbook in a spreadsheet, recalculate it and save it.",
}
_FILES_OF_RATES = ("returns", "inflation", "resample", "paths", "backtest")
_LONG_COLUMN = 5000
_PLACEHOLDERS = {"", "na", "null", "none", "nil", "ka", "entfaellt", "00000000"}


def is_placeholder(cell: Cell) -> bool:
    """Return whether a cell is one of the marks that stand for an empty one, such as a dash or NULL."""
    return isinstance(cell, str) and len(cell) < 20 and cell[0] != "#" and fold(cell) in _PLACEHOLDERS


class Columns(Rows):
    """The rows under a header, with a reader for each type of column."""

    _plain: tuple[list[Cell], NDArray[np.float64] | None] | None = None
    """The cells that `plain_numbers` was last asked for, with its answer."""

    def _convert(
        self,
        name: str,
        read: Callable[[Cell], T],
        empty: T,
        dtype: type,
        required: bool,
        rows: NDArray[np.intp] | None = None,
    ) -> NDArray[Any]:
        """Read each distinct cell once, of all rows or of the given ones."""
        if name not in self._cells:
            return np.full(len(self), empty, dtype)
        column = self._cells[name]
        if rows is None and len(self.parts(name)) > 1:
            self.problems.add(f"{self.header_place}: {name} is one column. Only amounts and names may be several.")
        cells = column if rows is None else [column[row] for row in rows.tolist()]
        values: dict[Cell, T] = dict.fromkeys(cells, empty)
        faults: dict[Cell, str] = {None: "is empty. Fill it in."} if required and None in values else {}
        undecided: dict[Cell, str] = {}  # one option mends them all, so that only the first is reported
        for cell in values:
            try:
                if cell in _NO_VALUE:
                    faults[cell] = _NO_VALUE[cell]
                elif cell is not None:
                    values[cell] = read(cell)
            except AmbiguousCell as error:
                undecided[cell] = str(error)
            except CellError as error:
                faults[cell] = str(error)
                if is_placeholder(cell) and not required:
                    line = self.advice(codes={name.partition(" (")[0]: {cell: ""}})
                    undecided[cell] = f"{faults.pop(cell)} If it stands for an empty cell, write: {line}"
        if undecided:
            marked = np.fromiter(map(undecided.__contains__, column), bool, len(column))
            self.refuse_once(marked, f"{name} {undecided[column[marked.argmax()]]}")
        if faults:
            marked = np.fromiter(map(faults.__contains__, column), bool, len(column))
            self.refuse(marked, lambda row: f"{name} {faults[column[row]]}")
        return np.fromiter(map(values.__getitem__, cells), dtype, len(cells))

    def text(self, name: str, *, required: bool = False) -> list[str]:
        """Return the cells as text, "" where empty. 007 stays 007, and several columns are joined by a blank."""
        parts = [
            [cell if isinstance(cell, str) and cell[0] != "'" else cell_text(cell) for cell in self._cells[part]]
            for part in self.parts(name)
            if part in self
        ] or [[""] * len(self)]
        texts = parts[0] if len(parts) == 1 else [" ".join(filter(None, row)) for row in zip(*parts, strict=True)]
        if required and self.sheet.name:
            marked = np.array([text in _NO_VALUE for text in texts], bool)
            self.refuse(marked, lambda row: f"{name} {_NO_VALUE[texts[row]]}")
        if required and "" in texts:
            self.refuse(np.array([not text for text in texts]), lambda _: f"{name} is empty. Fill it in.")
        return texts

    def labels(self, name: str) -> tuple[list[str], NDArray[np.int64]]:
        """Return the distinct texts in order of appearance, and each row's position among them, or `ABSENT`."""
        seen: dict[str, int] = {}
        if len(self.parts(name)) > 1:
            codes = np.array(
                [seen.setdefault(text, len(seen)) if text else ABSENT for text in self.text(name)], np.int64
            )
        else:
            codes = self._convert(
                name, lambda cell: seen.setdefault(cell_text(cell), len(seen)), ABSENT, np.int64, required=False
            )
        return list(seen), codes

    def choice(
        self,
        name: str,
        meanings: Mapping[str, int],
        *,
        required: bool = False,
        other: int | None = None,
        rows: Mask | None = None,
    ) -> NDArray[np.int64]:
        """Return the meaning of each cell's word, whatever its case.

        An unknown word is a fault, unless it means `other`. Only the marked `rows` are read, if any are given.
        """
        cells = self._cells.get(name, [])
        wanted = set(cells if rows is None else compress(cells, rows)) - {None}
        folded = {fold(word): meaning for word, meaning in meanings.items()}
        first_words: dict[int, str] = {}
        for word, meaning in meanings.items():
            first_words.setdefault(meaning, word)
        choices = ", ".join(first_words.values())

        def word_of(cell: Cell) -> str:
            return cell_text(cell) if looks_numeric(cell) else fold(cell_text(cell))  # folding would make 1 of -1

        def read(cell: Cell) -> int:
            if cell not in wanted:
                return ABSENT
            meaning = folded.get(word_of(cell), other)
            if meaning is not None:
                return meaning
            if close := nearest(cell_text(cell), meanings, 0.8):
                raise CellError(f"{shown(cell)} is unknown. Did you mean {close!r}?")
            if len(unknown) > 12:
                raise CellError(f"{shown(cell)} is unknown. Choose from {choices}.")
            line = self.advice(codes={name: dict.fromkeys(unknown, "...")})
            raise AmbiguousCell(
                f"{shown(cell)} is unknown. Choose from {choices}, and say what each code means: {line}"
            )

        unknown = sorted(cell_text(cell) for cell in wanted if word_of(cell) not in folded)
        return self._convert(name, read, ABSENT, np.int64, required)

    def _exact(self, name: str) -> Callable[[Cell], Decimal]:
        """Return a reader of the column's numbers.

        The decimal mark is the user's, the column's own, or its neighbours'.
        """
        mark = self.options.decimal or decimal_mark(self._cells.get(name, ()))
        if mark is None and name in self:
            others = [part for other in self._layout.numeric for part in self.parts(other)]
            mark = decimal_mark(cell for other in others for cell in self._cells.get(other, ()))
        power = POWERS[self.unit(name)]

        def read(cell: Cell) -> Decimal:
            value = parse_exact(cell, mark)
            if value is None:
                raise CellError(f"{shown(cell)} is not a number. Write one in digits.")
            return value.scaleb(power) if power and "%" not in str(cell) else value

        return read

    def has_unit(self, name: str) -> Mask:
        """Return whether each cell, the header above it or the user says if it is in per cent."""
        said = self.unit(name) == "per-cent" or self.stated_unit(name) is not None
        if self.plain_numbers(name) is not None:
            return self.has_per_cent_sign(name) | said
        return self._convert(name, lambda cell: said or "%" in str(cell), False, bool, required=False)

    def has_per_cent_sign(self, name: str) -> Mask:
        """Return whether each cell has a per cent sign of its own."""
        if self.plain_numbers(name) is not None:
            return np.full(len(self), "%" in str(self._cells[name][0]))
        return np.array(["%" in cell for cell in self.text(name)], bool)

    def plain_numbers(self, name: str) -> NDArray[np.float64] | None:
        """Return a long column's numbers at once, if all its cells are written in one plain way. Else return None."""
        cells = self._cells.get(name, [])
        if len(cells) < _LONG_COLUMN or len(self.parts(name)) > 1:
            return None
        if self._plain is None or self._plain[0] is not cells:
            mark = self.options.decimal or decimal_mark(cells[:_LONG_COLUMN])
            self._plain = (cells, read_plain(cells, mark, POWERS[self.unit(name)]))
        return self._plain[1]

    def numbers(self, name: str, *, required: bool = False) -> NDArray[np.float64]:
        """Return the cells as finite numbers, NaN where empty or faulty."""
        if (plain := self.plain_numbers(name)) is not None:
            return plain.copy()
        exact = self._exact(name)
        cells = self._cells.get(name, ())
        if self.unit(name) == "per-cent" and self.stated_unit(name) is None:
            stored = self.stated(name) & np.array([isinstance(cell, float) and cell != 0 for cell in cells], bool)
            if all(abs(cell) <= 1 for cell in compress(cells, stored) if isinstance(cell, float)):
                self.refuse_once(  # a spreadsheet stores 5 % as 0.05
                    stored,
                    f"{name} is headed as per cent, but its cells may be formatted as per cent too. If they show no "
                    f'% sign, the unit is "per-cent". If they do, write: {self.advice(units={name: "one"})}',
                )

        def read(cell: Cell) -> float:
            value = float(exact(cell))
            if not math.isfinite(value):
                raise CellError(f"{shown(cell)} is too large. Correct it.")
            return value

        return self._convert(name, read, math.nan, np.float64, required)

    def whole(self, name: str, low: int, high: int, *, required: bool = False) -> NDArray[np.int64]:
        """Return the cells as whole numbers from `low` to `high`, which are not negative."""
        power = max(POWERS[self.unit(name)], 0)

        def read(cell: Cell) -> int:
            marks: tuple[Mark, ...] = (self.options.decimal,) if self.options.decimal else (".", ",")
            values = set()
            for mark in marks:  # 2.025 is a year and 65.000 an age, since the other reading is none
                try:
                    values.add(parse_exact(cell, mark))
                except CellError:
                    continue
            scaled = [value.scaleb(power) for value in values if value is not None]
            fitting = [value for value in scaled if low <= value <= high and value % 1 == 0]
            if len(fitting) == 2:
                parse_exact(cell, None)  # raises, and names the option that decides
            if not fitting:
                raise CellError(f"{shown(cell)} is not a whole number from {low} to {high}. Correct it.")
            return int(fitting[0])

        return self._convert(name, read, ABSENT, np.int64, required)

    def millionths(self, name: str, limit: int, *, required: bool = False) -> NDArray[np.int64]:
        """Return amounts from 0 to `limit`, exactly, in millionths. A seventh decimal is rounded to the nearest."""
        if name not in self:
            return np.full(len(self), ABSENT)
        if self.unit(name) == "per-cent":
            self.refuse_once(
                self.stated(name),
                f"the column {shown(self.heading(name))} is a share, but {name} is an amount of money. "
                "Work the amounts out in a column of their own, and name it, as in: "
                f"{self.advice(columns={name.partition(' (')[0]: '...'})}",
            )
        scaled = [title for title in self.titles if unit_of(title) in ("thousands", "millions")]
        if scaled and name in self._layout.words and self.unit(name) == "one" and self.stated_unit(name) is None:
            line = self.advice(units={name: unit_of(scaled[0])})
            doubt = f"{name} is read in whole units, though a title says {shown(scaled[0])}. If that holds for it"
            self.warnings.append(f"{self.header_place}: {doubt}, write: {line}")
        amounts = Amounts(self._exact(name), limit)
        values = amounts.read_many(self._cells[name])
        rest = np.flatnonzero(values < 0)
        values[rest] = self._convert(name, amounts.read, ABSENT, np.int64, required, rest)
        return values

    def dates(self, name: str, *, coarse: bool = False, lenient: bool = False) -> NDArray[np.datetime64]:
        """Return the cells as days, NaT where empty or faulty.

        With `coarse`, a year, a quarter or a month stands for its first day. With `lenient`, a cell that is no date
        at all is no fault.
        """
        distinct = set(self._cells.get(name, ()))
        order = self.options.dates or date_order(distinct)
        if order is None and name in self:  # a file writes all its dates in one way
            order = date_order(
                cell for key, cells in self._cells.items() if key.endswith("date") for cell in set(cells)
            )
        if self.options.dates is None and half_converted(distinct):
            self.refuse_once(
                np.array([isinstance(cell, date) for cell in self._cells[name]]),
                f"{name} is a date where day and month could be swapped, and text elsewhere, so the spreadsheet may "
                f'have swapped them. Check the dates, and confirm with the option dates = "{order or "day-first"}".',
            )
        epoch = date(1970, 1, 1)
        not_a_time = np.iinfo(np.int64).min
        day_zero = self.sheet.day_zero
        years_from = (self.options.years_from or {}).get(name)

        def read(cell: Cell) -> int:
            try:
                period_start = parse_period(cell, years_from) if coarse else None
                day = period_start or parse_date(cell, order, years_from, day_zero)
            except NoCentury as error:
                line = self.advice(years_from={name: 1920 if "birth" in name else 1980})
                raise AmbiguousCell(f"{error} Give the first year that it can mean, as in: {line}") from None
            except CellError as error:
                if lenient and not isinstance(error, AmbiguousCell):
                    return not_a_time
                raise
            return (day - epoch).days

        return self._convert(name, read, not_a_time, np.int64, required=False).view("datetime64[D]")


def read_layout(
    source: FileOptions, layout: FileLayout, folder: Path = Path(), max_lines: int | None = None
) -> Columns:
    """Find the header in a tabular file of this layout, and give the columns under it."""
    options = layout.checked(source)
    if "index" in (options.units or {}).values() and layout.key not in _FILES_OF_RATES:
        raise InputError(f'{options.file}: the unit "index" is only for returns and inflation. Remove it from `units`.')
    with collector_paused():
        path = folder / options.file.replace("\\", "/")
        sheets = read_sheets(path, encoding=options.encoding, max_lines=max_lines or MAX_LINES)
        return Columns(path, find_header(sheets, layout, options), layout, options)


def read_columns(
    source: FileOptions | Path | str,
    words: Words,
    required: Required,
    *,
    folder: Path = Path(),
    numeric: Sequence[str] = (),
) -> Columns:
    """Return the columns of a file with a plain layout. `words` maps each column's name to its other headings."""
    options = source if isinstance(source, FileOptions) else FileOptions(file=str(source))
    return read_layout(options, FileLayout(words, required, numeric), folder)
