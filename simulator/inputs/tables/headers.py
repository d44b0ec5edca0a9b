"""Reads the rows above a block of figures: which are titles, and which header belongs to which column."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from simulator.inputs.files import Cell
from simulator.inputs.tables.axes import is_numbering
from simulator.inputs.tables.panels import Panel
from simulator.inputs.tables.words import is_age_symbol, names_age, names_dimension, sex_of, text_of


@dataclass(frozen=True)
class Heading:
    """What the rows before a block say."""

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
    over_figures = [index for index, row in enumerate(texts) if _filled(row, panel.figures)]
    last_over_figures = max(over_figures, default=-1)
    above: list[str] = []
    below: list[str] = []
    header_rows: list[list[str]] = []
    for index, row in enumerate(texts):
        whole_text = " ".join(filter(None, row))
        own_text = " ".join(_filled(row, panel.columns)) or whole_text
        is_last = index == last_over_figures
        if index > last_over_figures:
            below.append(own_text)
        elif index in over_figures and _is_header(row, panel, is_last):
            header_rows.append(row)
            if len(set(_filled(row, panel.figures))) == 1 and not is_last:
                above.append(own_text)  # one text for the whole table, wherever it was put
        else:
            above.append(whole_text if panel.is_alone else own_text)
    if not header_rows:
        return Heading(above=(), headers={}, below=(*above, *below))
    return Heading(above=tuple(reversed(above)), headers=_headers_by_column(header_rows, panel), below=tuple(below))


def _filled(row: Sequence[str], columns: Sequence[int]) -> list[str]:
    """Return the texts that a row has in these columns."""
    return [row[column] for column in columns if row[column]]


def _headers_by_column(header_rows: list[list[str]], panel: Panel) -> dict[int, tuple[str, ...]]:
    """Return each column's headers, from the top."""
    groups = _groups(header_rows, panel.figures)
    for row in header_rows[:-1]:
        _span(row, panel, groups)
    headers = {column: tuple(row[column] for row in header_rows if row[column]) for column in panel.columns}
    if any(sex_of(text) == "female" for header in headers.values() for text in header):
        return headers
    # With no "f" or "w" beside it, "m" is the central rate.
    return {column: tuple("m(x)" if text == "m" else text for text in header) for column, header in headers.items()}


def _is_header(row: Sequence[str], panel: Panel, is_last: bool) -> bool:
    """Return whether a row that reaches over the figures heads their columns, or is a title that runs on."""
    leading = _filled(row, [column for column in panel.columns if column <= panel.ages])
    over_figures = _filled(row, panel.figures)
    if is_last:
        is_lone_text = not leading and len(over_figures) == 1 and len(panel.figures) > 1
        return not (is_lone_text and _names_a_block(over_figures[0]))
    sexes = {sex_of(text) for text in over_figures}
    if None not in sexes and len(sexes) > 1:
        return True
    texts = {*leading, *over_figures}
    if len(texts) > 1 and all(map(sex_of, texts)):
        return True
    over_ages = row[panel.ages]
    return all(map(names_dimension, leading)) or names_age(over_ages[:40]) or is_age_symbol(over_ages)


def _names_a_block(text: str) -> bool:
    """Return whether a lone text over several columns is a sex or a period, which holds for them all."""
    return sex_of(text) is not None or text[:4].isdigit()


def _groups(header_rows: Sequence[Sequence[str]], figures: Sequence[int]) -> list[range]:
    """Return the runs of columns over which the headers repeat, as q, l, e, q, l, e do."""
    for row in reversed(header_rows):
        starts = [column for column in figures if row[column] and row[column] == row[figures[0]]]
        if len(starts) > 1 and len({row[column] for column in figures} - {""}) > 1:
            return [range(start, end) for start, end in itertools.pairwise([*starts, figures[-1] + 1])]
    return []


def _span(row: list[str], panel: Panel, groups: Sequence[range]) -> None:
    """Repeat each merged header over its columns. One that is centred over a group covers the whole group."""
    texts_by_group = [_filled(row, group) for group in groups]
    if groups and all(len(texts) == 1 for texts in texts_by_group):
        for group, (text,) in zip(groups, texts_by_group, strict=True):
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
            carried = row[column] or carried
            row[column] = carried
