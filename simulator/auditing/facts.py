"""Holds the entries that an opening makes of facts against the auditor's history, with their amounts and dates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings, NotChecked
from ledger.model.entries import NO_DATE, date_text
from ledger.model.periods import cohort_of
from ledger.model.records import ONE
from simulator.auditing.differences import close
from simulator.auditing.entries import may_join
from simulator.auditing.entry_columns import MOST_NAMED
from simulator.auditing.expected_events import ExpectedPeriod
from simulator.auditing.fact_amounts import last_closing_capital, note_lost_capital
from simulator.auditing.known_inputs import KnownInputs
from simulator.scenario.facts import KINDS, Event, Facts, events_where

_ROUNDING = 3
"""The millionths by which an amount may miss the one that is derived from a member's units."""
_SPLIT_IN = "split_in"
_TAKEN_BACK = "contribution_back"


class _Told(NamedTuple):
    """What an entry says of its fact, or should say."""

    date: int
    amount: int | None
    """None where it follows from entries that have been erased."""
    is_derived: bool = False

    def agrees_with(self, found: "_Told") -> bool:
        """Return whether an entry has this date and this amount."""
        if self.amount is None or found.amount is None:
            return self.date == found.date
        # Whoever empties an account also takes the millionth that rounding left in it.
        is_rounding = abs(self.amount - found.amount) <= (_ROUNDING if self.is_derived else 1)
        return self.date == found.date and (is_rounding or (self.is_derived and close(self.amount, found.amount)))

    def __str__(self) -> str:
        amount = money(self.amount) if self.amount else "one"
        return amount if self.date == NO_DATE else f"{amount} dated {_date(self.date)}"


_ByMember = defaultdict[str, list[_Told]]


