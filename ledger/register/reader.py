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
from ledger.formats.codec.head import next_head
from ledger.formats.descriptions import Description
from ledger.model.entries import AccountFigures, Entries, Entry, Total, entry_leaves
from ledger.model.periods import When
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
"""Format 1's columns keep their places, and so `cohort` holds the number of an account.

Units and amounts are decimal text, as they may not fit SQLite's 64 bits.
"""
TOTAL_COLUMNS = "erased_in, erased_in_period, year, period, cohort, kind, entries, units, amount"
"""The columns of `erasures`, in the order of a `Total`."""
ENTRY_COLUMNS = "year, period, member, cohort, kind, units, amount, number, salt"
"""The columns of `entries`, in the order of an `Entry`."""

# There can be millions of rows, so they stay plain tuples. These functions take a cell from one.
_SELECT_ROWS = "SELECT year, period, id, erased_leaf, kind, member, cohort, units, amount, number, salt FROM entries"
_Row = tuple[Any, ...]
_when = itemgetter(0, 1)
_id = itemgetter(2)
_erased_leaf = itemgetter(3)
_kind = itemgetter(4)
_member = itemgetter(5)
_account = itemgetter(6)
_units = itemgetter(7)
_amount = itemgetter(8)
_number = itemgetter(9)
_salt = itemgetter(10)
_erasable_cells = itemgetter(5, 6, 7, 8, 9, 10)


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

    @property
    def when(self) -> When:
        """The period that it is for."""
        return self.year, self.period

    def head(self) -> bytes:
        """Return the head after the period."""
        return next_head(self.previous_head, self.serial, self.root, self.digest)


class Batch(NamedTuple):
    """The readable entries of one kind in one period."""

    entries: Entries
    numbers: Sequence[int]


class StoredPeriod:
    """The rows of `entries` for one period. Its year and its number are as stored, and so may be anything."""

    def __init__(self, year: Any, period: Any, format: Description, rows: Iterable[_Row] = ()) -> None:
        self.year = year
        self.period = period
        self.batches: dict[str, Batch] = {}
        """By kind, in the order in which they are numbered."""
        self.leaves: list[bytes] = []
        """Of all rows, the bare ones included."""
        self.bare = 0
        """The number of rows of which an erasure left only the leaf."""
        self.unreadable: list[int] = []
        """The ids of rows that are neither an entry nor a bare leaf."""

        by_kind: defaultdict[Any, list[_Row]] = defaultdict(list)
        for kind, rows_of_kind in groupby(rows, _kind):
            by_kind[kind] += rows_of_kind
        last_ids = [_id(rows_of_kind[-1]) for rows_of_kind in by_kind.values()]
        self.last_entry: int | None = max(last_ids, default=None)

        self._take_bare(by_kind.pop(None, []))
        for kind in format.kinds:
            if kind in by_kind:
                self._take_entries(kind, by_kind.pop(kind))
        for rows_of_unknown_kind in by_kind.values():
            self.unreadable += map(_id, rows_of_unknown_kind)

    def _take_bare(self, rows: list[_Row]) -> None:
        for row in rows:
            leaf = _erased_leaf(row)
            is_empty = set(_erasable_cells(row)) == {None}
            if is_empty and isinstance(leaf, bytes) and len(leaf) == 32:
                self.leaves.append(leaf)
                self.bare += 1
            else:
                self.unreadable.append(_id(row))

    def _take_entries(self, kind: str, rows: list[_Row]) -> None:
        """Take the rows of a kind. Only if some are faulty is each tried alone, in order to find them."""
        read = self._read(kind, rows)
        if read is None:
            faulty = {_id(row) for row in rows if self._read(kind, [row]) is None}
            self.unreadable += sorted(faulty)
            read = self._read(kind, [row for row in rows if _id(row) not in faulty])
        if read:
            batch, leaves = read
            self.batches[kind] = batch
            self.leaves += leaves

    def _read(self, kind: str, rows: list[_Row]) -> tuple[Batch, list[bytes]] | None:
        """Return rows as a batch with its leaves, or None if any is faulty. Whole columns are much the fastest."""
        numbers = list(map(_number, rows))
        salts = list(map(_salt, rows))
        try:
            if set(map(_erased_leaf, rows)) != {None} or set(map(len, salts)) != {32}:
                return None
            entries = Entries(
                kind=kind,
                members=list(map(_member, rows)),
                accounts=list(map(_account, rows)),
                units=_whole_numbers(list(map(_units, rows))),
                amounts=_whole_numbers(list(map(_amount, rows))),
            )
            return Batch(entries, numbers), entry_leaves(self.year, self.period, entries, numbers, salts)
        except UNREADABLE:
            return None


