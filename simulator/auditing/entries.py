"""Holds the register's entrants, premiums and moves against the scenario. None of this needs the events."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings, NotChecked
from ledger.model.holdings import GONE, MOVING, RETURNING
from ledger.model.periods import Period, account_number, class_of, cohort_of
from ledger.model.records import Payout
from simulator.auditing.inquiry import Inquiry
from simulator.auditing.lines import MOST_NAMED, compare_lines, lines_of
from simulator.settlement.holdings import NOBODY

_ROUNDING = 3
"""The millionths by which a raised instalment may miss the last one times the increase."""


def check_entries(inquiry: Inquiry, period: RegisterPeriod, findings: Findings) -> None:
    """Of a members file that the auditor lacks, and of later entrants to an operated pool, only the form is checked."""
    now, members = period.recorded.books.period, inquiry.members
    cohorts, first = inquiry.stage(now).scenario.cohorts, now == inquiry.stages[0].since
    others = not inquiry.knows_all or (inquiry.operated and not first)
    due = np.flatnonzero(members.entry_year == now.year) if now.begins_year else NOBODY
    lines = compare_lines(inquiry, period, findings, "entry", due, members.capital[due], others)
    known = np.flatnonzero(lines.numbers >= 0)
    homes = members.cohort[lines.numbers[known]]
    for place in np.flatnonzero(homes != cohort_of(lines.accounts[known])):
        home, account = int(homes[place]), int(lines.accounts[known[place]])
        if not _may_move(inquiry, now, home, cohort_of(account)):
            what = f"cohort of {lines.names[known[place]]}"
            period.compare(findings, what, cohorts[home].name, cohorts[cohort_of(account)].name, account)
    entered = {account: row.moves.entrants for account, row in period.rows.items() if row.moves.entrants}
    for account, entrants in entered.items():
        if (
            class_of(account)
            or now.year < cohorts[cohort_of(account)].entry_year
            or not (now.begins_year or inquiry.operated)
        ):
            period.compare(findings, "entrants", "none in this account and period", entrants, account)
    if period.erased and not (others or _may_retire(inquiry)):
        for account, number in Counter(account_number(members.cohort[due].astype(np.int64)).tolist()).items():
            period.compare(findings, "entrants", number, entered.get(account, 0), account)
    if first and not inquiry.knows_all:
        findings.note("Without the members file, its members' names, cohorts and capital were taken as they are.")


def check_premiums(inquiry: Inquiry, period: RegisterPeriod, findings: Findings) -> None:
    """Where the savers' decisions cannot be derived, a premium must stay as it is, or take January's increase."""
    now, scenario = period.recorded.books.period, inquiry.kept
    if inquiry.operated:
        raise NotChecked("an operated pool may be told a new premium at any opening")
    if not isinstance(inquiry.course, str) and inquiry.course.has_names:
        expected = inquiry.expected(now)
        compare_lines(inquiry, period, findings, "premium", expected.payers, expected.instalments)
        return
    if now == inquiry.stages[0].since and (scenario.dynamics or not inquiry.knows_all):
        unknown = ["the first premiums of the members file"] * (not inquiry.knows_all)
        findings.note(
            f"Taken as they are: {' and '.join(unknown + ['who accepted an increase'] * bool(scenario.dynamics))}."
        )
    rise, allowed = 1 + (scenario.dynamics.rate if scenario.dynamics else 0), inquiry.instalments
    if now.begins_year and scenario.dynamics:
        allowed = {name: some and [*some, *(rise * one for one in some)] for name, some in allowed.items()}
    allowed |= _first_instalments(inquiry, period, "entry", [1.0])
    following: dict[str, Sequence[float] | None] = {}
    for name, account, _, amount, _ in period.lines("premium"):
        some = allowed.pop(name, ())
        if some is not None and not any(abs(amount - one) <= _ROUNDING + one * 1e-9 for one in some):
            due = " or ".join(money(round(one)) for one in some[:3]) or "none"
            period.compare(findings, f"premium of {name}", due, money(amount), account)
        if period.held[name][0] != GONE:
            following[name] = [amount]
    missing = [(name, some[0], period.held[name][1]) for name, some in allowed.items() if some]
    unpaid = [row for row in missing if row[2] in period.rows and period.rows[row[2]].basis.payout == Payout.SAVING]
    for name, instalment, account in unpaid[:MOST_NAMED]:
        period.compare(findings, f"premium of {name}", money(round(instalment)), "none", account)
    rises = [rise**years for years in range(now.year - scenario.start_year + 1)]
    inquiry.instalments = following | _first_instalments(inquiry, period, "fresh", rises)


def _first_instalments(
    inquiry: Inquiry, period: RegisterPeriod, kind: str, rises: Sequence[float]
) -> dict[str, Sequence[float] | None]:
    """What those may pay who have just entered, or whose earlier premiums have just been erased."""
    lines, per_year = lines_of(inquiry, period, kind), period.recorded.books.period.per_year
    premiums = np.append(inquiry.members.premium, -1)[lines.numbers] if len(lines.names) else NOBODY
    return {
        lines.names[row]: None if premiums[row] < 0 else [premiums[row] / per_year * rise for rise in rises]
        for row in np.flatnonzero(premiums).tolist()
    }


def check_destinations(inquiry: Inquiry, period: RegisterPeriod, findings: Findings) -> None:
    """The ledger's check of the moves only counts by year of birth. Only an erasure ends a health record."""
    now, verdicts = period.recorded.books.period, dict[tuple[int, int, str | None], bool]()
    cohorts = inquiry.stage(now).scenario.cohorts
    for name, account, _, _, (state, source, *_) in period.lines("arrive"):
        if state not in (MOVING, RETURNING):
            continue
        move = cohort_of(source), cohort_of(account), period.widowed.get(name)
        if move not in verdicts:
            verdicts[move] = _may_move(inquiry, now, *move)
        falls_ill = class_of(account) and state == MOVING and cohorts[move[1]].has_classes
        if not (verdicts[move] and (falls_ill or class_of(account) == class_of(source))):
            due = f"one that a member of {findings.name(source)} may go to"
            period.compare(findings, f"new account of {name}", due, findings.name(account), account)


def _may_retire(inquiry: Inquiry) -> bool:
    return inquiry.operated or "history" in inquiry.kept.settings["pool"]


def _may_move(inquiry: Inquiry, now: Period, source: int, target: int, bereavement: str | None = None) -> bool:
    """Whether the target treats a member as the cohort would that the rules send them to."""
    stage = inquiry.stage(now)
    roster, joined = inquiry.roster(stage), stage.scenario.cohorts[target]
    if bereavement:
        source = (roster.spouse_alone if bereavement == "to_spouse" else roster.member_alone)(source, now)
    choices = [wanted := roster.cohorts[source]]
    if bereavement != "to_spouse" and _may_retire(inquiry) and wanted.first_pension(now.per_year) >= now:
        first = max(joined.first_pension(now.per_year), now) if inquiry.operated else now
        choices.append(replace(wanted, retirement_age=first.year - wanted.birth_year, retirement_period=first.number))
    if stage.since == now and stage is not inquiry.stages[0]:  # The move was chosen on the tables before.
        choices += [replace(choice, entry_year=joined.entry_year) for choice in choices]
    return any(roster.join(choice, now) in (target, roster.join(joined, now)) for choice in choices)
