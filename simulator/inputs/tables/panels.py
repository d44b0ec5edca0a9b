"""Sorts the rows and columns of a panel: which rows hold data, and which columns hold labels or figures.

A panel is one column of ages with the columns that belong to it. A sheet may have several side by side.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from simulator.inputs.files import Cell
from simulator.inputs.tables.axes import Grid, KnownColumns, RowAxis, is_numbering
from simulator.inputs.tables.words import RowAge, is_figure, is_formula_error, measure_of, periods_of, text_of

AgesByRow = Mapping[int, RowAge]
"""The rows that hold data, from the top, each with its age."""

_CELLS_SAMPLED = 200


@dataclass(frozen=True)
class Panel:
    """One column of ages, with the columns that belong to it. Columns count from 0."""

    ages: int
    columns: Sequence[int]
    labels: Sequence[int]
    """Those of `columns` that say whom a row is about."""
    figures: Sequence[int]
    """Those of `columns` that hold figures."""
    is_alone: bool
    """Whether the sheet has no other panel."""


def data_rows(rows: Grid, axis: RowAxis, age_column: int, other_columns: Sequence[int]) -> AgesByRow:
    """Return the rows that have an age and a figure. One with no figure counts where it is part of a run of ages."""
    ages_by_row: dict[int, RowAge] = {}
    expected_age = None
    for index, row in enumerate(rows):
        age = axis.read(row[age_column])
        if age is None or is_numbering(row):
            continue
        following = axis.read(rows[index + 1][age_column]) if index + 1 < len(rows) else None
        is_in_run = age.years == expected_age or (following is not None and following.years == age.years + 1)
        if is_in_run or any(is_figure(row[column]) or is_formula_error(row[column]) for column in other_columns):
            next_cell = row[age_column + 1] if age_column + 1 < len(row) else None
            if age.span == "single" and next_cell in ("and", "und", "or", "+"):
                age = RowAge(years=age.years, span="open")  # blanks have split "100 and over"
            ages_by_row[index] = age
            expected_age = age.years + 1
    return ages_by_row


def labels_and_figures(
    rows: Grid, ages_by_row: AgesByRow, age_column: int, other_columns: Sequence[int], known: KnownColumns
) -> tuple[list[int], list[int]]:
    """Return the columns of labels, which stay the same from age to age, and those of figures."""
    labels = []
    figures = []
    for column in other_columns:
        role: str | None
        if column == known.figures:
            role = "figures"
        elif column == known.years:
            role = "labels"
        else:
            role = _role(
                rows, ages_by_row, column, before_ages=column < age_column, is_last=column == other_columns[-1]
            )
        if role == "labels":
            labels.append(column)
        elif role == "figures":
            figures.append(column)
    return labels, figures


def _role(
    rows: Grid, ages_by_row: AgesByRow, column: int, *, before_ages: bool, is_last: bool
) -> Literal["labels", "figures"] | None:
    """Return what a column holds, or None if it is empty or only counts."""
    cells = [rows[index][column] for index in ages_by_row]
    filled = [cell for cell in cells if cell is not None]
    if not filled:
        return None
    sample = filled[:: len(filled) // _CELLS_SAMPLED + 1]
    numbers = [cell for cell in sample if is_figure(cell)]
    if len(numbers) <= len(sample) / 10 or (before_ages and len(numbers) < len(sample) / 2):
        return "labels"

    cells_above = (row[column] for row in reversed(rows[: min(ages_by_row)]))
    header = next((cell for cell in cells_above if cell is not None), None)
    if measure_of(text_of(header)) is not None:
        return "figures"

    years = [age.years for age in ages_by_row.values()]
    ages_repeat = len(set(years)) < len(years)
    if not all(text_of(cell).isdecimal() for cell in numbers):
        is_label = ages_repeat and not is_last and _takes_turns(cells, years)
        return "labels" if is_label else "figures"

    # Whole numbers may be codes, years, a numbering, or figures such as survivors.
    is_given_once = before_ages and len(filled) < len(cells) / 2
    are_periods = all(periods_of(text_of(cell)) for cell in numbers)
    if (before_ages or are_periods or ages_repeat) and (is_given_once or is_steady(cells, years)):
        return "labels"
    return None if _counts_along(cells, years) else "figures"


def is_steady(cells: Sequence[Cell], years: Sequence[int]) -> bool:
    """Return whether most rows share their cell with rows of at least half of the ages."""
    ages_with = _count_ages_by_cell(cells, years)
    enough = len(set(years)) / 2
    return sum(ages_with[cell] >= enough for cell in cells) > len(cells) / 2


def _takes_turns(cells: Sequence[Cell], years: Sequence[int]) -> bool:
    """Return whether each of several values comes with most ages, as percentiles or "1959-" and "1959+" do."""
    count_of_ages = len(set(years))
    if not 1 < len(set(cells)) <= 2 * len(cells) / count_of_ages:
        return False
    return min(_count_ages_by_cell(cells, years).values()) > count_of_ages / 2


def _count_ages_by_cell(cells: Sequence[Cell], years: Sequence[int]) -> Counter[Cell]:
    distinct_pairs = set(zip(cells, years, strict=True))
    return Counter(cell for cell, _ in distinct_pairs)


def _counts_along(cells: Sequence[Cell], years: Sequence[int]) -> bool:
    """Return whether the cells number the rows, or are the ages plus a constant, as an upper bound is."""
    pairs = [(int(text), year) for text, year in zip(map(text_of, cells), years, strict=True) if text.isdecimal()]
    offsets_from_age = {number - year for number, year in pairs}
    offsets_from_row = {number - row for row, (number, _) in enumerate(pairs)}
    return len(pairs) > 3 and (len(offsets_from_age) == 1 or len(offsets_from_row) == 1)
