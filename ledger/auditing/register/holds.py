"""Follows the payments that are kept off the lists for the bank, from the register's entries alone."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ledger.model.kinds import order_of

RELEASED = "released"
"""The kind of the line that pays all that was held."""
HOLD_KINDS = ("hold", "returned", "release")


class Owed(NamedTuple):
    """What a line of a list must have. Each pension in it is rounded down here, and may be a millionth more."""

    amount: int = 0
    rounding: int = 0

    def plus(self, other: "Owed") -> "Owed":
        """Return the two together."""
        return Owed(amount=self.amount + other.amount, rounding=self.rounding + other.rounding)


Due = dict[tuple[str, str], Owed]
"""By member and kind of payment."""


class HoldEntry(NamedTuple):
    """An entry of one of `HOLD_KINDS`."""

    date: int
    kind: str
    member: str
    amount: int


@dataclass
class Holds:
    """Who is on hold, and what is held for each."""

    held: dict[str, Owed] = field(default_factory=dict)
    unknown: set[str] = field(default_factory=set)
    """Members who may have been on hold when their entries were erased. Their next line on a list ends the doubt."""
    unlisted: Counter[str] = field(default_factory=Counter)
    """What has fallen due to each of them since the erasure, and was on no list."""
    most_for_erased: int = 0
    """No more than this can be held for the erased, all taken together."""
    has_erased_holds: bool = False
    """Whether an erased entry has begun a hold so far."""

    def listed(self, entries: Iterable[HoldEntry], due: Due) -> Due:
        """Take an opening's entries by their dates, and return what its list must have of all that is due."""
        released: dict[str, Owed] = {}
        for entry in sorted(entries, key=lambda entry: (entry.date, order_of(entry.kind))):
            so_far = self.held.pop(entry.member, None) or released.pop(entry.member, Owed())
            if entry.kind == "release":
                released[entry.member] = so_far
            else:
                self.held[entry.member] = so_far.plus(Owed(entry.amount))

        listed = {(member, RELEASED): owed for member, owed in released.items()}
        for (member, kind), owed in due.items():
            if member in self.held:
                self.held[member] = self.held[member].plus(owed)
            else:
                listed[member, kind] = owed
        return listed
