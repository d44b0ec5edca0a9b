"""The tables of a comparison as DataFrames, each read when it is first asked for."""

import os
from functools import cached_property
from pathlib import Path
from typing import Literal

import pandas as pd
from pydantic import BaseModel, Field

from simulator.output.results.reading import read_estimates, read_manifest
from simulator.output.results.study_folder import OF_COMPARISON, StudyFolder

COHORTS, AGES, DIFFERENCES, RANKING, MANIFEST, STUDY_PAGE = OF_COMPARISON
ANNUITY = "annuity"
DRAWDOWN = "drawdown"
OUTSIDE = (ANNUITY, DRAWDOWN)
"""The designs without a pool. They come last in every comparison."""


class ComparisonManifest(BaseModel):
    """What comparison.json holds. The rest is in study.json."""

    format: Literal[2]
    designs: list[str] = Field(min_length=3)
    risk_aversion: float
    to_age: int
    load: float
    last_year: int
    cut_short: bool
    insurers_interest: float | None = None
    """None where the scenario gives the insurer no rate."""
    insurers_table: str | None = None
    """Where the rates of the insurer's own table came from, if it has one."""


class ComparisonFolder:
    """The facts and tables of a comparison's folder. The public `Comparison` adds the board paper."""

    def __init__(self, study: StudyFolder, manifest: ComparisonManifest) -> None:
        self.study = study
        """The study of the rules, whose files are in the same folder."""
        self.folder: Path = study.folder
        self.designs: tuple[str, ...] = tuple(manifest.designs)
        """The rules, then `annuity` and `drawdown`."""
        self.risk_aversion: float = manifest.risk_aversion
        self.to_age: int = manifest.to_age
        self.load: float = manifest.load
        self.insurers_interest: float | None = manifest.insurers_interest
        """The rate of [annuity]. If it is None, the annuity has the pool's, and is not ranked."""
        self.insurers_table: str | None = manifest.insurers_table
        """The source of the table of [annuity]. If it is None, the annuity has the pool's pricing tables."""
        self.last_year: int = manifest.last_year
        """The last year that was simulated."""
        self.cut_short: bool = manifest.cut_short
        """Whether some members are still younger than `to_age` in that year."""

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.designs)} for {self.study.name!r} in {str(self.folder)!r}>"

    @cached_property
    def cohorts(self) -> pd.DataFrame:
        """A row for each design and cohort, and one for the whole pool, whose `cohort` is "".

        It has `first_pension`, `certainty_equivalent`, `moneys_worth` and the manual's other measures.
        """
        return self._read(COHORTS)

    @cached_property
    def pool(self) -> pd.DataFrame:
        """The rows of `cohorts` for the whole pool, without the columns that only a cohort has."""
        rows = self.cohorts[self.cohorts.cohort == ""].reset_index(drop=True)
        return rows[["design", *rows.columns.intersection(self.ages.columns[1:])]]

    @cached_property
    def ages(self) -> pd.DataFrame:
        """The same measures for each design and band of age at entry, from `from_age` to `to_age`."""
        return self._read(AGES)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each measure of a `design` less that of an `other`, on the same paths.

        A row is for a `cohort`, for a band of age or, where it names neither, for the whole pool.
        """
        return self._read(DIFFERENCES)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The whole pool's `certainty_equivalent`, by `risk_aversion`, `load` and `design`.

        `behind` is its distance from the best design's, and `among_best` is 1 unless that distance is clear.
        `even_load` is the load at which the annuity would do as well as this design, and `even_interest` is the
        insurer's rate at which it would.
        """
        return self._read(RANKING)

    def _read(self, name: str) -> pd.DataFrame:
        return read_estimates(self.folder / name, "Compare again with --overwrite.")


def read_comparison_manifest(folder: str | os.PathLike[str]) -> ComparisonManifest:
    """Read the comparison.json of a finished comparison."""
    return read_manifest(ComparisonManifest, folder, MANIFEST, remedy="Give the folder that `tontine compare` wrote.")
