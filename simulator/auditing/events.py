"""Holds what happened to the members against the events of the seed, or of the auditor's own history."""

from collections import Counter

import numpy as np

from ledger.auditing.register.period import RegisterPeriod
from ledger.findings import Findings, NotChecked
from ledger.model.periods import account_number, class_of, cohort_of
from simulator.auditing.entry_columns import MOST_NAMED, EntryColumns, compare_entries, entries_of
from simulator.auditing.expected_events import ExpectedEvents, ExpectedPeriod
from simulator.auditing.known_inputs import KnownInputs
from simulator.events.world import Flags


def check_events(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Hold a period's entries against its expected events.

    The check ends with the first period that has a finding, since all that follows would differ too.
    """
    now = period.books.period
    derived = inputs.expected_events
    if isinstance(derived, str):
        if not inputs.operated:
            inputs.evidence.not_proved.setdefault("events", f"that the events are the scenario's, as {derived}")
        raise NotChecked(derived)
    expected = inputs.expected(now)
    faults_before = findings.by_check.total()

    cohorts = inputs.stored_scenario.cohorts
    saving = [account for account in period.rows if cohorts[cohort_of(account)].first_pension(now.per_year) > now]
    on_record = [account for account in period.rows if class_of(account)]
    _compare_number(period, "savers", expected.saving, saving, findings)
    _compare_number(period, "members with a health record", expected.on_record, on_record, findings)
    if derived.has_names:
        _by_name(inputs, period, expected, saving, findings)
    else:
        _by_cohort(inputs, period, expected, derived, findings)

    if findings.by_check.total() > faults_before:
        findings.note(f"The periods after {now} were not compared.")
        inputs.first_deviation = now


def _compare_number(period: RegisterPeriod, who: str, flags: Flags, accounts: list[int], findings: Findings) -> None:
    """Check that these accounts open with as many members as are flagged."""
    found = sum(period.rows[account].opening.alive for account in accounts)
    period.compare(findings, f"number of {who}", np.count_nonzero(flags), found)


def _by_name(
    inputs: KnownInputs, period: RegisterPeriod, expected: ExpectedPeriod, saving: list[int], findings: Findings
) -> None:
    """Compare the entries member by member. `saving` lists the accounts of savers."""
    for kind, members in expected.entries.items():
        if kind != "entry":  # which has a check of its own
            compare_entries(inputs, period, findings, kind, members)
    arrivals = entries_of(inputs, period, "arrive")
    _compare_arrivals(period, arrivals, "saving", expected.saving, np.isin(arrivals.accounts, saving), findings)
    _compare_arrivals(period, arrivals, "health record", expected.on_record, class_of(arrivals.accounts) > 0, findings)
    not_erased = [name for name in inputs.members.names.take(expected.forgotten) if name in period.held]
    for name in not_erased[:MOST_NAMED]:
        period.compare(findings, f"entries of {name}", "none, as the record has expired", "some")


def _compare_arrivals(
    period: RegisterPeriod, arrivals: EntryColumns, what: str, by_member: Flags, by_arrival: Flags, findings: Findings
) -> None:
    """Check that each known member arrives in an account that has a property just if they should have it."""
    is_wrong = (by_member[arrivals.numbers] != by_arrival) & (arrivals.numbers >= 0)
    for row in np.flatnonzero(is_wrong)[:MOST_NAMED]:
        expected, found = ("no", "yes") if by_arrival[row] else ("yes", "no")
        period.compare(findings, f"{what} of {arrivals.names[row]}", expected, found, int(arrivals.accounts[row]))


def _by_cohort(
    inputs: KnownInputs, period: RegisterPeriod, expected: ExpectedPeriod, derived: ExpectedEvents, findings: Findings
) -> None:
    """Compare the number of entries in each cohort.

    Which member has which draw depends on the order of the members file, which only the file itself can show.
    """
    origins = inputs.origins
    if not origins and period.members("entry"):
        findings.note("Without the members file, the events were compared by their number in each cohort.")
    origins.update((line.member, cohort_of(line.account)) for line in period.lines("entry"))
    for kind, members in expected.entries.items():
        due = Counter(derived.members.cohort[members].tolist())
        found = Counter(origins[name] for name in period.members(kind) if name in origins)
        what = f"number of entries of the kind {kind}"
        for cohort in sorted({*due, *found}):
            period.compare(findings, what, due[cohort], found[cohort], account_number(cohort))
