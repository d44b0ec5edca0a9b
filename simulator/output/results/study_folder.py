"""The tables of a study as DataFrames, each read when it is first asked for."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ledger.folder import STUDY
from simulator.output.results.reading import read_csv, read_estimates, read_manifest

if TYPE_CHECKING:
    import pandas as pd

BANDS = "bands.csv"
CUTS = "cuts.csv"
OUTCOMES = "outcomes.csv"
BACKTEST = "backtest.csv"
COMPARISON = "comparison.json"
OF_COMPARISON = (
    "comparison.csv",
    "ages.csv",
    "differences.csv",
    "ranking.csv",
    "entrants.csv",
    "pensions.csv",
    "sensitivities.csv",
    "leads.csv",
    COMPARISON,
    "study.html",
)
"""The further files of a study that `compare` made."""

QUANTILES = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
_FIGURES = ("mean", *QUANTILES)
_ERRORS = tuple(f"{figure}_error" for figure in _FIGURES)
_DISTRIBUTION = ("cohort", "measure", *_FIGURES, "variant", *_ERRORS, "paths")
_DEEP = ("chance_over_5", "chance_over_5_error")
_LATER_COLUMNS = (*_DEEP, "worst_start")
"""Studies of earlier releases lack these."""
BACKTEST_COLUMNS = ("variant", "cohort", "start", "year", "pension_index", "real_pension_index")
COLUMNS = {
    BANDS: ("year", *_DISTRIBUTION, "age"),
    CUTS: ("year", "cohort", "chance", "depth", "variant", "chance_error", "depth_error", "paths", "age", *_DEEP),
    OUTCOMES: (*_DISTRIBUTION, "worst_path", "difference", "difference_error", "worst_start"),
}
_REMEDY = "Run the study again with --overwrite."
_MEAN_PENSIONS = (
    "this study follows each cohort's mean pension, which also falls when a richer member dies. It may show cuts that "
    "no member had. Run it again to follow a member's own pension."
)


class Variant(BaseModel):
    """One of the scenarios that a study compares."""

    model_config = ConfigDict(frozen=True)

    name: str
    """As in the tables' column `variant`: "pool.rule=overlay, cohorts.members=100", or "base" where nothing varies."""
    changes: dict[str, Any]
    """The dotted keys that make it, with their values."""
    method: Literal["counts", "events"]
    """Whether cohort counts were drawn for many paths at once, or each member's own events."""
    scenario: dict[str, Any]
    """Its keys, with their defaults."""
    mortality: dict[str, list[str]] = {}
    """For each role that tables play, where their rates came from. Format 1 does not have it."""
    couples: list[str] = []
    """The cohorts whose members have a spouse."""


class StudyManifest(BaseModel):
    """What study.json holds."""

    format: Literal[1, 2]
    version: str
    name: str
    seed: int
    paths: int
    tolerance: float
    horizon: int
    quantile_error: float
    notes: list[str]
    variants: list[Variant] = Field(min_length=1)
    warnings: list[str] = []


