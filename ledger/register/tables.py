"""The tables of register.sqlite in each format, and the row that ties a root to the head."""

from typing import NamedTuple

from ledger.formats.codec.head import next_head, opened_head
from ledger.formats.descriptions import Description
from ledger.model.periods import When

_ENTRIES = (
    "id INTEGER PRIMARY KEY, year INTEGER NOT NULL, member TEXT, cohort INTEGER, kind TEXT,"
    " units TEXT, amount TEXT, salt BLOB, erased_leaf BLOB, period INTEGER NOT NULL, number INTEGER"
)
_ERASURES = (
    "erased_in INTEGER, year INTEGER, cohort INTEGER, kind TEXT, entries INTEGER,"
    " units TEXT, amount TEXT, erased_in_period INTEGER, period INTEGER"
)
_LINKS = (
    "year INTEGER, root BLOB, period INTEGER, serial INTEGER PRIMARY KEY, entries_root BLOB,"
    " declared BLOB, digest BLOB, previous_head BLOB, last_entry INTEGER"
)
_FIGURES = "serial INTEGER PRIMARY KEY, figures TEXT"

_TABLES = {"entries": _ENTRIES, "erasures": _ERASURES, "roots": _LINKS, "accounts": _FIGURES}
"""Format 2's. Format 1's columns keep their places, and so `cohort` holds the number of an account.

Units and amounts are decimal text, as they may not fit SQLite's 64 bits.
"""
_ADDED_COLUMNS = {"entries": "date INTEGER", "erasures": "at_opening INTEGER"}
_ADDED_TABLES = {
    "openings": _LINKS,
    "opening_accounts": _FIGURES,
    "hand_overs": "serial INTEGER, operator TEXT",
    "upgrade": "seal BLOB",
}
"""These two are what format 3 adds. `upgrade` has a row only in a pool that began in format 2."""

UPGRADE = (
    *(f"ALTER TABLE {table} ADD COLUMN {column}" for table, column in _ADDED_COLUMNS.items()),
    *(f"CREATE TABLE {table} ({columns})" for table, columns in _ADDED_TABLES.items()),
)
"""The statements that turn format 2's tables into format 3's. They rewrite no row."""
TOTAL_COLUMNS = "erased_in, erased_in_period, year, period, cohort, kind, entries, units, amount"
"""The columns of `erasures` in every format, in the order of a `Total`."""
ENTRY_COLUMNS = "year, period, member, cohort, kind, units, amount, number, salt"
"""The columns of `entries` in every format, in the order of an `Entry`."""


def schema(format: Description) -> list[str]:
    """Return the statements that make a format's tables. SQLite has the same text after an upgrade."""
    tables = dict(_TABLES)
    if format.binds_opening:
        for table, column in _ADDED_COLUMNS.items():
            tables[table] += f", {column}"
        tables |= _ADDED_TABLES
    return [f"CREATE TABLE {table} ({columns})" for table, columns in tables.items()]


def added_column(name: str, format: Description) -> str:
    """Return what a query selects for a column that came with format 3."""
    return name if format.binds_opening else "NULL"


class Stage(NamedTuple):
    """The opening or the settlement of a period, by the tables that have its root and its accounts' figures."""

    name: str
    links: str
    figures: str


OPENING = Stage(name="opening", links="openings", figures="opening_accounts")
SETTLEMENT = Stage(name="settlement", links="roots", figures="accounts")


class Link(NamedTuple):
    """All that leads from the two trees of an opening or a settlement to the next head."""

    year: int
    root: bytes
    period: int
    serial: int
    entries_root: bytes
    declared: bytes
    digest: bytes
    previous_head: bytes
    last_entry: int
    """The id of the last row of `entries` up to here."""
    stage: Stage
    """It names the table."""

    @property
    def cells(self) -> tuple[object, ...]:
        """Its row in the table."""
        return self[:-1]

    @property
    def when(self) -> When:
        """The period that it is for."""
        return self.year, self.period

    def head(self) -> bytes:
        """Return the head after it."""
        step = opened_head if self.stage == OPENING else next_head
        return step(self.previous_head, self.serial, self.root, self.digest)
