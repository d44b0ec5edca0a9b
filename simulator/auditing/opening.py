"""Works out the open period from the rows that the contract was told, which it does itself only when it settles."""

from collections.abc import Sequence

import numpy as np

from ledger.auditing.register.payments import PENSION, list_file, read_list
from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings, NotChecked
from ledger.model.kinds import GONE, HOLDING
from ledger.model.periods import Period
from ledger.model.records import Balance, Basis, Moves, Opened, Opening, Reserves
from simulator.auditing.known_inputs import KnownInputs
from simulator.settlement.arithmetic import EXACT
from simulator.settlement.pool import OpenPeriod, columns_of
from simulator.settlement.transition import State, open_period

_STATED = ("capital", "pensions", "costs")
"""The figures of an opening that the ledger's checks take from the register."""


def check_opening(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Check the open period's pensions: in the register, or in format 2 on the list, as the register lacks them."""
    if not period.is_last:
        return
    evidence = inputs.evidence
    rows = evidence.replay.reader.opened
    if rows is None or evidence.replay.closed:
        raise NotChecked("no period is open")
    now = period.books.period.after() if period.settlement else period.books.period
    openings = _openings(inputs, now, rows)
    if period.settlement:
        _check_unbound_list(period, now, rows, openings, findings)
        evidence.not_proved["open"] = (
            "who entered or moved in the open period, and how their pensions on its list are shared among them. "
            "Format 2 binds that only at the settlement"
        )
        return
    for account, opening in openings.items():
        for name in _STATED:
            stated = getattr(period.rows[account].opening, name)
            period.compare(
                findings, f"{name} of the open period", money(getattr(opening, name)), money(stated), account
            )
    evidence.not_proved.pop("open", None)


def _openings(inputs: KnownInputs, now: Period, rows: Sequence[Opened]) -> dict[int, Opening[int]]:
    """Return each account's opening, by the transition that the contract follows."""
    if not rows:
        return {}
    last = inputs.evidence.books[-1] if inputs.evidence.books else None
    closing = {row.account: row.closing for row in last.accounts if row.closing.alive} if last else {}
    state = State(
        period=now,
        balances=columns_of(Balance, [closing.get(row.account) or Balance() for row in rows]),
        reserves=last.reserves if last and last.reserves else Reserves(),
    )
    moves = columns_of(Moves, [row.moves for row in rows])
    basis = columns_of(Basis, [row.basis for row in rows])
    opened = open_period(EXACT, inputs.evidence.replay.reader.terms, state, moves, basis)
    accounts = [row.account for row in rows]
    period = OpenPeriod(accounts=np.array(accounts), moves=moves, state=opened, bookings=[], forgotten=[])
    return dict(zip(accounts, period.openings(), strict=True))


def _check_unbound_list(
    last: RegisterPeriod, now: Period, rows: Sequence[Opened], openings: dict[int, Opening[int]], findings: Findings
) -> None:
    """Check the sum of the pensions, the share of each member whose account nobody has left, and the new names."""
    if now not in last.lists.payable:
        return
    file = list_file(now)
    listed: dict[str, int] = {}
    for payment in read_list(last.lists.folder, file):
        if payment.kind == PENSION:
            listed[payment.member] = listed.get(payment.member, 0) + payment.amount

    def fault(what: str, expected: object, found: object) -> None:
        findings.add(file, what, expected, found, year=now.year, period=now.number)

    total = sum(opening.pensions for opening in openings.values())
    if total != sum(listed.values()):
        fault("sum of the pensions", money(total), money(sum(listed.values())))
    undisturbed = {row.account for row in rows if not row.moves.units_out and openings[row.account].units}
    for member, (state, account, units, *_) in last.held.items():
        found = listed.pop(member, 0)
        if state == GONE and found:
            fault(f"pension of {member}", "none", money(found))
        elif state == HOLDING and account in undisturbed:
            due = openings[account].pensions * units // openings[account].units
            if not due <= found <= due + 1:
                fault(f"pension of {member}", money(due), money(found))
    entrants = sum(row.moves.entrants for row in rows)
    if len(listed) > entrants:
        fault("pensions under new names", f"at most {entrants:,}, as so many enter", ", ".join(listed))
