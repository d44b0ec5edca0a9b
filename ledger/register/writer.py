"""Writes register.sqlite: every change to a holding as a salted, numbered entry, under a root that the head binds."""

import hashlib
import os
import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ledger.disk import database_failure, open_database
from ledger.errors import InputError
from ledger.formats.codec.head import closed_head, first_head, handed_head, opening_digest, period_digest
from ledger.formats.descriptions import FORMAT_2, NEWEST, Description
from ledger.merkle import Tree
from ledger.model.entries import AccountFigures, Entries, Entry, declared_leaf, entry_leaves, figures_tree, period_root
from ledger.model.kinds import KINDS
from ledger.model.periods import Period
from ledger.model.records import Books
from ledger.register.erasing import shrink_entries, store_totals
from ledger.register.inserting import ROWS_A_STATEMENT, Inserter
from ledger.register.numbering import Numbering
from ledger.register.reader import StoredRegister
from ledger.register.tables import OPENING, SETTLEMENT, UPGRADE, Link, Stage, schema

_INSERT_BARE = "INSERT INTO entries (year, period, erased_leaf) VALUES (?, ?, ?)"

Receipts = Callable[[StoredRegister, Sequence[Entry]], None]
"""Makes the receipts of an erasure, from the register as it will be and the entries that it is about to lose."""


class _Step(NamedTuple):
    """An opening or a settlement, with all that its root commits to."""

    stage: Stage
    books: Books
    digest: bytes
    figures: Sequence[AccountFigures]
    batches: Sequence[Entries]
    declared: bytes
    erase: frozenset[str] = frozenset()
    receipts: Receipts | None = None
    marks: bool = False


