"""Follows members from entry to entry. An audit does it for all of them, and `verify` for one.

A holding is in one of a few states, and each kind of entry leads from some of them to another. It must also have the
member's next number, and give up exactly what the member holds.
"""

from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

from ledger.model.entries import KINDS, Entries

NOBODY, HOLDING, GONE, ERASED = "not entered", "holding", "left for good", "erased"
MOVING, RETURNING = "between two accounts", "starting afresh"
BEREAVED, SPOUSE_LEFT, MEMBER_LEFT, DYING = "bereaved", "leaving a spouse", "left alone", "survived by a spouse"
AT_REST = (HOLDING, RETURNING, GONE)
"""The states in which a period may end."""
_FROM_HOLDING = {
    "leave": MOVING,
    "void": HOLDING,
    "premium": HOLDING,
    "spouse_death": BEREAVED,
    "to_spouse": SPOUSE_LEFT,
    "to_member": MEMBER_LEFT,
    "death": GONE,
    "exit": GONE,
    "surrender": GONE,
    "erased": ERASED,
    "balance": HOLDING,
}
_NEXT = {
    NOBODY: {"entry": HOLDING, "fresh": RETURNING},
    HOLDING: _FROM_HOLDING,
    RETURNING: {**_FROM_HOLDING, "arrive": HOLDING},
    MOVING: {"arrive": HOLDING},
    BEREAVED: {"to_member": MEMBER_LEFT, "death": GONE, "exit": GONE},
    MEMBER_LEFT: {"kept": HOLDING},
    SPOUSE_LEFT: {"kept": DYING},
    DYING: {"death": HOLDING, "exit": HOLDING},
}

Holding = tuple[str, int, int, int, int, int]
"""The state, the account, the units held, and the number, the units and the amount of the last entry."""
NO_HOLDING: Holding = (NOBODY, -1, 0, 0, 0, 0)


class Misfit(NamedTuple):
    """An entry that does not follow from its member's entries before it."""

    member: str
    account: int
    kind: str
    expected: str
    found: str


def follow(held: dict[str, Holding], batch: Entries, numbers: Sequence[int]) -> tuple[list[Holding], list[Misfit]]:
    """Apply a batch to the holdings. Returns each member's holding as it was before, and what did not fit."""
    kind, direction = batch.kind, KINDS[batch.kind].direction
    leads_to = {state: after[kind] for state, after in _NEXT.items() if kind in after}
    usual, step = next(iter(leads_to.values())), int(kind != "balance")
    any_account = kind in ("entry", "fresh", "arrive")
    if kind == "entry" and _all_new(held, batch.members, numbers):  # half of a large register, so it is done at once
        holdings = zip(repeat(HOLDING), batch.accounts, batch.units, numbers, batch.units, batch.amounts)
        held.update(zip(batch.members, holdings, strict=True))
        return [NO_HOLDING] * len(numbers), []
    earlier, misfits = [], []
    for member, account, units, amount, number in zip(*batch[1:5], numbers, strict=True):
        state, where, owned, last, _, _ = before = held.get(member, NO_HOLDING)
        due = units if direction > 0 else 0 if state == DYING or kind == "spouse_death" else owned
        if state not in leads_to:
            misfits.append(
                Misfit(member, account, kind, f"a member who is {' or '.join(leads_to)}", f"one who is {state}")
            )
        elif number != last + step:
            misfits.append(Misfit(member, account, kind, f"the number {last + step}", f"the number {number}"))
        elif units != due or not (any_account or account == where):
            expected, found = f"{due} units of account {where}", f"{units} units of account {account}"
            misfits.append(Misfit(member, account, kind, expected, found))
        after = HOLDING if units and kind == "fresh" else leads_to.get(state, usual)
        held[member] = (after, account, owned + direction * due, number, units, amount)
        earlier.append(before)
    return earlier, misfits


def _all_new(held: dict[str, Holding], members: Sequence[str], numbers: Sequence[int]) -> bool:
    return numbers.count(1) == len(members) == len(distinct := set(members)) and held.keys().isdisjoint(distinct)
