"""One study, from a scenario to a finished folder."""

import importlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from importlib.metadata import version
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Self

from ledger.folder import STUDY
from simulator.drivers.studies.cluster import summarise_there
from simulator.drivers.studies.folder import staged
from simulator.drivers.studies.income import Yardstick
from simulator.drivers.studies.local import cores, summarise_here
from simulator.drivers.studies.paths import MAX_PATHS
from simulator.drivers.studies.study_tables import write_tables
from simulator.drivers.studies.summary import Key, Summary, Work
from simulator.drivers.studies.tally import QUANTILE_ERROR
from simulator.drivers.studies.variants import combinations, variant_name
from simulator.errors import InputError
from simulator.gains import first_year_check
from simulator.inputs.files import checked_whole
from simulator.inputs.load import load_scenario
from simulator.output.results import REPORT
from simulator.output.results.mortality import tables_of
from simulator.output.results.study_folder import Study, StudyManifest, Variant
from simulator.progress import progress_bar
from simulator.scenario import Scenario
from simulator.scenario.limits import MAX_YEARS
from simulator.settlement import corridor_notes

_MAX_WORKERS = 1024
_FEW_PATHS = 100


def study(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario,
    paths: int,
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

    `changes` replaces some of the scenario's keys. `vary` maps dotted keys to several values, as in
    `{"pool.rule": ["overlay", "homogeneous"]}`, and every combination is simulated on the same random numbers.
    A pension is stable while it is at most `tolerance` below its plan, and the outcomes look at cuts for `horizon`
    years after the first pension. The work goes to `workers` processes (by default one for each core) or to the Dask
    `scheduler` at that address, and the files are the same either way.
    """
    paths = checked_paths(paths)
    if not isinstance(tolerance, Real) or not 0 <= tolerance < 1:
        raise InputError(f"the tolerance is {tolerance!r:.40}. Give a fraction from 0 to below 1: 0.1 for 10 %.")
    yardstick = Yardstick(float(tolerance), checked_whole(horizon, "the horizon", 1, MAX_YEARS))
    crew = Crew.of(workers, scheduler, progress)
    variants = load_variants(scenario, seed, changes, vary)
    folder = Path("runs", f"{variants[0].scenario.name}-study") if out is None else Path(out)
    work = Work([variant.scenario for variant in variants], paths, yardstick)
    return Study(folder, conduct(variants, work, crew, folder, overwrite))


class Loaded(NamedTuple):
    """A variant: its name, the changes that make it, and its scenario."""

    name: str
    changes: dict[str, Any]
    scenario: Scenario


class Crew(NamedTuple):
    """Who does the work, and whether a bar shows their progress."""

    workers: int
    scheduler: str | None
    progress: bool

    @classmethod
    def of(cls, workers: int | None, scheduler: str | None, progress: bool) -> Self:
        """From a user's options."""
        if workers is not None and scheduler is not None:
            raise InputError("--workers is for this machine, and a cluster has its own. Drop --workers or --scheduler.")
        workers = cores() if workers is None else checked_whole(workers, "the number of workers", 1, _MAX_WORKERS)
        return cls(workers, scheduler, progress)

    def summarise(self, work: Work) -> Summary:
        """Do all batches."""
        with progress_bar(work.paths, "path", self.progress) as advance:
            if self.scheduler is not None:
                return summarise_there(work, self.scheduler, advance)
            return summarise_here(work, self.workers, advance, _import_report)


def checked_paths(paths: object, fewest: int = 1) -> int:
    """A user's number of paths."""
    return checked_whole(paths, "the number of paths", fewest, MAX_PATHS)


def load_variants(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario,
    seed: int | None,
    changes: Mapping[str, object] | None,
    vary: Mapping[str, Iterable[object]] | None,
) -> list[Loaded]:
    """The scenario with its changes, for each combination of the values to vary."""
    varied = {variant_name(combination): combination for combination in combinations(vary)}
    if twice := [key for key in changes or () if key in (vary or ())]:
        raise InputError(f"{twice[0]} is both set and varied. Leave it out of --set, or out of --vary.")
    return [
        Loaded(name, own, load_scenario(scenario, seed=seed, changes={**(changes or {}), **own}))
        for name, own in varied.items()
    ]


def conduct(
    variants: Sequence[Loaded],
    work: Work,
    crew: Crew,
    folder: Path,
    overwrite: bool,
    finish: Callable[[Study, Mapping[Key, Any]], None] | None = None,
) -> StudyManifest:
    """Do the work and write a study's files. `finish` may add others, from what the work has kept further."""
    scenarios = {variant.name: variant.scenario for variant in variants}
    with staged(folder, {path for scenario in scenarios.values() for path in scenario.inputs}, overwrite) as stage:
        manifest = StudyManifest(
            format=2,
            version=version("tontine"),
            name=variants[0].scenario.name,
            seed=variants[0].scenario.seed,
            paths=work.paths,
            tolerance=work.yardstick.tolerance,
            horizon=work.yardstick.horizon,
            quantile_error=QUANTILE_ERROR,
            notes=list(dict.fromkeys(_notes(scenarios.values(), work))),
            warnings=_warnings(scenarios),
            variants=[
                Variant(
                    name=name,
                    changes=changes,
                    method="counts" if pool.equal else "events",
                    scenario=dict(scenario.settings),
                    mortality=tables_of(scenario),
                    couples=[cohort.name for cohort in scenario.cohorts if cohort.spouse],
                )
                for (name, changes, scenario), pool in zip(variants, work.pools, strict=True)
            ],
        )
        cohorts = {name: pool.roster.cohorts for name, pool in zip(scenarios, work.pools, strict=True)}
        try:
            summary = crew.summarise(work)
            result = Study(stage, manifest)
            write_tables(stage, summary, cohorts)
            further = summary.further
            del summary  # The page needs the memory.
            (stage / STUDY).write_text(manifest.model_dump_json(indent=1) + "\n", "utf-8", newline="\n")
            (stage / REPORT).write_text(_page(result), "utf-8", newline="\n")
            if finish:
                finish(result, further)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note("Nothing was written.")
            raise
    return manifest


def _import_report() -> None:
    """Done while the other workers are busy, and not after them. They never need it."""
    for module in ("pandas", "simulator.output.report"):
        importlib.import_module(module)


def _page(result: Study) -> str:
    from simulator.output.report import study_page

    return study_page(result)


def _warnings(variants: Mapping[str, Scenario]) -> list[str]:
    """Each warning once. One that does not hold for every variant names the first for which it does."""
    holders: dict[str, list[str]] = {}
    for name, scenario in variants.items():
        for warning in dict.fromkeys([*scenario.warnings, *first_year_check(scenario)[1]]):
            holders.setdefault(warning, []).append(name)
    return [text if len(names) == len(variants) else f"with {names[0]}, {text}" for text, names in holders.items()]


def _notes(scenarios: Iterable[Scenario], work: Work) -> Iterator[str]:
    for scenario in scenarios:
        yield from (*scenario.notes, *corridor_notes(scenario))
        if scenario.history is not None:
            yield "every path replays the history's events, so paths differ in their returns alone"
    if len({pool.equal is None for pool in work.pools}) > 1:
        yield "variants that draw counts share their returns, but not their deaths, with those that follow each member"
    if work.paths < _FEW_PATHS:
        yield f"with fewer than {_FEW_PATHS} paths the outer quantiles and their errors are rough"
