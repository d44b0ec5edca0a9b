"""What a study does differently where the user gives the paths: their number, their errors, and a backtest's starts."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ledger.text import to_cell
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.income import PensionIndices
from simulator.errors import InputError
from simulator.output.results.study_folder import BACKTEST, BACKTEST_COLUMNS
from simulator.scenario import Cohort, Scenario
from simulator.scenario.futures import GivenPaths


def default_paths(scenarios: Sequence[Scenario], fewest: int = 1) -> int:
    """Return as many paths as the scenarios' file has, in enough whole rounds to be at least `fewest`."""
    counts = {len(scenario.market.given or ()) for scenario in scenarios}
    if counts == {0}:
        raise InputError("the number of paths is missing. Give it with --paths; 10000 is usual.")
    if len(counts) > 1:
        raise InputError(f"the variants differ in their number of paths. Give one with --paths, such as {max(counts)}.")
    (count,) = counts
    return count * math.ceil(fewest / count)


def is_backtest(scenario: Scenario) -> bool:
    """Return whether the scenario's paths are the starts of one history."""
    given = scenario.market.given
    return given is not None and given.first_start is not None


def error_factor(given: GivenPaths | None, paths: int) -> float:
    """Return by how much an error is larger than that of independent paths. In a backtest it is NaN.

    Paths that share their returns count as if they were the same in all else too, so the error is an upper bound.
    """
    if given is None:
        return 1.0
    if given.first_start is not None:
        return math.nan
    rounds, rest = divmod(paths, len(given))
    if not rounds or len(given) == 1:  # One path of returns leaves only the deaths, which are independent.
        return 1.0
    mean_repeats = (rest * (rounds + 1) ** 2 + (len(given) - rest) * rounds**2) / paths
    # The spread that is seen is too small as well, since it has only the file's degrees of freedom.
    return math.sqrt(mean_repeats * (paths - 1) / (paths - mean_repeats))


def notes_on_rounds(given: GivenPaths | None, paths: int) -> Iterator[str]:
    """Yield what a study that goes round its file again, or a backtest, means for the errors."""
    if given is None:
        return
    if paths > len(given):
        yield f"after path {len(given):,} the study goes round the same returns again, with new deaths"
    if given.first_start is not None:
        yield "the starts of a backtest share most of their years, so no error is given, and a share is no chance"
    elif paths > len(given) > 1:
        yield f"the errors are upper bounds, which count only the file's {len(given):,} paths as independent"


def warnings_on_rounds(given: GivenPaths | None, paths: int) -> Iterator[str]:
    """Yield a warning if the study leaves out some of the file's paths, or takes some more often than others."""
    if given is None or paths % len(given) == 0:
        return
    remedy = f"Leave out --paths, or give a multiple of {len(given)}."
    if paths > len(given):
        yield f"the first {paths % len(given):,} of the file's paths count once more than the others. {remedy}"
    elif given.first_start is not None:
        yield f"the backtest leaves out the starts from {given.start_of(paths)} on. {remedy}"
    else:
        yield f"the study takes only the first {paths:,} of the file's {len(given):,} paths. {remedy}"


class _Year(NamedTuple):
    """One year's pensions over the first, by cohort and start. They are NaN where nobody draws one."""

    variant: int
    year: int
    places: Counts
    starts: range
    nominal: Floats
    real: Floats


class BacktestPensions:
    """The pension of each start of a backtest, year by year. It keeps the first round of the paths."""

    def __init__(self) -> None:
        self._years: list[_Year] = []

    def add(
        self, variant: int, year: int, places: Counts, indices: PensionIndices, given: GivenPaths, batch: range
    ) -> None:
        """Keep a year's indices of the cohorts at these places, if the paths are a backtest's."""
        kept = range(len(given))[batch.start : batch.stop]
        if given.first_start is None or not kept:
            return
        real = indices.pension_index if indices.real_index is None else indices.real_index
        followed = indices.followed[:, : len(kept)]
        self._years.append(
            _Year(
                variant=variant,
                year=year,
                places=places,
                starts=range(given.first_start + kept.start, given.first_start + kept.stop),
                nominal=np.where(followed, indices.pension_index[:, : len(kept)], np.nan),
                real=np.where(followed, real[:, : len(kept)], np.nan),
            )
        )

    def merge(self, other: "BacktestPensions") -> None:
        """Take in another's paths."""
        self._years += other._years

    def write(self, folder: Path, variants: Mapping[str, Sequence[Cohort]]) -> None:
        """Write backtest.csv. `variants` has each variant's cohorts, by its name."""
        names = list(variants)
        rows = sorted(
            (kept.variant, kept.places[row], kept.starts[at], kept.year, kept.nominal[row, at], kept.real[row, at])
            for kept in self._years
            for row, at in np.argwhere(~np.isnan(kept.nominal)).tolist()
        )
        with (folder / BACKTEST).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(BACKTEST_COLUMNS)
            for variant, place, start, year, nominal, real in rows:
                cohort = variants[names[variant]][place]
                figures = (f"{nominal:.10g}", f"{real:.10g}")
                writer.writerow((to_cell(names[variant]), to_cell(cohort.name), start, year, *figures))
