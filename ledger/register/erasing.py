"""Erases members' entries: each shrinks to its leaf, and only totals are kept of their units and money.

Erasure leaves no copy in the file. `secure_delete` zeroes what is freed, but SQLite can leave stale copies of rows
when it rebalances a table. So rows are only ever appended or shrunk in place, which never rebalances, and no index
holds a member. The rollback journal is deleted at each commit.
"""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Sequence

from ledger.formats.descriptions import Description
from ledger.model.entries import Entry, Total
from ledger.model.periods import Period
from ledger.register.reader import read_entry
from ledger.register.tables import ENTRY_COLUMNS, OPENING, TOTAL_COLUMNS, Stage, added_column

_ERASABLE = ("member", "cohort", "kind", "units", "amount", "number", "salt")


def shrink_entries(database: sqlite3.Connection, format: Description, members: Collection[str]) -> list[Entry]:
    """Shrink the stored entries of these members to their leaves, and return what they were."""
    if not members:
        return []
    columns = f"id, {ENTRY_COLUMNS}, {added_column('date', format)}"
    query = f"SELECT {columns} FROM entries WHERE member IN (SELECT value FROM json_each(?))"
    erased = {row_id: read_entry(cells) for row_id, *cells in database.execute(query, [json.dumps(list(members))])}

    erasable = (*_ERASABLE, "date") if format.binds_opening else _ERASABLE
    emptied = ", ".join(f"{column} = NULL" for column in erasable)
    leaves = [(entry.leaf(), row_id) for row_id, entry in erased.items()]
    database.executemany(f"UPDATE entries SET {emptied}, erased_leaf = ? WHERE id = ?", leaves)
    return list(erased.values())


def store_totals(database: sqlite3.Connection, period: Period, stage: Stage, erased: Sequence[Entry]) -> list[bytes]:
    """Store the totals of the entries that are erased at this stage of a period, and return their leaves."""
    totals = _totals(period, erased)
    rows = [(*cells, str(units), str(amount)) for *cells, units, amount, _ in totals]
    if stage == OPENING:
        insert = f"INSERT INTO erasures ({TOTAL_COLUMNS}, at_opening) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, 1)"
    else:
        insert = f"INSERT INTO erasures ({TOTAL_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"
    database.executemany(insert, rows)
    return [total.leaf() for total in totals]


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
