"""One study, from a scenario to a finished folder."""

import importlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from importlib.metadata import version
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Self, runtime_checkable

from ledger.folder import STUDY
from simulator.drivers.studies.cluster import summarise_there
from simulator.drivers.studies.folder import staged
from simulator.drivers.studies.given import default_paths, is_backtest, notes_on_rounds, warnings_on_rounds
from simulator.drivers.studies.income import StabilityCriteria
from simulator.drivers.studies.local import cores, summarise_here
from simulator.drivers.studies.paths import MAX_PATHS
from simulator.drivers.studies.study_tables import write_tables
from simulator.drivers.studies.summary import MeasureKey, StudyPlan, Summary
from simulator.drivers.studies.tally import QUANTILE_ERROR
from simulator.drivers.studies.variants import combinations, variant_name
from simulator.errors import InputError
from simulator.gains import first_year_check
from simulator.inputs.files import checked_whole
from simulator.inputs.load import load_scenario
from simulator.output.results import REPORT
from simulator.output.results.mortality import tables_of
from simulator.output.results.study_folder import StudyManifest, Variant
from simulator.output.study import Study
from simulator.progress import progress_bar
from simulator.scenario import Scenario
from simulator.scenario.limits import MAX_YEARS
from simulator.settlement import corridor_notes

_MAX_WORKERS = 1024
_FEW_PATHS = 100


