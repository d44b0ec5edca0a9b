"""Finds the row that names a file's columns, by its words and by what the user says."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice

from simulator.errors import InputError
from simulator.inputs.files.numbers import looks_numeric
from simulator.inputs.files.options import FileOptions
from simulator.inputs.files.problems import nearest, shown, suggest
from simulator.inputs.files.selection import above_figures, chosen_sheets, find_columns, one_column
from simulator.inputs.files.sheet import Cell, Sheet, cell_text
from simulator.inputs.files.text import fold
from simulator.inputs.files.units import is_unit, without_day, without_frequency, without_units

Words = Mapping[str, Sequence[str]]
"""Each column's name with the other headers that mean it, the surest first."""
Required = Sequence[str | tuple[str, ...]]
"""The columns that a file must have; of a tuple, any one will do."""

_ROWS_SEARCHED = 100
_LESS_SURE = 1000
"""Added to the rank of a heading that is known only without its frequency or day, so that a plain one comes first."""


@dataclass(frozen=True)
class FileLayout:
    """What a kind of file looks like."""

    words: Words
    required: Required
    numeric: Sequence[str] = ()
    """The columns that share a decimal mark."""
    key: str | None = None
    """The scenario's key that names such a file, for the lines to paste."""
    recurring: Collection[str] = ()
    """The columns whose heading may have a frequency, as "Monthly premium" has."""
    dated: Collection[str] = ()
    """The columns whose heading may have a day, as "Balance at 31/12/2026" has."""
    guarded: Collection[str] | None = None
    """The columns for which a heading that looks misspelt is refused. By default all are."""
    unheaded: str | None = None
    """The name of a first column that has no heading."""
    examples: Mapping[str, object] = field(default_factory=dict)
    """For a required column that a file may well lack, a default to suggest."""
    is_member: Callable[[str], bool] | None = None
    """For a file about the members of a pool, whether a name is one of theirs. It tells a row of totals from data."""
    required_of_entrants: Required | None = None
    """What the row of any other name must have, if the file may have such rows."""
    watches: Callable[[str, list[str]], bool] | None = None
    """Whether to keep the cells of an unused column, by its heading and some of its distinct cells."""

    @cached_property
    def ranks(self) -> dict[str, tuple[int, str]]:
        """Each folded heading's column, and its rank among that column's headings."""
        ranked = [(rank, name, word) for name, words in self.words.items() for rank, word in enumerate((name, *words))]
        return {fold(word): (rank, name) for rank, name, word in sorted(ranked, key=lambda each: -each[0])}

    def groups(self, options: FileOptions, required: Required | None = None) -> list[tuple[str, ...]]:
        """The required columns for which the user gives no default."""
        groups = [(names,) if isinstance(names, str) else names for names in required or self.required]
        return [names for names in groups if not (options.defaults or {}).keys() & set(names)]

    def checked(self, options: FileOptions) -> FileOptions:
        """The options with each column called by its own name. Refuses a name that this kind of file lacks."""
        changes: dict[str, dict[str, object]] = {}
        for option in ("columns", "defaults", "units", "codes", "years_from"):
            for key, value in (getattr(options, option) or {}).items():
                known = self.ranks.get(fold(key))
                if known is None and value is not False:
                    fault = f"{option} names {shown(key)}, which is no column of such a file."
                    raise InputError(f"{options.file}: {fault} {suggest(key, self.words)}")
                changes.setdefault(option, {})[known[1] if known and value is not False else key] = value
        return options.model_copy(update=changes)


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

    def heading(self, position: int, *, with_units: bool = False) -> str:
        """A column's heading as the file spells it."""
        rows = self.sheet.rows[self.row : self.row + (self.height if with_units else 1)]
        return " ".join(cell_text(row[position]) for row in rows if position < len(row) and row[position] is not None)

    def reference(self, position: int) -> str | int:
        """What `columns` may call a column: its heading or, where that stands twice, its number."""
        heading = self.heading(position)
        return heading if find_columns(self.sheet.rows[self.row], heading) == [position] else position + 1

    def missing(self, groups: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
        """The groups of names of which no column is there."""
        return [names for names in groups if not any(name in self.positions for name in names)]


def _with_units(header: Header) -> Header:
    """The header together with the next row, if that holds nothing but units and dashes."""
    below = [cell_text(cell) for row in header.sheet.rows[header.row + 1 : header.row + 2] for cell in row]
    is_units = any(below) and all(len(text) <= 200 and is_unit(text) and not looks_numeric(text) for text in below)
    return replace(header, height=2) if is_units else header


def _meaning(heading: Cell, layout: FileLayout) -> tuple[int, str] | None:
    if not isinstance(heading, str) or len(heading) > 200:
        return None
    if known := layout.ranks.get(fold(without_units(heading))) or layout.ranks.get(fold(heading)):
        return known
    for names, plain in ((layout.recurring, without_frequency), (layout.dated, without_day)):
        if names and (known := layout.ranks.get(fold(plain(heading)))) and known[1] in names:
            return known[0] + _LESS_SURE, known[1]
    return None


def _read_row(sheet: Sheet, row: int, layout: FileLayout, options: FileOptions) -> Header:
    header, cells, said = Header(sheet, row), sheet.rows[row], options.columns or {}
    taken = {k for key, wanted in said.items() if wanted is False for k in find_columns(cells, key)}
    for name, wanted in options.wanted_columns().items():
        if all(found := [find_columns(cells, one) for one in wanted]):
            header.positions[name], *header.further[name] = (positions[0] for positions in found)
            taken.update(positions[0] for positions in found)
    meanings = [(known, k) for k, cell in enumerate(cells) if k not in taken and (known := _meaning(cell, layout))]
    best: dict[str, int] = {}
    for (rank, name), position in sorted(meanings):
        if name in said:
            taken.update([position] * (said[name] is False))
        elif name not in best:
            best[name], header.positions[name] = rank, position
        elif best[name] == rank:
            header.repeated[name] = position
    lacking = set(chain(*header.missing(layout.groups(options)))) - said.keys()
    if layout.unheaded in lacking and header.positions and cells[0] is None and 0 not in taken:
        header.positions[layout.unheaded] = 0
    taken.update(header.positions.values())
    header.unknown.extend(position for position, cell in enumerate(cells) if cell and position not in taken)
    return header


def misspelt(header: Header, layout: FileLayout, options: FileOptions) -> dict[str, int]:
    """For each absent column, an unknown one whose heading looks like its own."""
    settled = {*header.positions, *(options.columns or ())}
    guarded = layout.words if layout.guarded is None else layout.guarded
    found: dict[str, int] = {}
    for position in header.unknown[:200]:
        word = fold(re.split(r"[(\[]", header.heading(position))[0])
        shuffled = (known for known in layout.ranks if len(known) > 3 and sorted(known) == sorted(word))
        if close := nearest(word, layout.ranks, 0.82) or next(shuffled, None):
            name = layout.ranks[close][1]
            if name in guarded and name not in settled:
                found.setdefault(name, position)
    return found


def _candidates(sheet: Sheet, indices: Sequence[int]) -> Iterator[int]:
    """The rows that may be the header: the first of those to be read, and the nearest above them.

    Those above come first where the rows to be read start with figures, so that none of these is passed over.
    """
    rows = sheet.rows
    above = (index for index in reversed(range(indices[0])) if not any(map(looks_numeric, rows[index])))
    starts_with_figures = any(map(looks_numeric, next(filter(any, map(rows.__getitem__, indices)))))
    for some in (*((above, indices) if starts_with_figures else (indices, above)), range(indices[0])):
        yield from islice((index for index in some if any(rows[index])), _ROWS_SEARCHED)


def _faults(header: Header, layout: FileLayout, options: FileOptions) -> int:
    """How many of the required columns, and of those that the user names, a row lacks."""
    return len(header.missing([*layout.groups(options), *((name,) for name in options.wanted_columns())]))


def _best_row(sheet: Sheet, layout: FileLayout, options: FileOptions) -> Header | None:
    indices = options.row_indices(sheet)
    if not any(any(sheet.rows[index]) for index in indices):
        return None
    wanted = options.wanted_columns()
    numbers = {name: [one - 1 for one in some if isinstance(one, int)] for name, some in wanted.items()}
    if numbers and all(numbers.values()) and all(numbers.keys() & set(names) for names in layout.groups(options)):
        return _read_row(*above_figures(sheet, indices, [*chain(*numbers.values())]), layout, options)
    best = None
    for index in _candidates(sheet, indices):
        header = _read_row(sheet, index, layout, options)
        # Among rows that lack as much, one that looks like a row of headings gives the most useful message.
        score = (
            _faults(header, layout, options),
            -sum(isinstance(c, str) and not looks_numeric(c) for c in sheet.rows[index]),
        )
        if score[0] == 0:
            return header
        best = (score, header) if best is None or score < best[0] else best
    return best and best[1]


def _no_header(header: Header, layout: FileLayout, options: FileOptions) -> InputError:
    missing, alike = header.missing(layout.groups(options)), misspelt(header, layout, options)
    meant = {name: header.reference(alike[name]) for names in missing for name in names if name in alike}
    lacking = [names for names in missing if not meant.keys() & set(names)]
    seen = ", ".join(shown(cell) for cell in header.sheet.rows[header.row][:40] if cell)
    sentences = [f"Is {shown(text)} meant as {name}?" for name, text in meant.items()]
    sentences += [
        f"It has {seen}. Put a heading or a column's number in place of the dots, under the name that fits."
    ] * bool(lacking)
    line = options.line(layout.key, columns=meant | {names[0]: "..." for names in lacking})
    sentences.append(f"Write: {line}")

    def first_example(names: tuple[str, ...]) -> str | None:
        return next((name for name in names if name in layout.examples), None)

    otherwise = ""
    if examples := {name: layout.examples[name] for name in map(first_example, lacking) if name}:
        otherwise = f"\n  If the file has no such column, write: {options.line(layout.key, defaults=examples)}"
    wanted = ", no column ".join(" or ".join(names) for names in missing)
    return InputError(
        f"{header.sheet.place(header.row)}: the header has no column {wanted}. {' '.join(sentences)}{otherwise}"
    )


def find_header(sheets: Sequence[Sheet], layout: FileLayout, options: FileOptions) -> Header:
    """The first row that has the required columns, on the only sheet that has such a row."""
    best = [row for sheet in chosen_sheets(sheets, options.sheet) if (row := _best_row(sheet, layout, options))]
    if not best:
        lines = f" in the rows {options.rows}" if options.rows else ""
        example = ", ".join(list(layout.words)[:4])
        raise InputError(f"{sheets[0].file} is empty{lines}. It needs a header, such as {example}, and rows under it.")
    complete = [header for header in best if not _faults(header, layout, options)]
    if len(complete) > 1:
        choices = " or ".join(f'sheet = "{header.sheet.name}"' for header in complete)
        line = options.line(layout.key, sheet=complete[0].sheet.name)
        raise InputError(f"{sheets[0].file}: several sheets have the columns. Choose {choices}, as in: {line}")
    header = min(best, key=lambda header: _faults(header, layout, options))
    for wanted in chain(*options.wanted_columns().values()):
        one_column(header.sheet, header.row, wanted)
    if not complete:
        raise _no_header(header, layout, options)
    return _with_units(header)


def tested_column(header: Header, layout: FileLayout, key: str) -> int:
    """The position of a column that `where` calls by its heading, by its name or by its number."""
    if not find_columns(header.sheet.rows[header.row], key):
        name = layout.ranks.get(fold(key), (0, ""))[1]
        if name in header.positions:
            return header.positions[name]
        if key.isdecimal() and int(key[:9]) > 0:
            return one_column(header.sheet, header.row, int(key[:9]))
    return one_column(header.sheet, header.row, key)
