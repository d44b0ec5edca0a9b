"""All that an operated pool carries from one command to the next, and that as plain data.

It says nothing of the past that an erasure would have to reach. Whoever has left is only a name and what a
reinstatement needs, and of a health record there is only the period in which it expires.

The plain data is the `standing` of operation.json, which every later release must read. So each key and each column
is spelled out here, and none is taken from the name or the place of a field. Only the contract's own records (terms,
balances, reserves, moves and basis) are stored whole, as lists in the order that the released contract fixes.
What format 3 has added is left out while it is empty, so that the data of a pool of format 2 stays as it was.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from ledger.model.kinds import KINDS
from ledger.model.pension_changes import PensionTracker
from ledger.model.periods import Period, account_number, cohort_of
from ledger.model.records import Basis, Moves, Opened, Terms
from simulator.drivers.operation import saving
from simulator.drivers.operation.doubts import Doubts
from simulator.drivers.operation.holds import Holds
from simulator.scenario import Members, Scenario
from simulator.scenario.names import Names
from simulator.scenario.stored import NO_MEMBERS, restored, stored
from simulator.settlement import OpenPeriod, Pool
from simulator.settlement.holdings import Flags, Holdings
from simulator.settlement.shares import Numbers

NO_EXPIRY = 2**31
"""The period in which a record expires that is kept until its member asks."""
_TERMS_OF_FORMAT_2 = 21
_MOVES_OF_FORMAT_2 = 8
"""So many fields of these records are always stored."""


@dataclass
class Particulars:
    """What is known of each member beside their holding. Periods go by their serial numbers, and 0 is none."""

    entry: Numbers
    retirement: Numbers
    """An early retirement that has been announced."""
    expiry: Numbers
    """Of the member's health record."""
    refusals: Numbers
    """Of the premium's increase, in a row."""
    declined: Flags
    """Whether the member has declined the next increase."""
    carried: Numbers
    """The millionths that are owed to the member, and make no whole cent yet."""

    @classmethod
    def of(cls, entry: Numbers) -> Self:
        """Return those of members who enter in these periods."""
        size = len(entry)
        return cls(
            entry=entry.astype(np.int64),
            retirement=np.zeros(size, np.int64),
            expiry=np.zeros(size, np.int64),
            refusals=np.zeros(size, np.int64),
            declined=np.zeros(size, bool),
            carried=np.zeros(size, np.int64),
        )

    def extend(self, others: "Particulars") -> None:
        """Add rows for further members."""
        for column in fields(self):
            values = np.append(getattr(self, column.name), getattr(others, column.name))
            setattr(self, column.name, values)


