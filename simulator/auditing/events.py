"""Holds what happened to the members against the events of the seed, or of the auditor's own history."""

from collections import Counter

import numpy as np

from ledger.auditing.register.period import RegisterPeriod
from ledger.findings import Findings, NotChecked
from ledger.model.periods import account_number, class_of, cohort_of
from simulator.auditing.course import Course, Expected
from simulator.auditing.inquiry import Inquiry
from simulator.auditing.lines import MOST_NAMED, compare_lines, lines_of


def check_events(inquiry: Inquiry, period: RegisterPeriod, findings: Findings) -> None:
    """It ends with the first period that has a finding, since all that follows would differ too."""
    now, course = period.recorded.books.period, inquiry.course
    cohorts, before = inquiry.kept.cohorts, findings.by_check.total()
    if isinstance(course, str):
        if not inquiry.operated:
            inquiry.evidence.not_proved.setdefault("events", f"that the events are the scenario's, as {course}")
        raise NotChecked(course)
    expected = inquiry.expected(now)
    saving = {account for account in period.rows if cohorts[cohort_of(account)].first_pension(now.per_year) > now}
    for what, flags, accounts in (
        ("number of savers", expected.saving, saving),
        ("number of members with a health record", expected.on_record, filter(class_of, period.rows)),
    ):
        period.compare(findings, what, np.count_nonzero(flags), sum(period.rows[a].opening.alive for a in accounts))
    if course.has_names:
        _by_name(inquiry, period, expected, saving, findings)
    else:
        _by_cohort(inquiry, period, expected, course, findings)
    if findings.by_check.total() > before:
        findings.note(f"The periods after {now} were not compared.")
        inquiry.left_course = now


def _by_name(
    inquiry: Inquiry, period: RegisterPeriod, expected: Expected, saving: set[int], findings: Findings
) -> None:
    for kind, members in expected.entries.items():
        if kind != "entry":
            compare_lines(inquiry, period, findings, kind, members)
    lines = lines_of(inquiry, period, "arrive")
    for what, flags, found in (
        ("saving", expected.saving, np.isin(lines.accounts, list(saving))),
        ("health record", expected.on_record, class_of(lines.accounts) > 0),
    ):
        for row in np.flatnonzero((flags[lines.numbers] != found) & (lines.numbers >= 0))[:MOST_NAMED]:
            words = ("no", "yes") if found[row] else ("yes", "no")
            period.compare(findings, f"{what} of {lines.names[row]}", *words, int(lines.accounts[row]))
    for name in [name for name in inquiry.members.names.take(expected.forgotten) if name in period.held][:MOST_NAMED]:
        period.compare(findings, f"entries of {name}", "none, as the record has expired", "some")


def _by_cohort(
    inquiry: Inquiry, period: RegisterPeriod, expected: Expected, course: Course, findings: Findings
) -> None:
    """Which member has which draw depends on the order of the members file, which only the file itself can show."""
    origins = inquiry.origins
    if not origins and period.members("entry"):
        findings.note("Without the members file, the events were compared by their number in each cohort.")
    origins.update((line.member, cohort_of(line.account)) for line in period.lines("entry"))
    for kind, members in expected.entries.items():
        due = Counter(course.members.cohort[members].tolist())
        found = Counter(origins[name] for name in period.members(kind) if name in origins)
        for cohort in sorted({*due, *found}):
            period.compare(
                findings, f"number of entries of the kind {kind}", due[cohort], found[cohort], account_number(cohort)
            )
