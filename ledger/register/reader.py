"""The tables of register.sqlite, and how to read them when the file may come from a stranger."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from ledger.folder import REGISTER, Damaged, parse_json
from ledger.model.entries import KINDS, AccountFigures, Entries, Entry, Total, entry_leaves
from ledger.stored_register import UNREADABLE, read_only

SCHEMA = (
    "CREATE TABLE entries (id INTEGER PRIMARY KEY, year INTEGER NOT NULL, member TEXT, cohort INTEGER, kind TEXT,"
    " units TEXT, amount TEXT, salt BLOB, erased_leaf BLOB, period INTEGER NOT NULL, number INTEGER)",
    "CREATE TABLE erasures (erased_in INTEGER, year INTEGER, cohort INTEGER, kind TEXT, entries INTEGER,"
    " units TEXT, amount TEXT, erased_in_period INTEGER, period INTEGER)",
    "CREATE TABLE roots (year INTEGER, root BLOB, period INTEGER, serial INTEGER PRIMARY KEY, entries_root BLOB,"
    " declared BLOB, digest BLOB, previous_head BLOB, last_entry INTEGER)",
    "CREATE TABLE accounts (serial INTEGER PRIMARY KEY, figures TEXT)",
)
"""Format 1's columns keep their places. Units and amounts are decimal text, as they may not fit SQLite's 64 bits."""
TOTAL_COLUMNS = "erased_in, erased_in_period, year, period, cohort, kind, entries, units, amount"
ENTRY_COLUMNS = "year, period, member, cohort, kind, units, amount, number, salt"
_ROW = "SELECT year, period, id, erased_leaf, kind, member, cohort, units, amount, number, salt FROM entries"
_Row = tuple[Any, ...]


class Link(NamedTuple):
    """A row of `roots`: all that leads from a period's two trees to the next head."""

    year: int
    root: bytes
    period: int
    serial: int
    entries_root: bytes
    declared: bytes
    digest: bytes
    previous_head: bytes
    last_entry: int
    """The id of the last row of `entries` up to this period."""


class Batch(NamedTuple):
    """The readable entries of one kind in one period."""

    entries: Entries
    numbers: Sequence[int]


class StoredPeriod:
    """The rows of `entries` for one period."""

    def __init__(self, year: Any, period: Any, rows: Iterable[_Row] = ()) -> None:
        self.year, self.period = year, period
        self.batches: dict[str, Batch] = {}
        """By kind, in the order in which they are numbered."""
        self.leaves: list[bytes] = []
        """Of all rows, the bare ones included."""
        self.bare = 0
        self.unreadable: list[int] = []
        """The ids of rows that are neither an entry nor a bare leaf."""
        by_kind: defaultdict[Any, list[_Row]] = defaultdict(list)
        for kind, some in groupby(rows, itemgetter(4)):
            by_kind[kind] += some
        self.last_entry: int | None = max((some[-1][2] for some in by_kind.values()), default=None)
        for row in by_kind.pop(None, ()):
            if isinstance(row[3], bytes) and len(row[3]) == 32 and row[5:] == (None,) * 6:
                self.leaves.append(row[3])
                self.bare += 1
            else:
                self.unreadable.append(row[2])
        for kind in filter(by_kind.__contains__, KINDS):
            self._take(kind, by_kind.pop(kind))
        self.unreadable += [row[2] for some in by_kind.values() for row in some]

    def _take(self, kind: str, rows: list[_Row]) -> None:
        read = self._read(kind, rows)
        if read is None:
            faulty = {row[2] for row in rows if self._read(kind, [row]) is None}
            self.unreadable += sorted(faulty)
            read = self._read(kind, [row for row in rows if row[2] not in faulty])
        if read:
            self.batches[kind] = read[0]
            self.leaves += read[1]

    def _read(self, kind: str, rows: list[_Row]) -> tuple[Batch, list[bytes]] | None:
        """None if any row is faulty. Whole columns are read at once, which is much the fastest."""
        bare, members, accounts, units, amounts, numbers, salts = (
            list(map(itemgetter(column), rows)) for column in (3, 5, 6, 7, 8, 9, 10)
        )
        try:
            if set(bare) != {None} or set(map(len, salts)) != {32}:
                return None
            entries = Entries(kind, members, accounts, _numbers(units), _numbers(amounts))
            return Batch(entries, numbers), entry_leaves(self.year, self.period, entries, numbers, salts)
        except UNREADABLE:
            return None


