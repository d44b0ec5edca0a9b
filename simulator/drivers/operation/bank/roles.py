"""Says to whom each line of a list is owed: to the member, to their spouse or to their heirs."""

from collections import defaultdict
from collections.abc import Sequence

from ledger.model.entries import Entry
from ledger.model.kinds import KINDS
from ledger.model.periods import Period
from simulator.drivers.operation.past import Past
from simulator.drivers.operation.payments import Payment
from simulator.drivers.operation.state import OpenPool
from simulator.inputs.payees import HEIR, MEMBER, SPOUSE

_DEATHS = ("death", "exit")
_TURNS = ("to_spouse", "amendment", "reinstatement", "surrender", *_DEATHS)
"""The kinds of entry that tell who holds a member's account, if anyone does."""


def roles_of(payments: Sequence[Payment], period: Period, pool: OpenPool, past: Past) -> list[str]:
    """Return the role of each line's payee as it was at this opening, whatever has happened since."""
    names = list({payment.member for payment in payments})
    numbers = dict(zip(names, pool.members.numbers(names).tolist(), strict=True))
    turns = defaultdict[str, list[Entry]](list)
    for entry in past.entries(names, _TURNS):
        turns[entry.member].append(entry)
    leavers = {payment.member for payment in payments if payment.kind == "surrender"}
    holdings = pool.bookkeeper.holdings

    roles = []
    for payment in payments:
        number = numbers[payment.member]
        entries = sorted(turns[payment.member], key=lambda entry: entry.number)
        # An erasure takes the entries, and then only the present holding tells.
        is_gone_unrecorded = not holdings.present[number] and not entries and payment.member not in leavers
        is_widowed_unrecorded = holdings.widowed[number] and all(entry.kind != "to_spouse" for entry in entries)
        if payment.kind == "death_benefit" or is_gone_unrecorded:
            roles.append(HEIR)
        else:
            roles.append(_role_at(period, entries, SPOUSE if is_widowed_unrecorded else MEMBER))
    return roles


def _role_at(period: Period, entries: Sequence[Entry], holder: str) -> str:
    """Follow an account from its first holder up to and including an opening."""
    widowed_in = {entry.when for entry in entries if entry.kind == "to_spouse"}
    is_dead = False
    for entry in entries:
        booked = Period(entry.year, entry.period, period.per_year)
        if booked > period or (booked == period and not KINDS[entry.kind].at_opening):
            break
        is_dead = entry.kind in _DEATHS and entry.when not in widowed_in  # A spouse holds on after that death.
        holder = {"to_spouse": SPOUSE, "amendment": MEMBER}.get(entry.kind, holder)
    return HEIR if is_dead else holder
