"""Holds one kind of a period's entries against the members who should have one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings
from simulator.auditing.differences import close
from simulator.auditing.inquiry import Inquiry
from simulator.events.world import Numbers

MOST_NAMED = 20
"""Of the members with one fault in one period."""


class Lines(NamedTuple):
    """The entries that are not erased, as columns."""

    names: Sequence[str]
    numbers: Numbers
    """Each member's place among the known ones, or −1."""
    accounts: Numbers
    amounts: Sequence[int]


def lines_of(inquiry: Inquiry, period: RegisterPeriod, kind: str) -> Lines:
    """Those of one kind."""
    batch = period.stored.batches.get(kind)
    names, accounts, _, amounts = batch.entries[1:5] if batch else ((), (), (), ())
    return Lines(names, inquiry.numbers(names), np.fromiter(accounts, np.int64, len(accounts)), amounts)


def compare_lines(
    inquiry: Inquiry,
    period: RegisterPeriod,
    findings: Findings,
    kind: str,
    due: Numbers,
    amounts: Numbers | None = None,
    others: bool = False,
) -> Lines:
    """Exactly these members have an entry, of these amounts. With `others`, unknown members may have one too.

    Those whose entries were erased can be compared only in total. Returns the lines.
    """
    lines, names = lines_of(inquiry, period, kind), inquiry.members.names
    erased = [total for total in period.erased if total.kind == kind]
    if not (len(due) or len(lines.names) or erased):
        return lines
    places = np.full(len(names) + 1, -1, np.int32)
    places[due] = np.arange(len(due))
    places = places[lines.numbers]
    rows = np.flatnonzero(places >= 0)
    for row in np.flatnonzero((places < 0) & ((lines.numbers >= 0) | (not others)))[:MOST_NAMED]:
        period.compare(findings, f"{kind} of {lines.names[row]}", "none", "one", int(lines.accounts[row]))
    times = np.bincount(places[rows], minlength=len(due))
    for place in np.flatnonzero(times > 1 if erased else times != 1)[:MOST_NAMED]:
        period.compare(findings, f"{kind} of {names[due[place]]}", "one", times[place] or "none")
    if amounts is not None:
        paid = np.fromiter(lines.amounts, object, len(lines.amounts))
        rows = rows[amounts[places[rows]] != paid[rows]]
        for row in rows[~close(amounts[places[rows]].astype(object), paid[rows]).astype(bool)][:MOST_NAMED]:
            figures = money(int(amounts[places[row]])), money(lines.amounts[row])
            period.compare(findings, f"{kind} of {lines.names[row]}", *figures, int(lines.accounts[row]))
    if erased:
        hidden, number = times == 0, sum(total.entries for total in erased)
        if number < hidden.sum() or not others:
            period.compare(findings, f"number of erased entries of the kind {kind}", hidden.sum(), number)
        if amounts is not None:
            wanted, found = sum(amounts[hidden].tolist()), sum(total.amount for total in erased)
            if not (close(wanted, found) or abs(found - wanted) <= number or (others and found > wanted)):
                period.compare(findings, f"money in erased entries of the kind {kind}", money(wanted), money(found))
    return lines
