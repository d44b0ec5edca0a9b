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
from functools import cache
from itertools import chain, compress, groupby, islice, repeat
from pathlib import Path
from typing import Any

import numpy as np

from ledger.disk import database_failure, open_database
from ledger.errors import InputError
from ledger.formats.codec.head import first_head, next_head, period_digest
from ledger.merkle import Tree
from ledger.model.entries import (
    ORDER,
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
from ledger.register.reader import ENTRY_COLUMNS, SCHEMA, TOTAL_COLUMNS, Link, StoredRegister

_INSERT = "INSERT INTO entries (year, period, kind, member, cohort, units, amount, number, salt) VALUES "
_ROWS_A_STATEMENT = 128
_INSERT_BARE = "INSERT INTO entries (year, period, erased_leaf) VALUES (?, ?, ?)"
_SHRINK = (
    "UPDATE entries SET member = NULL, cohort = NULL, kind = NULL, units = NULL, amount = NULL, number = NULL,"
    " salt = NULL, erased_leaf = ? WHERE id = ?"
)


class Register:
    """Writes a period in one transaction. Salts come from `seed`, or from the system where it is None.

    A register that is opened again goes on from its last period's balances, or from the batches that it is given
    once more. It does not read the periods before.
    """

    def __init__(self, path: Path, seed: int | None) -> None:
        self._path, self._seed = path, seed
        self._numbers: dict[str, int] = {}
        """The number of each member's last entry, where that is not 1."""
        self._numbered_to: int | None = None
        """The serial number of the period up to which `_numbers` has counted."""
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
        receipts: Path | None = None,
    ) -> bytes:
        """Store a period, erase these members' entries but for a fresh one, and return the period's root.

        The receipts of the erased go to the folder `receipts` before anything is lost. A period that an interrupted
        command has stored is left as it is.
        """
        period, digest, declaration = books.period, period_digest(books), declared_leaf(declared or {})
        erase = frozenset(erase)
        batches = sorted((batch for batch in batches if batch.members), key=lambda batch: ORDER[batch.kind])
        batches = [_without(batch, erase) if batch.kind == "balance" else batch for batch in batches]
        with self._transaction():
            before, stored = self._link(period.serial - 1), self._link(period.serial)
            if stored and (stored.digest, stored.declared) != (digest, declaration):
                raise InputError(
                    f"{self._path} already has {period}, with other figures. Give the same inputs as at the first try."
                )
            numbers = self._number(period, batches, before)
            if stored:
                return stored.root
            erased, leaves = self._erase_earlier(erase), []
            for place, (batch, numbered) in enumerate(zip(batches, numbers, strict=True)):
                salts = self._salts(period, place, len(batch.members))
                leaves += self._store(period, batch, numbered, salts, erase, erased)
            entries_root = Tree(leaves + self._store_totals(period, erased)).root
            root = period_root(entries_root, figures_tree(figures, declaration).root)
            head = _head_after(before) if before else first_head(books.terms)
            (last_entry,) = self._db.execute("SELECT coalesce(max(id), 0) FROM entries").fetchone()
            link = Link(
                period.year, root, period.number, period.serial, entries_root, declaration, digest, head, last_entry
            )
            self._db.execute(f"INSERT INTO roots VALUES ({', '.join('?' * len(link))})", link)
            lines = "\n".join(account.text() for account in figures)
            self._db.execute("INSERT INTO accounts VALUES (?, ?)", (period.serial, lines))
            if receipts and erase:
                from ledger.statements.receipts import write_receipts

                write_receipts(StoredRegister(self._db), erased, receipts)
        return root

    def _link(self, serial: int) -> Link | None:
        row = self._db.execute("SELECT * FROM roots WHERE serial = ?", [serial]).fetchone()
        return None if row is None else Link._make(row)

    def _number(self, period: Period, batches: Sequence[Entries], before: Link | None) -> list[list[int]]:
        """Give each entry its place among those of its member. A forgotten one is nobody's, and has the number 0."""
        if self._numbered_to != period.serial - 1:
            earlier = self._link(period.serial - 2)
            query = "SELECT member, number FROM entries WHERE id > ? AND id <= ? AND kind = 'balance'"
            ids = (earlier.last_entry if earlier else 0, before.last_entry if before else 0)
            self._numbers = dict(self._db.execute(query, ids))
        self._numbered_to, last, numbered = period.serial, self._numbers, []
        for kind, members, *_, forgotten in batches:
            if forgotten or kind in ("entry", "fresh"):
                numbered.append([0 if forgotten else 1] * len(members))
                for member in members if kind == "fresh" else ():
                    last.pop(member, None)
            elif kind == "balance":
                numbered.append(list(map(last.get, members, repeat(1))))
            else:
                numbered.append([number + 1 for number in map(last.get, members, repeat(1))])
                # A death that is a member's second entry leaves no spouse, so no entry will follow it.
                pairs = zip(members, numbered[-1], strict=True)
                last.update((pair for pair in pairs if pair[1] > 2) if kind == "death" else pairs)
        return numbered

    def _store(
        self,
        period: Period,
        batch: Entries,
        numbers: list[int],
        salts: list[bytes],
        erase: frozenset[str],
        erased: list[Entry],
    ) -> list[bytes]:
        """Rows go in the order of their leaves. In that of the members, a bare leaf's neighbours would name it."""
        kind, members, accounts, units, amounts, forgotten = batch
        if not members:
            return []
        year, number, _ = period
        leaves = entry_leaves(year, number, batch, numbers, salts)
        order = np.argsort(np.frombuffer(b"".join(leaves), ">u8")[::4].astype(np.uint64)).tolist()
        bare: set[int] = set()
        if forgotten or (erase and kind != "fresh"):
            bare = {place for place, member in enumerate(members) if forgotten or member in erase}
        insert = self._inserter([year, number, kind], [members, accounts, units, amounts, numbers, salts])
        for is_bare, places in groupby(order, bare.__contains__):
            while some := list(islice(places, _ROWS_A_STATEMENT)):
                if is_bare:
                    self._db.executemany(_INSERT_BARE, [(year, number, leaves[place]) for place in some])
                else:
                    insert(some)
        erased += (
            Entry(year, number, members[n], accounts[n], kind, units[n], amounts[n], numbers[n], salts[n]) for n in bare
        )
        return [leaves[place] for place in order]

    def _inserter(self, shared: list[Any], columns: list[Sequence[Any]]) -> Callable[[list[int]], object]:
        """A function that stores the rows at some places. Binding their cells is a quarter of a large run.

        So a column that has one value throughout is bound once for many rows. Salts are bound as bytearrays, which
        sqlite3 takes at once, while for bytes it first looks for an adapter.
        """
        cells, varying = ["?1", "?2", "?3"], []
        for column, stored_as in zip(columns, (str, int, str, str, int, bytearray), strict=True):
            if column.count(column[0]) == len(column):
                shared.append(stored_as(column[0]))
                cells.append(f"?{len(shared)}")
            else:
                varying.append((stored_as, column.__getitem__))
                cells.append("?{}")

        @cache
        def statement(rows: int) -> str:
            values = ",".join([f"({','.join(cells)})"] * rows)
            return _INSERT + values.format(*range(len(shared) + 1, len(shared) + 1 + rows * len(varying)))

        def insert(places: list[int]) -> object:
            rows = zip(*(map(stored_as, map(cell, places)) for stored_as, cell in varying), strict=True)
            return self._db.execute(statement(len(places)), [*shared, *chain.from_iterable(rows)])

        return insert

    def _erase_earlier(self, members: Collection[str]) -> list[Entry]:
        if not members:
            return []
        query = f"SELECT {ENTRY_COLUMNS}, id FROM entries WHERE member IN (SELECT value FROM json_each(?))"
        rows = self._db.execute(query, [json.dumps([*members])]).fetchall()
        erased = [Entry._make((*row[:5], int(row[5]), int(row[6]), *row[7:9])) for row in rows]
        self._db.executemany(_SHRINK, [(entry.leaf(), row[-1]) for entry, row in zip(erased, rows, strict=True)])
        return erased

    def _store_totals(self, period: Period, erased: Sequence[Entry]) -> list[bytes]:
        groups: defaultdict[tuple[int, int, int, str], list[Entry]] = defaultdict(list)
        for entry in erased:
            groups[entry.year, entry.period, entry.account, entry.kind].append(entry)
        totals = [
            Total(
                period.year, period.number, *key, len(group), sum(e.units for e in group), sum(e.amount for e in group)
            )
            for key, group in sorted(groups.items())
        ]
        rows = [(*total[:7], str(total.units), str(total.amount)) for total in totals]
        self._db.executemany(f"INSERT INTO erasures ({TOTAL_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
        return [total.leaf() for total in totals]

    def _salts(self, period: Period, batch: int, number: int) -> list[bytes]:
        if self._seed is None:
            pool = os.urandom(32 * number)
        else:
            pool = hashlib.shake_256(f"salts {self._seed} {period} {batch}".encode()).digest(32 * number)
        return [pool[start : start + 32] for start in range(0, len(pool), 32)]

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._reporting(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise database_failure(self._path, error) from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"{self._path}: {error}. Restore the file.") from None


def _head_after(link: Link) -> bytes:
    return next_head(link.previous_head, link.serial, link.root, link.digest)


def _without(batch: Entries, members: Collection[str]) -> Entries:
    """A balance would show the class of a member whose record is just being erased. Their fresh entry stands for it."""
    if not members:
        return batch
    kept = [member not in members for member in batch.members]
    columns: list[Any] = [list(compress(column, kept)) for column in batch[1:5]]
    return Entries(batch.kind, *columns)
