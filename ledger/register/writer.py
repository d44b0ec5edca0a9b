"""Writes register.sqlite: every change to a holding as a salted, numbered entry, and its erasure.

Erasure leaves no copy in the file. `secure_delete` zeroes what is freed, but SQLite can leave stale copies of rows
when it rebalances a table. So rows are only ever appended or shrunk in place, which never rebalances, and no index
holds a member. The rollback journal is deleted at each commit.
"""

import hashlib
import json
import os
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import compress, groupby, islice
from pathlib import Path
from typing import Any

import numpy as np

from ledger.disk import database_failure, open_database
from ledger.errors import InputError
from ledger.formats.codec.head import first_head, period_digest
from ledger.formats.descriptions import NEWEST, Description
from ledger.merkle import Tree
from ledger.model.entries import (
    AccountFigures,
    Entries,
    Entry,
    Total,
    declared_leaf,
    entry_leaves,
    figures_tree,
    period_root,
)
from ledger.model.periods import Period
from ledger.model.records import Books
from ledger.register.inserting import ROWS_A_STATEMENT, Inserter
from ledger.register.numbering import number_entries
from ledger.register.reader import ENTRY_COLUMNS, SCHEMA, TOTAL_COLUMNS, Link, StoredRegister, read_entry

_INSERT_BARE = "INSERT INTO entries (year, period, erased_leaf) VALUES (?, ?, ?)"
_SHRINK = (
    "UPDATE entries SET member = NULL, cohort = NULL, kind = NULL, units = NULL, amount = NULL, number = NULL,"
    " salt = NULL, erased_leaf = ? WHERE id = ?"
)

Receipts = Callable[[StoredRegister, Sequence[Entry]], None]
"""Makes the receipts of an erasure, from the register as it will be and the entries that it is about to lose."""