class StudyFolder:
    """The facts and tables of a study's folder. The public `Study` adds the summary."""

    def __init__(self, folder: Path, manifest: StudyManifest) -> None:
        self.folder = folder
        self.name: str = manifest.name
        self.seed: int = manifest.seed
        self.paths: int = manifest.paths
        self.tolerance: float = manifest.tolerance
        """How far below its plan a pension may be and still count as stable, as a fraction."""
        self.horizon: int = manifest.horizon
        """For how many years after the first pension the outcomes look at cuts."""
        self.quantile_error: float = manifest.quantile_error
        """The most by which a quantile differs from that of all paths sorted, as a fraction. Counts are exact."""
        self.variants: tuple[Variant, ...] = tuple(manifest.variants)
        """At least one. The others are compared with the first."""
        self.scenario: Mapping[str, Any] = manifest.variants[0].scenario
        """The first variant's keys, with their defaults."""
        self.notes: tuple[str, ...] = tuple(manifest.notes)
        self.warnings: tuple[str, ...] = tuple(manifest.warnings)
        """Where a variant's rule treats some member materially unfairly, or a figure may mislead."""
        if manifest.format == 1 and any(variant.method == "events" for variant in self.variants):
            self.warnings += (_MEAN_PENSIONS,)

    def __repr__(self) -> str:
        return f"<Study {self.name!r} of {self.paths:,} paths with seed {self.seed} in {str(self.folder)!r}>"

    @cached_property
    def bands(self) -> pd.DataFrame:
        """The distribution of each measure, by variant, cohort and year.

        Columns: `year, cohort, measure, mean, p05, p25, p50, p75, p95, variant, mean_error, p05_error ... p95_error`,
        `paths` (how many count in this row) and the cohort's `age`. A row in which no path counts is left out.

        A cohort's measures, from its entry to its last age, with its health classes taken together:
        - `alive`: its members at the opening.
        - `pension`: per survivor, over the paths that have one, from the cohort's first pension on.
        - `pension_index`: the pension of a member who stays alive in the cohort's first class, over their first.
        - `real_pension_index`: the same in real terms. A study of format 1 has neither index.
        - `capital`: the whole cohort's at the opening, before premiums, as in a run's cohorts.csv.

        The pool's measures, whose `cohort` is "" and whose `age` is missing:
        - `pool_alive`, `pool_pensions`, `pool_capital`: the sums over all cohorts, where there are several.
        - `funding_ratio`: the corridor's, before adjusting (1.1 is 110 %), over the paths that have pensioners.
        """
        return self._read(BANDS)

    @cached_property
    def cuts(self) -> pd.DataFrame:
        """How often and how far `pension_index` is below last year's, from a cohort's second pension on.

        Columns: `year, cohort`, `chance` (of a cut in this year, over the `paths` that have a survivor), `depth` (the
        mean cut where there is one, 0.05 being 5 %; missing where there is none), `variant, chance_error,
        depth_error, paths, age`, `chance_over_5` (of a cut of more than 5 %) and `chance_over_5_error`.
        """
        return self._read(CUTS)

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """The distribution of what a whole path means to a cohort, over the paths in which it draws a pension.

        Columns: `cohort, measure, mean, p05 ... p95, variant, mean_error, p05_error ... p95_error, paths`,
        `worst_path` (the number of the path that was worst for the cohort, to replay), `difference` (the mean of this
        variant less the first, path by path; missing in the first), `difference_error` and, in a backtest,
        `worst_start` (the year of the history with which the worst path begins). The measures:
        - `stable_years`: the pensions paid before one is more than `tolerance` below the plan, which is the first
          pension with its escalation, or until nobody is left or the scenario ends.
        - `any_cut`: 1 if there is a cut within `horizon` years of the first pension, else 0; the mean is its chance.
        - `deepest_cut`: the deepest cut from one year to the next in that time, as a fraction; 0 if there is none.
        - `lowest_pension`: the lowest pension in that time, as a fraction of the plan.
        - `lowest_real_pension`: the lowest `real_pension_index` in that time.
        """
        return self._read(OUTCOMES)

    @cached_property
    def backtest(self) -> pd.DataFrame | None:
        """The pension of each start of a backtest, or None if the study is no backtest.

        Columns: `variant, cohort`, `start` (the year of the history with which the path begins), `year` (the pool's
        own), `pension_index` and `real_pension_index`. Where paths go round again, it has the first round.
        """
        if not any("backtest" in variant.scenario.get("market", ()) for variant in self.variants):
            return None
        return read_estimates(self.folder / BACKTEST, _REMEDY, BACKTEST_COLUMNS)

    def _read(self, name: str) -> pd.DataFrame:
        header = read_csv(self.folder / name, _REMEDY, nrows=0, dtype=str).columns
        columns = [column for column in COLUMNS[name] if column in header or column not in _LATER_COLUMNS]
        return read_estimates(self.folder / name, _REMEDY, columns)


def stress_years(scenario: Mapping[str, Any]) -> list[int]:
    """Return the years in which a scenario with these keys has a stress, up to its last year."""
    years = {block["year"] for block in scenario.get("stress", ())}
    return sorted(year for year in years if year < scenario["start_year"] + scenario["years"])


def read_study_manifest(folder: str | os.PathLike[str]) -> StudyManifest:
    """Read the study.json of a finished study."""
    return read_manifest(
        StudyManifest,
        folder,
        STUDY,
        remedy="Give the folder that `tontine study` wrote.",
        format_remedy="If a later version of tontine wrote it, upgrade.",
    )
