"""Follows members from entry to entry. An audit does it for all of them, and `verify` for one.

A holding is in one of a few states, and each kind of entry leads from some of them to another, as `kinds` says. An
entry must also have the member's next number, and give up exactly what the member holds, or a part.
"""

from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

from ledger.model.entries import Entries
from ledger.model.kinds import DYING, HOLDING, KINDS, MOVING, NOBODY, RETURNING, Kind, Units
from ledger.model.periods import impaired_account


class Holding(NamedTuple):
    """What a member holds after one of their entries."""

    state: str
    account: int
    units: int
    last_number: int
    last_units: int
    last_amount: int
    """These two are those of the last entry that had units."""

    @property
    def origin(self) -> int:
        """The account whose money the member brings, if they arrive next.

        Whoever returns from an erasure was in the impaired class, although their fresh entry is in the standard one.
        """
        return self.account if self.state == MOVING else impaired_account(self.account)


PlainHolding = tuple[str, int, int, int, int, int]
"""The fields of a `Holding` as a plain tuple, which is much cheaper to make and to keep for millions of entries."""
NO_HOLDING = Holding(state=NOBODY, account=-1, units=0, last_number=0, last_units=0, last_amount=0)


class Misfit(NamedTuple):
    """An entry that does not follow from its member's entries before it."""

    member: str
    account: int
    kind: str
    expected: str
    found: str


def follow(
    held: dict[str, PlainHolding], batch: Entries, numbers: Sequence[int]
) -> tuple[list[PlainHolding], list[Misfit]]:
    """Apply a batch to the holdings. Return each member's holding as it was before, and what did not fit."""
    kind = KINDS[batch.kind]
    if kind.leads.get(NOBODY) == HOLDING and _are_all_new(held, batch.members, numbers):
        # Entrants are half of a large register, so they are taken all at once.
        holdings = zip(repeat(HOLDING), batch.accounts, batch.units, numbers, batch.units, batch.amounts)
        held.update(zip(batch.members, holdings, strict=True))
        return [NO_HOLDING] * len(numbers), []
    return _follow_each(held, batch, kind, numbers)


def _are_all_new(held: dict[str, PlainHolding], members: Sequence[str], numbers: Sequence[int]) -> bool:
    """Return whether each entry is the first of a member of its own."""
    distinct = set(members)
    return numbers.count(1) == len(members) == len(distinct) and held.keys().isdisjoint(distinct)


def _follow_each(
    held: dict[str, PlainHolding], batch: Entries, kind: Kind, numbers: Sequence[int]
) -> tuple[list[PlainHolding], list[Misfit]]:
    """Do what `follow` does, entry by entry. An entry that does not fit is still applied, so it is reported once."""
    leads = kind.leads
    usual_state = next(iter(leads.values()))
    number_step = 1 if kind.numbered else 0
    states_any_units = kind.units is Units.ANY
    states_no_units = kind.units is Units.NONE
    states_some_units = kind.units is Units.SOME_HELD
    chooses_account = kind.chooses_account
    earlier = []
    misfits = []

    def misfit(member: str, account: int, expected: str, found: str) -> None:
        misfits.append(Misfit(member=member, account=account, kind=batch.kind, expected=expected, found=found))

    entries = zip(batch.members, batch.accounts, batch.units, batch.amounts, numbers, strict=True)
    for member, account, units, amount, number in entries:
        before = held.get(member, NO_HOLDING)
        state, held_in, units_held, last_number, last_units, last_amount = before
        if states_any_units:
            units_due = units
        elif states_some_units:
            units_due = min(units, units_held)
        elif states_no_units or state == DYING:  # The units of the dying are already their spouse's.
            units_due = 0
        else:
            units_due = units_held

        if state not in leads:
            misfit(member, account, f"a member who is {' or '.join(leads)}", f"one who is {state}")
        elif number != last_number + number_step:
            misfit(member, account, f"the number {last_number + number_step}", f"the number {number}")
        elif units != units_due or (account != held_in and (state == HOLDING or not chooses_account)):
            misfit(member, account, f"{units_due} units of account {held_in}", f"{units} units of account {account}")

        after = leads.get(state, usual_state)
        if after == RETURNING and units:  # Only a member with no units has still to arrive.
            after = HOLDING
        if not states_no_units:
            last_units = units
            last_amount = amount
        held[member] = (after, account, units_held + kind.direction * units_due, number, last_units, last_amount)
        earlier.append(before)
    return earlier, misfits