class Register:
    """Writes a period in one transaction. Salts come from `seed`, or from the system where it is None.

    A register that is opened again goes on from its last period's balances, or from the batches that it is given
    once more. It does not read the periods before.
    """

    def __init__(self, path: Path, seed: int | None, format: Description = NEWEST) -> None:
        self._path = path
        self._seed = seed
        self._format = format
        self._last_numbers: dict[str, int] = {}
        """The number of each member's last entry, where that is not 1."""
        self._numbered_to: int | None = None
        """The serial number of the period up to which `_last_numbers` has counted."""
        with self._reporting():
            self._db = open_database(path)
            self._db.execute("PRAGMA secure_delete = ON")
            self._db.execute("PRAGMA temp_store = MEMORY")
        with self._transaction():
            if not self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
                for statement in SCHEMA:
                    self._db.execute(statement)

    def close(self) -> None:
        """Close the file. All that was committed is on disk already."""
        self._db.close()

    def commit(
        self,
        books: Books,
        figures: Sequence[AccountFigures],
        batches: Sequence[Entries],
        erase: Collection[str] = (),
        declared: Mapping[str, Any] | None = None,
        receipts: Receipts | None = None,
    ) -> bytes:
        """Store a period, erase these members' entries but for a fresh one, and return the period's root.

        `receipts` is called before anything is lost. A period that an interrupted command has stored is left as it is.
        """
        period = books.period
        digest = period_digest(books, self._format)
        declaration = declared_leaf(declared or {})
        erase = frozenset(erase)
        batches = self._in_order(batches, erase)
        with self._transaction():
            stored = self._link(period.serial)
            if stored and (stored.digest != digest or stored.declared != declaration):
                raise InputError(
                    f"{self._path} already has {period}, with other figures. Give the same inputs as at the first try."
                )
            numbers = self._number(period, batches)  # A stored period is counted too, for the periods after it.
            if stored:
                return stored.root

            entries_root, erased = self._store_entries(period, batches, numbers, erase)
            texts = self._format.figures_texts(figures)
            before = self._link(period.serial - 1)
            link = Link(
                year=period.year,
                period=period.number,
                serial=period.serial,
                root=period_root(entries_root, figures_tree(texts, declaration).root),
                entries_root=entries_root,
                declared=declaration,
                digest=digest,
                previous_head=before.head() if before else first_head(books.terms, self._format),
                last_entry=self._db.execute("SELECT coalesce(max(id), 0) FROM entries").fetchone()[0],
            )
            self._db.execute("INSERT INTO roots VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", link)
            self._db.execute("INSERT INTO accounts VALUES (?, ?)", (period.serial, "\n".join(texts)))
            if receipts and erase:
                receipts(StoredRegister(self._db, self._format), erased)
        return link.root

    def _in_order(self, batches: Sequence[Entries], erase: frozenset[str]) -> list[Entries]:
        """Return the batches that have entries, in the order of their kinds, and without the balances of the erased.

        A balance would show the class of a member whose record is just being erased. Their fresh entry stands for it.
        """
        places = {kind: place for place, kind in enumerate(self._format.kinds)}
        ordered = sorted((batch for batch in batches if batch.members), key=lambda batch: places[batch.kind])
        return [_without(batch, erase) if erase and batch.kind == "balance" else batch for batch in ordered]

    def _link(self, serial: int) -> Link | None:
        """Return the stored link of a period, if there is one."""
        row = self._db.execute("SELECT * FROM roots WHERE serial = ?", [serial]).fetchone()
        return None if row is None else Link._make(row)

    def _last_entry(self, serial: int) -> int:
        """Return the id of the last row up to a period, or 0 if the period is not stored."""
        link = self._link(serial)
        return link.last_entry if link else 0

    def _number(self, period: Period, batches: Sequence[Entries]) -> list[list[int]]:
        """Return the numbers of each batch's entries. After a gap, counting goes on from the last period's balances."""
        if self._numbered_to != period.serial - 1:
            query = "SELECT member, number FROM entries WHERE id > ? AND id <= ? AND kind = 'balance'"
            ids = [self._last_entry(period.serial - 2), self._last_entry(period.serial - 1)]
            self._last_numbers = dict(self._db.execute(query, ids))
        self._numbered_to = period.serial
        return [number_entries(batch, self._last_numbers) for batch in batches]

    def _store_entries(
        self, period: Period, batches: Sequence[Entries], numbers: Sequence[list[int]], erase: frozenset[str]
    ) -> tuple[bytes, list[Entry]]:
        """Store a period's entries and erase these members'. Return the root of the entries, and all that is erased."""
        erased = self._erase_earlier(erase)
        leaves = []
        for place, (batch, batch_numbers) in enumerate(zip(batches, numbers, strict=True)):
            if not batch.members:
                continue
            salts = self._salts(period, place, len(batch.members))
            bare = _places_to_erase(batch, erase)
            leaves += self._store_batch(period, batch, batch_numbers, salts, bare)
            erased += (_entry_at(row, period, batch, batch_numbers, salts) for row in bare)
        leaves += self._store_totals(period, erased)
        return Tree(leaves).root, erased

    def _store_batch(
        self, period: Period, batch: Entries, numbers: list[int], salts: list[bytes], bare: set[int]
    ) -> list[bytes]:
        """Store a batch, and return its leaves. Of the entries at the places `bare`, only the leaves are stored.

        Rows go in the order of their leaves. In that of the members, a bare leaf's neighbours would name it.
        """
        leaves = entry_leaves(period.year, period.number, batch, numbers, salts)
        order = _order_of_leaves(leaves)
        inserter = Inserter(self._db, period, batch, numbers, salts)
        for is_bare, run in groupby(order, bare.__contains__):
            if is_bare:
                self._db.executemany(_INSERT_BARE, [(period.year, period.number, leaves[place]) for place in run])
                continue
            while places := list(islice(run, ROWS_A_STATEMENT)):
                inserter.insert(places)
        return [leaves[place] for place in order]

    def _erase_earlier(self, members: Collection[str]) -> list[Entry]:
        """Shrink the stored entries of these members to their leaves, and return what they were."""
        if not members:
            return []
        query = f"SELECT id, {ENTRY_COLUMNS} FROM entries WHERE member IN (SELECT value FROM json_each(?))"
        rows = self._db.execute(query, [json.dumps(list(members))])
        erased = {row_id: read_entry(cells) for row_id, *cells in rows}
        self._db.executemany(_SHRINK, [(entry.leaf(), row_id) for row_id, entry in erased.items()])
        return list(erased.values())

    def _store_totals(self, period: Period, erased: Sequence[Entry]) -> list[bytes]:
        """Store the totals of the entries that this period erases, and return their leaves."""
        totals = _totals(period, erased)
        rows = [(*cells, str(units), str(amount)) for *cells, units, amount, _ in totals]
        self._db.executemany(f"INSERT INTO erasures ({TOTAL_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
        return [total.leaf() for total in totals]

    def _salts(self, period: Period, batch_place: int, count: int) -> list[bytes]:
        if self._seed is None:
            stream = os.urandom(32 * count)
        else:
            stream = hashlib.shake_256(f"salts {self._seed} {period} {batch_place}".encode()).digest(32 * count)
        return [stream[start : start + 32] for start in range(0, len(stream), 32)]

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._reporting(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Turn SQLite's errors into messages with a remedy."""
        try:
            yield
        except sqlite3.OperationalError as error:
            raise database_failure(self._path, error) from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"{self._path}: {error}. Restore the file.") from None


def _without(batch: Entries, members: Collection[str]) -> Entries:
    """Return a batch less the entries of these members."""
    stays = [member not in members for member in batch.members]
    return Entries(
        kind=batch.kind,
        members=list(compress(batch.members, stays)),
        accounts=list(compress(batch.accounts, stays)),
        units=list(compress(batch.units, stays)),
        amounts=list(compress(batch.amounts, stays)),
    )


def _places_to_erase(batch: Entries, erase: frozenset[str]) -> set[int]:
    """Return the places of a batch's entries that are erased before they are ever stored."""
    if batch.forgotten:
        return set(range(len(batch.members)))
    if not erase or batch.kind == "fresh":
        return set()
    return {place for place, member in enumerate(batch.members) if member in erase}


def _order_of_leaves(leaves: Sequence[bytes]) -> list[int]:
    """Return the places of some leaves, sorted by the first eight bytes of each."""
    quarters = np.frombuffer(b"".join(leaves), ">u8")
    first_quarters = quarters[::4].astype(np.uint64)
    order: list[int] = np.argsort(first_quarters).tolist()
    return order


def _entry_at(place: int, period: Period, batch: Entries, numbers: list[int], salts: list[bytes]) -> Entry:
    return Entry(
        year=period.year,
        period=period.number,
        member=batch.members[place],
        account=batch.accounts[place],
        kind=batch.kind,
        units=batch.units[place],
        amount=batch.amounts[place],
        number=numbers[place],
        salt=salts[place],
    )


def _totals(erased_in: Period, erased: Sequence[Entry]) -> list[Total]:
    """Return the totals of some entries by period, account and kind."""
    groups: defaultdict[tuple[int, int, int, str], list[Entry]] = defaultdict(list)
    for entry in erased:
        groups[entry.year, entry.period, entry.account, entry.kind].append(entry)
    return [
        Total(
            erased_in=erased_in.year,
            erased_in_period=erased_in.number,
            year=year,
            period=period,
            account=account,
            kind=kind,
            entries=len(group),
            units=sum(entry.units for entry in group),
            amount=sum(entry.amount for entry in group),
        )
        for (year, period, account, kind), group in sorted(groups.items())
    ]
