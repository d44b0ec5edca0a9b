"""The rows under a header, as cells by column, with every fault noted by its line."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from itertools import compress, islice, repeat
from operator import is_not, itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.errors import InputError
from simulator.inputs.files.body import Body
from simulator.inputs.files.file_layout import FileLayout
from simulator.inputs.files.header import Header, misspelt, tested_column
from simulator.inputs.files.matching import comparable, fold
from simulator.inputs.files.numbers import looks_numeric
from simulator.inputs.files.options import FileOptions
from simulator.inputs.files.problems import MOST_SHOWN, Problems, shown
from simulator.inputs.files.selection import WhereTest, passing
from simulator.inputs.files.sheet import Cell, cell_text
from simulator.inputs.files.units import POWERS, times_a_year, unit_of

Mask = NDArray[np.bool_]
_MOST_KINDS = 30
"""A column with more distinct cells than this is not one of categories."""


class Rows:
    """The rows that the user's options leave. Readers note faults and carry on; `check` raises them all at once.

    A column that the file lacks reads as empty cells. Where the user lists several columns for a name, the further
    ones are kept as "name (2)" and so on.
    """

    def __init__(self, path: Path, header: Header, layout: FileLayout, options: FileOptions) -> None:
        self.path = path
        self.sheet = header.sheet
        self.options = options
        self._layout = layout
        self.header_place = self.sheet.place(header.row)
        self.problems = Problems()
        self.notes: list[str] = []
        self.warnings: list[str] = []

        self._parts, positions = _parts_and_positions(header)
        self._headings = {name: header.heading(position) for name, position in positions.items()}
        self._labels = {name: header.heading(position, with_units=True) for name, position in positions.items()}
        tests = [
            WhereTest(heading=key, position=tested_column(header, layout, key), values=values)
            for key, values in (options.where or {}).items()
        ]
        tested = {test.position for test in tests}
        header = replace(header, unknown=[position for position in header.unknown if position not in tested])
        self._judge_header(header)

        body = Body(header, layout, options)
        self.notes += body.notes
        self._indices = body.indices
        self._last_line = self.line(-1) if len(self) else 0
        self._faults: Counter[int] = Counter()
        self.sound: Mask = np.ones(len(self), bool)
        """The rows in which no fault has been found so far."""
        self.refuse(body.slipped, body.slip)
        self._cells = {name: _column(body.rows, position) for name, position in positions.items()}
        self._defaulted: dict[str, Mask] = {}
        self._mendable: set[int] = set()
        """The lines that hold data whatever their faults, such as those whose figure may be in an unused column."""
        self.unused: dict[str, list[str]] = {}
        """The heading of each unused column that is not empty, with some of its distinct cells."""
        self._spare: dict[str, Mask] = {}
        """For each of them, the rows in which it is filled."""
        self.watched: dict[str, str] = {}
        """For each unused column whose cells the layout keeps, its heading and the name that reads them."""

        rows = self._apply_where(body.rows, tests)
        self._note_unused_columns(header, rows)
        self.sheet.rows.clear()  # the unused columns may be most of the memory
        for name, codes in (options.codes or {}).items():
            self.decode(name, codes)
        self._apply_defaults()

    def __len__(self) -> int:
        return len(self._indices)

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def _apply_where(self, rows: list[list[Cell]], tests: list[WhereTest]) -> list[list[Cell]]:
        """Leave out the rows that fail a test of `where`, and return the others."""
        if not tests:
            return rows
        passed = passing(self.sheet, rows, tests)
        self.notes.append(f"{self.sheet.title}: `where` keeps {sum(passed):,} of {len(passed):,} rows.")
        self.keep(np.array(passed, bool))
        return list(compress(rows, passed))

    def _note_unused_columns(self, header: Header, rows: list[list[Cell]]) -> None:
        """Remember enough of the unused columns to offer them as a remedy."""
        for position in header.unknown:
            if kinds := _kinds(rows, position):
                self.unused[header.heading(position)] = kinds
        watches = self._layout.watches
        for position in header.unknown:
            heading = header.heading(position)
            if heading not in self.unused:
                continue
            self._spare[heading] = _filled(map(itemgetter(position), rows), len(rows))
            if watches and watches(heading, self.unused[heading]):
                name = f"column {position + 1}"
                self.watched[heading] = name
                self._cells[name] = _column(rows, position)

    def _judge_header(self, header: Header) -> None:
        """Note the headings that stand twice or look misspelt, and say how the others were read."""
        title = self.sheet.title
        place = self.header_place
        for name, second in header.repeated.items():
            first = header.positions[name]
            line = self.advice(columns={name: header.reference(first)})
            self.problems.add(
                f"{place}: there are two columns {name}, {first + 1} and {second + 1}. Choose one, as in: {line}"
            )
        for name, position in misspelt(header, self._layout, self.options).items():
            text = header.heading(position)
            self.problems.add(
                f"{place}: the column {shown(text)} is unknown, but looks like {name}. If it is not that, add "
                f"{self.options.line(None, columns={text: False})}. If it is, write: "
                f"{self.advice(columns={name: header.reference(position)})}"
            )
        if other := [f"{shown(text)} as {name}" for name, text in self._headings.items() if fold(text) != fold(name)]:
            self.notes.append(f"{title}: read {', '.join(other)}.")
        if header.unknown:
            unused = ", ".join(shown(header.heading(position)) for position in header.unknown[:20])
            self.notes.append(f"{title}: columns not used: {unused}.")
        if self.sheet.assumed_encoding:
            self.notes.append(f"{title} was read as Windows-1252. If names look wrong, set `encoding`.")
        above = self.sheet.rows[max(header.row - 10, 0) : header.row]
        self.titles = [cell for row in above for cell in row if isinstance(cell, str)]
        """The texts in the rows just above the header."""

    def decode(self, name: str, codes: Mapping[str, str | float]) -> None:
        """Replace the cells of a column that are codes by what they stand for."""
        meanings = {comparable(code): self._cell_for(name, meaning) for code, meaning in codes.items()}
        self.recode(name, lambda cell: meanings.get(comparable(cell), cell))

    def _apply_defaults(self) -> None:
        for name, value in (self.options.defaults or {}).items():
            cells = self._cells.get(name, [None] * len(self))
            default = self._cell_for(name, value)
            self._defaulted[name] = ~self.filled(*self.parts(name))
            self._cells[name] = [
                default if empty else cell for empty, cell in zip(self._defaulted[name].tolist(), cells, strict=True)
            ]

    def _cell_for(self, name: str, value: str | float) -> Cell:
        """Return a user's value as a cell. A number means what it says, whatever the column's unit is."""
        if isinstance(value, str):
            return value or None
        return float(Decimal(repr(value)).scaleb(-POWERS[self.unit(name)]))

    def recode(self, name: str, meaning: Callable[[Cell], Cell]) -> None:
        """Replace each cell of a column by its meaning."""
        for part in self._cells.keys() & self.parts(name):
            meanings = {cell: meaning(cell) for cell in set(self._cells[part])}
            self._cells[part] = list(map(meanings.__getitem__, self._cells[part]))

    def keep(self, rows: Mask) -> None:
        """Leave out all rows but the marked ones. Faults that are already noted stay."""
        if not rows.all():
            marks = rows.tolist()
            self._indices = list(compress(self._indices, marks))
            self._cells = {name: list(compress(cells, marks)) for name, cells in self._cells.items()}
            self._defaulted = {name: defaulted[rows] for name, defaulted in self._defaulted.items()}
            self._spare = {heading: filled[rows] for heading, filled in self._spare.items()}
            self.sound = self.sound[rows]

    def repeat(self, times: NDArray[np.int64]) -> None:
        """Let each row stand so many times, as one for each of the members that it describes."""
        rows = np.repeat(np.arange(len(self)), times).tolist()
        self._indices = [self._indices[row] for row in rows]
        self._cells = {name: [cells[row] for row in rows] for name, cells in self._cells.items()}
        self._defaulted = {name: np.repeat(marks, times) for name, marks in self._defaulted.items()}
        self._spare = {heading: np.repeat(marks, times) for heading, marks in self._spare.items()}
        self.sound = np.repeat(self.sound, times)

    def vouch_for_rows(self) -> None:
        """Say that all rows hold data, so that no message offers to leave out one that has several faults."""
        self._mendable.update(map(self.line, range(len(self))))

    def clear(self, name: str, rows: Mask) -> None:
        """Empty a column's cells in the marked rows, in which it does not count."""
        for part in self._cells.keys() & self.parts(name):
            self._cells[part] = [
                None if mark else cell for mark, cell in zip(rows.tolist(), self._cells[part], strict=True)
            ]

    def parts(self, name: str) -> list[str]:
        """Return the one or several columns that make up a name."""
        return self._parts.get(name, [name])

    @contextmanager
    def parts_apart(self) -> Iterator[None]:
        """Let each of the columns that make up a name be read by itself, for a reader that adds them up."""
        parts = self._parts
        self._parts = {}
        try:
            yield
        finally:
            self._parts = parts

    def heading(self, name: str) -> str:
        """Return a column's header as the file spells it."""
        return self._headings.get(name, name)

    def stated_unit(self, name: str) -> str | None:
        """Return the unit that the user gives for a column."""
        return (self.options.units or {}).get(name.partition(" (")[0] if name not in self._parts else name)

    def unit(self, name: str) -> str:
        """Return a column's unit, as a key of `POWERS`: the user's, or else its heading's."""
        return self.stated_unit(name) or unit_of(self._labels.get(name, ""))

    def times_a_year(self, name: str) -> int | None:
        """Return how often in a year a column's amounts are due, if its heading says so."""
        return times_a_year(self._labels.get(name, ""))

    def advice(self, **options: Any) -> str:
        """Return the line to paste into the scenario, which gives the file these further options."""
        return self.options.line(self._layout.key, **options)

    def line(self, row: int) -> int:
        """Return the line of the file on which a row stands."""
        return self.sheet.lines[self._indices[row]]

    def place(self, row: int) -> str:
        """Return where a row stands, for a message."""
        return self.sheet.place(self._indices[row])

    def refuse(self, rows: Mask, fault: Callable[[int], str]) -> None:
        """Note a fault in each marked row. `fault` gives a row's cause and remedy."""
        marked = np.flatnonzero(rows)
        for row in marked[:MOST_SHOWN].tolist():
            self.problems.add(f"{self.place(row)}: {fault(row)}", self.line(row))
            self._faults[self.line(row)] += 1
        self.problems.count(max(0, len(marked) - MOST_SHOWN))
        self.sound[marked] = False

    def refuse_once(self, rows: Mask, fault: str) -> None:
        """Note a fault that the marked rows share and one change mends, at the first of them."""
        if rows.any():
            self.problems.add(f"{self.place(int(rows.argmax()))}: {fault}", self.line(int(rows.argmax())))
            self.sound[rows] = False

    def warn(self, rows: Mask, doubt: str) -> None:
        """Note a doubt that the marked rows share, at the first of them."""
        if more := np.count_nonzero(rows):
            others = f" and {more - 1:,} more" if more > 1 else ""
            self.warnings.append(f"{self.place(int(rows.argmax()))}{others}: {doubt}")

    def filled(self, *names: str) -> Mask:
        """Return whether each row has something in any of these columns."""
        filled = np.zeros(len(self), bool)
        for part in self._cells.keys() & {part for name in names for part in self.parts(name)}:
            filled |= _filled(self._cells[part], len(self))
        return filled

    def stated(self, *names: str) -> Mask:
        """Return whether each row has something in any of these columns that is no default."""
        stated = np.zeros(len(self), bool)
        for name in names:
            stated |= self.filled(name) & ~self._defaulted.get(name, np.False_)
        return stated

    def require(self, rows: Mask, *names: str) -> None:
        """Note a fault in each marked row that has none of these columns filled."""
        empty = rows & ~self.filled(*names)
        if not empty.any():
            return
        present = [name for name in names if name in self] or list(names)
        # The last of the names is outranked by the others, so its default changes no row that has one of them.
        example = self._layout.first_example(reversed(present))
        remedy = f"Fill it in, or give a default, as in: {self.advice(defaults=example)}" if example else "Fill it in."
        advised_row = int(empty.argmax())

        spare = self._may_hold(empty, names)
        if spare:
            held = empty & np.any([self._spare[heading] for heading in spare], axis=0)
            self._mendable.update(map(self.line, np.flatnonzero(held).tolist()))
            advised_row = int(held.argmax())
            name = next((name for name in reversed(names) if name not in self), names[0])
            offer = (
                f"If the unused column {' or '.join(map(shown, spare[:5]))} holds the {name}, put its heading in place "
                f"of the dots: {self.advice(columns={name: '...'})}"
            )
            remedy = f"{offer}\n  {remedy}" if example else offer

        cause = f"{' or '.join(present)} is empty."
        self.refuse(empty, lambda row: f"{cause} {remedy if row == advised_row else 'Fill it in.'}")

    def _may_hold(self, empty: Mask, names: Iterable[str]) -> list[str]:
        """Return the unused columns that may have what the marked rows lack, the likeliest first.

        For an amount that is any column with numbers. For anything else it is one that only these rows fill.
        """
        elsewhere = {name: int((filled & ~empty).sum()) for name, filled in self._spare.items() if filled[empty].any()}
        if set(names).isdisjoint(self._layout.numeric):
            return [heading for heading, rows in elsewhere.items() if not rows]
        numeric = (heading for heading in elsewhere if any(map(looks_numeric, self.unused[heading])))
        return sorted(numeric, key=elsewhere.__getitem__)

    def check(self) -> None:
        """Raise one `InputError` for all the faults so far, if there are any."""
        if not self.problems:
            return
        # A row with several faults is more likely a subtotal, a remark or another table than a mistyped row.
        strays = sorted(line for line, faults in self._faults.items() if faults > 1 and line not in self._mendable)
        line = self._without(strays)
        if line is not None:
            raise InputError(f"{self.problems.error()}\n  If the lines with several faults hold no data, write: {line}")
        raise self.problems.error()

    def refuse_strays(self, rows: Mask, fault: str) -> None:
        """Note a fault in rows that may well hold no data, with the line that leaves them out."""
        line = self._without([self.line(row) for row in np.flatnonzero(rows).tolist()])
        self.refuse_once(rows, f"{fault} or, to leave out such rows, write: {line}" if line else f"{fault}.")

    def _without(self, lines: list[int]) -> str | None:
        """Return the line to paste that leaves out these lines of the file, if it is short and leaves something."""
        spans = _spans_without(lines, self._last_line)
        is_of_use = 0 < len(lines) < len(self) and self.sound.any() and len(spans) <= 10 and not self.options.rows
        return self.advice(rows=", ".join(spans)) if is_of_use else None


