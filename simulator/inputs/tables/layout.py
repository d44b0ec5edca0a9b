"""Splits a sheet into series: by column, by block of rows, and by the labels that the rows carry."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from simulator.inputs.files import Cell, Sheet, fold, looks_numeric
from simulator.inputs.tables.axes import BIRTH_YEARS, Grid, KnownColumns, RowAxis, is_numbering, rectangular, upright
from simulator.inputs.tables.headers import Heading, Panel, read_heading
from simulator.inputs.tables.series import ColumnSeries, Neighbours
from simulator.inputs.tables.tidying import unfolded, without_age_words, without_infancy
from simulator.inputs.tables.words import (
    RowAge,
    age_of,
    is_age_symbol,
    is_formula_error,
    measure_of,
    periods_of,
    sex_of,
    text_of,
    unflagged,
    unit_of,
)

_SAMPLED = 200
_SEX_HEADERS = ("sex", "gender", "geschlecht", "sexe")
_SEX_CODES = {"1": "male", "2": "female"}  # ISO 5218


def find_series(sheet: Sheet, axis: RowAxis, known: KnownColumns) -> list[ColumnSeries]:
    """Every run of figures by age, or by year of birth, that the sheet holds."""
    sheet = rectangular(sheet)
    if known.ages is not None:
        if not sheet.rows or known.ages >= len(sheet.rows[0]):
            return []
        sheet, age_columns = without_age_words(sheet, [known.ages]), [known.ages]
    else:
        sheet, age_columns = upright(sheet, axis)
        if not age_columns and sheet.rows:
            sheet, age_columns = upright(without_age_words(sheet, range(len(sheet.rows[0]))), axis)
    if not age_columns or not any(axis.read(row[age_columns[0]]) for row in sheet.rows):
        return []
    if len(age_columns) == 1:
        sheet = without_infancy(sheet, age_columns[0])
    elif known.figures is None and (whole := unfolded(sheet, axis, age_columns)):
        sheet, age_columns = whole, age_columns[:1]
    starts = [0, *(_panel_start(sheet.rows, column, axis) for column in age_columns[1:])]
    last_row = next(row for row in sheet.rows if axis.read(row[age_columns[-1]]))
    if not any(map(looks_numeric, last_row[age_columns[-1] + 1 :])) and age_columns[0] and len(age_columns) > 1:
        starts = [0, *(column + 1 for column in age_columns[:-1])]  # each panel has its ages last
    found: list[ColumnSeries] = []
    for ages, (start, end) in zip(age_columns, itertools.pairwise([*starts, len(sheet.rows[0])]), strict=True):
        shared = range(age_columns[0]) if start == ages else ()  # a year at the far left holds for every panel
        found += _panel_series(sheet, axis, ages, [*shared, *range(start, end)], len(age_columns) == 1, known)
    said = Neighbours.of(found)
    return [replace(series, neighbours=said) for series in found if known.figures in (None, series.column)]


def _panel_start(rows: Grid, ages: int, axis: RowAxis) -> int:
    """The first column of a later panel: that of its ages, or of the labels just before them."""
    row = next(row for row in rows if axis.read(row[ages]))
    start = ages
    while start and isinstance(row[start - 1], str) and not looks_numeric(row[start - 1]):
        start -= 1
    return start


def _panel_series(
    sheet: Sheet, axis: RowAxis, ages: int, columns: list[int], is_alone: bool, known: KnownColumns
) -> Iterator[ColumnSeries]:
    others = [column for column in columns if column != ages]
    found = _data_rows(sheet.rows, axis, ages, others)
    if not found:
        return
    labels, figures = _sorted_columns(sheet.rows, found, ages, others)
    if known.years in others:
        labels, figures = sorted({*labels, known.years}), [column for column in figures if column != known.years]
    if known.figures in others:
        labels, figures = [column for column in labels if column != known.figures], sorted({*figures, known.figures})
    if not figures:
        return
    # A column that counts along between the figures, but not as the ages do, may begin a panel of its own.
    counting = [
        column
        for column in others
        if known.ages is None and column > max(ages, figures[0]) and column not in (*labels, *figures)
        if any(axis.read(sheet.rows[row][column]) not in (None, age) for row, age in list(found.items())[:3])
    ]
    panel = Panel(ages, columns, figures, is_alone)
    ageless = [row for row in (min(found) - 1, max(found) + 1) if _lacks_age(sheet.rows, row, panel)]
    notes = tuple(
        f"{sheet.place(row)} has figures but no {axis.name} that can be read, and is left out" for row in ageless
    )
    blocks = list(_blocks(sheet.rows, found, panel))
    first = blocks[0][0]
    blocks = [block for block in blocks if block[0] is first or _has_numbers(sheet.rows, block[1], figures)]
    headers = first.headers
    for heading, rows in blocks:
        headers = heading.headers or headers
        names = {column: header[-1] for column, header in headers.items() if header}
        rivals = [c for c in counting if c not in names or axis.is_named_by(names[c]) or is_age_symbol(names[c])]
        own = heading.below if heading is first else heading.below + heading.above
        titles = (own, (sheet.name,), first.above)
        if heading is first and len(blocks) > 1 and not own:
            own = first.above[:1]  # the title nearest to the first block is the one that the later blocks replace
            titles = (own, *titles[1:])
        for keys, constants, group in _groups(sheet.rows, rows, found, labels, headers, ages):
            group_ages = [found[row] for row in group]
            for column in figures:
                header, age_header = headers.get(column, ()), " ".join(headers.get(ages, ()))
                said = header, keys, constants, titles, age_header, notes
                rival = max((other for other in rivals if other < column), default=None)
                doubt = () if rival is None else (ages, rival)
                yield ColumnSeries(sheet, column, group, group_ages, *said, column_names=names, age_columns=doubt)


def _has_numbers(rows: Grid, block: Sequence[int], figures: Sequence[int]) -> bool:
    """Whether a block has any figure, which numbered footnotes have not."""
    return any(looks_numeric(unflagged(rows[row][column])) for row in block for column in figures)


def _data_rows(rows: Grid, axis: RowAxis, ages: int, others: Sequence[int]) -> dict[int, RowAge]:
    """The rows that have an age and a figure. One with no figure counts where it is part of a run of ages."""
    found: dict[int, RowAge] = {}
    expected = None
    for index, row in enumerate(rows):
        age = axis.read(row[ages])
        if age is None or is_numbering(row):
            continue
        following = axis.read(rows[index + 1][ages]) if index + 1 < len(rows) else None
        in_order = age.years == expected or (following is not None and following.years == age.years + 1)
        if in_order or any(looks_numeric(unflagged(row[c])) or is_formula_error(row[c]) for c in others):
            if age.span == "single" and ages + 1 < len(row) and row[ages + 1] in ("and", "und", "or", "+"):
                age = RowAge(age.years, "open")  # blanks have split "100 and over"
            found[index] = age
            expected = age.years + 1
    return found


def _sorted_columns(
    rows: Grid, found: dict[int, RowAge], ages: int, others: Sequence[int]
) -> tuple[list[int], list[int]]:
    """The columns of labels, which stay the same from age to age, and those of figures."""
    indices = list(found)
    years = [age.years for age in found.values()]
    repeated = len(set(years)) < len(years)
    labels, figures = [], []
    for column in others:
        cells = [rows[index][column] for index in indices]
        filled = [cell for cell in cells if cell is not None]
        sample = filled[:: len(filled) // _SAMPLED + 1]
        numbers = [cell for cell in sample if looks_numeric(unflagged(cell))]
        if not sample:
            continue
        if len(numbers) <= len(sample) / 10 or (column < ages and len(numbers) < len(sample) / 2):
            labels.append(column)
            continue
        whole = all(text_of(cell).isdecimal() for cell in numbers)
        dated = all(periods_of(text_of(cell)) for cell in numbers)
        steady = whole and ((len(filled) < len(cells) / 2 and column < ages) or _is_steady(cells, years))
        above = next((row[column] for row in reversed(rows[: indices[0]]) if row[column] is not None), None)
        if measure_of(text_of(above)) is not None:
            figures.append(column)
        elif (steady and (column < ages or dated or repeated)) or (
            repeated and not whole and column != others[-1] and _takes_turns(cells, years)
        ):
            labels.append(column)
        elif not (whole and _counts_along(cells, years)):
            figures.append(column)
    return labels, figures


def _counts_along(cells: Sequence[Cell], years: Sequence[int]) -> bool:
    """Whether the cells number the rows, or are the ages plus a constant, as an upper bound is."""
    pairs = [(int(text), year) for text, year in zip(map(text_of, cells), years, strict=True) if text.isdecimal()]
    by_age = {number - year for number, year in pairs}
    by_row = {number - row for row, (number, _) in enumerate(pairs)}
    return len(pairs) > 3 and 1 in (len(by_age), len(by_row))


def _is_steady(cells: Sequence[Cell], years: Sequence[int]) -> bool:
    """Whether most rows share their cell with rows of at least half of the ages."""
    ages_with = Counter(cell for cell, _ in set(zip(cells, years, strict=True)))
    enough = len(set(years)) / 2
    return sum(ages_with[cell] >= enough for cell in cells) > len(cells) / 2


def _takes_turns(cells: Sequence[Cell], years: Sequence[int]) -> bool:
    """Whether there are several values and each comes with most ages, as percentiles or "1959-" and "1959+" do."""
    values, ages = set(cells), len(set(years))
    if not 1 < len(values) <= 2 * len(cells) / ages:
        return False
    return min(Counter(cell for cell, _ in set(zip(cells, years, strict=True))).values()) > ages / 2


def _blocks(rows: Grid, found: dict[int, RowAge], panel: Panel) -> Iterator[tuple[Heading, list[int]]]:
    """The runs of rows under one heading. Text after which the ages just go on is a page break."""
    indices = list(found)
    start = indices[0] - _lacks_age(rows, indices[0] - 1, panel)
    heading, block = read_heading(rows[:start], panel), indices[:1]
    for before, index in itertools.pairwise(indices):
        if index > before + 1 and found[index].years != found[before].years + 1:
            between = [row for row in _without_footer(rows[before + 1 : index]) if not _is_stray(row, panel)]
            new = read_heading(between, panel)
            if new.headers or new.below:
                yield heading, block
                heading, block = new, []
        block.append(index)
    yield heading, block


def _without_footer(between: Grid) -> Grid:
    """The rows between two blocks, without those that close the first and say nothing that the second needs."""
    blank = next((index for index, row in enumerate(between) if not any(row)), 0)
    footer, rest = (
        [text_of(cell) for row in part for cell in row if cell] for part in (between[:blank], between[blank:])
    )
    is_needed = any(any(map(meaning, footer)) and not any(map(meaning, rest)) for meaning in (sex_of, periods_of))
    is_needed |= any(unit_of(text) or measure_of(text) not in (None, "other") for text in footer)
    has_title = sum(map(any, between[blank:])) > 1
    return between[blank:] if has_title and not is_needed else between


def _lacks_age(rows: Grid, index: int, panel: Panel) -> bool:
    """Whether a row beside the table has fractions where the table has its figures, and so is no header."""
    cells = [rows[index][column] for column in panel.figures] if 0 <= index < len(rows) else []
    return any(looks_numeric(cell) and text_of(cell).startswith(("0.", "0,")) for cell in cells)


def _is_stray(row: Sequence[Cell], panel: Panel) -> bool:
    """Whether the row holds figures for something that is no age, such as a total."""
    label = text_of(row[panel.ages])
    numbers = [row[column] for column in panel.figures if looks_numeric(row[column])]
    if not numbers:
        return (age_of(label) is not None and len(label) < 4) or "open" in label.lower()
    return not all(map(BIRTH_YEARS.read, numbers))


def _has_meaning(text: str) -> bool:
    return bool(measure_of(text) or sex_of(text))


def _groups(
    rows: Grid,
    block: list[int],
    found: dict[int, RowAge],
    labels: Sequence[int],
    headers: dict[int, tuple[str, ...]],
    ages: int,
) -> Iterator[tuple[tuple[str, ...], tuple[str, ...], list[int]]]:
    """The rows of a block that share their labels, each with the labels that set it apart and those it merely has."""
    block_ages = [found[index] for index in block]
    years = [age.years for age in block_ages]
    texts: dict[int, list[str]] = {}
    key_columns = []
    key = [0] * len(block)
    distinct = len(set(block_ages))
    # Where a code, a unit and a name part the rows alike, the name should do it.
    for column in sorted(labels, key=lambda column: not _has_meaning(text_of(rows[block[0]][column]))):
        cells = [rows[index][column] for index in block]
        if column < ages:  # a label may be given on its first row only
            for position in range(1, len(cells)):
                cells[position] = cells[position - 1] if cells[position] is None else cells[position]
        spelt = {cell: text_of(cell) for cell in set(cells)}
        if fold(" ".join(headers.get(column, ()))) in _SEX_HEADERS and "0" not in spelt.values():
            spelt = {cell: _SEX_CODES.get(text, text) for cell, text in spelt.items()}
        texts[column] = [spelt[cell] for cell in cells]
        # A flag or a row's own code tells nothing that the age and the earlier labels have not told.
        if distinct < len(block) and len(spelt) > 1 and _is_steady(cells, years):
            numbers: dict[tuple[int, str], int] = {}
            finer = [numbers.setdefault(pair, len(numbers)) for pair in zip(key, texts[column], strict=True)]
            count = len(set(zip(finer, block_ages, strict=True)))
            if count > distinct:
                key, distinct = finer, count
                key_columns.append(column)
    members = defaultdict(list)
    for position, number in enumerate(key):
        members[number].append(position)
    for positions in members.values():
        constant = {
            column: cells[positions[0]]
            for column, cells in texts.items()
            if cells[positions[0]] and all(cells[position] == cells[positions[0]] for position in positions)
        }
        keys = tuple(constant.pop(column) for column in key_columns if column in constant)
        yield keys, tuple(constant.values()), [block[position] for position in positions]
