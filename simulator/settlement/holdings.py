"""What each member holds, as plain columns, and the changes to it that go into the register.

Money and units are Python integers in object arrays, so no product can overflow.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import account_number
from simulator.scenario import Members
from simulator.settlement.shares import Amounts, Numbers

Flags = NDArray[np.bool_]
NOBODY: Numbers = np.empty(0, np.int64)


class Bookings(NamedTuple):
    """Changes of one kind to members' holdings: the register's entries, with members by number."""

    kind: str
    members: Numbers
    accounts: Numbers
    units: Amounts
    amounts: Amounts

    def only(self, rows: Flags) -> "Bookings":
        return Bookings(self.kind, self.members[rows], self.accounts[rows], self.units[rows], self.amounts[rows])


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
    premium: Amounts
    """For a year."""
    has_premium: Flags

    @classmethod
    def of(cls, members: Members) -> Self:
        """Members who have not entered yet."""
        account, nobody = account_number(members.cohort.astype(np.int64)), np.zeros(len(members), bool)
        has_premium, premium = members.premium > 0, np.zeros(len(members), object)
        premium[has_premium] = members.premium[has_premium]
        units = np.zeros(len(members), object)
        return cls(account, account.copy(), units, nobody, nobody.copy(), members.capital, premium, has_premium)

    def extend(self, others: "Holdings") -> None:
        for field in fields(self):
            setattr(self, field.name, np.concatenate([getattr(self, field.name), getattr(others, field.name)]))

    def book(
        self, kind: str, members: Numbers, units: Amounts | None = None, amounts: Amounts | None = None
    ) -> Bookings:
        """An entry for each of these members in their present account, by default with all their units."""
        units = self.units[members] if units is None else units
        amounts = np.zeros(len(members), object) if amounts is None else amounts
        return Bookings(kind, members, self.account[members], units, amounts)
