"""Stores many entries with one SQL statement. Binding their cells is a quarter of a large run."""

import sqlite3
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

from ledger.model.entries import Entries
from ledger.model.periods import Period

ROWS_A_STATEMENT = 128
_COLUMNS = "year, period, kind, member, cohort, units, amount, number, salt"


class Inserter:
    """Stores rows of one batch. A column that has one value throughout is bound once for all rows of a statement."""

    def __init__(
        self, database: sqlite3.Connection, period: Period, batch: Entries, numbers: list[int], salts: list[bytes]
    ) -> None:
        self._db = database
        self._shared: list[Any] = [period.year, period.number, batch.kind]
        self._varying: list[tuple[Sequence[Any], Callable[[Any], Any]]] = []
        self._placeholders = ["?1", "?2", "?3"]
        self._statements: dict[int, str] = {}
        self._add_column(batch.members, str)
        self._add_column(batch.accounts, int)
        self._add_column(batch.units, str)
        self._add_column(batch.amounts, str)
        self._add_column(numbers, int)
        # sqlite3 takes a bytearray at once, while for bytes it first looks for an adapter.
        self._add_column(salts, bytearray)
        self._columns = _COLUMNS
        if any(batch.dates):
            self._add_column(batch.dates, int)
            self._columns += ", date"

    def insert(self, places: list[int]) -> None:
        """Store the entries at these places of the batch, which are at most `ROWS_A_STATEMENT`."""
        columns = [map(stored_as, map(column.__getitem__, places)) for column, stored_as in self._varying]
        cells = chain.from_iterable(zip(*columns, strict=True))
        self._db.execute(self._statement(len(places)), [*self._shared, *cells])

    def _add_column(self, column: Sequence[Any], stored_as: Callable[[Any], Any]) -> None:
        if column.count(column[0]) == len(column):
            self._shared.append(stored_as(column[0]))
            self._placeholders.append(f"?{len(self._shared)}")
        else:
            self._varying.append((column, stored_as))
            self._placeholders.append("?{}")

    def _statement(self, rows: int) -> str:
        """Return the statement for so many rows. The parameters of their own cells come after the shared ones."""
        if rows not in self._statements:
            one_row = f"({','.join(self._placeholders)})"
            first = len(self._shared) + 1
            parameters = range(first, first + rows * len(self._varying))
            values = ",".join([one_row] * rows).format(*parameters)
            self._statements[rows] = f"INSERT INTO entries ({self._columns}) VALUES {values}"
        return self._statements[rows]
