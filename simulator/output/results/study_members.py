"""A study's pensioners: who they are, and what its cuts come to for all of them together."""

from __future__ import annotations

from typing import TYPE_CHECKING

from simulator.output.results.cuts import Burden, burden
from simulator.output.results.typical import Profile

if TYPE_CHECKING:
    import pandas as pd

    from simulator.output.results.study_folder import StudyFolder


def profiles(study: StudyFolder, variant: str) -> list[Profile]:
    """Return the cohorts that draw a pension in one variant. Those that members only move to are left out."""
    bands = study.bands[study.bands.variant == variant]
    couples = {name for each in study.variants if each.name == variant for name in each.couples}
    at_entry = bands[bands.measure == "alive"].drop_duplicates("cohort")
    at_entry = at_entry[at_entry["mean"] > 0]
    first_pensions = bands[(bands.measure == "pension") & (bands["mean"] > 0)].drop_duplicates("cohort")
    rows = at_entry.merge(first_pensions[["cohort", "year"]], on="cohort", suffixes=("", "_first"))
    return [
        Profile(
            cohort=row["cohort"],
            entry_year=row["year"],
            age=int(row["age"]),
            members=row["mean"],
            first_year=row["year_first"],
            couples=row["cohort"] in couples,
        )
        for row in rows.to_dict("records")
    ]


def own_pension_bands(bands: pd.DataFrame) -> pd.DataFrame:
    """Pick a member's own pension from a cohort's bands. A study of format 1 has only the cohort's mean."""
    index = bands[bands.measure == "pension_index"]
    return index if len(index) else bands[bands.measure == "pension"]


def common(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the years up to the last in which half the paths still count. Later ones rest on a few odd paths."""
    last = rows.year[2 * rows.paths >= rows.paths.max()].to_numpy().max(initial=0)
    return rows[rows.year <= int(last)]


def weighted_cuts(study: StudyFolder, variant: str) -> pd.DataFrame:
    """Return a variant's cuts, each row with its cohort's mean number of `pensioners` in that year."""
    bands = study.bands
    alive = bands[(bands.measure == "alive") & (bands.variant == variant)]
    return study.cuts.merge(alive[["variant", "cohort", "year"]].assign(pensioners=alive["mean"]))


def burden_of(cuts: pd.DataFrame) -> Burden:
    """Add up the cuts in some rows of `weighted_cuts`."""
    return burden(cuts.pensioners, cuts.chance, cuts.depth)
