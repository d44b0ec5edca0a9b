"""Holds every cell of cohorts.csv and pool.csv against what the contract logged."""

import csv
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from decimal import Decimal
from itertools import chain, zip_longest
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, TextIO

from ledger.auditing.evidence import Evidence
from ledger.figures import ResultsFile
from ledger.findings import Findings
from ledger.folder import COHORTS, Damaged, plain_file
from ledger.model.periods import cohort_of
from ledger.text import from_cell

_NUMBER = re.compile(r"-?[0-9]{1,90}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,3})?")
_LONGEST_LINE = 1 << 20
_KEYS = ("year", "period", "cohort", "class")
"""Those of these columns that a table has name its rows."""


class _Place(NamedTuple):
    """What a row is about, in the order in which a finding takes it."""

    year: int | None
    cohort: str | None
    period: int | None

    @property
    def time(self) -> tuple[int | None, int | None]:
        """The year and the period."""
        return self.year, self.period


def check_tables(evidence: Evidence, findings: Findings) -> None:
    """Check pool.csv and cohorts.csv. Unless the replay was whole, rows of later periods cannot be judged."""
    replay = evidence.replay
    pool, cohorts = replay.reader.tables(evidence.directory)
    with findings.of_damage():
        _check_table(evidence.folder, pool, replay.whole, findings)
    if any(cohort_of(lives.account) >= len(evidence.directory) for lives in evidence.lives):
        raise Damaged(COHORTS, "the names of its cohorts in run.json", "none to check it with")
    _check_table(evidence.folder, cohorts, replay.whole, findings)


def _check_table(folder: Path, table: ResultsFile, whole: bool, findings: Findings) -> None:
    """Compare a file's rows as they come. They are held in memory only from the first difference on."""
    expected = iter(table.rows)
    with closing(read_rows(folder, table.file)) as found:
        header = next(found, [])
        if header != list(table.columns):
            raise Damaged(table.file, f"the columns {','.join(table.columns)}", ",".join(header) or "none")
        for number, (ours, theirs) in enumerate(zip_longest(expected, found), 2):
            if ours != theirs:
                still_expected = [] if ours is None else [ours, *expected]
                still_found = found if theirs is None else chain([theirs], found)
                _match_rows(table._replace(rows=still_expected), enumerate(still_found, number), whole, findings)
                return


def _match_rows(table: ResultsFile, found: Iterable[tuple[int, list[str]]], whole: bool, findings: Findings) -> None:
    """Pair the file's numbered lines with the table's rows by their keys, and record every difference."""
    columns = table.columns
    key_of = itemgetter(*(columns.index(key) for key in _KEYS if key in columns))
    waiting = {key_of(row): (position, row) for position, row in enumerate(table.rows)}
    in_earlier_form = {key_of(row): row for row in table.earlier_rows}
    replayed_periods = {_place(columns, row).time for row in table.rows}
    last_position = -1
    for number, row in found:
        place = _place(columns, row)
        key = key_of(row + [""] * len(columns))  # a short row has a key too
        if key not in waiting:
            if row and (whole or place.time in replayed_periods):
                findings.add(table.file, f"line {number}", "no such row, or only once", ",".join(row), *place)
            continue
        position, expected = waiting.pop(key)
        if position < last_position:
            findings.add(table.file, f"line {number}", "the ledger's order of rows", "a row out of place", *place)
        last_position = position
        if row != in_earlier_form.get(key):
            _compare_cells(table, expected, row, place, findings)
    for _, row in waiting.values():
        findings.add(table.file, "row", "a row", "none", *_place(columns, row))


def _compare_cells(
    table: ResultsFile, expected: list[str], found: list[str], place: _Place, findings: Findings
) -> None:
    findings.compare(table.file, "number of cells", len(table.columns), len(found), *place)
    for column, ours, theirs in zip(table.columns, expected, found, strict=False):
        if ours != theirs and not _same_number(ours, theirs):
            findings.add(table.file, column, ours, theirs, *place)


def _same_number(ours: str, theirs: str) -> bool:
    return bool(_NUMBER.fullmatch(ours) and _NUMBER.fullmatch(theirs)) and Decimal(ours) == Decimal(theirs)


def _place(columns: tuple[str, ...], row: list[str]) -> _Place:
    cells = dict(zip(columns, row, strict=False))
    cohort = None
    if "class" in cells:
        cohort = from_cell(cells["cohort"])
        if cells["class"] != "standard":
            cohort += f" ({cells['class']})"
    return _Place(
        year=_whole_number(cells.get("year", "")), cohort=cohort, period=_whole_number(cells.get("period", ""))
    )


def _whole_number(cell: str) -> int | None:
    return int(cell) if re.fullmatch("[0-9]{1,9}", cell) else None


def read_rows(folder: Path, file: str) -> Generator[list[str], None, None]:
    """Yield the rows of a CSV file from a stranger. Raises `Damaged`."""
    try:
        with plain_file(folder, file).open(encoding="utf-8-sig", newline="") as stream:
            yield from csv.reader(_lines(stream, file), strict=True)
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise Damaged(file, "a readable CSV file in UTF-8", str(error)) from None


def _lines(stream: TextIO, file: str) -> Iterator[str]:
    while line := stream.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise Damaged(file, f"lines of at most {_LONGEST_LINE:,} characters", "a longer one")
        yield line
