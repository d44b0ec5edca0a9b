"""The list of the checks of the inputs, and the audit that runs them after the ledger's."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ledger.auditing.audit import audit_with, gather
from ledger.auditing.checks import AnyCheck
from ledger.auditing.evidence import Check, Evidence
from ledger.auditing.register.period import PeriodCheck, RegisterPeriod
from ledger.auditing.result import Audit
from ledger.findings import Findings
from ledger.folder import run_folder
from simulator.auditing.bank_file import check_bank_file, read_bank_file
from simulator.auditing.books import check_basis, check_periods, check_returns
from simulator.auditing.entries import check_destinations, check_entries, check_premiums
from simulator.auditing.events import check_events
from simulator.auditing.facts import check_facts
from simulator.auditing.known_inputs import KnownInputs, check_stored_scenario
from simulator.auditing.letters import check_letters
from simulator.auditing.opening import check_opening
from simulator.auditing.own_files import read_own_files
from simulator.auditing.pages import check_pages
from simulator.auditing.rates import check_rates
from simulator.auditing.scenarios import check_own_scenario, check_scenario
from simulator.auditing.selection import check_selection
from simulator.auditing.stored_scenario import as_damage
from simulator.auditing.told import check_told
from simulator.drivers.operation.told import File, files_of
from simulator.errors import InputError
from simulator.inputs.load import load_scenario, with_january_pensions
from simulator.inputs.payees import read_payees
from simulator.scenario import Scenario

_Path = str | os.PathLike[str]
_NOT_OPERATED = dict.fromkeys(("pool.history", "longevity", "stress", "market.paths", "market.backtest"))
"""An operated pool is started without these keys."""


def audit(
    folder: _Path,
    *,
    head: str | None = None,
    signer: str | None = None,
    rpc: str | None = None,
    earlier_head: str | None = None,
    scenario: _Path | Mapping[str, Any] | Scenario | None = None,
    changes: Mapping[str, object] | None = None,
    report: _Path | None = None,
    anvil: bool = False,
    evm: str | None = None,
    members: File | Sequence[File] | None = None,
    events: File | Sequence[File] | None = None,
    letters: _Path | None = None,
    bank_file: _Path | None = None,
    payees: File | None = None,
) -> Audit:
    """Replay the ledger of a run or an operated pool, hold its files against it, and derive its inputs again.

    `head` and `signer` are what you were told by another route than the folder, and `earlier_head` is any head that
    the ledger once had. With `rpc`, that node must have the same ledger. `scenario` is your own copy of the scenario,
    with your own files, and `changes` replaces some of its keys. `report` is an HTML file to write. `evm` replays the
    journal, and is `fast` (the default), `stock` or `anvil`; `anvil=True` is short for the last.
    `members` and `events` are your own copies of the files that an operated pool was given after its start, and
    `letters` is the folder of the letters that were sent. `bank_file` is the SEPA file of the newest list, and needs
    your own file of `payees`.
    A damaged or missing file in the folder is a finding, not an error.
    """
    if scenario is None:
        run_folder(folder)
        if changes:
            raise InputError("--set changes your own copy of the scenario. Give that with --scenario.")
        own = None
    else:
        own = _own_scenario(gather(run_folder(folder)), scenario, changes or {})
    _check_applicable(folder, {"--members": members, "--events": events, "--bank-file": bank_file}, letters)
    if (bank_file is None) != (payees is None):
        raise InputError("--bank-file is held against the accounts in --payees. Give both, or neither.")
    own_files = read_own_files(own, files_of(members), files_of(events))
    if bank_file is not None and payees is not None:
        own_files.bank = read_bank_file(Path(bank_file), read_payees(payees, need_iban=True))
    inputs = KnownInputs(own=own, own_files=own_files, letters=None if letters is None else Path(letters))
    return audit_with(
        input_checks(inputs),
        folder,
        head=head,
        signer=signer,
        rpc=rpc,
        earlier_head=earlier_head,
        report=report,
        anvil=anvil,
        evm=evm,
        known_dates=inputs.own_files.dates,
    )


def _check_applicable(folder: _Path, of_operated: Mapping[str, object], letters: _Path | None) -> None:
    """Refuse what the auditor gives, and no check of this folder would use."""
    if letters is None and not any(of_operated.values()):
        return
    evidence = gather(run_folder(folder))
    is_run = evidence.stated is not None and not evidence.stated.operated
    for flag, given in of_operated.items():
        if given and is_run:
            raise InputError(f"{flag} is for an operated pool, and this is a run. Leave it out.")
    if letters is not None and evidence.format.number == 1:
        raise InputError(f"{evidence.folder} is in format 1, which has no letters. Leave out --letters.")
    if letters is not None and not Path(letters, "letters.csv").is_file():
        raise InputError(f"{letters} has no letters.csv. Give --letters the folder that `statement --all` wrote.")


def _own_scenario(
    evidence: Evidence, scenario: _Path | Mapping[str, Any] | Scenario, changes: Mapping[str, object]
) -> Scenario:
    """Load the auditor's copy of the scenario, as the folder's kind of pool would have been started with it."""
    if evidence.format.number == 1:
        raise InputError(
            f"{evidence.folder} is in format 1, which keeps no inputs to hold against a scenario. "
            "Audit it without --scenario, or have it run again with this version."
        )
    unused = _NOT_OPERATED if evidence.stated and evidence.stated.operated else {}
    if evidence.format.number == 2:
        return with_january_pensions(scenario, {**changes, **unused})
    return load_scenario(scenario, changes={**changes, **unused})


def input_checks(given: KnownInputs | None = None) -> tuple[AnyCheck, ...]:
    """Return the checks for one audit, which start from what the auditor has `given`."""
    inputs = given or KnownInputs(own=None)
    of_periods: dict[str, bool] = {}  # Each name, with whether the check also takes the open period.

    def once(name: str, function: Callable[[KnownInputs, Findings], None], sentence: str) -> Check:
        """Make a check that runs once."""

        def check(evidence: Evidence, findings: Findings) -> None:
            inputs.evidence = evidence
            with as_damage(inputs.file):
                function(inputs, findings)
            if not evidence.books:
                has_opening = evidence.replay.reader.opening is not None
                idle = [name for name, when_open in of_periods.items() if not (when_open and has_opening)]
                findings.not_checked.update(dict.fromkeys(idle, "no period is settled yet"))

        return Check(name, sentence, check)

    def each(
        name: str,
        function: Callable[[KnownInputs, RegisterPeriod, Findings], None],
        sentence: str,
        when_open: bool = False,
    ) -> PeriodCheck:
        """Make a check that runs for each settled period of the register, and perhaps for the open one."""

        def check(period: RegisterPeriod, findings: Findings) -> None:
            with as_damage(inputs.file):
                function(inputs, period, findings)

        of_periods[name] = when_open
        return PeriodCheck(name, sentence, check, when_open)

    return (
        once(
            "inputs",
            check_stored_scenario,
            "The folder keeps the tables, returns and cohorts that were used, under the head.",
        ),
        once(
            "scenario",
            check_scenario,
            "They, and the terms, follow from the scenario in run.json. Shipped tables and laws are this version's.",
        ),
        once("own-scenario", check_own_scenario, "They are those of your own copy of the scenario and of its files."),
        once("basis", check_basis, "Every payout, q, annuity factor, benefit and portfolio follows from them."),
        once("rates", check_rates, "A warning gives the q of each table that an operator set or first used."),
        once("returns", check_returns, "Every return, price level and level of mortality is the listed or drawn one."),
        once("periods", check_periods, "The run did not end while a member was left, or was still to enter."),
        once("pages", check_pages, "report.html and fairness.csv are what this version makes of the pool."),
        once("letters", check_letters, "The letters have the figures of the books, and the statements of this head."),
        each(
            "bank-file",
            check_bank_file,
            "The bank's file pays the newest list, to the accounts that you know.",
            when_open=True,
        ),
        each(
            "opening",
            check_opening,
            "The capital, pensions and costs of the open period follow from its moves and its basis.",
            when_open=True,
        ),
        each(
            "told",
            check_told,
            "An operated pool's later entrants, fresh entries and facts are those of your own files.",
            when_open=True,
        ),
        each(
            "entries",
            check_entries,
            "The members entered in their year and their cohort, with their capital.",
            when_open=True,
        ),
        each("premiums", check_premiums, "Every saver paid their premium in each period, with its agreed increases."),
        each(
            "destinations",
            check_destinations,
            "Whoever moved without an amendment kept their tables, portfolio and benefits.",
            when_open=True,
        ),
        each(
            "facts",
            check_facts,
            "Money in and out, amendments and held payments are those of your own history, with amounts and dates.",
        ),
        each(
            "selection",
            check_selection,
            "A warning names each pensioner who took capital away from the survivors.",
            when_open=True,
        ),
        each(
            "events",
            check_events,
            "Deaths, surrenders, retirements, illnesses and erasures are those of the seed, or of your own history.",
        ),
    )
