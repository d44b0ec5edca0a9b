"""Warns of the facts by which someone who knows that they are dying could gain at the survivors' cost."""

from collections.abc import Iterable, Mapping
from typing import Any

from ledger.model.entries import Entries
from ledger.model.records import Basis, Payout
from simulator.settlement.holdings import Bookings

_DOUBTS = {
    "withdrawal": "takes a lump sum after the first pension",
    "split_out": "passes capital on after the first pension",
    "amendment": "draws a pension, and is amended so that their death releases less to the pool",
}
_WHY = "Someone who is dying gains by that, at the survivors' cost. Check that the pool's rules allow it."


def selection_warnings(
    before: Mapping[int, Basis[int]], now: Mapping[int, Basis[int]], entries: Iterable[Bookings | Entries]
) -> list[tuple[Any, str]]:
    """Return each member of an opening's entries who draws the warning, with the words that follow their name.

    `before` has each account's basis in the last period, and `now` at this opening. Members come back as the entries
    have them, by number or by name.
    """
    accounts: dict[str, dict[Any, int]] = {kind: {} for kind in ("leave", "arrive", *_DOUBTS)}
    for batch in entries:
        if batch.kind in accounts:
            accounts[batch.kind].update(zip(batch.members, batch.accounts, strict=True))

    warnings = []
    for kind, doubt in _DOUBTS.items():
        for member, account in accounts[kind].items():
            # The entry with which an erased member leaves is not theirs, so their present account stands in.
            old = before.get(accounts["leave"].get(member, account))
            new = now.get(accounts["arrive"].get(member, account))
            drew_pension = old is not None and old.payout != Payout.SAVING
            if old and new and drew_pension and (kind != "amendment" or _releases_less(old, new)):
                warnings.append((member, f"{doubt}. {_WHY}"))
    return warnings


def _releases_less(old: Basis[int], new: Basis[int]) -> bool:
    """Return whether heirs or a spouse get more of a dead member's capital on the new basis."""
    if new.bequest > old.bequest or new.money_back > old.money_back or new.spouse_share > old.spouse_share:
        return True
    has_younger_spouse = new.spouse_q < old.spouse_q
    return has_younger_spouse and new.spouse_keeps > old.spouse_keeps