def _parts_and_positions(header: Header) -> tuple[dict[str, list[str]], dict[str, int]]:
    """Return the columns that make up each name, and the position of each of these."""
    parts = {name: [name] for name in header.positions}
    positions = dict(header.positions)
    for name, further in header.further.items():
        for number, position in enumerate(further, 2):
            part = f"{name} ({number})"
            parts[name].append(part)
            positions[part] = position
    return parts, positions


def _column(rows: Iterable[list[Cell]], position: int) -> list[Cell]:
    return list(map(itemgetter(position), rows))


def _filled(cells: Iterable[Cell], count: int) -> Mask:
    return np.fromiter(map(is_not, cells, repeat(None)), bool, count)


def _spans_without(lines: Iterable[int], last: int) -> list[str]:
    """Return the parts of a value of `rows` that has all lines up to `last` but these."""
    spans = []
    start = 1
    for line in lines:
        if start < line:
            spans.append(f"{start}-{line - 1}")
        start = line + 1
    if start <= last:
        spans.append(f"{start}-")
    return spans


def _kinds(rows: Iterable[list[Cell]], position: int) -> list[str]:
    """Return a column's distinct cells as text or, if it has many, the first of them."""
    cells = filter(None, map(itemgetter(position), rows))
    kinds = dict.fromkeys(islice(cells, 1000))
    if len(kinds) <= _MOST_KINDS:
        kinds |= dict.fromkeys(cells)
    return [cell_text(cell) for cell in islice(kinds, 1000)]
