"""Simulates a scenario into a locked folder."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.folder import FORMAT, JOURNAL, REGISTER
from ledger.formats.descriptions import NEWEST
from ledger.manifest import CohortName, Manifest
from ledger.model.pension_changes import PensionTracker
from ledger.model.records import ONE, Terms
from ledger.side_files import file_hashes, signed
from ledger.text import to_cell
from simulator.drivers.engine import SimulatedPeriod, simulate
from simulator.drivers.runs.folder import OLD_DRAFTS, finish
from simulator.drivers.runs.run_tables import RunTables
from simulator.drivers.settled_period import SettledPeriod
from simulator.drivers.store import Store
from simulator.events import Process
from simulator.gains import COLUMNS, first_year_check
from simulator.output.report import run_page
from simulator.output.results import DELETION, EVENTS, FAIRNESS, PREMIUMS, REPORT
from simulator.output.results.mortality import tables_of
from simulator.output.run import Run
from simulator.progress import progress_bar
from simulator.scenario import Cohort, Scenario
from simulator.scenario.stored import SCENARIO_FILE, stored_run
from simulator.settlement import corridor_notes, terms_of

if TYPE_CHECKING:
    from ledger.chains.chain import Sender


def first_manifest(scenario: Scenario, processes: Sequence[Process]) -> Manifest:
    """Return what run.json will say, as far as it is known before the run."""
    return Manifest(
        format=FORMAT,
        version=version("tontine"),
        name=scenario.name,
        seed=scenario.seed,
        head=None,
        notes=[*scenario.notes, *corridor_notes(scenario)],
        warnings=list(scenario.warnings),
        processes=[getattr(process, "__name__", type(process).__name__) for process in processes],
        scenario=dict(scenario.settings),
        cohorts=[],
        ledger=None,
        mortality=tables_of(scenario),
    )


def with_cohorts(manifest: Manifest, cohorts: Sequence[Cohort]) -> Manifest:
    """Return the manifest with the names of a pool's cohorts, whose list grows as members move."""
    names = [CohortName(name=cohort.name, birth_year=int(cohort.birth_year)) for cohort in cohorts]
    return manifest.model_copy(update={"cohorts": names})


def with_warnings(manifest: Manifest, warnings: Sequence[str]) -> Manifest:
    """Return the manifest with further warnings."""
    return manifest.model_copy(update={"warnings": [*manifest.warnings, *warnings]})


def write_run(
    folder: Path,
    scenario: Scenario,
    manifest: Manifest,
    processes: Sequence[Process],
    sender: "Sender | None",
    receipts: Path | None,
    progress: bool,
) -> Run:
    """Simulate and record every period, and write the report and the manifest. Without a `sender` there is no ledger.

    Every run starts at its first period. A resumed one finds the earlier ones in its register and its journal.
    """
    terms = terms_of(scenario, int.from_bytes(manifest.scenario_hash))
    store = Store(folder)
    ledger = None
    with ExitStack() as ledger_files:
        with store.committing(removes=OLD_DRAFTS) as draft, ExitStack() as table_files:
            tables = RunTables(draft, scenario, terms, table_files)
            manifest = with_warnings(manifest, _write_fairness(tables, scenario))
            if sender:
                ledger = _RunLedger(folder, scenario, terms, sender, ledger_files)
            advance = table_files.enter_context(progress_bar(scenario.years, "year", progress))
            for step, period in _periods(scenario, processes, terms, manifest, with_balances=ledger is not None):
                if ledger:
                    ledger.recorder.record(period, ledger.register, receipts)
                tables.write(step, period)
                if step.events.period.ends_year:
                    advance(1)
            cohorts = step.pool.roster.cohorts
            manifest = with_cohorts(manifest, cohorts)
            (draft / SCENARIO_FILE).write_bytes(stored_run(scenario, cohorts).encode())
        if ledger:
            manifest = ledger.close(manifest, file_hashes(folder, [SCENARIO_FILE, EVENTS, PREMIUMS, DELETION]))
    store.commit([(REPORT, run_page(Run(folder, manifest)))])
    if sender:
        manifest = signed(manifest, file_hashes(folder, [FAIRNESS, REPORT]), sender)
    finish(folder, manifest)
    return Run(folder, manifest)


def _write_fairness(tables: RunTables, scenario: Scenario) -> Sequence[str]:
    """Write what each cohort can expect to gain in the first year, and return the warnings about it."""
    gains, warnings = first_year_check(scenario)
    tables.new(FAIRNESS, COLUMNS).add((to_cell(cohort), *figures) for cohort, *figures in gains)
    return warnings


def _periods(
    scenario: Scenario, processes: Sequence[Process], terms: Terms, manifest: Manifest, *, with_balances: bool
) -> Iterator[tuple[SimulatedPeriod, SettledPeriod]]:
    """Yield each simulated period, with the form in which it is recorded. Only a register needs the balances."""
    tracker = PensionTracker()
    prices = ONE
    for step in simulate(scenario, processes, terms):
        books = step.settlement.books
        cohorts = step.pool.roster.cohorts
        if len(manifest.cohorts) < len(cohorts):
            manifest = with_cohorts(manifest, cohorts)
            directory = manifest.directory
        period = SettledPeriod(
            settlement=step.settlement,
            member_names=scenario.members.names,
            balances=step.pool.balances() if with_balances and step.events.last else None,
            directory=directory,
            pension_changes=tracker.follow(books),
            opening_prices=prices,
        )
        yield step, period
        prices = books.outcome.prices


class _RunLedger:
    """A run's register and recorder. They are imported only here, since the chain's libraries are slow to load."""

    def __init__(self, folder: Path, scenario: Scenario, terms: Terms, sender: "Sender", files: ExitStack) -> None:
        from ledger.chains.outbox import Outbox
        from ledger.register.writer import Register
        from simulator.drivers.recorder import Recorder

        # Salts from a seed would protect nobody, as the seed is in run.json. A drawn run has nobody to protect.
        seed_of_salts = None if scenario.personal else scenario.seed
        self.register = files.enter_context(closing(Register(folder / REGISTER, seed_of_salts)))
        self._outbox = Outbox(sender, folder / JOURNAL)
        self.recorder = Recorder.create(self._outbox, terms, NEWEST)

    def close(self, manifest: Manifest, sealed_files: dict[str, str]) -> Manifest:
        """End the ledger with a head that binds these files, and return the manifest that says so."""
        self.recorder.close(sealed_files)
        self._outbox.confirm()
        return self.recorder.described_in(manifest).model_copy(update={"sealed_files": sealed_files})
