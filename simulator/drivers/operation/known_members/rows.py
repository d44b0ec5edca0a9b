"""The rows of a settlement's members file that are about known members, beside what the books have of these."""

from collections.abc import Callable
from copy import copy

import numpy as np

from ledger.model.periods import cohort_of
from simulator.drivers.operation.state import OpenPool
from simulator.inputs.files import Columns, shown
from simulator.inputs.members.columns import WORDS
from simulator.settlement.holdings import Flags
from simulator.settlement.shares import Numbers


class KnownRows:
    """The rows beside the books after the settlement's events. Each attribute has a value for each row."""

    def __init__(self, pool: OpenPool, columns: Columns, members: Numbers) -> None:
        self.pool = pool
        self.columns = columns
        self.members = members
        bookkeeper = pool.bookkeeper
        per_year = pool.period.per_year
        self.places: list[int] = cohort_of(bookkeeper.holdings.destination[members]).tolist()
        self.cohorts = [bookkeeper.roster.cohorts[place] for place in self.places]
        """The cohort of the member or, after their death, of the spouse who holds on."""
        self.widowed: Flags = bookkeeper.holdings.widowed[members]
        self.entry: Numbers = pool.particulars.entry[members]
        self.entry_year: Numbers = self.entry // per_year
        self.first_pension = np.array([cohort.first_pension(per_year).serial for cohort in self.cohorts], np.int64)
        self._cells = {
            name: np.where(columns.stated(name), np.array(columns.text(name), object), "")
            for name in WORDS
            if name in columns
        }
        """The cells as they were written, since a reader clears a word such as "no" once it has understood it."""

    def only(self, rows: Flags) -> "KnownRows":
        """Return the marked rows. The others go from the columns too."""
        self.columns.keep(rows)
        marked = KnownRows(self.pool, self.columns, self.members[rows])
        marked._cells = {name: cells[rows] for name, cells in self._cells.items()}
        return marked

    def part(self, rows: Flags) -> "KnownRows":
        """Return a copy of the marked rows, whose cells a reader may clear. Its faults and warnings count as ours."""
        columns = copy(self.columns)
        columns.repeat(rows.astype(np.int64))
        return KnownRows(self.pool, columns, self.members[rows])

    def stated(self, column: str) -> Flags:
        """Say for each row whether the file had something in this column."""
        return np.asarray(self._cells[column] != "") if column in self._cells else np.zeros(len(self.members), bool)

    def name(self, row: int) -> str:
        """Return a row's member as a message quotes them."""
        return shown(self.pool.names[self.members[row]])

    def refuse(self, rows: Flags, fault: str) -> None:
        """Note a fault in each marked row, after the member's name."""
        self.columns.refuse(rows, lambda row: f"member {self.name(row)} {fault}")

    def differs(self, rows: Flags, column: str, booked: str | Callable[[int], str], remedy: str) -> None:
        """Refuse the cells of a column in the marked rows. `booked` says what is true of the member in the books."""

        def fault(row: int) -> str:
            cell = shown(self._cells[column][row])
            in_the_books = booked if isinstance(booked, str) else booked(row)
            return (
                f"member {self.name(row)} has {cell} in the column {shown(self.columns.heading(column))}, but in the "
                f"books {in_the_books}. {remedy}"
            )

        self.columns.refuse(rows & self.stated(column), fault)