def _numbers(texts: Sequence[str]) -> list[int]:
    """Digits alone: Python reads 1_000 as a thousand, and SQLite as one."""
    digits = "".join(texts)
    if not (digits.isascii() and digits.isdigit()):
        raise ValueError
    if texts.count(texts[0]) == len(texts):
        return [int(texts[0])] * len(texts)
    return list(map(int, texts))


def read_figures(text: Any) -> list[AccountFigures] | None:
    """The figures in a cell of `accounts`, or None if it holds anything else."""
    try:
        return [AccountFigures(*row) for row in parse_json(f"[{','.join(text.splitlines())}]".encode())]
    except UNREADABLE:
        return None


class StoredRegister:
    """Reads a register. Its methods raise `Damaged`."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._db = database

    def links(self) -> list[Link]:
        """All rows of `roots`, in order. Their cells may hold anything."""
        return list(map(Link._make, self._db.execute("SELECT * FROM roots")))

    def totals(self) -> list[Total]:
        """All totals of erased entries."""
        totals = []
        for row in self._db.execute(f"SELECT {TOTAL_COLUMNS} FROM erasures"):
            try:
                total = Total._make((*row[:7], *_numbers(row[7:])))
                if total.kind not in KINDS or min(total[:5]) < 0 or total.entries < 1:
                    raise ValueError
                total.leaf()  # raises where a figure is no whole number of 256 bits
            except UNREADABLE:
                raise Damaged(REGISTER, "a total of erased entries", repr(row)) from None
            totals.append(total)
        return totals

    def figures_texts(self) -> Iterator[tuple[int, Any]]:
        """Each period's serial number and the figures of its accounts, a line for each."""
        return self._db.execute("SELECT * FROM accounts")

    def figures(self, serial: int) -> list[AccountFigures]:
        """The figures of a period's accounts."""
        (text,) = self._db.execute("SELECT figures FROM accounts WHERE serial = ?", [serial]).fetchone() or [None]
        if (figures := read_figures(text)) is None:
            raise Damaged(REGISTER, f"the accounts' figures of period {serial}", "none that can be read")
        return figures

    def periods(self) -> Iterator[StoredPeriod]:
        """All entries in the file's order, in which each period should come once."""
        for (year, period), rows in groupby(self._db.execute(_ROW), itemgetter(0, 1)):
            yield StoredPeriod(year, period, rows)

    def period(self, link: Link, after: int) -> StoredPeriod:
        """The entries of one period, which come after the row with this id."""
        rows = self._db.execute(f"{_ROW} WHERE id > ? AND id <= ?", [after, link.last_entry])
        return StoredPeriod(link.year, link.period, rows)

    def entries(self, members: Iterable[str] | None, balances_after: int) -> Iterator[Entry]:
        """The entries of these members or of all, without the balances up to the row with this id."""
        query = (
            f"SELECT {ENTRY_COLUMNS} FROM entries WHERE member IS NOT NULL AND (kind != 'balance' OR id > ?1)"
            " AND (?2 IS NULL OR member IN (SELECT value FROM json_each(?2)))"
        )
        for row in self._db.execute(query, [balances_after, None if members is None else json.dumps([*members])]):
            try:
                yield Entry._make((*row[:5], *_numbers(row[5:7]), *row[7:]))
            except UNREADABLE:
                raise Damaged(REGISTER, "an entry", repr(row)) from None


@contextmanager
def stored_register(folder: Path) -> Iterator[StoredRegister]:
    """Raises `Damaged`, on opening or while it is read."""
    with read_only(folder, SCHEMA, longest_row_bytes=1 << 26) as database:
        yield StoredRegister(database)
