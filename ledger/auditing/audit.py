"""The audit of a run's folder. It trusts nothing in it."""

import os
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

from ledger.auditing.checks import CHECKS, INPUTS_LEFT_OUT, AnyCheck
from ledger.auditing.evidence import Check, Evidence
from ledger.auditing.register.period import PeriodCheck
from ledger.auditing.register.walk import register_periods
from ledger.auditing.replay import journal_format
from ledger.auditing.report import check_report_path, write_report
from ledger.auditing.result import Audit, result_of
from ledger.chains.chain import connect
from ledger.findings import Findings
from ledger.folder import Damaged, run_folder
from ledger.formats.descriptions import FORMATS
from ledger.hashing import given_hex, to_hex
from ledger.manifest import read_manifest
from ledger.model.periods import Account, HealthClass

_Path = str | os.PathLike[str]
_NOT_PROVED = {
    "history": "that this is the only history: whoever has the key can sign another. Give --head, kept elsewhere",
    "signer": "whose key signed it. Give --signer, known from elsewhere",
    "facts": "that the members exist, or that the reported deaths, illnesses and surrenders are true and complete",
    "payments": "that any money was paid",
    "inputs": "that q, the annuity factors, the returns and the premiums follow from the scenario",
    "files": "anything in events.csv, report.html and the other tables, or run.json's name, version and notes",
}


def audit(
    folder: _Path,
    *,
    head: str | None = None,
    signer: str | None = None,
    rpc: str | None = None,
    earlier_head: str | None = None,
    report: _Path | None = None,
    anvil: bool = False,
) -> Audit:
    """Replay a run's journal on a fresh chain, and hold its books, its register and its files against it.

    `head` and `signer` are what you were told by another route than the folder, and `earlier_head` is any head that
    the ledger once had. With `rpc`, that node must have the same ledger. `report` is an HTML file to write, and
    `anvil` replays on a private anvil, which is faster. A damaged or missing file is a finding, not an error.
    """
    return audit_with([INPUTS_LEFT_OUT], folder, head, signer, rpc, earlier_head, report, anvil)


def audit_with(
    further: Sequence[AnyCheck],
    folder: _Path,
    head: str | None = None,
    signer: str | None = None,
    rpc: str | None = None,
    earlier_head: str | None = None,
    report: _Path | None = None,
    anvil: bool = False,
) -> Audit:
    """As `audit`, with further checks for those things that this package does not know. Format 1 keeps its list."""
    path = run_folder(folder)
    evidence = gather(path)
    evidence.head = None if head is None else given_hex(head, 32, "--head")
    evidence.earlier_head = None if earlier_head is None else given_hex(earlier_head, 32, "--earlier-head")
    evidence.signer = None if signer is None else to_hex(given_hex(signer, 20, "--signer"))
    evidence.anvil = anvil
    if report is not None:
        check_report_path(Path(report))
    checks = (*CHECKS[evidence.format.number], *(further if evidence.format.number > 1 else ()))
    with nullcontext() if rpc is None else connect(rpc) as evidence.node:
        result = result_of(evidence, checks, run_checks(checks, evidence))
    if report is not None:
        write_report(Path(report), result, evidence)
    return result


def gather(folder: Path) -> Evidence:
    """What there is before any check has run. The folder's format chooses the checks."""
    stated = None
    with suppress(Damaged):  # the check of the manifest says so
        stated = read_manifest(folder)
    format = (FORMATS.get(stated.format) if stated else journal_format(folder)) or FORMATS[max(FORMATS)]
    return Evidence(folder, format, stated, not_proved=dict(_NOT_PROVED))


def run_checks(checks: Sequence[AnyCheck], evidence: Evidence) -> Findings:
    """Run checks in order. One that meets a damaged file ends there, and the next goes on."""
    findings = Findings()
    for place, cohort in enumerate(evidence.stated.cohorts if evidence.stated else ()):
        for account in (Account(place, health_class) for health_class in HealthClass):
            label = f" ({account.health_class.name.lower()})" if account.health_class else ""
            findings.accounts[account.number] = cohort.name + label
    for check in checks:
        if isinstance(check, Check):
            with findings.under(check.name):
                check.function(evidence, findings)
    if of_register := [check for check in checks if isinstance(check, PeriodCheck)]:
        _run_on_register(of_register, evidence, findings)
    return findings


def _run_on_register(checks: Sequence[PeriodCheck], evidence: Evidence, findings: Findings) -> None:
    """A register may have millions of rows, so its checks share one pass. Damage to it is the first one's finding."""
    with findings.under(checks[0].name):
        for period in register_periods(evidence, findings):
            for check in checks:
                with findings.under(check.name):
                    check.function(period, findings)
        return
    reason = findings.not_checked.get(checks[0].name, "the register cannot be read to its end")
    findings.not_checked.update(dict.fromkeys((check.name for check in checks), reason))
