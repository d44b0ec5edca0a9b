"""Payments that are kept off the bank's list: after a hold, or because the bank has sent one back.

Such money has left the books and is still in the fund. It is owed to the member until a release lists it.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

RETURNED = "returned"
"""The kind of a held payment that was on a list, and came back."""
_MERGED = "merged"
"""The kind of the one sum that is kept for a member whose record is erased."""


class HeldPayment(NamedTuple):
    """A payment that is held, or once was."""

    member: int
    period: int
    """The serial number of the opening at which it was due."""
    kind: str
    amount: int


@dataclass
class Holds:
    """Who is on hold, and what is held for them."""

    members: set[int] = field(default_factory=set)
    held: list[HeldPayment] = field(default_factory=list)
    released: list[HeldPayment] = field(default_factory=list)
    """A list has these only as one sum, and a death that is reported late needs them period by period."""

    def total(self) -> int:
        """Return all that is held."""
        return sum(payment.amount for payment in self.held)

    def release(self, member: int) -> int:
        """End a member's hold, and return what was held for them."""
        self.members.discard(member)
        payments = self._take(member)
        self.released += payments
        return sum(payment.amount for payment in payments)

    def forget(self, erased: Collection[int]) -> None:
        """Keep only the sum that is owed to the erased. Their single pensions would show when they changed class."""
        self.released = [payment for payment in self.released if payment.member not in erased]
        for member in sorted(self.members.intersection(erased)):
            owed = sum(payment.amount for payment in self._take(member))
            self.held.append(HeldPayment(member=member, period=0, kind=_MERGED, amount=owed))

    def _take(self, member: int) -> list[HeldPayment]:
        payments = [payment for payment in self.held if payment.member == member]
        self.held = [payment for payment in self.held if payment.member != member]
        return payments
