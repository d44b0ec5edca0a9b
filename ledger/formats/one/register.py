"""The rows of register.sqlite, and their Merkle leaves."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from ledger.folder import REGISTER, Damaged
from ledger.hashing import words
from ledger.merkle import leaf_hash
from ledger.stored_register import UNREADABLE, read_only

SCHEMA = (
    "CREATE TABLE entries (id INTEGER PRIMARY KEY, year INTEGER NOT NULL, member TEXT, cohort INTEGER, kind TEXT,"
    " units TEXT, amount TEXT, salt BLOB, erased_leaf BLOB)",
    "CREATE TABLE erasures (erased_in INTEGER, year INTEGER, cohort INTEGER, kind TEXT, entries INTEGER,"
    " units TEXT, amount TEXT)",
    "CREATE TABLE roots (year INTEGER PRIMARY KEY, root BLOB)",
)
KINDS = ("entry", "leave", "void", "arrive", "premium", "death", "exit", "fresh")
"""In a leaf a kind is its place here.

`leave` and `arrive` are the two halves of a move between classes. `void` writes off units that have become
worthless. `fresh` opens a member's account again after an erasure.
"""
DIRECTION = {"entry": 1, "leave": -1, "void": -1, "arrive": 1, "premium": 1, "death": -1, "exit": -1, "fresh": 0}
"""Whether a kind's units come into the cohort or go out of it."""
Entry = tuple[str, int, str, int, int, bytes]
"""Member, cohort, kind, units, amount and salt."""
_STRING_OFFSET = 32 * 7
_PADDING = [bytes(-size % 32) for size in range(32)]


class Total(NamedTuple):
    """What is left of the entries of one year, cohort and kind that were erased in one year."""

    erased_in: int
    year: int
    cohort: int
    kind: str
    entries: int
    units: int
    amount: int

    def leaf(self) -> bytes:
        """Return the hash that the root of the year of the erasure commits to."""
        return leaf_hash(words([*self[:3], KINDS.index(self.kind), *self[4:]]))


@lru_cache(maxsize=1 << 16)
def _start(year: int, cohort: int, kind: str) -> bytes:
    return words([year, _STRING_OFFSET, cohort, KINDS.index(kind)])


def entry_leaf(year: int, member: str, cohort: int, kind: str, units: int, amount: int, salt: bytes) -> bytes:
    """The arguments are ABI-encoded by hand, as this runs millions of times."""
    name = member.encode()
    size = len(name)
    start, padding = _start(year, cohort, kind), _PADDING[size % 32]
    return leaf_hash(b"".join((start, units.to_bytes(32), amount.to_bytes(32), salt, size.to_bytes(32), name, padding)))


def _numbers(units: str, amount: str) -> tuple[int, int]:
    """Digits alone: Python reads 1_000 as a thousand, and SQLite as one."""
    digits = units + amount
    if not (digits.isascii() and digits.isdigit()):
        raise ValueError
    return int(units), int(amount)


class StoredYear:
    """The rows of one year, and their Merkle leaves in the same order but for the erased ones, which come last."""

    def __init__(self, year: Any, rows: Iterator[tuple[Any, ...]]) -> None:
        self.year = year
        self.entries: list[Entry] = []
        self.leaves: list[bytes] = []
        self.erased: list[bytes] = []
        self.unreadable: list[int] = []
        """The ids of rows that are neither an entry nor a bare leaf."""
        for row_id, _, member, cohort, kind, units, amount, salt, erased_leaf in rows:
            if erased_leaf is not None:
                bare = (member, cohort, kind, units, amount, salt) == (None,) * 6
                if bare and isinstance(erased_leaf, bytes) and len(erased_leaf) == 32:
                    self.erased.append(erased_leaf)
                    continue
            elif isinstance(salt, bytes) and len(salt) == 32:
                try:
                    units, amount = _numbers(units, amount)
                    self.leaves.append(entry_leaf(year, member, cohort, kind, units, amount, salt))
                except UNREADABLE:
                    pass
                else:
                    self.entries.append((member, cohort, kind, units, amount, salt))
                    continue
            self.unreadable.append(row_id)


class StoredRegister:
    """Reads a register of format 1."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._db = database

    def totals(self) -> list[Total]:
        """Return all totals of erased entries. Raises `Damaged`."""
        totals = []
        for row in self._db.execute("SELECT * FROM erasures"):
            try:
                total = Total._make((*row[:5], *_numbers(*row[5:])))
                if total.kind not in KINDS or min(*total[:3], *total[4:]) < 0:
                    raise ValueError
                total.leaf()  # raises where a figure is no whole number of 256 bits
            except UNREADABLE:
                raise Damaged(REGISTER, "a total of erased entries", repr(row)) from None
            totals.append(total)
        return totals

    def roots(self) -> dict[int, Any]:
        """Return the stored root of each year."""
        return dict(self._db.execute("SELECT year, root FROM roots"))

    def years(self, member: str | None = None) -> Iterator[StoredYear]:
        """All years, or those in which a member has an entry. In the file's order, where each should come once."""
        query = "SELECT * FROM entries WHERE ?1 IS NULL OR year IN (SELECT year FROM entries WHERE member = ?1)"
        for year, rows in groupby(self._db.execute(query, [member]), itemgetter(1)):
            yield StoredYear(year, rows)


@contextmanager
def stored_register(folder: Path) -> Iterator[StoredRegister]:
    """Raises `Damaged`, on opening or while it is read."""
    with read_only(folder, SCHEMA) as database:
        yield StoredRegister(database)
