"""Finds the columns of a sheet that hold ages, and turns a sheet whose ages run across."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from simulator.errors import InputError
from simulator.inputs.files import Cell, Sheet, looks_numeric
from simulator.inputs.tables.words import RowAge, age_of, is_age_symbol, names_age, names_birth_year, text_of
from simulator.mortality.table import OLDEST

Grid = list[list[Cell]]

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
        """Return the age, or the year of birth, that a cell states, if it is within range."""
        age = age_of(cell)
        return age if age is not None and self.lowest <= age.years <= self.highest else None

    def is_named_by(self, text: str) -> bool:
        """Return whether a header says that its column holds this axis."""
        return names_age(text) if self is AGES else names_birth_year(text)


AGES = RowAxis(name="age", key="age", lowest=0, highest=OLDEST)
BIRTH_YEARS = RowAxis(name="year of birth", key="birth_year", lowest=1800, highest=2300)


@dataclass(frozen=True)
class KnownColumns:
    """The columns whose meaning the user has given, counted from 0."""

    ages: int | None = None
    figures: int | None = None
    years: int | None = None

    @classmethod
    def of(cls, columns: Mapping[str, int], axis: RowAxis) -> "KnownColumns":
        """Sort the names of `columns`. Any name but those of the ages and the years is that of the figures."""
        figures = [position for name, position in columns.items() if name not in (axis.key, "year")]
        return cls(ages=columns.get(axis.key), figures=figures[0] if figures else None, years=columns.get("year"))


def rectangular(sheet: Sheet) -> Sheet:
    """Return the sheet with rows of one length."""
    width = max(map(len, sheet.rows), default=0)
    if width * len(sheet.rows) > _MOST_CELLS:
        raise InputError(f"{sheet.title} has over {_MOST_CELLS:,} cells. Save the rows of one table to a new file.")
    return replace(sheet, rows=[row if len(row) == width else padded(row, width) for row in sheet.rows])


def padded(cells: list[Cell], width: int) -> list[Cell]:
    """Return the cells with empty ones after them, up to the width."""
    return cells + [None] * (width - len(cells))


class _Claim(IntEnum):
    """Why a column may be that of the ages. A higher reason is a better one."""

    NONE = 0
    COUNTS = 1
    """Its numbers run in order."""
    SYMBOL = 2
    """It is headed x."""
    NAMED = 3
    """Its header or its cells say "age" or "years"."""


@dataclass(frozen=True)
class _Candidate:
    """A column that may be that of the ages."""

    column: int
    claim: _Claim
    years: list[int]


def upright(sheet: Sheet, axis: RowAxis) -> tuple[Sheet, list[int]]:
    """Return a rectangular sheet with its ages running down, and the columns that hold them."""
    candidates = _candidates(sheet, axis)
    best_claim = max((candidate.claim for candidate in candidates), default=_Claim.NONE)
    best = [candidate for candidate in candidates if candidate.claim == best_claim]
    run_down = max((_longest_run(set(candidate.years)) for candidate in best), default=0)
    # Whole figures, such as deaths per 100,000, can pass for a few ages; a longer run across outweighs them.
    if best_claim < _Claim.SYMBOL or run_down < 5:
        for index, row in enumerate(sheet.rows[:100]):
            run_across = _longest_run({age.years for age in map(axis.read, row) if age})
            if run_across >= max(10, run_down + 1):
                return _turned(sheet, index), [0]
    return sheet, _age_columns(sheet, axis, candidates, best_claim)


def _turned(sheet: Sheet, row_of_ages: int) -> "Turned":
    """Return the sheet with rows and columns swapped, from the row of ages on. The rows above stay as titles."""
    body = sheet.rows[row_of_ages:]
    titles: Grid = []
    for row in sheet.rows[:row_of_ages]:
        title = " ".join(text_of(cell) for cell in row if cell)
        titles.append(padded([title or None], len(body)))
    columns = [list(column) for column in zip(*body, strict=True)]
    lines = [0] * len(titles) + list(range(1, len(columns) + 1))
    return Turned(file=sheet.file, name=sheet.name, rows=titles + columns, lines=lines)


def _candidates(sheet: Sheet, axis: RowAxis) -> list[_Candidate]:
    """Return the columns that may hold ages, from the left."""
    rows = [row for row in sheet.rows[:_ROWS_SAMPLED] if not is_numbering(row)]
    candidates = []
    for column, cells in enumerate(zip(*rows, strict=True)):
        years_by_row = {row: age.years for row, age in enumerate(map(axis.read, cells)) if age}
        claim = _claim(cells, years_by_row, axis) if years_by_row else _Claim.NONE
        if claim != _Claim.NONE:
            candidates.append(_Candidate(column=column, claim=claim, years=list(years_by_row.values())))
    return candidates


def _claim(cells: Sequence[Cell], years_by_row: Mapping[int, int], axis: RowAxis) -> _Claim:
    """Return why a column may be that of the ages. `years_by_row` has those of its cells that read as ages."""
    count = len(years_by_row)
    first_row = min(years_by_row)
    last_row = max(years_by_row)
    other_numbers = sum(looks_numeric(cell) and not axis.read(cell) for cell in cells[first_row:last_row])
    if other_numbers > max(count / 10, 1):
        return _Claim.NONE

    years = list(years_by_row.values())
    varies = len(set(years)) > 1
    is_ordered = _is_ordered(years)
    is_worded = sum(not looks_numeric(cells[row]) for row in years_by_row) > count / 2
    headers = [text_of(cell) for cell in cells[:first_row] if cell is not None][-3:]
    if is_worded and varies:
        return _Claim.NAMED
    if is_ordered and any(axis.is_named_by(header) for header in headers if len(header) < 60):
        numbers_below = sum(map(looks_numeric, cells[last_row + 1 :]))
        return _Claim.NAMED if is_worded or numbers_below <= count else _Claim.NONE
    if not is_ordered or not varies:
        return _Claim.NONE
    if any(map(is_age_symbol, headers)):
        return _Claim.SYMBOL
    has_few_other_numbers = sum(map(looks_numeric, cells)) <= 1.25 * count + 1
    return _Claim.COUNTS if has_few_other_numbers else _Claim.NONE


def _is_ordered(years: Sequence[int]) -> bool:
    """Return whether most of the ages form one run, or most steps between them go up."""
    distinct = set(years)
    if _longest_run(distinct) >= 0.8 * len(distinct):
        return True
    steps = [later - earlier for earlier, later in itertools.pairwise(years) if later != earlier]
    return sum(step > 0 for step in steps) >= 0.8 * len(steps)


def _age_columns(sheet: Sheet, axis: RowAxis, candidates: Sequence[_Candidate], best_claim: _Claim) -> list[int]:
    """Return the columns with the best claim, and those under an x that have the same ages."""
    best = [candidate for candidate in candidates if candidate.claim == best_claim]
    if not best:
        return []
    if best_claim == _Claim.NAMED:
        twins = [other for other in candidates if other.claim == _Claim.SYMBOL and other.years == best[0].years]
        best = sorted(best + twins, key=lambda candidate: candidate.column)
    # A column with few distinct values holds a code, or the width of a group.
    most_ages = max(len(set(candidate.years)) for candidate in best)
    best = [candidate for candidate in best if len(set(candidate.years)) > most_ages / 10]
    if best_claim == _Claim.COUNTS:
        if len(best) > 1:
            _check_not_rivals(sheet, axis, best[0], best[1])
        best = [candidate for candidate in best if candidate.years == best[0].years]
    columns = [candidate.column for candidate in best]
    return [column for column in columns if column - 1 not in columns]  # of "from" and "to", the first


def _check_not_rivals(sheet: Sheet, axis: RowAxis, first: _Candidate, second: _Candidate) -> None:
    """Refuse two columns side by side that both count, but differently."""
    if second.column == first.column + 1 and second.years != first.years and counts_up(second.years):
        choices = " or ".join(f"`columns = {{ {axis.key} = {rival.column + 1} }}`" for rival in (first, second))
        raise InputError(
            f"{sheet.title}: columns {first.column + 1} and {second.column + 1} could both be the {axis.name}. "
            f"Name the right one: {choices}."
        )


class Turned(Sheet):
    """A sheet whose rows were the columns of its file."""

    def place(self, row_index: int) -> str:
        """Return the file's column that became this row, for a message."""
        return f"{self.title} column {self.lines[row_index]}"


def is_numbering(row: Sequence[Cell]) -> bool:
    """Return whether the row only numbers the columns, as printed tables do below their header."""
    texts = (text_of(cell).strip("()") for cell in row if cell is not None)
    count = 0
    for count, text in enumerate(texts, 1):
        if text != str(count):
            return False
    return count >= 3


def counts_up(years: Sequence[int]) -> bool:
    """Return whether each number is one more than the one before it."""
    return all(later == earlier + 1 for earlier, later in itertools.pairwise(years))


def _longest_run(years: set[int]) -> int:
    """Return the length of the longest run of consecutive numbers."""
    longest = 0
    length = 0
    for year in sorted(years):
        length = length + 1 if year - 1 in years else 1
        longest = max(longest, length)
    return longest
