"""The audit of a run's folder. It trusts nothing in it."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

from ledger.auditing.checks import CHECKS, INPUTS_LEFT_OUT, AnyCheck
from ledger.auditing.evidence import Check, Evidence
from ledger.auditing.register.period import PeriodCheck
from ledger.auditing.register.walk import register_periods
from ledger.auditing.report import check_report_path, write_report
from ledger.auditing.result import Audit, result_of
from ledger.chains.connection import connect
from ledger.chains.options import chosen_evm
from ledger.findings import Findings
from ledger.folder import FORMAT, Damaged, run_folder
from ledger.formats.readers import FORMATS, Format
from ledger.hashing import given_hex, to_hex
from ledger.manifest import Manifest, read_manifest
from ledger.model.periods import Account, HealthClass
from ledger.replay import journal_format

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
    evm: str | None = None,
) -> Audit:
    """Replay a run's journal on a fresh chain, and hold its books, its register and its files against it.

    `head` and `signer` are what you were told by another route than the folder, and `earlier_head` is any head that
    the ledger once had. With `rpc`, that node must have the same ledger. `report` is an HTML file to write.
    `evm` replays on `fast` (the default), `stock` or `anvil`, and `anvil=True` is short for the last. A damaged or
    missing file is a finding, not an error.
    """
    return audit_with(
        [INPUTS_LEFT_OUT],
        folder,
        head=head,
        signer=signer,
        rpc=rpc,
        earlier_head=earlier_head,
        report=report,
        anvil=anvil,
        evm=evm,
    )


def audit_with(
    further: Sequence[AnyCheck],
    folder: _Path,
    head: str | None = None,
    signer: str | None = None,
    rpc: str | None = None,
    earlier_head: str | None = None,
    report: _Path | None = None,
    anvil: bool = False,
    evm: str | None = None,
    known_dates: Mapping[tuple[str, str], int] | None = None,
) -> Audit:
    """Audit as `audit` does, with further checks of what this package does not know. Format 1 keeps its own list."""
    evidence = gather(run_folder(folder))
    evidence.head = None if head is None else given_hex(head, 32, "--head")
    evidence.earlier_head = None if earlier_head is None else given_hex(earlier_head, 32, "--earlier-head")
    evidence.signer = None if signer is None else to_hex(given_hex(signer, 20, "--signer"))
    evidence.evm = chosen_evm(evm, anvil)
    evidence.known_dates = known_dates or {}
    if report is not None:
        check_report_path(Path(report))
    checks = list(CHECKS[evidence.format.number])
    if evidence.format.number > 1:
        checks.extend(further)
    with nullcontext() if rpc is None else connect(rpc) as node:
        evidence.node = node
        findings = run_checks(checks, evidence)
        result = result_of(evidence, checks, findings)
    if report is not None:
        write_report(Path(report), result, evidence)
    return result


def gather(folder: Path) -> Evidence:
    """Return what there is before any check has run. The folder's format chooses the checks."""
    manifest = None
    with suppress(Damaged):  # the check of the manifest says so
        manifest = read_manifest(folder)
    return Evidence(folder=folder, format=_format(folder, manifest), stated=manifest, not_proved=dict(_NOT_PROVED))


def _format(folder: Path, manifest: Manifest | None) -> Format:
    """Return the format that run.json names, or else that of the journal, or else the newest."""
    named = FORMATS.get(manifest.format) if manifest else journal_format(folder)
    return named or FORMATS[FORMAT]


def run_checks(checks: Sequence[AnyCheck], evidence: Evidence) -> Findings:
    """Run checks in order. One that meets a damaged file ends there, and the next goes on."""
    findings = Findings()
    if evidence.stated:
        findings.accounts.update(_account_names(evidence.stated))
    for check in checks:
        if isinstance(check, Check):
            with findings.under(check.name):
                check.function(evidence, findings)
    period_checks = [check for check in checks if isinstance(check, PeriodCheck)]
    if period_checks:
        _run_on_register(period_checks, evidence, findings)
    return findings


def _account_names(manifest: Manifest) -> dict[int, str]:
    """Return what findings call each account: its cohort's name, and its health class unless that is the standard."""
    names = {}
    for place, cohort in enumerate(manifest.cohorts):
        for health_class in HealthClass:
            label = f" ({health_class.name.lower()})" if health_class else ""
            names[Account(place, health_class).number] = cohort.name + label
    return names


def _run_on_register(checks: Sequence[PeriodCheck], evidence: Evidence, findings: Findings) -> None:
    """Run the checks of the register in one pass, since it may have millions of rows.

    Damage to the register is a finding of the first check, and leaves the others not checked.
    """
    with findings.under(checks[0].name):
        for period in register_periods(evidence, findings):
            for check in checks:
                if period.settlement or check.when_open:
                    with findings.under(check.name):
                        check.function(period, findings)
        return
    reason = findings.not_checked.get(checks[0].name, "the register cannot be read to its end")
    for check in checks:
        findings.not_checked[check.name] = reason
