"""What each member holds, as plain columns, and the bookings that change it and go into the register.

Money and units are Python integers in object arrays, so no product can overflow.
"""

from dataclasses import dataclass, field, fields
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import account_number
from simulator.scenario import Members
from simulator.settlement.shares import Amounts, Numbers

Flags = NDArray[np.bool_]
NOBODY: Numbers = np.empty(0, np.int64)
ERASED = -1
"""The `last_capital` of someone who has left, and whose entries are erased."""


class Bookings(NamedTuple):
    """Bookings of one kind on members' holdings. They become the register's entries; here members go by number."""

    kind: str
    members: Numbers
    accounts: Numbers
    units: Amounts
    amounts: Amounts
    dates: Numbers | None = None
    """Those of the facts that are booked, as in `Facts`."""

    def only(self, rows: Flags) -> "Bookings":
        """Return the marked bookings."""
        return Bookings(
            kind=self.kind,
            members=self.members[rows],
            accounts=self.accounts[rows],
            units=self.units[rows],
            amounts=self.amounts[rows],
            dates=None if self.dates is None else self.dates[rows],
        )


@dataclass
class Holdings:
    """A row for each member who has been enrolled. Account and units stay as they were after a member has left."""

    account: Numbers
    destination: Numbers
    """The account that the member will have after the next opening."""
    units: Amounts
    present: Flags
    widowed: Flags
    """Whether the member has died, and the spouse holds on under their name."""
    brought_in: Numbers
    """The capital with which the member enters."""
    premium: Amounts
    """For a year."""
    has_premium: Flags
    contributed: Amounts = field(default_factory=lambda: np.zeros(0, object))
    """All premiums and contributions so far, before costs. No more than this can be taken back."""
    last_capital: Amounts = field(default_factory=lambda: np.zeros(0, object))
    """What the member lost by being reported dead or gone. A reinstatement brings it back."""

    def __post_init__(self) -> None:
        # A pool that was stored in format 2 has neither column.
        if not len(self.contributed):
            self.contributed = np.zeros(len(self.account), object)
        if not len(self.last_capital):
            self.last_capital = np.zeros(len(self.account), object)

    @classmethod
    def of(cls, members: Members) -> Self:
        """Return the holdings of members who have not entered yet."""
        size = len(members)
        account = account_number(members.cohort.astype(np.int64))
        has_premium = members.premium > 0
        premium = np.zeros(size, object)
        premium[has_premium] = members.premium[has_premium]
        return cls(
            account=account,
            destination=account.copy(),
            units=np.zeros(size, object),
            present=np.zeros(size, bool),
            widowed=np.zeros(size, bool),
            brought_in=members.capital,
            premium=premium,
            has_premium=has_premium,
        )

    @property
    def moving(self) -> Flags:
        """Who is in the pool, and changes account at the next opening."""
        return np.asarray(self.present & (self.destination != self.account))

    def members_of(self, accounts: Numbers) -> Numbers:
        """Return everyone who is in one of these accounts."""
        return np.flatnonzero(self.present & np.isin(self.account, accounts))

    def rows_in(self, accounts: Numbers, members: Numbers) -> Numbers:
        """Return the place of each member's account among `accounts`, which are in order."""
        return np.searchsorted(accounts, self.account[members])

    def extend(self, others: "Holdings") -> None:
        """Add rows for further members."""
        for column in fields(self):
            values = np.concatenate([getattr(self, column.name), getattr(others, column.name)])
            setattr(self, column.name, values)

    def book(
        self, kind: str, members: Numbers, units: Amounts | None = None, amounts: Amounts | None = None
    ) -> Bookings:
        """Return a booking for each of these members in their present account, by default with all their units."""
        return Bookings(
            kind=kind,
            members=members,
            accounts=self.account[members],
            units=self.units[members] if units is None else units,
            amounts=np.zeros(len(members), object) if amounts is None else amounts,
        )
