"""Holds the register's entrants, premiums and moves against the scenario. None of this needs the events."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings, NotChecked
from ledger.model.kinds import GONE, MOVING, RETURNING
from ledger.model.periods import HealthClass, Period, account_number, class_of, cohort_of
from ledger.model.records import Payout
from simulator.auditing.entry_columns import MOST_NAMED, EntryColumns, compare_entries, entries_of
from simulator.auditing.expected_events import ExpectedEvents
from simulator.auditing.known_inputs import Instalments, KnownInputs
from simulator.settlement.holdings import NOBODY

_ROUNDING = 3
"""The millionths by which a raised instalment may miss the last one times the increase."""


def check_entries(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Check who entered in a period, into which cohort and with what capital.

    Of a members file that the auditor lacks, and of later entrants to an operated pool, only the form is checked.
    """
    now = period.books.period
    members = inputs.members
    is_first = now == inputs.stages[0].since
    others_may_enter = not inputs.knows_all or (inputs.operated and not is_first)
    due = np.flatnonzero(members.entry_year == now.year) if _is_opening_of_year(inputs, now) else NOBODY
    entries = compare_entries(inputs, period, findings, "entry", due, members.capital[due], others=others_may_enter)
    _check_cohorts_entered(inputs, period, entries, findings)

    entrants = {account: number for account in period.rows if (number := period.sums.of(account, "entry").entries)}
    for account, number in entrants.items():
        if not _takes_entrants(inputs, now, account):
            period.compare(findings, "entrants", "none in this account and period", number, account)
    if period.erased and not (others_may_enter or _may_retire(inputs)):
        due_accounts = account_number(members.cohort[due].astype(np.int64))
        for account, number in Counter(due_accounts.tolist()).items():
            period.compare(findings, "entrants", number, entrants.get(account, 0), account)
    if is_first and not inputs.knows_all:
        findings.note("Without the members file, its members' names, cohorts and capital were taken as they are.")


def _check_cohorts_entered(
    inputs: KnownInputs, period: RegisterPeriod, entries: EntryColumns, findings: Findings
) -> None:
    """Check that each known entrant is in their own cohort, or in one that they may move to at once."""
    now = period.books.period
    cohorts = inputs.stage(now).scenario.cohorts
    known = np.flatnonzero(entries.numbers >= 0)
    own_cohorts = inputs.members.cohort[entries.numbers[known]]
    for place in np.flatnonzero(own_cohorts != cohort_of(entries.accounts[known])):
        row = known[place]
        own_cohort = int(own_cohorts[place])
        account = int(entries.accounts[row])
        if not _may_move(inputs, now, own_cohort, cohort_of(account)):
            what = f"cohort of {entries.names[row]}"
            period.compare(findings, what, cohorts[own_cohort].name, cohorts[cohort_of(account)].name, account)


def _is_opening_of_year(inputs: KnownInputs, now: Period) -> bool:
    """Return whether this is the opening at which the scenario's entrants of its year enter."""
    return now == inputs.stored_scenario.entry_period(now.year)


def _takes_entrants(inputs: KnownInputs, now: Period, account: int) -> bool:
    """Return whether anyone may enter an account now. A run has entrants only once a year, and none is ill."""
    if class_of(account):
        return False
    cohort = inputs.stage(now).scenario.cohorts[cohort_of(account)]
    return now.year >= cohort.entry_year and (_is_opening_of_year(inputs, now) or inputs.operated)