def _whole_numbers(texts: Sequence[str]) -> list[int]:
    """Return the numbers in some cells, which must be digits alone: Python reads 1_000 as 1000, and SQLite as 1."""
    digits = "".join(texts)
    if not (digits.isascii() and digits.isdigit()):
        raise ValueError
    if texts.count(texts[0]) == len(texts):
        return [int(texts[0])] * len(texts)
    return list(map(int, texts))


def read_entry(cells: Sequence[Any]) -> Entry:
    """Return the entry with these cells of `ENTRY_COLUMNS`. Raises one of `UNREADABLE`."""
    year, period, member, account, kind, units_text, amount_text, number, salt = cells
    units, amount = _whole_numbers([units_text, amount_text])
    return Entry(year, period, member, account, kind, units, amount, number, salt)


def read_figures(text: Any) -> list[AccountFigures] | None:
    """Return the figures in a cell of `accounts`, or None if it holds anything else."""
    try:
        array = f"[{','.join(text.splitlines())}]"
        return [AccountFigures(*fields) for fields in parse_json(array.encode())]
    except UNREADABLE:
        return None


class StoredRegister:
    """Reads a register of a format. Its methods raise `Damaged`."""

    def __init__(self, database: sqlite3.Connection, format: Description) -> None:
        self.format = format
        self._db = database

    def links(self) -> list[Link]:
        """Return all rows of `roots`, in order. Their cells may hold anything."""
        return list(map(Link._make, self._db.execute("SELECT * FROM roots")))

    def totals(self) -> list[Total]:
        """Return all totals of erased entries."""
        kinds = self.format.kinds
        totals = []
        for row in self._db.execute(f"SELECT {TOTAL_COLUMNS} FROM erasures"):
            try:
                *cells, units_text, amount_text = row
                total = Total(*cells, *_whole_numbers([units_text, amount_text]))
                is_negative = min(*total.erased_when, *total.when, total.account) < 0
                if total.kind not in kinds or is_negative or total.entries < 1:
                    raise ValueError
                total.leaf()  # This raises where a figure is no whole number of 256 bits.
            except UNREADABLE:
                raise Damaged(REGISTER, "a total of erased entries", repr(row)) from None
            totals.append(total)
        return totals

    def figures_texts(self) -> Iterator[tuple[int, Any]]:
        """Yield each period's serial number and the figures of its accounts, which have a line each."""
        return self._db.execute("SELECT * FROM accounts")

    def figures(self, serial: int) -> list[AccountFigures]:
        """Return the figures of a period's accounts."""
        row = self._db.execute("SELECT figures FROM accounts WHERE serial = ?", [serial]).fetchone()
        figures = read_figures(row[0]) if row else None
        if figures is None:
            raise Damaged(REGISTER, f"the accounts' figures of period {serial}", "none that can be read")
        return figures

    def periods(self) -> Iterator[StoredPeriod]:
        """Yield all entries in the file's order, in which each period should come once."""
        for (year, period), rows in groupby(self._db.execute(_SELECT_ROWS), _when):
            yield StoredPeriod(year, period, self.format, rows)

    def period(self, link: Link, after: int) -> StoredPeriod:
        """Return the entries of one period, which come after the row with this id."""
        rows = self._db.execute(f"{_SELECT_ROWS} WHERE id > ? AND id <= ?", [after, link.last_entry])
        return StoredPeriod(link.year, link.period, self.format, rows)

    def entries(self, members: Iterable[str] | None, balances_after: int) -> Iterator[Entry]:
        """Yield the entries of these members or of all, without the balances up to the row with this id."""
        query = (
            f"SELECT {ENTRY_COLUMNS} FROM entries WHERE member IS NOT NULL AND (kind != 'balance' OR id > ?1)"
            " AND (?2 IS NULL OR member IN (SELECT value FROM json_each(?2)))"
        )
        names = None if members is None else json.dumps(list(members))
        for row in self._db.execute(query, [balances_after, names]):
            try:
                yield read_entry(row)
            except UNREADABLE:
                raise Damaged(REGISTER, "an entry", repr(row)) from None


@contextmanager
def stored_register(folder: Path, format: Description) -> Iterator[StoredRegister]:
    """Open the register in a folder for reading. Raises `Damaged`, on opening or while it is read."""
    with read_only(folder, SCHEMA, longest_row_bytes=1 << 26) as database:
        yield StoredRegister(database, format)