@dataclass
class OpenPool:
    """A pool as it stands while a period is open."""

    bookkeeper: Pool
    """The books and the holdings, as a run has them too."""
    stored_tables: dict[str, Any]
    """The tables by name, and what was read from their files."""
    labels: dict[int, str]
    """For each cohort that entrants can join, what a members file calls it."""
    names: list[str] = field(default_factory=list)
    particulars: Particulars = field(default_factory=lambda: Particulars.of(np.zeros(0, np.int64)))
    tracker: PensionTracker = field(default_factory=PensionTracker)
    """Follows each account's pension, to say why it changes."""
    left_over: int = 0
    """The fractions of a cent that members who have left for good could not be paid."""
    to_strike: list[str] = field(default_factory=list)
    """Those who were erased as they left. Their last payment goes from its list at the next settlement."""
    holds: Holds = field(default_factory=Holds)
    doubts: Doubts | None = None
    """None in a pool that was started in format 2."""
    current: OpenPeriod = field(init=False)

    @classmethod
    def of(cls, scenario: Scenario, terms: Terms, stored_tables: dict[str, Any], labels: Sequence[str]) -> Self:
        """Return a pool before its first opening."""
        pool = cls(
            bookkeeper=Pool(replace(scenario, members=NO_MEMBERS), terms),
            stored_tables=stored_tables,
            labels=dict(enumerate(labels)),
        )
        pool.enrol(scenario.members)
        return pool

    @property
    def period(self) -> Period:
        """The one that is open or, just after a settlement, about to open."""
        return self.bookkeeper.state.period

    @property
    def members(self) -> Names:
        """The names, for looking many up at once."""
        return Names(self.names)

    @property
    def waiting(self) -> Flags:
        """Who is enrolled, and enters after the open period."""
        return self.particulars.entry > self.period.serial

    @property
    def carried(self) -> int:
        """All fractions of a cent that have left the books, and have not been paid."""
        return self.left_over + int(self.particulars.carried.sum())

    def first_pensions(self, accounts: Numbers) -> Numbers:
        """Return for each account the serial number of the period of its first pension."""
        cohorts = self.bookkeeper.roster.cohorts
        by_cohort = np.array([cohort.first_pension(self.period.per_year).serial for cohort in cohorts], np.int64)
        return by_cohort[cohort_of(accounts)]

    def enrol(self, members: Members) -> None:
        """Add members who enter in January of their year, or at the coming opening if that is later."""
        january = members.entry_year.astype(np.int64) * self.period.per_year
        self.names += members.names
        self.bookkeeper.holdings.extend(Holdings.of(members))
        self.particulars.extend(Particulars.of(entry=np.maximum(january, self.period.serial)))

    def forget(self, erased: Numbers, *, can_reinstate: bool) -> None:
        """Drop what could tell the class of those who have left, and what the erased once paid in and were paid."""
        holdings = self.bookkeeper.holdings
        particulars = self.particulars
        gone = ~holdings.present & ~self.waiting
        standard_account = account_number(cohort_of(holdings.account[gone]))
        holdings.account[gone] = standard_account
        holdings.destination[gone] = standard_account
        holdings.units[gone] = 0

        is_erased = np.isin(np.arange(len(gone)), erased)
        gone_for_good = gone & is_erased if can_reinstate else gone
        self.left_over += int(particulars.carried[gone_for_good].sum())
        for column in (holdings.brought_in, holdings.premium, particulars.carried):
            column[gone_for_good] = 0
        holdings.brought_in[erased] = 0
        holdings.contributed[erased] = 0
        holdings.last_capital[is_erased & ~gone] = 0
        if not can_reinstate:  # Format 2 has neither column.
            holdings.contributed[:] = 0
            holdings.last_capital[:] = 0
        self.holds.forget(set(erased.tolist()))
        particulars.expiry[erased] = 0

    def basis(self) -> dict[str, Any]:
        """Return the stored scenario: the settings, the tables and every cohort so far, as plain data."""
        bookkeeper = self.bookkeeper
        scenario = replace(bookkeeper.scenario, cohorts=tuple(bookkeeper.roster.cohorts))
        return stored(scenario, self.stored_tables)

    def saved(self) -> dict[str, Any]:
        """Return plain JSON data, from which `OpenPool.restored` makes the same again.

        The order of the keys is part of the format: an interrupted step is recognised by a hash of this data.
        """
        bookkeeper = self.bookkeeper
        # Nobody will ever read whose leave from the impaired class a forgotten entry is, so it is not kept either.
        forgotten = [bookings._replace(members=np.zeros_like(bookings.members)) for bookings in self.current.forgotten]
        return {
            "period": self.period.serial,
            "terms": saving.save_record(bookkeeper.terms, _TERMS_OF_FORMAT_2),
            "basis": self.basis(),
            "labels": list(self.labels.items()),
            "names": self.names,
            "holdings": saving.save_holdings(bookkeeper.holdings),
            "particulars": _save_particulars(self.particulars),
            "accounts": bookkeeper.accounts.tolist(),
            "balances": [list(map(int, row)) for row in zip(*bookkeeper.state.balances, strict=True)],
            "reserves": list(map(int, bookkeeper.state.reserves)),
            "opened": [
                [row.account, saving.save_record(row.moves, _MOVES_OF_FORMAT_2), row.basis]
                for row in self.current.rows()
            ],
            "changes": [
                saving.save_bookings(bookings)
                for bookings in self.current.bookings
                if len(bookings.members) or KINDS[bookings.kind].since_format == 2
            ],
            "forgotten": [saving.save_bookings(bookings) for bookings in forgotten],
            "marks": [[account, saving.save_mark(mark)] for account, mark in self.tracker.marks.items()],
            "prices": self.tracker.prices,
            "left_over": self.left_over,
            "to_strike": self.to_strike,
            **saving.save_holds(self.holds),
            **saving.save_doubts(self.doubts),
        }

    @classmethod
    def restored(cls, data: Mapping[str, Any]) -> Self:
        """Return the pool that `saved` describes."""
        scenario, stored_tables = restored(data["basis"])
        marks = {account: saving.restore_mark(mark) for account, mark in data["marks"]}
        pool = cls(
            bookkeeper=saving.restore_bookkeeper(scenario, data),
            stored_tables=stored_tables,
            labels=dict(data["labels"]),
            names=data["names"],
            particulars=_restore_particulars(data["particulars"]),
            tracker=PensionTracker(marks=marks, prices=data["prices"]),
            left_over=data["left_over"],
            to_strike=data["to_strike"],
            holds=saving.restore_holds(data),
            doubts=saving.restore_doubts(data),
        )
        pool.current = pool.bookkeeper.reopen(
            rows=[Opened(account, Moves(*moves), Basis(*basis)) for account, moves, basis in data["opened"]],
            bookings=[saving.restore_bookings(row) for row in data["changes"]],
            forgotten=[saving.restore_bookings(row) for row in data["forgotten"]],
        )
        return pool


def _save_particulars(particulars: Particulars) -> dict[str, list[int]]:
    return {
        "entry": particulars.entry.tolist(),
        "retirement": particulars.retirement.tolist(),
        "expiry": particulars.expiry.tolist(),
        "refusals": particulars.refusals.tolist(),
        "declined": particulars.declined.tolist(),
        "carried": particulars.carried.tolist(),
    }


def _restore_particulars(columns: Mapping[str, list[int]]) -> Particulars:
    return Particulars(
        entry=np.array(columns["entry"], np.int64),
        retirement=np.array(columns["retirement"], np.int64),
        expiry=np.array(columns["expiry"], np.int64),
        refusals=np.array(columns["refusals"], np.int64),
        declined=np.array(columns["declined"], bool),
        carried=np.array(columns["carried"], np.int64),
    )
