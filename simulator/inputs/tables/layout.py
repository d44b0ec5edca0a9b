"""Splits a sheet into series: by column, by block of rows, and by the labels that the rows carry."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from simulator.inputs.files import Sheet, looks_numeric
from simulator.inputs.tables.axes import Grid, KnownColumns, RowAxis, rectangular, upright
from simulator.inputs.tables.blocks import Block, find_blocks, group_rows, lacks_age
from simulator.inputs.tables.panels import AgesByRow, Panel, data_rows, labels_and_figures
from simulator.inputs.tables.series import ColumnSeries, Neighbours
from simulator.inputs.tables.tidying import unfolded, without_age_words, without_infancy
from simulator.inputs.tables.words import is_age_symbol


def find_series(sheet: Sheet, axis: RowAxis, known: KnownColumns) -> list[ColumnSeries]:
    """Return every run of figures by age, or by year of birth, that the sheet holds."""
    sheet, age_columns = _with_ages_down(rectangular(sheet), axis, known)
    if not age_columns or not any(axis.read(row[age_columns[0]]) for row in sheet.rows):
        return []
    if len(age_columns) == 1:
        sheet = without_infancy(sheet, age_columns[0])
    elif known.figures is None:
        one_panel = unfolded(sheet, axis, age_columns)
        if one_panel is not None:
            sheet = one_panel
            age_columns = age_columns[:1]

    found: list[ColumnSeries] = []
    for age_column, columns in _columns_of_panels(sheet.rows, axis, age_columns).items():
        others = [column for column in columns if column != age_column]
        ages_by_row = data_rows(sheet.rows, axis, age_column, others)
        if not ages_by_row:
            continue
        labels, figures = labels_and_figures(sheet.rows, ages_by_row, age_column, others, known)
        if figures:
            is_alone = len(age_columns) == 1
            panel = Panel(ages=age_column, columns=columns, labels=labels, figures=figures, is_alone=is_alone)
            found += _series_of_panel(sheet, axis, panel, ages_by_row, known)
    neighbours = Neighbours.of(found)
    return [replace(series, neighbours=neighbours) for series in found if known.figures in (None, series.column)]


def _with_ages_down(sheet: Sheet, axis: RowAxis, known: KnownColumns) -> tuple[Sheet, list[int]]:
    """Return the sheet with readable ages running down it, and the columns that hold them."""
    width = len(sheet.rows[0]) if sheet.rows else 0
    if known.ages is not None:
        if known.ages >= width:
            return sheet, []
        return without_age_words(sheet, [known.ages]), [known.ages]
    sheet, age_columns = upright(sheet, axis)
    if not age_columns and sheet.rows:
        return upright(without_age_words(sheet, range(width)), axis)
    return sheet, age_columns


def _columns_of_panels(rows: Grid, axis: RowAxis, age_columns: Sequence[int]) -> dict[int, list[int]]:
    """Return, for each column of ages, the columns of its panel."""
    later_starts = [_panel_start(rows, column, axis) for column in age_columns[1:]]
    last_ages = age_columns[-1]
    sample_row = next(row for row in rows if axis.read(row[last_ages]))
    ages_stand_last = age_columns[0] > 0 and not any(map(looks_numeric, sample_row[last_ages + 1 :]))
    if ages_stand_last:
        later_starts = [column + 1 for column in age_columns[:-1]]

    bounds = itertools.pairwise([0, *later_starts, len(rows[0])])
    panels = {}
    for age_column, (start, end) in zip(age_columns, bounds, strict=True):
        shared = range(age_columns[0]) if start == age_column else ()  # a year at the far left holds for every panel
        panels[age_column] = [*shared, *range(start, end)]
    return panels


def _panel_start(rows: Grid, age_column: int, axis: RowAxis) -> int:
    """Return the first column of a later panel: that of its ages, or of the labels just before them."""
    row = next(row for row in rows if axis.read(row[age_column]))
    start = age_column
    while start > 0 and isinstance(row[start - 1], str) and not looks_numeric(row[start - 1]):
        start -= 1
    return start


def _series_of_panel(
    sheet: Sheet, axis: RowAxis, panel: Panel, ages_by_row: AgesByRow, known: KnownColumns
) -> Iterator[ColumnSeries]:
    """Yield a series for each block, each group of rows in it and each column of figures."""
    counting = _counting_columns(sheet.rows, axis, panel, ages_by_row) if known.ages is None else []
    notes = tuple(
        f"{sheet.place(row)} has figures but no {axis.name} that can be read, and is left out"
        for row in (min(ages_by_row) - 1, max(ages_by_row) + 1)
        if lacks_age(sheet.rows, row, panel)
    )
    blocks = find_blocks(sheet.rows, ages_by_row, panel)
    headers: dict[int, tuple[str, ...]] = {}
    for block in blocks:
        headers = block.heading.headers or headers  # a block without headers has those of the one before it
        names = {column: header[-1] for column, header in headers.items() if header}
        rivals = [column for column in counting if _may_head_ages(names.get(column), axis)]
        titles = (_own_titles(block, blocks), (sheet.name,), blocks[0].heading.above)
        for group in group_rows(sheet.rows, block, ages_by_row, panel, headers):
            ages = [ages_by_row[row] for row in group.rows]
            for column in panel.figures:
                nearest_rival = max((rival for rival in rivals if rival < column), default=None)
                yield ColumnSeries(
                    sheet=sheet,
                    column=column,
                    rows=group.rows,
                    ages=ages,
                    header=headers.get(column, ()),
                    keys=group.keys,
                    labels=group.labels,
                    titles=titles,
                    age_header=" ".join(headers.get(panel.ages, ())),
                    notes=notes,
                    column_names=names,
                    age_columns=() if nearest_rival is None else (panel.ages, nearest_rival),
                )


def _counting_columns(rows: Grid, axis: RowAxis, panel: Panel, ages_by_row: AgesByRow) -> list[int]:
    """Return the columns between the figures that count along, but not as the ages do. Each may begin a panel."""
    first_ages = list(ages_by_row.items())[:3]
    counting = []
    for column in panel.columns:
        if column <= max(panel.ages, panel.figures[0]) or column in panel.labels or column in panel.figures:
            continue
        if any(axis.read(rows[row][column]) not in (None, age) for row, age in first_ages):
            counting.append(column)
    return counting


def _may_head_ages(header: str | None, axis: RowAxis) -> bool:
    return header is None or axis.is_named_by(header) or is_age_symbol(header)


def _own_titles(block: Block, blocks: Sequence[Block]) -> tuple[str, ...]:
    """Return the titles that hold for this block alone, the nearest first."""
    heading = block.heading
    if block is not blocks[0]:
        return heading.below + heading.above
    if len(blocks) > 1 and not heading.below:
        return heading.above[:1]  # the title nearest to the first block is the one that the later blocks replace
    return heading.below
