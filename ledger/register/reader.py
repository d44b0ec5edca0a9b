"""Reads register.sqlite, when the file may come from a stranger."""

import json
import sqlite3
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from ledger.folder import REGISTER, Damaged, parse_json
from ledger.formats.descriptions import FORMAT_2, Description
from ledger.model.entries import NO_DATE, AccountFigures, Entries, Entry, Total, entry_leaves
from ledger.register.tables import ENTRY_COLUMNS, OPENING, SETTLEMENT, TOTAL_COLUMNS, Link, Stage, added_column, schema
from ledger.stored_register import UNREADABLE, read_only

# There can be millions of rows, so they stay plain tuples. These functions take a cell from one.
_ROW_COLUMNS = "year, period, id, erased_leaf, kind, member, cohort, units, amount, number, salt"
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
_date = itemgetter(11)
_erasable_cells = itemgetter(5, 6, 7, 8, 9, 10, 11)


class Batch(NamedTuple):
    """The readable entries of one kind in one period."""

    entries: Entries
    numbers: Sequence[int]


class StoredRows:
    """The rows of `entries` that stand under one root. Only those of these kinds can be read."""

    def __init__(self, kinds: Iterable[str], rows: Iterable[_Row]) -> None:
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
        for kind in kinds:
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
        try:
            members = list(map(_member, rows))
            if len(set(members)) < len(members):  # A member's entries of one kind are followed in their own order.
                rows = sorted(rows, key=_number)
                members = list(map(_member, rows))
            numbers = list(map(_number, rows))
            salts = list(map(_salt, rows))
            if set(map(_erased_leaf, rows)) != {None} or set(map(len, salts)) != {32}:
                return None
            entries = Entries(
                kind=kind,
                members=members,
                accounts=list(map(_account, rows)),
                units=_whole_numbers(list(map(_units, rows))),
                amounts=_whole_numbers(list(map(_amount, rows))),
                dates=[date or NO_DATE for date in map(_date, rows)] if any(map(_date, rows)) else (),
            )
            year, period = _when(rows[0])
            return Batch(entries, numbers), entry_leaves(year, period, entries, numbers, salts)
        except UNREADABLE:
            return None


class StoredPeriod:
    """The rows of `entries` for one period. In format 3, those up to the id `opened_to` are the opening's."""

    def __init__(self, format: Description, rows: Sequence[_Row], opened_to: int = 0) -> None:
        kinds = format.kinds
        of_opening = [name for name, kind in kinds.items() if kind.at_opening and format.binds_opening]
        opening_rows = bisect_right(rows, opened_to, key=_id) if format.binds_opening else 0
        opening = StoredRows(of_opening, rows[:opening_rows])
        settlement = StoredRows([name for name in kinds if name not in of_opening], rows[opening_rows:])
        self.stages = {OPENING: opening, SETTLEMENT: settlement}
        self.batches = opening.batches | settlement.batches
        """By kind, in the order in which they are numbered."""


def _whole_numbers(texts: Sequence[str]) -> list[int]:
    """Return the numbers in some cells, which must be digits alone: Python reads 1_000 as 1000, and SQLite as 1."""
    digits = "".join(texts)
    if not (digits.isascii() and digits.isdigit()):
        raise ValueError
    if texts.count(texts[0]) == len(texts):
        return [int(texts[0])] * len(texts)
    return list(map(int, texts))


