"""The tables of a comparison as DataFrames, each read when it is first asked for."""

import os
from functools import cached_property
from pathlib import Path
from typing import Literal

import pandas as pd
from pydantic import BaseModel, Field

from simulator.output.results.reading import read_estimates, read_manifest
from simulator.output.results.study_folder import OF_COMPARISON, StudyFolder

COHORTS, AGES, DIFFERENCES, RANKING, ENTRANTS, PENSIONS, SENSITIVITIES, LEADS, MANIFEST, STUDY_PAGE = OF_COMPARISON
ANNUITY = "annuity"
DRAWDOWN = "drawdown"
OUTSIDE = (ANNUITY, DRAWDOWN)
"""The designs without a pool. They come last in every comparison."""
TO_ENTRANTS = ("to_entrants", "to_entrants_error")
"""The columns that only the whole pool has."""
OTHER = "other"


class Caution(BaseModel):
    """A warning as data, from which the paper words it in its own language."""

    key: str
    """`OTHER` is any that has no words but its `text`."""
    blanks: dict[str, str | float]
    text: str
    """In English, with any advice on the scenario's keys."""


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
    discount: float = 0.0
    title: str | None = None
    todays_members: bool = False
    cautions: list[Caution] | None = None


class ComparisonFolder:
    """The facts and tables of a comparison's folder. The public `Comparison` adds the board paper."""

    def __init__(self, study: StudyFolder, manifest: ComparisonManifest) -> None:
        self.study = study
        """The study of the rules, whose files are in the same folder."""
        self.folder: Path = study.folder
        self.designs: tuple[str, ...] = tuple(manifest.designs)
        """One for each of the study's variants, then `annuity` and `drawdown`."""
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
        self.discount: float = manifest.discount
        """The yearly rate at which the certainty equivalent discounts later pensions."""
        self.title: str | None = manifest.title
        self.todays_members: bool = manifest.todays_members
        """Whether the whole pool and its bands of age leave out the later entrants."""
        self.cautions: list[Caution] | None = manifest.cautions
        """All warnings as data. An early comparison has None, and only the texts of its study."""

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
        return rows[["design", *rows.columns.intersection([*self.ages.columns[1:], *TO_ENTRANTS])]]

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

    @cached_property
    def entrants(self) -> pd.DataFrame | None:
        """The measures of `ages` for the later entrants of each `entry_year`. It is None if there are none."""
        table = self._read_if_there(ENTRANTS)
        return None if table is None or table.empty else table

    @cached_property
    def pensions(self) -> pd.DataFrame | None:
        """The typical members' real pensions by `design`, `cohort`, `year` and `age`: `p05`, `p50` and `p95`."""
        return self._read_if_there(PENSIONS)

    @cached_property
    def sensitivities(self) -> pd.DataFrame | None:
        """The whole pool's `certainty_equivalent` and its `change`, by `case`, its `value` and `design`."""
        return self._read_if_there(SENSITIVITIES)

    @cached_property
    def leads(self) -> pd.DataFrame | None:
        """Each pool's `lead` over the annuity, its parts `from_load`, `from_risk` and `rest`, and its `size_cost`."""
        return self._read_if_there(LEADS)

    def _read_if_there(self, name: str) -> pd.DataFrame | None:
        """Read a table that an early comparison lacks."""
        return self._read(name) if (self.folder / name).exists() else None

    def _read(self, name: str) -> pd.DataFrame:
        return read_estimates(self.folder / name, "Compare again with --overwrite.")


def read_comparison_manifest(folder: str | os.PathLike[str]) -> ComparisonManifest:
    """Read the comparison.json of a finished comparison."""
    return read_manifest(ComparisonManifest, folder, MANIFEST, remedy="Give the folder that `tontine compare` wrote.")
