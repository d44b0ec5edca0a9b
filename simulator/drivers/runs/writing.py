"""Simulates a scenario into a locked folder."""

from collections.abc import Sequence
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.folder import FORMAT
from ledger.manifest import CohortName, Manifest
from ledger.model.pension_changes import PensionTracker
from ledger.side_files import file_hashes, signed
from ledger.text import to_cell
from simulator.drivers.engine import simulate
from simulator.drivers.runs.folder import OLD_DRAFTS, finish
from simulator.drivers.runs.run_tables import RunTables
from simulator.drivers.store import Store
from simulator.events import Process
from simulator.gains import COLUMNS, first_year_check
from simulator.output.report import run_page
from simulator.output.results import DELETION, EVENTS, FAIRNESS, PREMIUMS, REPORT, Run
from simulator.output.results.mortality import tables_of
from simulator.progress import progress_bar
from simulator.scenario import Cohort, Scenario
from simulator.scenario.stored import BASIS, stored_run
from simulator.settlement import corridor_notes, terms_of

if TYPE_CHECKING:
    from ledger.chains.chain import Sender


def first_manifest(scenario: Scenario, processes: Sequence[Process]) -> Manifest:
    """What run.json will say, as far as it is known before the run."""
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
    """The manifest with the names of a pool's cohorts, whose list grows as members move."""
    names = [CohortName(name=cohort.name, birth_year=int(cohort.birth_year)) for cohort in cohorts]
    return manifest.model_copy(update={"cohorts": names})


def write_run(
    folder: Path,
    scenario: Scenario,
    manifest: Manifest,
    processes: Sequence[Process],
    sender: "Sender | None",
    receipts: Path | None,
    progress: bool,
) -> Run:
    """Every run starts at its first period. A resumed one finds the earlier ones in its register and its journal."""
    terms, trail, recorder = terms_of(scenario, int.from_bytes(manifest.scenario_hash)), PensionTracker(), None
    store = Store(folder)
    with ExitStack() as ledger_files:
        with store.committing(removes=OLD_DRAFTS) as draft, ExitStack() as files:
            tables = RunTables(draft, scenario, terms, files)
            gains, warnings = first_year_check(scenario)
            tables.new(FAIRNESS, COLUMNS).add((to_cell(cohort), *figures) for cohort, *figures in gains)
            manifest = manifest.model_copy(update={"warnings": [*manifest.warnings, *warnings]})
            if sender:
                from simulator.drivers.runs.recorder import Recorder

                recorder = Recorder(folder, scenario, terms, sender, receipts, ledger_files)
            advance = files.enter_context(progress_bar(scenario.years, "year", progress))
            for step in simulate(scenario, processes, terms):
                if len(manifest.cohorts) < len(step.pool.roster.cohorts):
                    manifest = with_cohorts(manifest, step.pool.roster.cohorts)
                    directory = manifest.directory
                changes = trail.follow(step.settlement.books)
                if recorder:
                    recorder.record(step, directory, changes)
                tables.write(step, directory, changes)
                advance(int(step.events.period.ends_year))
            (draft / BASIS).write_bytes(stored_run(scenario, step.pool.roster.cohorts).encode())
        if recorder:
            manifest = recorder.close(manifest, file_hashes(folder, [BASIS, EVENTS, PREMIUMS, DELETION]))
    store.commit([(REPORT, run_page(Run(folder, manifest)))])
    if sender:
        manifest = signed(manifest, file_hashes(folder, [FAIRNESS, REPORT]), sender)
    finish(folder, manifest)
    return Run(folder, manifest)
