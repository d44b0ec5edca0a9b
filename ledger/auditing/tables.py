"""Holds every cell of cohorts.csv and pool.csv against what the contract logged."""

import csv
import io
import re
from decimal import Decimal
from operator import itemgetter
from pathlib import Path

from ledger.auditing.evidence import Evidence
from ledger.figures import Table
from ledger.findings import Findings
from ledger.folder import COHORTS, Damaged, plain_file
from ledger.text import from_cell

_NUMBER = re.compile(r"-?[0-9]{1,90}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,3})?")
_SPARE_BYTES = 1 << 26
_KEYS = ("year", "period", "cohort", "class")
"""Those of these columns that a table has name its rows."""
_Place = tuple[int | None, str | None, int | None]


def check_tables(evidence: Evidence, findings: Findings) -> None:
    """Unless the replay was whole, rows of later periods cannot be judged."""
    pool, cohorts = evidence.tables
    with findings.of_damage():
        _check(evidence.folder, pool, evidence.replay.whole, findings)
    if evidence.format.cohorts(evidence.replay.reader) > len(evidence.stated.cohorts if evidence.stated else ()):
        raise Damaged(COHORTS, "the names of its cohorts in run.json", "none to check it with")
    _check(evidence.folder, cohorts, evidence.replay.whole, findings)


def _check(folder: Path, table: Table, whole: bool, findings: Findings) -> None:
    file, columns, rows = table
    header, *found = _read(folder, file, 2 * sum(sum(map(len, row)) + len(row) for row in rows)) or [[]]
    if header != list(columns):
        raise Damaged(file, f"the columns {','.join(columns)}", ",".join(header) or "none")
    if found == rows:
        return
    key_of = itemgetter(*(columns.index(key) for key in _KEYS if key in columns))
    waiting = {key_of(row): (place, row) for place, row in enumerate(rows)}
    replayed = {_where(columns, row)[::2] for row in rows}
    last_place = -1
    for number, row in enumerate(found, 2):
        where = _where(columns, row)
        place, expected = waiting.pop(key_of(row + [""] * len(columns)), (None, row))
        if place is None:
            if row and (whole or where[::2] in replayed):
                findings.add(file, f"line {number}", "no such row, or only once", ",".join(row), *where)
            continue
        if place < last_place:
            findings.add(file, f"line {number}", "the ledger's order of rows", "a row out of place", *where)
        last_place = place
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


def _read(folder: Path, file: str, expected_bytes: int) -> list[list[str]]:
    limit = expected_bytes + _SPARE_BYTES
    try:
        with plain_file(folder, file).open("rb") as stream:
            content = stream.read(limit + 1)
        if len(content) > limit:
            raise Damaged(file, f"at most {limit} bytes", "more")
        return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), strict=True))
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise Damaged(file, "a readable CSV file in UTF-8", str(error)) from None
