"""Holds one kind of a period's entries against the members who should have one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings
from ledger.model.entries import Total
from simulator.auditing.differences import close
from simulator.auditing.known_inputs import KnownInputs
from simulator.events.world import Flags, Numbers
from simulator.settlement.arithmetic import Column

MOST_NAMED = 20
"""So many of the members with one fault in one period are named."""


class EntryColumns(NamedTuple):
    """The entries that are not erased, as columns."""

    names: Sequence[str]
    numbers: Numbers
    """Each member's place among the known ones, or −1."""
    accounts: Numbers
    amounts: Sequence[int]


def entries_of(inputs: KnownInputs, period: RegisterPeriod, kind: str) -> EntryColumns:
    """Return a period's entries of one kind."""
    batch = period.stored.batches.get(kind)
    if not batch:
        nobody = np.empty(0, np.int64)
        return EntryColumns(names=(), numbers=nobody, accounts=nobody, amounts=())
    entries = batch.entries
    return EntryColumns(
        names=entries.members,
        numbers=inputs.numbers(entries.members),
        accounts=np.fromiter(entries.accounts, np.int64, len(entries.accounts)),
        amounts=entries.amounts,
    )


def compare_entries(
    inputs: KnownInputs,
    period: RegisterPeriod,
    findings: Findings,
    kind: str,
    due: Numbers,
    amounts: Numbers | Column | None = None,
    others: bool = False,
) -> EntryColumns:
    """Check that exactly the members in `due` have an entry of a kind, of these amounts, and return the entries.

    With `others`, unknown members may have one too. Entries that were erased can be compared only in total.
    """
    entries = entries_of(inputs, period, kind)
    names = inputs.members.names
    erased = [total for total in period.erased if total.kind == kind]
    if not (len(due) or len(entries.names) or erased):
        return entries

    # For each entry, its member's place in `due`, or −1. An unknown member's number, −1, reads the spare last cell.
    place_by_member = np.full(len(names) + 1, -1, np.int32)
    place_by_member[due] = np.arange(len(due))
    places = place_by_member[entries.numbers]

    is_unexpected = places < 0
    if others:
        is_unexpected &= entries.numbers >= 0
    for row in np.flatnonzero(is_unexpected)[:MOST_NAMED]:
        period.compare(findings, f"{kind} of {entries.names[row]}", "none", "one", int(entries.accounts[row]))

    times = np.bincount(places[places >= 0], minlength=len(due))
    is_miscounted = times > 1 if erased else times != 1
    for place in np.flatnonzero(is_miscounted)[:MOST_NAMED]:
        period.compare(findings, f"{kind} of {names[due[place]]}", "one", times[place] or "none")

    if amounts is not None:
        for row in _with_wrong_amount(entries, places, amounts)[:MOST_NAMED]:
            expected = money(int(amounts[places[row]]))
            found = money(entries.amounts[row])
            period.compare(findings, f"{kind} of {entries.names[row]}", expected, found, int(entries.accounts[row]))
    if erased:
        _compare_erased(period, findings, erased, times == 0, amounts, others)
    return entries


def _with_wrong_amount(entries: EntryColumns, places: NDArray[np.int32], amounts: Numbers | Column) -> Numbers:
    """Return the rows of the expected entries whose amount is not the one that is due."""
    paid = np.fromiter(entries.amounts, object, len(entries.amounts))
    expected_rows = np.flatnonzero(places >= 0)
    unequal = expected_rows[amounts[places[expected_rows]] != paid[expected_rows]]
    is_close = close(amounts[places[unequal]].astype(object), paid[unequal]).astype(bool)
    wrong: Numbers = unequal[~is_close]
    return wrong


def _compare_erased(
    period: RegisterPeriod,
    findings: Findings,
    erased: Sequence[Total],
    is_missing: Flags,
    amounts: Numbers | Column | None,
    others: bool,
) -> None:
    """Hold the totals of one kind's erased entries against the members who should have an entry, and show none."""
    kind = erased[0].kind
    number = sum(total.entries for total in erased)
    if number < is_missing.sum() or not others:
        period.compare(findings, f"number of erased entries of the kind {kind}", is_missing.sum(), number)
    if amounts is None:
        return
    wanted = sum(amounts[is_missing].tolist())
    found = sum(total.amount for total in erased)
    is_rounding = close(wanted, found) or abs(found - wanted) <= number
    may_be_of_others = others and found > wanted
    if not (is_rounding or may_be_of_others):
        period.compare(findings, f"money in erased entries of the kind {kind}", money(wanted), money(found))
