"""What a comparison's tables show beyond their errors. The paper claims nothing else."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simulator.drivers.comparisons.pensions import LATER_YEARS
from simulator.output.results.comparison import ANNUITY, Comparison
from simulator.output.results.typical import ROLES, Profile, typical
from simulator.output.results.verdicts import Lead, clearly_above, lead

Row = Mapping[Any, Any]
_LOW_IS_GOOD = ("cut_chance", "cut_depth")


def is_money(measure: str) -> bool:
    """The other measures are shares."""
    return measure in ("certainty_equivalent", "heirs") or measure.startswith(("real_", "first_"))


class Standing:
    """The figures of all designs for some members: a cohort, a band of age or the whole pool."""

    def __init__(self, figures: pd.DataFrame, differences: pd.DataFrame, judged: Sequence[str]) -> None:
        self.judged = judged
        """The designs that may be named as better or worse than another."""
        self.rows: dict[str, Row] = {row["design"]: row for row in figures.to_dict("records")}
        self.facts: Row = next(iter(self.rows.values()))
        """A row from which to read who the members are."""
        self._pairs = {frozenset((row["design"], row["other"])): row for row in differences.to_dict("records")}

    def has(self, measure: str) -> bool:
        """Whether any of the judged designs has this figure."""
        return any(math.isfinite(self.rows[design][measure]) for design in self.judged)

    def beats(self, design: str, other: str, measure: str) -> bool:
        """Whether one design is clearly better than another."""
        if design == other:
            return False
        ours, theirs = (self._merit(name, measure) for name in (design, other))
        return clearly_above(ours - theirs, self.error(design, other, measure), ours if is_money(measure) else 1)

    def error(self, design: str, other: str, measure: str) -> float:
        """That of the difference. Quantiles have no paired error, and take the larger one of independent figures."""
        paired = float(self._pairs[frozenset((design, other))].get(f"{measure}_error", math.nan))
        own = (self._figure(name, measure, "_error") for name in (design, other))
        return math.hypot(*own) if math.isnan(paired) else paired

    def ranked(self, measure: str) -> list[str]:
        """The judged designs that have the figure, the best first."""
        known = [design for design in self.judged if math.isfinite(self._merit(design, measure))]
        return sorted(known, key=lambda design: -self._merit(design, measure))

    def lead(self, measure: str) -> Lead:
        """Who is best by a measure that some design has."""
        ranked = self.ranked(measure)
        unbeaten = [design for design in ranked if not self.beats(ranked[0], design, measure)]
        return lead({design: self._merit(design, measure) for design in ranked}, unbeaten)

    def _merit(self, design: str, measure: str) -> float:
        return self._figure(design, measure) * (-1 if measure in _LOW_IS_GOOD else 1)

    def _figure(self, design: str, measure: str, suffix: str = "") -> float:
        never_cut = measure == "cut_depth" and self.rows[design]["cut_chance"] == 0
        return 0.0 if never_cut else float(self.rows[design][measure + suffix])


class Standings:
    """The standings that the paper speaks of."""

    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.quoted = comparison.insurers_interest is not None
        """Whether the insurer has a rate of its own. At the pool's, a verdict on it would only echo that assumption."""
        self.judged = [design for design in comparison.designs if self.quoted or design != ANNUITY]
        cohorts = _with_entrants(comparison)
        differences = comparison.differences
        by_cohort = differences[differences.from_age.isna()]

        def of_cohort(name: str) -> Standing:
            return Standing(cohorts[cohorts.cohort == name], by_cohort[by_cohort.cohort == name], self.judged)

        self.pool = of_cohort("")
        self.bands = [
            Standing(rows, differences[differences.from_age == age], self.judged)
            for age, rows in comparison.ages.groupby("from_age")
        ]
        self.cohorts = cohorts[(cohorts.design == ANNUITY) & (cohorts.cohort != "")]
        """A row for each cohort, from which to read who its members are."""
        self.members = {profile: of_cohort(profile.cohort) for profile in typical(_profiles(cohorts))}
        self.inflated = _inflated(comparison.study.bands)
        """Whether real pensions differ from nominal ones."""

    def ranking(self, aversion: float, load: float) -> pd.DataFrame:
        """Return the ranking's rows for one risk aversion and load, which the file has to ten digits."""
        ranking = self.comparison.ranking
        distance = np.hypot(ranking.risk_aversion - aversion, ranking.load - load)
        nearest: pd.DataFrame = ranking[distance == distance.min()]
        return nearest

    def ranking_lead(self, aversion: float, load: float) -> Lead:
        """Return who is best at one risk aversion and load."""
        rows = self.ranking(aversion, load).set_index("design").loc[self.judged]
        merits = dict(zip(rows.index, rows.certainty_equivalent, strict=True))
        best = rows.nlargest(1, "certainty_equivalent").iloc[0]
        if best.behind == 0:
            return lead(merits, set(rows.index[rows.among_best == 1]))
        # An early comparison measured each gap from an annuity without a rate. Two such errors bound that between them.
        gaps = zip(rows.index, rows.behind - best.behind, rows.behind_error + best.behind_error, strict=True)
        size = max(merits.values())
        return lead(merits, {design for design, gap, error in gaps if not clearly_above(gap, error, size)})


def _with_entrants(comparison: Comparison) -> pd.DataFrame:
    """Return the cohorts' rows. Where an early comparison does not say who enters later, the years of entry tell."""
    rows = comparison.cohorts
    if "later_entrants" in rows:
        return rows
    start_year = comparison.study.scenario["start_year"]
    added = {
        "later_entrants": rows.members * (rows.entry_year > start_year),
        "opening_capital": rows.members * rows.capital * (rows.entry_year == start_year),
    }
    totals = {name: column.groupby(rows.design).transform("sum") for name, column in added.items()}
    return rows.assign(**{name: column.where(rows.cohort != "", totals[name]) for name, column in added.items()})


def _inflated(bands: pd.DataFrame) -> bool:
    """The results tell, since a scenario's keys do not say whether its file of returns has inflation."""
    real, nominal = (bands["mean"][bands.measure == name] for name in ("real_pension_index", "pension_index"))
    return len(real) > 0 and not np.isclose(real.sum(), nominal.sum(), rtol=1e-9)


def _profiles(cohorts: pd.DataFrame) -> list[Profile]:
    """The cohorts that draw a pension. Where there is a choice, those whose later pension is simulated too."""
    rows = cohorts[(cohorts.design == cohorts.design.iloc[0]) & (cohorts.cohort != "") & (cohorts.first_pension > 0)]
    if len(longer := rows.dropna(subset=f"real_pension_{LATER_YEARS[0]}")) >= len(ROLES):
        rows = longer
    return [
        Profile(
            r["cohort"], int(r["entry_year"]), int(r["age"]), r["members"], int(r["first_year"]), r["spouse_share"] > 0
        )
        for r in rows.to_dict("records")
    ]


class Affected(NamedTuple):
    """Some bands of age, and the least and the most by which they gain or lose."""

    ages: list[tuple[int, int]]
    least: float
    most: float


def affected(effects: Iterable[tuple[Standing, float | None]]) -> Affected | None:
    """The bands that have an effect, with neighbours joined."""
    ages: list[tuple[int, int]] = []
    sizes: list[float] = []
    for found, run in groupby(effects, lambda pair: pair[1] is not None):
        if found:
            bands, own = zip(*run, strict=True)
            ages.append((int(bands[0].facts["from_age"]), int(bands[-1].facts["to_age"])))
            sizes += map(abs, own)
    return Affected(ages, min(sizes), max(sizes)) if ages else None