class Register:
    """Writes each step in one transaction. Salts come from `seed`, or from the system where it is None.

    A step that an interrupted command has stored is left as it is. A register that is opened again goes on from its
    last marks or balances, or from the batches that it is given once more.
    """

    def __init__(self, path: Path, seed: int | None, format: Description = NEWEST) -> None:
        self._path = path
        self._seed = seed
        self._format = format
        with self._reporting():
            self._db = open_database(path)
            self._db.execute("PRAGMA secure_delete = ON")
            self._db.execute("PRAGMA temp_store = MEMORY")
        with self._transaction():
            if not self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
                for statement in schema(format):
                    self._db.execute(statement)
        self._numbering = Numbering(self._db)
        self.stored = StoredRegister(self._db, format)
        """Reads what has been written."""

    def close(self) -> None:
        """Close the file. All that was committed is on disk already."""
        self._db.close()

    @property
    def head(self) -> bytes:
        """The head after the last step that is stored."""
        return self._head_after(self.stored.links()[-1])

    def open(
        self,
        books: Books,
        figures: Sequence[AccountFigures],
        batches: Sequence[Entries],
        declared: Mapping[str, Any] | None = None,
        *,
        marks: bool = False,
    ) -> bytes:
        """Store an opening of format 3, and return its root. Whatever belongs to the settlement is left out.

        With `marks`, each member gets a mark, also those who have left. A statement needs it while the period is open.
        """
        step = _Step(
            stage=OPENING,
            books=books,
            digest=opening_digest(books.terms, books.accounts, self._format),
            figures=[account.at_opening() for account in figures],
            batches=self._in_order([batch for batch in batches if KINDS[batch.kind].at_opening]),
            declared=declared_leaf(declared or {}),
            marks=marks,
        )
        return self._store(step)

    def commit(
        self,
        books: Books,
        figures: Sequence[AccountFigures],
        batches: Sequence[Entries],
        erase: Collection[str] = (),
        declared: Mapping[str, Any] | None = None,
        receipts: Receipts | None = None,
    ) -> bytes:
        """Store a settlement, erase these members' entries but for a fresh one, and return the settlement's root.

        `receipts` is called before anything is lost. In format 3, the opening's batches are left out: `open` has them.
        """
        erase = frozenset(erase)
        if self._format.binds_opening:
            batches = [batch for batch in batches if not KINDS[batch.kind].at_opening]
        step = _Step(
            stage=SETTLEMENT,
            books=books,
            digest=period_digest(books, self._format),
            figures=figures,
            batches=[_without_balances(batch, erase) for batch in self._in_order(batches)],
            declared=declared_leaf(declared or {}),
            erase=erase,
            receipts=receipts,
        )
        return self._store(step)

    def hand_over(self, operator: str) -> None:
        """Record that the open period's ledger was handed to the key with this address, which moves the head."""
        operator = operator.lower()
        with self._transaction():
            (serial,) = self._db.execute("SELECT max(serial) FROM openings").fetchone()
            if self.stored.hand_overs().get(serial, [])[-1:] != [operator]:
                self._db.execute("INSERT INTO hand_overs VALUES (?, ?)", [serial, operator])

    def upgrade(self, seal: bytes) -> None:
        """Give a register of format 2 the tables of format 3. Its ledger was closed with `seal`, for its successor."""
        with self._transaction():
            if not self._db.execute("SELECT 1 FROM sqlite_master WHERE name = 'upgrade'").fetchone():
                for statement in UPGRADE:
                    self._db.execute(statement)
                self._db.execute("INSERT INTO upgrade VALUES (?)", [seal])
            elif self.stored.upgrade_seal() != seal:
                raise InputError(f"{self._path} is in format 3 already, for another contract. Restore the folder.")

    def _in_order(self, batches: Sequence[Entries]) -> list[Entries]:
        """Return the batches that have entries, in the order of their kinds."""
        places = {kind: place for place, kind in enumerate(self._format.kinds)}
        if not self._format.binds_opening:  # Format 2 has no dates.
            batches = [batch._replace(dates=()) for batch in batches]
        return sorted((batch for batch in batches if batch.members), key=lambda batch: places[batch.kind])

    def _store(self, step: _Step) -> bytes:
        """Store a step unless it is stored already, and return its root."""
        period = step.books.period
        with self._transaction():
            link = self.stored.link(step.stage, period.serial)
            if link and (link.digest != step.digest or link.declared != step.declared):
                raise InputError(
                    f"{self._path} already has {period}, with other figures. Give the same inputs as at the first try."
                )
            before = self._link_before(step)
            last_entry = before.last_entry if before else 0
            if self._numbering.counted_to != last_entry:
                self._numbering.recount(after=self._before_roll_call(step), up_to=last_entry)
            numbers = self._numbering.number(step.batches)  # A stored step is counted too, for the steps after it.
            if link is None:
                entries_root, erased = self._store_entries(step, numbers)
                link = self._store_link(step, entries_root, self._previous_head(step, before))
                if step.receipts and step.erase:
                    step.receipts(self.stored, erased)
        self._numbering.counted_to = link.last_entry
        return link.root

    def _link_before(self, step: _Step) -> Link | None:
        """Return the link of the step before this one, unless it is the first."""
        serial = step.books.period.serial
        opening = self.stored.link(OPENING, serial) if step.stage == SETTLEMENT else None
        return opening or self.stored.link(SETTLEMENT, serial - 1)

    def _before_roll_call(self, step: _Step) -> int:
        """Return the id of a row after which everyone who may get an entry in this step has one already.

        Each period of an operated pool has the balances of the living, and in format 3 the marks of all.
        """
        earlier = self.stored.link(SETTLEMENT, step.books.period.serial - 2)
        after = earlier.last_entry if earlier else 0
        if not self._format.binds_opening:
            return after
        last_opening = self.stored.link(OPENING, step.books.period.serial - 1)
        query = "SELECT 1 FROM entries WHERE id > ? AND id <= ? AND kind = 'mark'"
        has_marks = last_opening and self._db.execute(query, [after, last_opening.last_entry]).fetchone()
        return after if has_marks else 0

    def _previous_head(self, step: _Step, before: Link | None) -> bytes:
        """Return the head just before a step. The first opening of an upgraded pool follows the old ledger's close."""
        is_first_opening = step.stage == OPENING and not self._db.execute("SELECT 1 FROM openings").fetchone()
        seal = self.stored.upgrade_seal() if is_first_opening else None
        first_format = self._format if seal is None else FORMAT_2
        head = self._head_after(before) if before else first_head(step.books.terms, first_format)
        return head if seal is None else closed_head(head, seal)

    def _head_after(self, link: Link) -> bytes:
        """Return the head after a link, and after the hand-overs that followed it."""
        head = link.head()
        if link.stage == OPENING:
            for operator in self.stored.hand_overs().get(link.serial, []):
                head = handed_head(head, operator)
        return head

    def _last_entry(self) -> int:
        """Return the id of the last row of `entries`, or 0."""
        last_entry: int = self._db.execute("SELECT coalesce(max(id), 0) FROM entries").fetchone()[0]
        return last_entry

    def _store_link(self, step: _Step, entries_root: bytes, previous_head: bytes) -> Link:
        """Store the accounts' figures and the root of a step whose entries are stored."""
        period = step.books.period
        texts = self._format.figures_texts(step.figures)
        link = Link(
            year=period.year,
            period=period.number,
            serial=period.serial,
            root=period_root(entries_root, figures_tree(texts, step.declared).root),
            entries_root=entries_root,
            declared=step.declared,
            digest=step.digest,
            previous_head=previous_head,
            last_entry=self._last_entry(),
            stage=step.stage,
        )
        stage = step.stage
        self._db.execute(f"INSERT INTO {stage.links} VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", link.cells)
        self._db.execute(f"INSERT INTO {stage.figures} VALUES (?, ?)", (period.serial, "\n".join(texts)))
        return link

    def _store_entries(self, step: _Step, numbers: Sequence[list[int]]) -> tuple[bytes, list[Entry]]:
        """Store a step's entries and erase its members'. Return the root of the entries, and all that is erased."""
        period = step.books.period
        erased = shrink_entries(self._db, self._format, step.erase)
        leaves = []
        for place, (batch, batch_numbers) in enumerate(self._with_marks(step, numbers)):
            if not batch.members:
                continue
            salts = self._salts(step, place, len(batch.members))
            bare = _places_to_erase(batch, step.erase)
            leaves += self._store_batch(period, batch, batch_numbers, salts, bare)
            erased += (_entry_at(row, period, batch, batch_numbers, salts) for row in bare)
        leaves += store_totals(self._db, period, step.stage, erased)
        return Tree(leaves).root, erased

    def _with_marks(self, step: _Step, numbers: Sequence[list[int]]) -> Iterator[tuple[Entries, list[int]]]:
        """Yield each batch with its numbers. The marks come last, and are read from what is stored by then."""
        yield from zip(step.batches, numbers, strict=True)
        if step.marks:
            yield self._numbering.marks(after=self._before_roll_call(step), up_to=self._last_entry())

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

    def _salts(self, step: _Step, batch_place: int, count: int) -> list[bytes]:
        if self._seed is None:
            stream = os.urandom(32 * count)
        else:
            label = "opening salts" if step.stage == OPENING else "salts"
            source = f"{label} {self._seed} {step.books.period} {batch_place}"
            stream = hashlib.shake_256(source.encode()).digest(32 * count)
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


def _without_balances(batch: Entries, erase: frozenset[str]) -> Entries:
    """Return a batch less the balances of the erased, which would show their class. A fresh entry stands for each."""
    if not erase or batch.kind != "balance":
        return batch
    return batch.at([place for place, member in enumerate(batch.members) if member not in erase])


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
        date=batch.date_at(place),
    )