def check_premiums(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Hold each premium against the derived one, or else against the same saver's last."""
    if inputs.stored_scenario.premiums == "received":
        compare_entries(inputs, period, findings, "premium", NOBODY)
    elif inputs.operated:
        raise NotChecked("an operated pool may be told a new premium at any opening")
    elif isinstance(inputs.expected_events, ExpectedEvents) and inputs.expected_events.has_names:
        expected = inputs.expected(period.books.period)
        compare_entries(inputs, period, findings, "premium", expected.payers, expected.instalments)
    else:
        _follow_premiums(inputs, period, findings)


def _follow_premiums(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Check that a premium stays as it is, or takes January's increases, where savers' decisions are not known."""
    now = period.books.period
    scenario = inputs.stored_scenario
    if now == inputs.stages[0].since:
        _note_unchecked_premiums(inputs, findings)
    rise = 1 + (scenario.dynamics.rate if scenario.dynamics else 0)
    allowed = inputs.instalments
    if now.begins_year and scenario.salary_growth:
        salaries = 1 + scenario.salary_growth
        allowed = {name: choices and [salaries * each for each in choices] for name, choices in allowed.items()}
    if now.begins_year and scenario.dynamics:
        allowed = {name: _with_increase(choices, rise) for name, choices in allowed.items()}
    allowed |= _first_instalments(inputs, period, "entry", [1.0])
    may_pay_again: Instalments = dict.fromkeys([*period.members("reinstatement"), *period.members("amendment")])
    allowed = may_pay_again | allowed

    following: Instalments = {}
    for paid in period.lines("premium"):
        choices = allowed.pop(paid.member, ())
        if choices is not None and not _is_among(paid.amount, choices):
            due = " or ".join(money(round(choice)) for choice in choices[:3]) or "none"
            period.compare(findings, f"premium of {paid.member}", due, money(paid.amount), paid.account)
        state, *_ = period.held[paid.member]
        if state != GONE:
            following[paid.member] = [paid.amount]
    _check_unpaid(period, allowed, findings)

    rises = [rise**years for years in range(now.year - scenario.start_year + 1)]
    inputs.instalments = following | _first_instalments(inputs, period, "fresh", rises)


def _note_unchecked_premiums(inputs: KnownInputs, findings: Findings) -> None:
    unknown = []
    if not inputs.knows_all:
        unknown.append("the first premiums of the members file")
    if inputs.stored_scenario.dynamics:
        unknown.append("who accepted an increase")
    if unknown:
        findings.note(f"Taken as they are: {' and '.join(unknown)}.")


def _with_increase(choices: Sequence[float] | None, rise: float) -> Sequence[float] | None:
    """Return what a saver may pay who is free to accept an increase or to decline it."""
    if choices is None:
        return None
    return [*choices, *(rise * choice for choice in choices)]


def _is_among(amount: int, choices: Sequence[float]) -> bool:
    return any(abs(amount - choice) <= _ROUNDING + choice * 1e-9 for choice in choices)


def _check_unpaid(period: RegisterPeriod, unpaid: Instalments, findings: Findings) -> None:
    """Record the members who paid no premium, although their account is still saving."""
    owing = []
    for name, choices in unpaid.items():
        if not choices:
            continue
        _, account, *_ = period.held[name]
        if account in period.rows and period.rows[account].basis.payout == Payout.SAVING:
            owing.append((name, choices[0], account))
    for name, instalment, account in owing[:MOST_NAMED]:
        period.compare(findings, f"premium of {name}", money(round(instalment)), "none", account)


def _first_instalments(inputs: KnownInputs, period: RegisterPeriod, kind: str, rises: Sequence[float]) -> Instalments:
    """Return what those may pay who have just entered, or whose earlier premiums have just been erased."""
    entries = entries_of(inputs, period, kind)
    if not len(entries.names):
        return {}
    per_year = period.books.period.per_year
    # An unknown member has the number −1, and so gets the −1 that is appended here.
    premiums = np.append(inputs.members.premium, -1)[entries.numbers]
    level = inputs.stored_scenario.salary_level(period.books.period.year)
    instalments: Instalments = {}
    for row in np.flatnonzero(premiums).tolist():
        is_known = premiums[row] > 0
        first = premiums[row] * level / per_year
        instalments[entries.names[row]] = [first * rise for rise in rises] if is_known else None
    return instalments


def check_destinations(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Check the account in which each moving member arrives. Only an erasure ends a health record.

    An amendment allows any cohort here. One without classes, such as that of couples, has no records.
    The ledger's own check of the moves only counts by year of birth.
    """
    now = period.books.period
    cohorts = inputs.stage(now).scenario.cohorts
    is_allowed: dict[tuple[int, int, str | None], bool] = {}
    amended = set(period.members("amendment"))
    for arrival in period.lines("arrive"):
        state, source, *_ = arrival.before
        if state not in (MOVING, RETURNING):
            continue
        target = arrival.account
        move = (cohort_of(source), cohort_of(target), period.widowed.get(arrival.member))
        if move not in is_allowed:
            is_allowed[move] = _may_move(inputs, now, *move)
        is_amended = arrival.member in amended
        has_classes = cohorts[cohort_of(target)].has_classes
        falls_ill = class_of(target) and state == MOVING and has_classes
        due_class = HealthClass.STANDARD if is_amended and not has_classes else class_of(source)
        if not ((is_allowed[move] or is_amended) and (falls_ill or class_of(target) == due_class)):
            due = f"one that a member of {findings.name(source)} may go to"
            period.compare(findings, f"new account of {arrival.member}", due, findings.name(target), target)


def _may_retire(inputs: KnownInputs) -> bool:
    """Return whether a member may retire at another time than the scenario says."""
    return inputs.operated or "history" in inputs.stored_scenario.settings["pool"]


def may_join(inputs: KnownInputs, now: Period, wanted: int, target: int) -> bool:
    """Return whether an amendment or a reinstatement that leads to one cohort may put its member in the target.

    Money back counts from a cohort's first pension, so it begins anew for whoever comes later.
    """
    roster = inputs.roster(inputs.stage(now))
    cohort = roster.cohorts[wanted]
    if cohort.money_back and cohort.first_pension(now.per_year) < now:
        wanted = roster.retiring(wanted, now, now)
    return _may_move(inputs, now, wanted, target)


def _may_move(inputs: KnownInputs, now: Period, source: int, target: int, bereavement: str | None = None) -> bool:
    """Return whether the target treats a member as the cohort would that the rules send them to."""
    stage = inputs.stage(now)
    roster = inputs.roster(stage)
    joined = stage.scenario.cohorts[target]
    if bereavement == "to_spouse":
        source = roster.spouse_alone(source, now)
    elif bereavement:
        source = roster.member_alone(source, now)
    wanted = roster.cohorts[source]
    choices = [wanted]
    if bereavement != "to_spouse" and _may_retire(inputs) and wanted.first_pension(now.per_year) >= now:
        first = max(joined.first_pension(now.per_year), now) if inputs.operated else now
        choices.append(replace(wanted, retirement_age=first.year - wanted.birth_year, retirement_period=first.number))
    if stage.since == now and stage is not inputs.stages[0]:  # The move was chosen on the tables before.
        choices += [replace(choice, entry_year=joined.entry_year) for choice in choices]
    return any(roster.join(choice, now) in (target, roster.join(joined, now)) for choice in choices)
