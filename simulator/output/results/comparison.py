"""The tables of a comparison as DataFrames, each read when it is first asked for."""

import os
from functools import cached_property
from pathlib import Path
from typing import Literal

import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from ledger.folder import Damaged, read_json
from simulator.errors import InputError
from simulator.output.results.names import restore_names
from simulator.output.results.study_folder import OF_COMPARISON, Study, open_study

COHORTS, AGES, DIFFERENCES, RANKING, MANIFEST, STUDY_PAGE = OF_COMPARISON
ANNUITY, DRAWDOWN = OUTSIDE = ("annuity", "drawdown")
_TEXT_COLUMNS = ["design", "other", "cohort"]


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


class Comparison:
    """The results of `compare`. A column that ends in `_error` is the Monte Carlo standard error of its namesake."""

    def __init__(self, study: Study, manifest: ComparisonManifest) -> None:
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

        It has `first_pension`, `certainty_equivalent`, `moneys_worth` and the other measures of docs/comparing.md.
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

    def summary(self) -> str:
        """The paper's first lines and its table for the whole pool, as plain text."""
        from simulator.output.paper import summary

        return summary(self)

    def paper(self, language: str = "en", currency: str = "") -> str:
        """The board paper as one HTML page, in "en" or "de". The currency is a label, such as "€" or "CHF"."""
        from simulator.output.paper import Wording, page

        return page(self, Wording(language, currency))

    def _read(self, name: str) -> pd.DataFrame:
        path = self.folder / name
        try:
            frame = pd.read_csv(path, dtype=str, keep_default_na=False)
            figures = frame.columns.difference(_TEXT_COLUMNS)
            frame[figures] = frame[figures].replace("", "nan").astype(float)
        except (OSError, ValueError) as error:
            raise InputError(f"{path} cannot be read: {error}. Compare again with --overwrite.") from None
        return restore_names(frame)


def open_comparison(folder: str | os.PathLike[str]) -> Comparison:
    """A finished comparison."""
    path, remedy = Path(folder, MANIFEST), "Give the folder that `tontine compare` wrote."
    try:
        manifest = ComparisonManifest.model_validate(read_json(path))
    except Damaged as damage:
        raise InputError(f"{folder}{os.sep}{damage}. {remedy}") from None
    except ValidationError as invalid:
        fault = invalid.errors()[0]
        raise InputError(f"{path}, {'.'.join(map(str, fault['loc']))}: {fault['msg']}. {remedy}") from None
    return Comparison(open_study(folder), manifest)
