"""Holds every cell of cohorts.csv and pool.csv against what the contract logged."""

import csv
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from decimal import Decimal
from itertools import chain, zip_longest
from operator import itemgetter
from pathlib import Path
from typing import TextIO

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
_Place = tuple[int | None, str | None, int | None]


def check_tables(evidence: Evidence, findings: Findings) -> None:
    """Unless the replay was whole, rows of later periods cannot be judged."""
    replay = evidence.replay
    pool, cohorts = replay.reader.tables(evidence.directory)
    with findings.of_damage():
        _check(evidence.folder, pool, replay.whole, findings)
    if any(cohort_of(lives.account) >= len(evidence.directory) for lives in evidence.lives):
        raise Damaged(COHORTS, "the names of its cohorts in run.json", "none to check it with")
    _check(evidence.folder, cohorts, replay.whole, findings)


def _check(folder: Path, table: ResultsFile, whole: bool, findings: Findings) -> None:
    """Rows are compared as they come, and are only kept from the first difference on."""
    file, columns, expected = table.file, table.columns, iter(table.rows)
    with closing(read_rows(folder, file)) as found:
        if (header := next(found, [])) != list(columns):
            raise Damaged(file, f"the columns {','.join(columns)}", ",".join(header) or "none")
        for number, (ours, theirs) in enumerate(zip_longest(expected, found), 2):
            if ours != theirs:
                rest = [] if ours is None else [ours, *expected]
                numbered = enumerate(chain([] if theirs is None else [theirs], found), number)
                _compare(table._replace(rows=rest), numbered, whole, findings)
                return


def _compare(table: ResultsFile, found: Iterable[tuple[int, list[str]]], whole: bool, findings: Findings) -> None:
    file, columns, rows = table.file, table.columns, table.rows
    key_of = itemgetter(*(columns.index(key) for key in _KEYS if key in columns))
    waiting = {key_of(row): (place, row) for place, row in enumerate(rows)}
    earlier = {key_of(row): row for row in table.earlier_rows}
    replayed = {_where(columns, row)[::2] for row in rows}
    last_place = -1
    for number, row in found:
        where = _where(columns, row)
        place, expected = waiting.pop(key_of(row + [""] * len(columns)), (None, row))
        if place is None:
            if row and (whole or where[::2] in replayed):
                findings.add(file, f"line {number}", "no such row, or only once", ",".join(row), *where)
            continue
        if place < last_place:
            findings.add(file, f"line {number}", "the ledger's order of rows", "a row out of place", *where)
        last_place = place
        if row == earlier.get(key_of(expected)):
            continue
        findings.compare(file, "number of cells", len(columns), len(row), *where)
        for column, ours, theirs in zip(columns, expected, row, strict=False):
            if ours != theirs and not _same_number(ours, theirs):
                findings.add(file, column, ours, theirs, *where)
    for _, row in waiting.values():
        findings.add(file, "row", "a row", "none", *_where(columns, row))


def _same_number(ours: str, theirs: str) -> bool:
    return bool(_NUMBER.fullmatch(ours) and _NUMBER.fullmatch(theirs)) and Decimal(ours) == Decimal(theirs)


def _where(columns: tuple[str, ...], row: list[str]) -> _Place:
    cells = dict(zip(columns, row, strict=False))
    year, period = (int(cells[key]) if re.fullmatch("[0-9]{1,9}", cells.get(key, "")) else None for key in _KEYS[:2])
    if "class" not in cells:
        return year, None, period
    return year, from_cell(cells["cohort"]) + ("" if cells["class"] == "standard" else f" ({cells['class']})"), period


def read_rows(folder: Path, file: str) -> Generator[list[str], None, None]:
    """The rows of a CSV file from a stranger. Raises `Damaged`."""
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
