"""The list of the audit's checks. The audit runs it in order, and its report and the manual show it."""

import os

from ledger.auditing.cells import check_tables
from ledger.auditing.deaths import check_deaths
from ledger.auditing.evidence import Check, Evidence
from ledger.auditing.files import check_files, check_signature
from ledger.auditing.heads import check_earlier_head, check_head, check_signer
from ledger.auditing.manifest import check_manifest
from ledger.auditing.node import check_node
from ledger.auditing.register.erasure import check_erasure
from ledger.auditing.register.members import check_balances, check_holdings, check_moves
from ledger.auditing.register.payments import check_payments
from ledger.auditing.register.period import PeriodCheck
from ledger.auditing.register.questions import check_questions
from ledger.auditing.register.recoveries import check_recoveries
from ledger.auditing.register.roots import check_figures, check_roots
from ledger.auditing.register.shares import check_shares
from ledger.auditing.register.sums import check_sums
from ledger.auditing.terms import check_amendments, check_credit, check_terms, need_corridor
from ledger.findings import Findings, NotChecked
from ledger.folder import JOURNAL, MANIFEST, UNDER_WAY
from ledger.formats.descriptions import DESCRIPTIONS
from ledger.formats.one import checks as format_1
from ledger.replay import replay


def _check_journal(evidence: Evidence, findings: Findings) -> None:
    """Replay the journal, and leave the replay in the evidence for all later checks."""
    stated = evidence.stated
    if stated and stated.ledger is None and not os.path.lexists(evidence.folder / JOURNAL):
        findings.add(MANIFEST, "ledger", "a run with a ledger", "one made with --no-ledger, which cannot be audited")
        return
    may_be_open = evidence.format.number > 1 and stated is not None and stated.operated
    if os.path.lexists(evidence.folder / UNDER_WAY):
        findings.warn(
            f"{UNDER_WAY} says that a command of `tontine operate` was interrupted or still runs, which can cause "
            "findings. Have the operator give the same command again, and then audit a new copy."
        )
    evidence.replayed = replay(evidence.folder, evidence.format, findings, may_be_open=may_be_open, evm=evidence.evm)
    if evidence.replayed and evidence.replayed.whole and not evidence.replayed.closed:
        evidence.not_proved["open"] = "the moves and the pensions of the open period, which is not settled yet"
        if evidence.replayed.reader.opening:
            evidence.not_proved["open"] = (
                "that the pensions of the open period follow from its basis. The head binds them, and the contract "
                "works them out when it settles"
            )


def _check_credit_of_format_1(evidence: Evidence, findings: Findings) -> None:
    need_corridor(evidence)
    format_1.check_crediting(evidence.replay.reader, findings)


def _check_register_of_format_1(evidence: Evidence, findings: Findings) -> None:
    evidence.coverage = format_1.check_register(evidence.folder, evidence.replay.reader, findings)
    evidence.not_proved["format"] = (
        "that the run has all its years, that an erasure moved no money, or that a statement is complete: format 1 "
        "has fewer checks. Only tontine 1.0.0 writes it, so ask why if the run is new"
    )
    if lone := evidence.coverage.lone_totals:
        evidence.revealed.append(f"Totals of a single erased entry, which can show when a member fell ill: {lone:,}.")


_OF_EVERY_FORMAT = (
    Check(
        "journal",
        "The key that had the ledger signed each transaction, for one chain and a contract that tontine ships. "
        "Replayed on a fresh chain, each succeeds.",
        _check_journal,
    ),
    Check("head", "The replay ends at the head that you kept elsewhere.", check_head),
    Check("earlier-head", "The ledger once had the earlier head that you kept elsewhere.", check_earlier_head),
    Check("signer", "The key is that of the operator whom you know from elsewhere.", check_signer),
    Check("node", "Your node has this contract, with the same receipts, logs, gas and head.", check_node),
    Check("manifest", "run.json gives the replay's head, signer, chain, roots and transactions.", check_manifest),
    Check(
        "terms",
        "The terms on the chain commit to the scenario in run.json, and have its rule, costs and corridor.",
        check_terms,
    ),
    Check("tables", "Every cell of cohorts.csv and pool.csv is what the contract worked out.", check_tables),
    Check(
        "deaths",
        "The deaths of each cohort, of each year and of the whole pool are probable under the ledger's q. "
        "If not, that is a warning.",
        check_deaths,
    ),
)
_CREDIT = "The corridor's savers were credited by its formula, which the contract does not work out."

AnyCheck = Check | PeriodCheck
_SINCE_FORMAT_2: tuple[AnyCheck, ...] = (
    *_OF_EVERY_FORMAT,
    Check("credit", _CREDIT, check_credit),
    Check(
        "course",
        "A run keeps its terms to the end. An operator's amendment or closing is a warning.",
        check_amendments,
    ),
    Check("signature", "The operator signed run.json as it is.", check_signature),
    Check("files", "Each side file has the hash that the head or the signature binds.", check_files),
    PeriodCheck(
        "roots",
        "The register gives the roots on the chain, with nothing added or taken away.",
        check_roots,
        when_open=True,
    ),
    PeriodCheck(
        "figures", "The figures from which statements are made are the contract's.", check_figures, when_open=True
    ),
    PeriodCheck(
        "sums",
        "Each account's entries add up to what the contract was told and what it paid.",
        check_sums,
        when_open=True,
    ),
    PeriodCheck(
        "holdings",
        "Each member's entries are numbered without a gap, and give up exactly the units that the member held.",
        check_holdings,
        when_open=True,
    ),
    PeriodCheck(
        "moves",
        "Only a surviving spouse or an amendment moves to another year of birth. Whoever is left of a couple moves on.",
        check_moves,
        when_open=True,
    ),
    PeriodCheck(
        "shares",
        "Each entry's units are worth its money in the contract's figures, to within rounding.",
        check_shares,
        when_open=True,
    ),
    PeriodCheck(
        "balances",
        "Every member who is left has a balance under the head, so that their statement can be complete.",
        check_balances,
        when_open=True,
    ),
    PeriodCheck(
        "erasure",
        "Only a pool with health records erases. In each cohort, the erased start again with all that they held.",
        check_erasure,
        when_open=True,
    ),
    PeriodCheck(
        "payments",
        "An operated pool's lists for the bank give each member their share to the cent, and nobody else anything.",
        check_payments,
        when_open=True,
    ),
    PeriodCheck(
        "recoveries",
        "The recoveries have all that moved after a death that was booked late.",
        check_recoveries,
        when_open=True,
    ),
    PeriodCheck(
        "questions",
        "Warnings name late deaths, short stays, and facts that are backdated or that move money to someone.",
        check_questions,
        when_open=True,
    ),
)
CHECKS: dict[int, tuple[AnyCheck, ...]] = {
    **dict.fromkeys(DESCRIPTIONS, _SINCE_FORMAT_2),
    1: (
        *_OF_EVERY_FORMAT,
        Check("credit", _CREDIT, _check_credit_of_format_1),
        Check(
            "register",
            "The register gives the roots on the chain and adds up to what the contract was told. "
            "Members bought units at their cohort's price, and gave up what they held.",
            _check_register_of_format_1,
        ),
    ),
}
"""The checks of each format, by its number."""


def _leave_out_inputs(evidence: Evidence, findings: Findings) -> None:
    raise NotChecked("`ledger.audit` knows no tables; `tontine.audit` and the command check this")


INPUTS_LEFT_OUT = Check("inputs", "The basis, returns, entries and events follow from the scenario.", _leave_out_inputs)
"""Stands for the checks that need the simulator, in an audit that is made without it."""