def check_facts(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Check that each fact of the history has its entries, and that there are no others. A run without one has none."""
    if inputs.operated:
        raise NotChecked("an operated pool is told its facts")
    due: defaultdict[str, _ByMember] = defaultdict(lambda: defaultdict(list))
    if "history" in inputs.stored_scenario.settings["pool"]:
        expected = inputs.expected(period.books.period)
        for kind, member, told in _due_entries(inputs, period, expected):
            due[kind][member].append(told)
        _check_cohorts(inputs, period, expected.facts, findings)
        if period.recorded.format.binds_opening:
            _check_dates_of_endings(inputs, period, expected.facts, findings)
        note_lost_capital(inputs, period)
    kinds = [kind.entry for kind in KINDS.values() if kind.is_booked_at_opening and kind.entry]
    for kind in (*kinds, _SPLIT_IN, _TAKEN_BACK):
        _compare_kind(period, kind, due[kind], findings)


def _due_entries(
    inputs: KnownInputs, period: RegisterPeriod, expected: ExpectedPeriod
) -> Iterator[tuple[str, str, _Told]]:
    """Yield the kind, the member and the content of each entry that the opening should have."""
    names = inputs.members.names
    facts = expected.facts.of_kind(*events_where(lambda kind: kind.is_booked_at_opening))
    # Who comes back from outside the pool goes straight into the amended cohort, so no entry need allow a move.
    facts = facts.only((facts.event != Event.AMENDMENT) | ~np.isin(facts.member, expected.returning))
    capital = last_closing_capital(period)
    columns = [facts.event.astype(np.int64), facts.member, *map(facts.column, ("amount", "share", "to", "date"))]
    for event, number, amount, share, to, date in zip(*(column.tolist() for column in columns), strict=True):
        kind = KINDS[event]
        member = names[number]
        told = _Told(date, abs(amount))
        if share:
            told = _Told(date, capital[member] * share // ONE if member in capital else None, is_derived=True)
        elif event == Event.REINSTATEMENT and not amount:
            told = _Told(date, inputs.lost_capital.get(member), is_derived=True)
        yield _TAKEN_BACK if amount < 0 else kind.entry or "", member, told
        if kind.has_recipient:
            yield _SPLIT_IN, names[to], told


def _compare_kind(period: RegisterPeriod, kind: str, due: _ByMember, findings: Findings) -> None:
    """Compare a kind's entries member by member. Those that were erased can be compared only in total."""
    found: _ByMember = defaultdict(list)
    for line in period.lines(kind):
        found[line.member].append(_Told(line.date, line.amount))
    erased = [total for total in period.erased if total.kind == kind]
    unseen = {member: told for member, told in due.items() if erased and member not in found}

    faults = [
        (member, ours, theirs)
        for member in {**due, **found}
        if member not in unseen
        for ours, theirs in _unmatched(due[member], found[member])
    ]
    for member, ours, theirs in faults[:MOST_NAMED]:
        period.compare(findings, f"{kind} of {member}", str(ours or "none"), str(theirs or "none"))
    if not erased:
        return
    amounts = [told.amount for of_member in unseen.values() for told in of_member]
    number = sum(total.entries for total in erased)
    period.compare(findings, f"number of erased entries of the kind {kind}", len(amounts), number)
    wanted = sum(filter(None, amounts))
    booked = sum(total.amount for total in erased)
    if None not in amounts and abs(booked - wanted) > _ROUNDING * number:
        period.compare(findings, f"money in erased entries of the kind {kind}", money(wanted), money(booked))


def _unmatched(due: Sequence[_Told], found: Sequence[_Told]) -> Iterator[tuple[_Told | None, _Told | None]]:
    """Pair off one member's entries that agree, in any order, and return the others side by side."""
    left = list(found)
    lacking = []
    for ours in sorted(due, key=lambda told: told.amount is None):
        match = next((theirs for theirs in left if ours.agrees_with(theirs)), None)
        if match is None:
            lacking.append(ours)
        else:
            left.remove(match)
    return zip_longest(lacking, left)


def _check_cohorts(inputs: KnownInputs, period: RegisterPeriod, facts: Facts, findings: Findings) -> None:
    """Check that the amended go to the cohort of their row, and that others who are reinstated go back to their own."""
    amendments = facts.of_kind(Event.AMENDMENT)
    wanted = dict(zip(inputs.members.names.take(amendments.member), amendments.column("cohort").tolist(), strict=True))
    accounts = {line.member: line.account for line in period.lines("arrive") if line.member in wanted} if wanted else {}
    for line in period.lines("reinstatement"):
        wanted.setdefault(line.member, cohort_of(line.before.account))
        accounts[line.member] = line.account
    cohorts = inputs.stored_scenario.cohorts
    for member, place in wanted.items():
        if member in period.members("amendment"):  # An amendment that no move follows has left the member in place.
            accounts.setdefault(member, period.holding(member).account)
        account = accounts.get(member)
        if account is not None and not may_join(inputs, period.books.period, place, cohort_of(account)):
            found = cohorts[cohort_of(account)].name
            period.compare(findings, f"new cohort of {member}", cohorts[place].name, found, account)


def _check_dates_of_endings(inputs: KnownInputs, period: RegisterPeriod, facts: Facts, findings: Findings) -> None:
    """Check the date of each death and surrender that is due. A widowed spouse's death is booked as the member's."""
    events_by_kind = {
        "death": (Event.SPOUSE_DEATH, Event.DEATH),
        "spouse_death": (Event.SPOUSE_DEATH,),
        "surrender": (Event.SURRENDER,),
    }
    for kind, events in events_by_kind.items():
        listed = Facts.joined([facts.of_kind(event) for event in events])
        due = dict(zip(inputs.members.names.take(listed.member), listed.column("date").tolist(), strict=True))
        found = {line.member: line.date for line in period.lines(kind)}
        wrong = [member for member, date in found.items() if due.get(member, date) != date]
        for member in wrong[:MOST_NAMED]:
            period.compare(findings, f"date of the {kind} of {member}", _date(due[member]), _date(found[member]))


def _date(number: int) -> str:
    """Return an entry's date as far as it is known."""
    return "none" if number == NO_DATE else date_text(number)
