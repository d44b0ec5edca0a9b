"""Simulates a scenario into a claimed folder."""

from collections.abc import Sequence
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.folder import FORMAT
from ledger.head import manifest_hash
from ledger.manifest import CohortName, Manifest
from ledger.text import to_cell
from simulator.engine import simulate
from simulator.events import Process
from simulator.gains import COLUMNS, first_year_check
from simulator.progress import progress_bar
from simulator.report import run_page
from simulator.results import FAIRNESS, Run
from simulator.runs.folder import finish, publish_tables
from simulator.runs.tables import Tables
from simulator.scenario import Scenario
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
        warnings=[],
        processes=[getattr(process, "__name__", type(process).__name__) for process in processes],
        scenario=dict(scenario.settings),
        cohorts=[CohortName(name=cohort.name, birth_year=int(cohort.birth_year)) for cohort in scenario.cohorts],
        ledger=None,
    )


def write_run(
    folder: Path,
    scenario: Scenario,
    manifest: Manifest,
    processes: Sequence[Process],
    sender: "Sender | None",
    progress: bool,
) -> Run:
    """Every run starts at its first year. A resumed one finds the earlier years in its register and its journal."""
    terms = terms_of(scenario, manifest_hash(manifest.scenario_hash, manifest.directory))
    with ExitStack() as files:
        tables = Tables(folder, scenario, terms, manifest.directory, files)
        gains, warnings = first_year_check(scenario)
        tables.new(FAIRNESS, COLUMNS).add((to_cell(cohort), *figures) for cohort, *figures in gains)
        manifest = manifest.model_copy(update={"warnings": warnings})
        recorder = None
        if sender:
            from simulator.runs.recorder import Recorder

            recorder = Recorder(folder, scenario, terms, sender, files)
        advance = files.enter_context(progress_bar(scenario.years, "year", progress))
        for year in simulate(scenario, processes, terms):
            if recorder:
                recorder.record(year.settlement)
            tables.write(year)
            advance(1)
        if recorder:
            head, facts = recorder.close()
            manifest = manifest.model_copy(update={"head": head, "ledger": facts})
    publish_tables(folder)
    result = Run(folder, manifest)
    finish(folder, manifest, run_page(result))
    return result