def read_entry(cells: Sequence[Any]) -> Entry:
    """Return the entry with these cells of `ENTRY_COLUMNS` and its date. Raises one of `UNREADABLE`."""
    year, period, member, account, kind, units_text, amount_text, number, salt, date = cells
    units, amount = _whole_numbers([units_text, amount_text])
    return Entry(year, period, member, account, kind, units, amount, number, salt, date or NO_DATE)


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
        self._stages = (OPENING, SETTLEMENT) if format.binds_opening else (SETTLEMENT,)
        self._date = added_column("date", format)
        self._select_rows = f"SELECT {_ROW_COLUMNS}, {self._date} FROM entries"

    def links(self) -> list[Link]:
        """Return the links of all openings and settlements, in order. But for the serial, a cell may hold anything."""
        links = [link for stage in self._stages for link in self._links(stage, "")]
        return sorted(links, key=lambda link: link.serial)

    def link(self, stage: Stage, serial: int) -> Link | None:
        """Return the link of a period's opening or settlement, if there is one."""
        found = self._links(stage, "WHERE serial = ?", serial) if stage in self._stages else []
        return found[0] if found else None

    def _links(self, stage: Stage, condition: str, *values: int) -> list[Link]:
        rows = self._db.execute(f"SELECT * FROM {stage.links} {condition}", values)
        return [Link._make((*row, stage)) for row in rows]

    def format_of(self, link: Link) -> Description:
        """Return the format in which a link was made. Before an upgrade, that was format 2."""
        return self.format if self.link(OPENING, link.serial) else FORMAT_2

    def hand_overs(self) -> dict[int, list[str]]:
        """Return the addresses to which the ledger was handed, by the serial number of the period that was open."""
        operators = defaultdict(list)
        if self.format.binds_opening:
            for serial, operator in self._db.execute("SELECT * FROM hand_overs"):
                operators[serial].append(operator)
        return dict(operators)

    def upgrade_seal(self) -> bytes | None:
        """Return what the ledger of format 2 was closed with, if the pool has been upgraded."""
        seals = self._db.execute("SELECT seal FROM upgrade").fetchall() if self.format.binds_opening else []
        if len(seals) > 1:
            raise Damaged(REGISTER, "one upgrade at most", str(len(seals)))
        return seals[0][0] if seals else None

    def totals(self) -> list[Total]:
        """Return all totals of erased entries."""
        kinds = self.format.kinds
        totals = []
        for row in self._db.execute(f"SELECT {TOTAL_COLUMNS}, {added_column('at_opening', self.format)} FROM erasures"):
            try:
                *cells, units_text, amount_text, at_opening = row
                total = Total._make([*cells, *_whole_numbers([units_text, amount_text]), bool(at_opening)])
                is_negative = min(*total.erased_when, *total.when, total.account) < 0
                if total.kind not in kinds or is_negative or total.entries < 1:
                    raise ValueError
                total.leaf()  # This raises where a figure is no whole number of 256 bits.
            except UNREADABLE:
                raise Damaged(REGISTER, "a total of erased entries", repr(row)) from None
            totals.append(total)
        return totals

    def count(self, kind: str, until: tuple[int, int]) -> int:
        """Return the number of entries of a kind up to this year and period, the erased ones included."""
        query = "SELECT count(*) FROM entries WHERE kind = ? AND (year, period) <= (?, ?)"
        readable: int = self._db.execute(query, [kind, *until]).fetchone()[0]
        return readable + sum(total.entries for total in self.totals() if total.kind == kind and total.when <= until)

    def figures_texts(self) -> dict[tuple[Stage, int], Any]:
        """Return the figures of the accounts, which have a line each, by stage and by the period's serial number."""
        return {
            (stage, serial): text
            for stage in self._stages
            for serial, text in self._db.execute(f"SELECT * FROM {stage.figures}")
        }

    def figures(self, link: Link) -> list[AccountFigures]:
        """Return the figures of the accounts at an opening or a settlement."""
        row = self._db.execute(f"SELECT figures FROM {link.stage.figures} WHERE serial = ?", [link.serial]).fetchone()
        figures = read_figures(row[0]) if row else None
        if figures is None:
            raise Damaged(REGISTER, f"the accounts' figures of period {link.serial}", "none that can be read")
        return figures

    def rows_by_period(self) -> Iterator[tuple[tuple[Any, Any], list[_Row]]]:
        """Yield each year and period as stored, with its rows. In the file's order, each should come once."""
        for when, rows in groupby(self._db.execute(self._select_rows), _when):
            yield when, list(rows)

    def leaves(self, link: Link, after: int) -> list[bytes]:
        """Return the leaves of the entries under a link's root, which come after the row with this id."""
        rows = self._db.execute(f"{self._select_rows} WHERE id > ? AND id <= ?", [after, link.last_entry])
        return StoredRows(self.format.kinds, rows).leaves

    def entries(
        self, members: Iterable[str] | None, balances_after: int, kinds: Sequence[str] | None = None
    ) -> Iterator[Entry]:
        """Yield the entries of these members or of all, without the balances and marks up to the row with this id.

        With `kinds`, only the entries of those kinds are read.
        """
        query = (
            f"SELECT {ENTRY_COLUMNS}, {self._date} FROM entries WHERE member IS NOT NULL"
            " AND (kind NOT IN ('balance', 'mark') OR id > ?1)"
            " AND (?2 IS NULL OR member IN (SELECT value FROM json_each(?2)))"
            " AND (?3 IS NULL OR kind IN (SELECT value FROM json_each(?3)))"
        )
        names = None if members is None else json.dumps(list(members))
        of_kinds = None if kinds is None else json.dumps(list(kinds))
        for row in self._db.execute(query, [balances_after, names, of_kinds]):
            try:
                yield read_entry(row)
            except UNREADABLE:
                raise Damaged(REGISTER, "an entry", repr(row)) from None


@contextmanager
def stored_register(folder: Path, format: Description) -> Iterator[StoredRegister]:
    """Open the register in a folder for reading. Raises `Damaged`, on opening or while it is read."""
    with read_only(folder, schema(format), longest_row_bytes=1 << 26) as database:
        yield StoredRegister(database, format)
