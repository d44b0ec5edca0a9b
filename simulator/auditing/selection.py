"""Warns of pensioners whose withdrawal, split or amendment could be that of someone who knows that they are dying."""

from ledger.auditing.register.period import RegisterPeriod
from ledger.findings import Findings
from simulator.auditing.entry_columns import MOST_NAMED
from simulator.auditing.known_inputs import KnownInputs
from simulator.settlement.selection import selection_warnings


def check_selection(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Give the warnings that the settlement gave. They are no faults, since a pool's rules may allow such facts."""
    if not any(period.members(kind) for kind in ("withdrawal", "split_out", "amendment")):
        return
    now = period.books.period
    settled_before = now.serial - inputs.evidence.replay.reader.first_terms.first_period.serial
    last_rows = inputs.evidence.books[settled_before - 1].accounts if settled_before else ()
    warnings = selection_warnings(
        before={row.account: row.basis for row in last_rows},
        now={account: row.basis for account, row in period.rows.items()},
        entries=[batch.entries for batch in period.stored.batches.values()],
    )
    for member, text in warnings[:MOST_NAMED]:
        findings.warn(f"In {now}, {member} {text}")
    if len(warnings) > MOST_NAMED:
        findings.warn(f"In {now}, there are {len(warnings) - MOST_NAMED:,} more such facts.")
