"""Reads the rows above a block of figures: which are titles, and which header belongs to which column."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from simulator.inputs.files import Cell
from simulator.inputs.tables.axes import is_numbering
from simulator.inputs.tables.words import is_age_symbol, names_age, names_dimension, sex_of, text_of


@dataclass(frozen=True)
class Panel:
    """One column of ages, with the columns that belong to it."""

    ages: int
    columns: Sequence[int]
    figures: Sequence[int]
    """Those of `columns` that hold figures."""
    is_alone: bool


@dataclass(frozen=True)
class Heading:
    above: tuple[str, ...]
    """The titles above the headers."""
    headers: dict[int, tuple[str, ...]]
    """For each column; empty if the rows hold no header."""
    below: tuple[str, ...]
    """The titles between headers and figures."""


def read_heading(rows: Sequence[Sequence[Cell]], panel: Panel) -> Heading:
    """Sort the rows before a block into titles and headers."""
    texts = [[text_of(cell) for cell in row] for row in rows if not is_numbering(row)]
    texts = [row for row in texts if any(row)]
    reaching = [index for index, row in enumerate(texts) if any(row[column] for column in panel.figures)]
    last = reaching[-1] if reaching else -1
    above: list[str] = []
    below: list[str] = []
    header_rows: list[list[str]] = []
    for index, row in enumerate(texts):
        own = [row[column] for column in panel.columns if row[column]]
        if index > last:
            below.append(" ".join(own or filter(None, row)))
        elif index in reaching and _is_header(row, panel, index == last):
            header_rows.append(row)
            if len(set(filter(None, (row[column] for column in panel.figures)))) == 1 and index != last:
                above.append(" ".join(own))  # one text for the whole table, wherever it was put
        else:
            above.append(" ".join(filter(None, row) if panel.is_alone else own or filter(None, row)))
    if not header_rows:
        return Heading((), {}, (*above, *below))
    groups = _groups(header_rows, panel.figures)
    for row in header_rows[:-1]:
        _span(row, panel, groups)
    headers = {column: tuple(filter(None, (row[column] for row in header_rows))) for column in panel.columns}
    if not any(sex_of(text) == "female" for header in headers.values() for text in header):
        # With no "f" or "w" beside it, "m" is the central rate.
        headers = {column: tuple("m(x)" if t == "m" else t for t in header) for column, header in headers.items()}
    return Heading(tuple(reversed(above)), headers, tuple(below))


def _is_header(row: Sequence[str], panel: Panel, is_last: bool) -> bool:
    """Whether a row that reaches over the figures heads their columns, or is a title that runs on."""
    lead = [row[column] for column in panel.columns if column <= panel.ages and row[column]]
    over = [row[column] for column in panel.figures if row[column]]
    if is_last:
        return bool(lead) or len(over) > 1 or len(panel.figures) == 1 or not _names_a_block(over[0])
    if len({sex_of(text) for text in over} - {None}) > 1 and all(map(sex_of, over)):
        return True
    if all(map(sex_of, [*lead, *over])) and len({*lead, *over}) > 1:
        return True
    return all(map(names_dimension, lead)) or names_age(row[panel.ages][:40]) or is_age_symbol(row[panel.ages])


def _names_a_block(text: str) -> bool:
    """Whether a lone text over several columns is a sex or a period, which holds for them all."""
    return sex_of(text) is not None or text[:4].isdigit()


def _groups(header_rows: Sequence[Sequence[str]], figures: Sequence[int]) -> list[range]:
    """The runs of columns over which the headers repeat, as q, l, e, q, l, e do."""
    for row in reversed(header_rows):
        starts = [column for column in figures if row[column] and row[column] == row[figures[0]]]
        if len(starts) > 1 and len({row[column] for column in figures} - {""}) > 1:
            return [range(start, end) for start, end in itertools.pairwise([*starts, figures[-1] + 1])]
    return []


def _span(row: list[str], panel: Panel, groups: Sequence[range]) -> None:
    """Repeat each merged header over its columns. One that is centred over a group covers the whole group."""
    for_groups = [[row[column] for column in group if row[column]] for group in groups]
    if groups and all(len(texts) == 1 for texts in for_groups):
        for group, (text,) in zip(groups, for_groups, strict=True):
            row[group.start : group.stop] = [text] * len(group)
        return
    sexes = [text for text in row if sex_of(text)]
    if len(sexes) == len(groups) and len(set(map(sex_of, sexes))) > 1 and panel.is_alone:
        # Blank-separated text keeps the order of its headers, but not their places.
        row[:] = [""] * len(row)
        for group, text in zip(groups, sexes, strict=True):
            row[group.start : group.stop] = [text] * len(group)
        return
    carried = ""
    for column in panel.columns:
        if column > panel.ages:
            carried = row[column] = row[column] or carried