def study(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario,
    paths: int | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    seed: int | None = None,
    changes: Mapping[str, object] | None = None,
    vary: Mapping[str, Iterable[object]] | None = None,
    tolerance: float = 0.1,
    horizon: int = 20,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Study:
    """Simulate many paths of a scenario with no ledger, and write their summary to `out` (by default runs/NAME-study).

    Where the scenario gives its own paths or a backtest, `paths` is by default their number.
    `changes` replaces some of the scenario's keys. `vary` maps dotted keys to several values, as in
    `{"pool.rule": ["overlay", "homogeneous"]}`, and every combination is simulated on the same random numbers.
    A pension is stable while it is at most `tolerance` below its plan, and the outcomes look at cuts for `horizon`
    years after the first pension. The work goes to `workers` processes (by default one for each core) or to the Dask
    `scheduler` at that address, and the files are the same either way.
    """
    paths = None if paths is None else checked_paths(paths)
    if not isinstance(tolerance, Real) or not 0 <= tolerance < 1:
        raise InputError(f"the tolerance is {tolerance!r:.40}. Give a fraction from 0 to below 1: 0.1 for 10 %.")
    criteria = StabilityCriteria(float(tolerance), checked_whole(horizon, "the horizon", 1, MAX_YEARS))
    team = Workers.of(workers, scheduler, progress)
    variants = load_variants(scenario, seed, changes, vary)
    folder = Path("runs", f"{variants[0].scenario.name}-study") if out is None else Path(out)
    scenarios = [variant.scenario for variant in variants]
    plan = StudyPlan(scenarios, paths or default_paths(scenarios), criteria)
    return Study(folder, write_study(variants, plan, team, folder, overwrite))


@runtime_checkable
class ScenarioSource(Protocol):
    """What is no scenario but can make one, such as an operated pool."""

    def load(self, *, seed: int | None, changes: Mapping[str, object]) -> Scenario:
        """Return the scenario with these changes."""


class LoadedVariant(NamedTuple):
    """A variant: its name, the changes that make it, and its scenario."""

    name: str
    changes: dict[str, Any]
    scenario: Scenario


class Workers(NamedTuple):
    """Who simulates the batches: so many processes on this machine, or the cluster of a Dask scheduler."""

    processes: int
    scheduler: str | None
    progress: bool
    """Whether a bar shows their progress."""

    @classmethod
    def of(cls, workers: int | None, scheduler: str | None, progress: bool) -> Self:
        """Check a user's options, and return the workers that they ask for."""
        if workers is not None and scheduler is not None:
            raise InputError("--workers is for this machine, and a cluster has its own. Drop --workers or --scheduler.")
        processes = cores() if workers is None else checked_whole(workers, "the number of workers", 1, _MAX_WORKERS)
        return cls(processes=processes, scheduler=scheduler, progress=progress)

    def summarise(self, plan: StudyPlan) -> Summary:
        """Simulate all batches of the plan, and return their summary."""
        with progress_bar(plan.paths, "path", self.progress) as advance:
            if self.scheduler is not None:
                return summarise_there(plan, self.scheduler, advance)
            return summarise_here(plan, self.processes, advance, meanwhile=_import_report)


def checked_paths(paths: object, fewest: int = 1) -> int:
    """Return a user's number of paths, or refuse it."""
    return checked_whole(paths, "the number of paths", fewest, MAX_PATHS)


def load_variants(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario | ScenarioSource,
    seed: int | None,
    changes: Mapping[str, object] | None,
    vary: Mapping[str, Iterable[object]] | None,
) -> list[LoadedVariant]:
    """Load the scenario with its changes, once for each combination of the values to vary."""
    by_name = {variant_name(combination): combination for combination in combinations(vary)}
    common = changes or {}
    for key in common:
        if key in (vary or ()):
            raise InputError(f"{key} is both set and varied. Leave it out of --set, or out of --vary.")
    load = scenario.load if isinstance(scenario, ScenarioSource) else partial(load_scenario, scenario)
    variants = []
    for name, combination in by_name.items():
        loaded = load(seed=seed, changes={**common, **combination})
        variants.append(LoadedVariant(name=name, changes=combination, scenario=loaded))
    return variants


def write_study(
    variants: Sequence[LoadedVariant],
    plan: StudyPlan,
    team: Workers,
    folder: Path,
    overwrite: bool,
    finish: Callable[[Study, Mapping[MeasureKey, Any]], None] | None = None,
) -> StudyManifest:
    """Simulate the plan and write a study's files. `finish` may add other files, from the summary's `further`."""
    inputs = {path for variant in variants for path in variant.scenario.inputs}
    cohorts = {variant.name: pool.roster.cohorts for variant, pool in zip(variants, plan.pools, strict=True)}
    with staged(folder, inputs, overwrite) as draft:
        manifest = _manifest(variants, plan)
        try:
            summary = team.summarise(plan)
            manifest.warnings.extend(plan.warnings(summary, list(cohorts)))
            write_tables(draft, plan, summary, cohorts)
            further = summary.further
            del summary  # The page needs the memory.
            result = Study(draft, manifest)
            (draft / STUDY).write_text(manifest.model_dump_json(indent=1) + "\n", "utf-8", newline="\n")
            (draft / REPORT).write_text(_page(result), "utf-8", newline="\n")
            if finish:
                finish(result, further)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note("Nothing was written.")
            raise
    return manifest


def _manifest(variants: Sequence[LoadedVariant], plan: StudyPlan) -> StudyManifest:
    """Return what study.json says. The warnings that depend on the results are added later."""
    scenarios = {variant.name: variant.scenario for variant in variants}
    first = variants[0].scenario
    return StudyManifest(
        format=2,
        version=version("tontine"),
        name=first.name,
        seed=first.seed,
        paths=plan.paths,
        tolerance=plan.criteria.tolerance,
        horizon=plan.criteria.horizon,
        quantile_error=QUANTILE_ERROR,
        notes=list(dict.fromkeys(_notes(scenarios.values(), plan))),
        warnings=_warnings(scenarios, plan.paths),
        variants=[
            Variant(
                name=variant.name,
                changes=variant.changes,
                method="counts" if pool.equal else "events",
                scenario=dict(variant.scenario.settings),
                mortality=tables_of(variant.scenario),
                couples=[cohort.name for cohort in variant.scenario.cohorts if cohort.spouse],
            )
            for variant, pool in zip(variants, plan.pools, strict=True)
        ],
    )


def _import_report() -> None:
    """Load what the page needs while the other workers are busy, and not after them. They never need it."""
    for module in ("pandas", "simulator.output.report"):
        importlib.import_module(module)


def _page(result: Study) -> str:
    from simulator.output.report import study_page

    return study_page(result)


def _warnings(variants: Mapping[str, Scenario], paths: int) -> list[str]:
    """Return each warning once. One that does not hold for every variant names the first for which it does."""
    variants_with: dict[str, list[str]] = {}
    for name, scenario in variants.items():
        _, of_fairness = first_year_check(scenario)
        of_rounds = warnings_on_rounds(scenario.market.given, paths)
        for warning in dict.fromkeys([*scenario.warnings, *of_rounds, *of_fairness]):
            variants_with.setdefault(warning, []).append(name)
    return [
        text if len(names) == len(variants) else f"with {names[0]}, {text}" for text, names in variants_with.items()
    ]


def _notes(scenarios: Iterable[Scenario], plan: StudyPlan) -> Iterator[str]:
    for scenario in scenarios:
        yield from scenario.notes
        yield from corridor_notes(scenario)
        yield from notes_on_rounds(scenario.market.given, plan.paths)
        if scenario.history is not None:
            yield "every path replays the history's events, so paths differ in their returns alone"
        if scenario.premiums == "received" and scenario.history is None:
            yield "without a history no contributions are received, so the study projects the members' premiums"
    if len({pool.equal is None for pool in plan.pools}) > 1:
        yield "variants that draw counts share their returns, but not their deaths, with those that follow each member"
    if plan.paths < _FEW_PATHS and not is_backtest(plan.pools[0].scenario):
        yield f"with fewer than {_FEW_PATHS} paths the outer quantiles and their errors are rough"
