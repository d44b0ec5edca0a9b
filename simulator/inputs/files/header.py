"""Finds the row that names a file's columns, by its words and by what the user says."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, islice

from simulator.errors import InputError
from simulator.inputs.files.file_layout import FileLayout
from simulator.inputs.files.matching import LONGEST_HEADING, chosen_sheets, find_columns, fold, one_column
from simulator.inputs.files.numbers import looks_numeric
from simulator.inputs.files.options import FileOptions
from simulator.inputs.files.problems import nearest, shown
from simulator.inputs.files.sheet import Cell, Sheet, cell_text
from simulator.inputs.files.units import is_unit

_ROWS_SEARCHED = 100


@dataclass(frozen=True)
class Header:
    """Where the known columns of a sheet are."""

    sheet: Sheet
    row: int
    positions: dict[str, int] = field(default_factory=dict)
    further: dict[str, list[int]] = field(default_factory=dict)
    """The other columns of a name for which the user lists several."""
    unknown: list[int] = field(default_factory=list)
    """The columns that have a heading and no use, unless the user has said so."""
    repeated: dict[str, int] = field(default_factory=dict)
    """For a name that two columns fit equally well, the second."""
    height: int = 1
    """2 where a row of units follows the names."""

    @property
    def cells(self) -> list[Cell]:
        """The row of headings."""
        return self.sheet.rows[self.row]

    def heading(self, position: int, *, with_units: bool = False) -> str:
        """Return a column's heading as the file spells it."""
        rows = self.sheet.rows[self.row : self.row + (self.height if with_units else 1)]
        return " ".join(cell_text(row[position]) for row in rows if position < len(row) and row[position] is not None)

    def reference(self, position: int) -> str | int:
        """Return what `columns` may call a column: its heading or, where that stands twice, its number."""
        heading = self.heading(position)
        return heading if find_columns(self.cells, heading) == [position] else position + 1

    def missing(self, groups: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
        """Return the groups of names of which no column is there."""
        return [names for names in groups if not any(name in self.positions for name in names)]


def find_header(sheets: Sequence[Sheet], layout: FileLayout, options: FileOptions) -> Header:
    """Return the first row that has the required columns, on the only sheet that has such a row."""
    file = sheets[0].file
    best_rows = [_best_row(sheet, layout, options) for sheet in chosen_sheets(sheets, options.sheet)]
    headers = [header for header in best_rows if header is not None]
    if not headers:
        lines = f" in the rows {options.rows}" if options.rows else ""
        example = ", ".join(list(layout.words)[:4])
        raise InputError(f"{file} is empty{lines}. It needs a header, such as {example}, and rows under it.")

    complete = [header for header in headers if _count_lacking(header, layout, options) == 0]
    if len(complete) > 1:
        choices = " or ".join(f'sheet = "{header.sheet.name}"' for header in complete)
        line = options.line(layout.key, sheet=complete[0].sheet.name)
        raise InputError(f"{file}: several sheets have the columns. Choose {choices}, as in: {line}")

    header = min(headers, key=lambda header: _count_lacking(header, layout, options))
    for wanted in chain.from_iterable(options.wanted_columns().values()):
        one_column(header.sheet, header.row, wanted)  # raises if it is missing or stands twice
    if not complete:
        raise _missing_columns_error(header, layout, options)
    return _with_row_of_units(header)


def tested_column(header: Header, layout: FileLayout, key: str) -> int:
    """Return the position of a column that `where` calls by its heading, by its name or by its number."""
    if not find_columns(header.cells, key):
        name = layout.name_of(key)
        if name is not None and name in header.positions:
            return header.positions[name]
        if key.isdecimal() and int(key[:9]) > 0:
            return one_column(header.sheet, header.row, int(key[:9]))
    return one_column(header.sheet, header.row, key)


def _best_row(sheet: Sheet, layout: FileLayout, options: FileOptions) -> Header | None:
    """Return the row of a sheet that is most like the header, or None if the sheet is empty."""
    indices = options.row_indices(sheet)
    if not any(any(sheet.rows[index]) for index in indices):
        return None
    numbered = _numbered_positions(layout, options)
    if numbered:
        sheet, row = _row_above_figures(sheet, indices, numbered)
        return _read_row(sheet, row, layout, options)

    incomplete = []
    for index in _candidate_rows(sheet, indices):
        header = _read_row(sheet, index, layout, options)
        if _count_lacking(header, layout, options) == 0:
            return header
        incomplete.append(header)

    def unlikeness(header: Header) -> tuple[int, int]:
        # Among rows that lack as much, one that looks like a row of headings gives the most useful message.
        words = sum(isinstance(cell, str) and not looks_numeric(cell) for cell in header.cells)
        return _count_lacking(header, layout, options), -words

    return min(incomplete, key=unlikeness, default=None)


def _numbered_positions(layout: FileLayout, options: FileOptions) -> list[int]:
    """Return the positions that the user gives by number, if they make a header unnecessary, and otherwise none."""
    positions = {
        name: [column - 1 for column in columns if isinstance(column, int)]
        for name, columns in options.wanted_columns().items()
    }
    covers_required = all(positions.keys() & set(names) for names in layout.groups(options))
    if covers_required and all(positions.values()):
        return list(chain.from_iterable(positions.values()))
    return []


def _row_above_figures(sheet: Sheet, indices: Sequence[int], positions: Sequence[int]) -> tuple[Sheet, int]:
    """Return the sheet and the row above the first figures of these columns. Add such a row if there is none."""
    above = None
    for index in indices:
        if _has_figures(sheet.rows[index], positions):
            break
        if any(sheet.rows[index]):
            above = index
    else:
        raise InputError(f"{sheet.title} has no figures in the columns that `columns` numbers. Count from 1.")
    if above is not None and sum(cell is not None for cell in sheet.rows[above]) > 1:
        return sheet, above

    width = max(map(len, sheet.rows[index : index + 100]))
    rows = list(sheet.rows)
    rows.insert(index, [f"column {number}" for number in range(1, width + 1)])
    lines = list(sheet.lines)
    lines.insert(index, lines[index])
    return replace(sheet, rows=rows, lines=lines), index


def _has_figures(row: Sequence[Cell], positions: Sequence[int]) -> bool:
    """Return whether a row fills these columns, or two of them at least, and has a number or a date in one."""
    cells = [row[position] for position in positions if position < len(row) and row[position] is not None]
    is_filled = len(cells) >= min(2, len(positions))
    return is_filled and any(looks_numeric(cell) or isinstance(cell, date) for cell in cells)


def _candidate_rows(sheet: Sheet, indices: Sequence[int]) -> Iterator[int]:
    """Yield the rows that may be the header: the first of those to be read, and the nearest above them.

    Those above come first where the rows to be read start with figures, so that none of these is passed over.
    """
    rows = sheet.rows
    all_above = range(indices[0])
    words_above = (index for index in reversed(all_above) if not any(map(looks_numeric, rows[index])))
    first_filled = next(rows[index] for index in indices if any(rows[index]))
    starts_with_figures = any(map(looks_numeric, first_filled))
    searches = (words_above, indices, all_above) if starts_with_figures else (indices, words_above, all_above)
    for searched in searches:
        filled = (index for index in searched if any(rows[index]))
        yield from islice(filled, _ROWS_SEARCHED)


def _read_row(sheet: Sheet, row: int, layout: FileLayout, options: FileOptions) -> Header:
    """Read a row as a header. What the user says of a column comes before what its heading says."""
    header = Header(sheet=sheet, row=row)
    taken = _place_users_columns(header, options)
    taken |= _place_known_headings(header, layout, options, taken)

    missing = set(chain.from_iterable(header.missing(layout.groups(options))))
    lacks_unheaded = layout.unheaded in missing - set(options.columns or ())
    if layout.unheaded and lacks_unheaded and header.positions and header.cells[0] is None and 0 not in taken:
        header.positions[layout.unheaded] = 0

    taken.update(header.positions.values())
    header.unknown.extend(position for position, cell in enumerate(header.cells) if cell and position not in taken)
    return header


def _place_users_columns(header: Header, options: FileOptions) -> set[int]:
    """Enter the columns that `columns` names. Return their positions, and those that it leaves unused."""
    taken: set[int] = set()
    for heading, wanted in (options.columns or {}).items():
        if wanted is False:
            taken.update(find_columns(header.cells, heading))
    for name, columns in options.wanted_columns().items():
        matches = [find_columns(header.cells, column) for column in columns]
        if all(matches):
            positions = [found[0] for found in matches]
            header.positions[name] = positions[0]
            header.further[name] = positions[1:]
            taken.update(positions)
    return taken


def _place_known_headings(header: Header, layout: FileLayout, options: FileOptions, taken: set[int]) -> set[int]:
    """Enter each name's surest heading. Return the positions of those whose name the user has turned off."""
    users_columns = options.columns or {}
    meanings = [
        (meaning, position)
        for position, cell in enumerate(header.cells)
        if position not in taken and (meaning := layout.meaning(cell))
    ]
    turned_off = set()
    best_rank: dict[str, int] = {}
    for (rank, name), position in sorted(meanings):
        if name in users_columns:
            if users_columns[name] is False:
                turned_off.add(position)
        elif name not in best_rank:
            best_rank[name] = rank
            header.positions[name] = position
        elif best_rank[name] == rank:
            header.repeated[name] = position
    return turned_off


def _count_lacking(header: Header, layout: FileLayout, options: FileOptions) -> int:
    """Return how many of the required columns, and of those that the user names, a row lacks."""
    named_by_user = [(name,) for name in options.wanted_columns()]
    return len(header.missing(layout.groups(options) + named_by_user))


def _with_row_of_units(header: Header) -> Header:
    """Return the header together with the next row, if that holds nothing but units and dashes."""
    next_rows = header.sheet.rows[header.row + 1 : header.row + 2]
    texts = [cell_text(cell) for row in next_rows for cell in row]
    only_units = all(len(text) <= LONGEST_HEADING and is_unit(text) and not looks_numeric(text) for text in texts)
    return replace(header, height=2) if any(texts) and only_units else header


def _missing_columns_error(header: Header, layout: FileLayout, options: FileOptions) -> InputError:
    """Return the refusal of a header that lacks required columns, with the lines that would mend it."""
    missing = header.missing(layout.groups(options))
    alike = misspelt(header, layout, options)
    meant = {name: header.reference(alike[name]) for names in missing for name in names if name in alike}
    lacking = [names for names in missing if meant.keys().isdisjoint(names)]

    sentences = [f"Is {shown(text)} meant as {name}?" for name, text in meant.items()]
    if lacking:
        seen = ", ".join(shown(cell) for cell in header.cells[:40] if cell)
        sentences.append(
            f"It has {seen}. Put a heading or a column's number in place of the dots, under the name that fits."
        )
    to_fill_in = {names[0]: "..." for names in lacking}
    sentences.append(f"Write: {options.line(layout.key, columns=meant | to_fill_in)}")
    remedy = " ".join(sentences)

    defaults: dict[str, object] = {}
    for names in lacking:
        defaults |= layout.first_example(names, present=header.positions)
    if defaults:
        remedy += f"\n  If the file has no such column, write: {options.line(layout.key, defaults=defaults)}"
    wanted = ", no column ".join(" or ".join(names) for names in missing)
    return InputError(f"{header.sheet.place(header.row)}: the header has no column {wanted}. {remedy}")


def misspelt(header: Header, layout: FileLayout, options: FileOptions) -> dict[str, int]:
    """Return, for each absent column, an unknown one whose heading looks like its own."""
    settled = {*header.positions, *(options.columns or ())}
    guarded = layout.words if layout.guarded is None else layout.guarded
    found: dict[str, int] = {}
    for position in header.unknown[:200]:
        word = fold(re.split(r"[(\[]", header.heading(position))[0])
        shuffled = (known for known in layout.ranks if len(known) > 3 and sorted(known) == sorted(word))
        if close := nearest(word, layout.ranks, 0.82) or next(shuffled, None):
            name = layout.ranks[close].name
            if name in guarded and name not in settled:
                found.setdefault(name, position)
    return found
