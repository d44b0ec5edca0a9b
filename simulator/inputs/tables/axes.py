"""Finds the columns of a sheet that hold ages, and turns a sheet whose ages run across."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from simulator.errors import InputError
from simulator.inputs.files import Cell, Sheet, looks_numeric
from simulator.inputs.tables.words import RowAge, age_of, is_age_symbol, names_age, names_birth_year, text_of
from simulator.mortality.table import OLDEST

Grid = list[list[Cell]]
_Claims = dict[int, list[tuple[int, list[int]]]]
_ROWS_SAMPLED = 20_000
_MOST_CELLS = 30 * 10**6


@dataclass(frozen=True)
class RowAxis:
    """What a table's rows are counted in: ages, or years of birth."""

    name: str
    key: str
    """Its name in the option `columns`."""
    lowest: int
    highest: int

    def read(self, cell: Cell) -> RowAge | None:
        age = age_of(cell)
        return age if age is not None and self.lowest <= age.years <= self.highest else None

    def is_named_by(self, text: str) -> bool:
        return names_age(text) if self is AGES else names_birth_year(text)


AGES = RowAxis("age", "age", 0, OLDEST)
BIRTH_YEARS = RowAxis("year of birth", "birth_year", 1800, 2300)


@dataclass(frozen=True)
class KnownColumns:
    """The columns whose meaning the user has given, counted from 0."""

    ages: int | None = None
    figures: int | None = None
    years: int | None = None

    @classmethod
    def of(cls, columns: Mapping[str, int], axis: RowAxis) -> "KnownColumns":
        """From the names of the key `columns`. Any name but those of the ages and the years is that of the figures."""
        rest = dict(columns)
        ages, years = rest.pop(axis.key, None), rest.pop("year", None)
        return cls(ages, next(iter(rest.values()), None), years)


def rectangular(sheet: Sheet) -> Sheet:
    """The sheet with rows of one length."""
    width = max(map(len, sheet.rows), default=0)
    if width * len(sheet.rows) > _MOST_CELLS:
        raise InputError(f"{sheet.title} has over {_MOST_CELLS:,} cells. Save the rows of one table to a new file.")
    return replace(sheet, rows=[row if len(row) == width else row + [None] * (width - len(row)) for row in sheet.rows])


def upright(sheet: Sheet, axis: RowAxis) -> tuple[Sheet, list[int]]:
    """A rectangular sheet with its ages running down, and the columns that hold them."""
    width = max(map(len, sheet.rows), default=0)
    claims = _claims(sheet, axis)
    best = max(claims, default=0)
    down = max((_longest_run(set(years)) for _, years in claims.get(best, [])), default=0)
    # Whole figures, such as deaths per 100,000, can pass for a few ages; a longer run across outweighs them.
    for index, row in enumerate(sheet.rows[:100] if best < 2 or down < 5 else []):
        if _longest_run({age.years for age in map(axis.read, row) if age}) >= max(10, down + 1):
            titles: Grid = [[" ".join(text_of(cell) for cell in above if cell) or None] for above in sheet.rows[:index]]
            columns_as_rows = [list(column) for column in zip(*sheet.rows[index:], strict=True)]
            rows = [title + [None] * (len(sheet.rows) - index - 1) for title in titles] + columns_as_rows
            turned = Turned(sheet.file, sheet.name, rows, [0] * index + list(range(1, width + 1)))
            return turned, [0]
    return sheet, _age_columns(sheet, axis, claims)


class Turned(Sheet):
    """A sheet whose rows were the columns of its file."""

    def place(self, row_index: int) -> str:
        return f"{self.title} column {self.lines[row_index]}"


def _claims(sheet: Sheet, axis: RowAxis) -> _Claims:
    """The columns that may hold ages, by their claim: 3 for a header or unit that says so, 2 for x, 1 for counting."""
    claims: _Claims = {}
    rows = [row for row in sheet.rows[:_ROWS_SAMPLED] if not is_numbering(row)]
    for column, cells in enumerate(zip(*rows, strict=True)):
        claim, years = _claim(cells, axis)
        if claim:
            claims.setdefault(claim, []).append((column, years))
    return claims


def _age_columns(sheet: Sheet, axis: RowAxis, claims: _Claims) -> list[int]:
    """The columns with the best claim, and those under an x that have the same ages."""
    best = claims.get(max(claims, default=0), [])
    if 3 in claims:
        best = sorted([*best, *(claim for claim in claims.get(2, []) if claim[1] == best[0][1])])
    most = max((len(set(years)) for _, years in best), default=0)
    best = [(column, years) for column, years in best if len(set(years)) > most / 10]  # not a code, or a group's width
    if max(claims, default=0) == 1:
        if len(best) > 1 and best[1][0] == best[0][0] + 1 and best[1][1] != best[0][1] and _counts(best[1][1]):
            raise InputError(
                f"{sheet.title}: columns {best[0][0] + 1} and {best[1][0] + 1} could both be the {axis.name}. "
                f"Name the right one: {' or '.join(f'`columns = {{ {axis.key} = {c + 1} }}`' for c, _ in best[:2])}."
            )
        best = [(column, years) for column, years in best if years == best[0][1]]
    columns = [column for column, _ in best]
    return [column for column in columns if column - 1 not in columns]  # of "from" and "to", the first


def _claim(cells: Sequence[Cell], axis: RowAxis) -> tuple[int, list[int]]:
    ages = [(row, age.years) for row, age in enumerate(map(axis.read, cells)) if age]
    if not ages:
        return 0, []
    years = [year for _, year in ages]
    worded = sum(not looks_numeric(cells[row]) for row, _ in ages) > len(ages) / 2
    strays = sum(looks_numeric(cell) and not axis.read(cell) for cell in cells[ages[0][0] : ages[-1][0]])
    if strays > max(len(ages) / 10, 1):
        return 0, []
    above = [text_of(cell) for cell in cells[: ages[0][0]] if cell is not None][-3:]
    distinct = set(years)
    steps = [later - earlier for earlier, later in itertools.pairwise(years) if later != earlier]
    ordered = _longest_run(distinct) >= 0.8 * len(distinct) or sum(step > 0 for step in steps) >= 0.8 * len(steps)
    short = [text for text in above if len(text) < 60]
    if (worded and len(distinct) > 1) or (ordered and any(map(axis.is_named_by, short))):
        numbers_below = sum(map(looks_numeric, cells[ages[-1][0] + 1 :]))
        return (3 if worded or numbers_below <= len(ages) else 0), years
    if not ordered or len(distinct) < 2:
        return 0, []
    if any(map(is_age_symbol, above)):
        return 2, years
    return (1 if sum(map(looks_numeric, cells)) <= 1.25 * len(ages) + 1 else 0), years


def is_numbering(row: Sequence[Cell]) -> bool:
    """Whether the row only numbers the columns, as printed tables do below their header."""
    texts = (text_of(cell).strip("()") for cell in row if cell is not None)
    count = 0
    for count, text in enumerate(texts, 1):
        if text != str(count):
            return False
    return count >= 3


def _counts(years: Sequence[int]) -> bool:
    return all(later == earlier + 1 for earlier, later in itertools.pairwise(years))


def _longest_run(years: set[int]) -> int:
    runs = itertools.groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])
    return max((len(list(run)) for _, run in runs), default=0)
