"""Splits the rows of a panel into blocks, each under its own heading, and a block into groups by their labels."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from simulator.inputs.files import Cell, fold, looks_numeric
from simulator.inputs.tables.axes import BIRTH_YEARS, Grid
from simulator.inputs.tables.headers import Heading, read_heading
from simulator.inputs.tables.panels import AgesByRow, Panel, is_steady
from simulator.inputs.tables.words import RowAge, age_of, is_figure, measure_of, periods_of, sex_of, text_of, unit_of

_SEX_HEADERS = ("sex", "gender", "geschlecht", "sexe")
_SEX_CODES = {"1": "male", "2": "female"}  # ISO 5218


@dataclass(frozen=True)
class Block:
    """A run of rows under one heading."""

    heading: Heading
    rows: list[int]


@dataclass(frozen=True)
class RowGroup:
    """The rows of a block that share their labels."""

    rows: list[int]
    keys: tuple[str, ...]
    """The labels that set it apart from the block's other rows."""
    labels: tuple[str, ...]
    """The other labels that all its rows have."""


def find_blocks(rows: Grid, ages_by_row: AgesByRow, panel: Panel) -> list[Block]:
    """Return the runs of rows under one heading. Text after which the ages just go on is a page break."""
    first_row = min(ages_by_row)
    heading_end = first_row - 1 if lacks_age(rows, first_row - 1, panel) else first_row
    blocks = [Block(heading=read_heading(rows[:heading_end], panel), rows=[first_row])]
    for before, index in itertools.pairwise(ages_by_row):
        if index > before + 1 and ages_by_row[index].years != ages_by_row[before].years + 1:
            between = [row for row in _without_footer(rows[before + 1 : index]) if not _is_stray(row, panel)]
            heading = read_heading(between, panel)
            if heading.headers or heading.below:
                blocks.append(Block(heading=heading, rows=[]))
        blocks[-1].rows.append(index)
    return blocks[:1] + [block for block in blocks[1:] if _has_figures(rows, block, panel)]


def lacks_age(rows: Grid, index: int, panel: Panel) -> bool:
    """Return whether a row beside the table has fractions where the table has its figures, and so is no header."""
    if not 0 <= index < len(rows):
        return False
    cells = [rows[index][column] for column in panel.figures]
    return any(looks_numeric(cell) and text_of(cell).startswith(("0.", "0,")) for cell in cells)


def _has_figures(rows: Grid, block: Block, panel: Panel) -> bool:
    """Return whether a block has any figure, which numbered footnotes have not."""
    return any(is_figure(rows[row][column]) for row in block.rows for column in panel.figures)


def _without_footer(between: Grid) -> Grid:
    """Return the rows between two blocks, without those that close the first and say nothing that the second needs."""
    first_blank = next((index for index, row in enumerate(between) if not any(row)), 0)
    rest = between[first_blank:]
    footer_texts = _texts(between[:first_blank])
    rest_texts = _texts(rest)
    alone_names_population = any(
        any(map(meaning, footer_texts)) and not any(map(meaning, rest_texts)) for meaning in (sex_of, periods_of)
    )
    describes_figures = any(unit_of(text) or measure_of(text) not in (None, "other") for text in footer_texts)
    rest_has_title = sum(map(any, rest)) > 1
    if rest_has_title and not alone_names_population and not describes_figures:
        return rest
    return between


def _texts(rows: Grid) -> list[str]:
    return [text_of(cell) for row in rows for cell in row if cell]


def _is_stray(row: Sequence[Cell], panel: Panel) -> bool:
    """Return whether the row holds figures for something that is no age, such as a total."""
    label = text_of(row[panel.ages])
    numbers = [row[column] for column in panel.figures if looks_numeric(row[column])]
    if not numbers:
        return (age_of(label) is not None and len(label) < 4) or "open" in label.lower()
    return not all(map(BIRTH_YEARS.read, numbers))


def group_rows(
    rows: Grid, block: Block, ages_by_row: AgesByRow, panel: Panel, headers: Mapping[int, tuple[str, ...]]
) -> list[RowGroup]:
    """Return the groups of a block's rows that share their labels."""

    def says_nothing(column: int) -> bool:
        label = text_of(rows[block.rows[0]][column])
        return not (measure_of(label) or sex_of(label))

    # Where a code, a unit and a name part the rows alike, the name should do it.
    columns = sorted(panel.labels, key=says_nothing)
    cells = {column: _label_cells(rows, block, column, panel) for column in columns}
    texts = {column: _label_texts(cells[column], headers.get(column, ())) for column in columns}
    key_columns, group_numbers = _parting_columns(cells, texts, [ages_by_row[index] for index in block.rows])

    positions_by_group = defaultdict(list)
    for position, number in enumerate(group_numbers):
        positions_by_group[number].append(position)
    groups = []
    for positions in positions_by_group.values():
        shared = _shared_labels(texts, positions)
        group = RowGroup(
            rows=[block.rows[position] for position in positions],
            keys=tuple(label for column, label in shared.items() if column in key_columns),
            labels=tuple(label for column, label in shared.items() if column not in key_columns),
        )
        groups.append(group)
    return groups


def _label_cells(rows: Grid, block: Block, column: int, panel: Panel) -> list[Cell]:
    """Return a block's cells in a column. A label before the ages may be given on its first row only."""
    cells = [rows[index][column] for index in block.rows]
    if column < panel.ages:
        for position in range(1, len(cells)):
            if cells[position] is None:
                cells[position] = cells[position - 1]
    return cells


def _label_texts(cells: Sequence[Cell], header: Sequence[str]) -> list[str]:
    """Return the labels as text, with the codes of a column of sexes spelt out."""
    texts = {cell: text_of(cell) for cell in set(cells)}
    if fold(" ".join(header)) in _SEX_HEADERS and "0" not in texts.values():
        texts = {cell: _SEX_CODES.get(text, text) for cell, text in texts.items()}
    return [texts[cell] for cell in cells]


def _parting_columns(
    cells: Mapping[int, list[Cell]], texts: Mapping[int, list[str]], ages: Sequence[RowAge]
) -> tuple[list[int], list[int]]:
    """Return the columns that tell rows of the same age apart, and the number of each row's group.

    A flag or a row's own code tells nothing that the age and the earlier labels have not told.
    """
    years = [age.years for age in ages]
    key_columns = []
    group_numbers = [0] * len(ages)
    told_apart = len(set(ages))
    for column, column_cells in cells.items():
        if told_apart == len(ages) or len(set(column_cells)) == 1 or not is_steady(column_cells, years):
            continue
        numbering: dict[tuple[int, str], int] = {}
        pairs = zip(group_numbers, texts[column], strict=True)
        finer_numbers = [numbering.setdefault(pair, len(numbering)) for pair in pairs]
        told_apart_now = len(set(zip(finer_numbers, ages, strict=True)))
        if told_apart_now > told_apart:
            key_columns.append(column)
            group_numbers = finer_numbers
            told_apart = told_apart_now
    return key_columns, group_numbers


def _shared_labels(texts: Mapping[int, list[str]], positions: Sequence[int]) -> dict[int, str]:
    """Return, by column, the labels that all these rows have."""
    shared = {}
    for column, labels in texts.items():
        label = labels[positions[0]]
        if label and all(labels[position] == label for position in positions):
            shared[column] = label
    return shared
