"""A study's pensioners: who they are, and what its cuts come to for all of them together."""

from __future__ import annotations

from typing import TYPE_CHECKING

from simulator.output.results.cuts import Burden, burden
from simulator.output.results.typical import Profile

if TYPE_CHECKING:
    import pandas as pd

    from simulator.output.results.study_folder import Study


def profiles(study: Study, variant: str) -> list[Profile]:
    """The cohorts that draw a pension in one variant. Those that members only move to are left out."""
    bands = study.bands[study.bands.variant == variant]
    couples = {name for each in study.variants if each.name == variant for name in each.couples}
    entries = bands[bands.measure == "alive"].drop_duplicates("cohort")
    entries = entries[entries["mean"] > 0]
    firsts = bands[(bands.measure == "pension") & (bands["mean"] > 0)].drop_duplicates("cohort")
    rows = entries.merge(firsts[["cohort", "year"]], on="cohort", suffixes=("", "_first"))
    return [
        Profile(row["cohort"], row["year"], int(row["age"]), row["mean"], row["year_first"], row["cohort"] in couples)
        for row in rows.to_dict("records")
    ]


def pension_course(bands: pd.DataFrame) -> pd.DataFrame:
    """Of one cohort's bands, those of a member's own pension. A study of format 1 has only the cohort's mean."""
    index = bands[bands.measure == "pension_index"]
    return index if len(index) else bands[bands.measure == "pension"]


def common(rows: pd.DataFrame) -> pd.DataFrame:
    """The years up to the last in which half the paths still count. Later ones rest on a few odd paths."""
    last = rows.year[2 * rows.paths >= rows.paths.max()].to_numpy().max(initial=0)
    return rows[rows.year <= int(last)]


def weighted_cuts(study: Study, variant: str) -> pd.DataFrame:
    """A variant's cuts, each row with its cohort's mean number of `pensioners` in that year."""
    bands = study.bands
    alive = bands[(bands.measure == "alive") & (bands.variant == variant)]
    return study.cuts.merge(alive[["variant", "cohort", "year"]].assign(pensioners=alive["mean"]))


def burden_of(cuts: pd.DataFrame) -> Burden:
    """Of some rows of `weighted_cuts` together."""
    return burden(cuts.pensioners, cuts.chance, cuts.depth)
