"""Gives each entry its place among those of its member, so that a statement can show that it leaves none out."""

import json
import sqlite3
from collections.abc import Sequence
from itertools import repeat

from ledger.model.entries import Entries
from ledger.model.kinds import GONE, KINDS

_LAST_ENTRIES = "SELECT member, cohort, max(number) FROM entries WHERE id > ? AND id <= ? AND member IS NOT NULL"
"""With `GROUP BY member`, SQLite takes the account from the row that has the highest number."""


class Numbering:
    """Counts each member's entries, in memory as long as it is given one step after the other."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._db = database
        self._last_numbers: dict[str, int] = {}
        """To save memory, it may leave out a member who has one entry, or whose second was their death."""
        self.counted_to: int | None = None
        """The id of the last row that is counted in."""

    def recount(self, after: int, up_to: int) -> None:
        """Start again from the stored rows between these ids, among which each member must have an entry."""
        rows = self._db.execute(f"{_LAST_ENTRIES} GROUP BY member", [after, up_to])
        self._last_numbers = {member: number for member, _, number in rows}
        self.counted_to = up_to

    def number(self, batches: Sequence[Entries]) -> list[list[int]]:
        """Return the numbers of the next step's entries. Set `counted_to` again once they are stored."""
        self._recall([member for batch in batches if GONE in KINDS[batch.kind].leads for member in batch.members])
        self.counted_to = None
        return list(map(self._number_batch, batches))

    def marks(self, after: int, up_to: int) -> tuple[Entries, list[int]]:
        """Return a mark for each member who has a row between these ids, with the number of their last entry."""
        rows = self._db.execute(f"{_LAST_ENTRIES} GROUP BY member", [after, up_to]).fetchall()
        batch = Entries(
            kind="mark",
            members=[member for member, _, _ in rows],
            accounts=[account for _, account, _ in rows],
            units=[0] * len(rows),
            amounts=[0] * len(rows),
        )
        return batch, [number for _, _, number in rows]

    def _recall(self, members: Sequence[str]) -> None:
        """Look up the last numbers of those who may have left, and whom the count leaves out."""
        left_out = [member for member in members if member not in self._last_numbers]
        if left_out:
            query = f"{_LAST_ENTRIES} AND member IN (SELECT value FROM json_each(?)) GROUP BY member"
            rows = self._db.execute(query, [0, self.counted_to, json.dumps(left_out)])
            self._last_numbers.update((member, number) for member, _, number in rows)

    def _number_batch(self, batch: Entries) -> list[int]:
        """Return the numbers of a batch's entries. A forgotten entry is nobody's, and has the number 0."""
        last_numbers = self._last_numbers
        kind = KINDS[batch.kind]
        members = batch.members
        if batch.kind == "fresh":
            for member in members:
                last_numbers.pop(member, None)
        if batch.forgotten:
            return [0] * len(members)
        if kind.starts_holding:
            return [1] * len(members)
        if not kind.numbered:
            return list(map(last_numbers.get, members, repeat(1)))

        is_death = batch.kind == "death"
        numbers = []
        for member in members:
            number = last_numbers.get(member, 1) + 1
            numbers.append(number)
            if not is_death or member in last_numbers:
                last_numbers[member] = number
        return numbers
