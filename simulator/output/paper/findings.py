"""What a comparison's tables show beyond their errors. The paper claims nothing else."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simulator.output.paper.voice import Voice, variants_of
from simulator.output.results.comparison_folder import ANNUITY, ComparisonFolder
from simulator.output.results.measures import LATER_YEARS
from simulator.output.results.typical import ROLES, Profile, leading, typical
from simulator.output.results.verdicts import Lead, clearly_above, lead

Row = Mapping[Any, Any]
WORTH = "certainty_equivalent"
"""The measure by which designs are ranked. The paper calls it the worth of the pension."""
_LOW_IS_GOOD = ("cut_chance", "cut_chance_over_5", "cut_depth")


def is_money(measure: str) -> bool:
    """Tell whether a measure is an amount. The others are shares."""
    return measure in ("certainty_equivalent", "heirs", "to_entrants") or measure.startswith(("real_", "first_"))


def past_lead(merits: Mapping[str, float]) -> Lead:
    """Return who was best in a backtest, which tells what happened and so has no errors."""
    top = max(merits.values())
    return lead(merits, [design for design, merit in merits.items() if not clearly_above(top - merit, 0, top)])


class Scores:
    """The figures of all designs for some members: a cohort, a band of age or the whole pool."""

    def __init__(self, figures: pd.DataFrame, differences: pd.DataFrame, judged: Sequence[str], is_past: bool) -> None:
        self._is_past = is_past
        self.judged = judged
        """The designs that may be named as better or worse than another."""
        self.rows: dict[str, Row] = {row["design"]: row for row in figures.to_dict("records")}
        self.facts: Row = next(iter(self.rows.values()))
        """A row from which to read who the members are."""
        self._pairs = {frozenset((row["design"], row["other"])): row for row in differences.to_dict("records")}

    def has(self, measure: str) -> bool:
        """Tell whether any of the judged designs has this figure."""
        return any(math.isfinite(self.rows[design].get(measure, math.nan)) for design in self.judged)

    def beats(self, design: str, other: str, measure: str) -> bool:
        """Tell whether one design is clearly better than another."""
        if design == other:
            return False
        merit = self._merit(design, measure)
        gap = merit - self._merit(other, measure)
        size = merit if is_money(measure) else 1
        return clearly_above(gap, self.error(design, other, measure), size)

    def error(self, design: str, other: str, measure: str) -> float:
        """Return the error of a difference. Quantiles have no paired one, and take that of independent figures."""
        if self._is_past:
            return 0.0
        pair = self._pairs[frozenset((design, other))]
        paired = float(pair.get(f"{measure}_error", math.nan))
        if not math.isnan(paired):
            return paired
        return math.hypot(self._figure(design, measure, "_error"), self._figure(other, measure, "_error"))

    def ranked(self, measure: str) -> list[str]:
        """Return the judged designs that have the figure, the best first."""
        known = [design for design in self.judged if math.isfinite(self._merit(design, measure))]
        return sorted(known, key=lambda design: -self._merit(design, measure))

    def lead(self, measure: str) -> Lead:
        """Return who is best by a measure that some design has."""
        ranked = self.ranked(measure)
        unbeaten = [design for design in ranked if not self.beats(ranked[0], design, measure)]
        return lead({design: self._merit(design, measure) for design in ranked}, unbeaten)

    def _merit(self, design: str, measure: str) -> float:
        """Return a figure with the sign that makes higher better."""
        figure = self._figure(design, measure)
        return -figure if measure in _LOW_IS_GOOD else figure

    def _figure(self, design: str, measure: str, suffix: str = "") -> float:
        never_cut = measure == "cut_depth" and self.rows[design]["cut_chance"] == 0
        return 0.0 if never_cut else float(self.rows[design][measure + suffix])


class Findings:
    """The scores that the paper speaks of: the whole pool's, each band's of age and each typical member's."""

    def __init__(self, comparison: ComparisonFolder) -> None:
        self.comparison = comparison
        self.quoted = comparison.insurers_interest is not None
        """Whether the insurer has a rate of its own. At the pool's, a verdict on it would only echo that assumption."""
        self.judged = [design for design in comparison.designs if self.quoted or design != ANNUITY]
        self.variants = variants_of(comparison)
        self.is_backtest = comparison.study.backtest is not None
        cohorts = _with_entrants(comparison)
        self._all_cohorts = cohorts[cohorts.cohort != ""]
        differences = comparison.differences
        by_cohort = differences[differences.from_age.isna()]

        def of_cohort(name: str) -> Scores:
            """Return a cohort's scores. The whole pool has the empty name."""
            return Scores(
                cohorts[cohorts.cohort == name], by_cohort[by_cohort.cohort == name], self.judged, self.is_backtest
            )

        self.pool = of_cohort("")
        self.bands = [
            Scores(rows, differences[differences.from_age == age], self.judged, self.is_backtest)
            for age, rows in comparison.ages.groupby("from_age")
        ]
        self.cohorts = self.cohorts_of(ANNUITY)
        """A row for each cohort, from which to read who its members are."""
        profiles = _profiles(cohorts)
        drawn = set() if comparison.pensions is None else set(comparison.pensions.cohort)
        with_picture = [profile for profile in profiles if profile.cohort in drawn]
        self.members = {profile: of_cohort(profile.cohort) for profile in typical(with_picture or profiles)}
        self.leading = leading(list(self.members))
        """The member whom the pictures follow."""
        self.later_entrants: float = self.cohorts.later_entrants.sum()
        counted = self.cohorts
        if comparison.todays_members:
            counted = counted[counted.members > counted.later_entrants]
        last_ages = counted.age + comparison.last_year - counted.entry_year
        self.cut_short = comparison.cut_short and bool((last_ages < comparison.to_age).any())
        """Whether the simulation ends too early for some of the members by whom the designs are judged."""
        self.best_pool = max(self.variants, key=lambda design: self.pool.rows[design][WORTH])
        self.inflated = _inflated(comparison.study.bands)
        """Whether real pensions differ from nominal ones."""

    def cohorts_of(self, design: str) -> pd.DataFrame:
        """Return a design's row for each cohort. Variants may differ in their members."""
        return self._all_cohorts[self._all_cohorts.design == design]

    def todays(self, row: Row) -> float:
        """Return how many members the design of this row has at the first opening."""
        cohorts = self.cohorts_of(row["design"])
        return float((cohorts.members - cohorts.later_entrants).sum())

    def prices(self, say: Voice) -> str:
        """Return the sentence on whether pensions allow for inflation."""
        year = self.comparison.study.scenario["start_year"]
        return say("common.real" if self.inflated else "common.nominal", year=year)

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
        if self.is_backtest:
            return past_lead(merits)
        best = rows.nlargest(1, "certainty_equivalent").iloc[0]
        if best.behind == 0:
            return lead(merits, set(rows.index[rows.among_best == 1]))
        # An early comparison measured each gap from an annuity without a rate. Two such errors bound that between them.
        gaps = zip(rows.index, rows.behind - best.behind, rows.behind_error + best.behind_error, strict=True)
        size = max(merits.values())
        return lead(merits, {design for design, gap, error in gaps if not clearly_above(gap, error, size)})


def _with_entrants(comparison: ComparisonFolder) -> pd.DataFrame:
    """Return the cohorts' rows. Where an early comparison does not say who enters later, the years of entry tell."""
    rows = comparison.cohorts
    if "later_entrants" in rows:
        return rows
    start_year = comparison.study.scenario["start_year"]
    added = {
        "later_entrants": rows.members.where(rows.entry_year > start_year, 0),
        "opening_capital": (rows.members * rows.capital).where(rows.entry_year == start_year, 0),
    }
    totals = {name: column.groupby(rows.design).transform("sum") for name, column in added.items()}
    return rows.assign(**{name: column.where(rows.cohort != "", totals[name]) for name, column in added.items()})


def _inflated(bands: pd.DataFrame) -> bool:
    """Tell from the results whether there is inflation. A scenario's keys do not say if its file of returns has any."""
    real = bands["mean"][bands.measure == "real_pension_index"]
    nominal = bands["mean"][bands.measure == "pension_index"]
    return len(real) > 0 and not np.isclose(real.sum(), nominal.sum(), rtol=1e-9)


def _profiles(cohorts: pd.DataFrame) -> list[Profile]:
    """Return the cohorts that draw a pension. Where there is a choice, those whose later pension is simulated too."""
    of_first_design = cohorts.design == cohorts.design.iloc[0]
    rows = cohorts[of_first_design & (cohorts.cohort != "") & (cohorts.first_pension > 0)]
    followed_longer = rows.dropna(subset=f"real_pension_{LATER_YEARS[0]}")
    if len(followed_longer) >= len(ROLES):
        rows = followed_longer
    return [
        Profile(
            cohort=row["cohort"],
            entry_year=int(row["entry_year"]),
            age=int(row["age"]),
            members=row["members"],
            first_year=int(row["first_year"]),
            couples=row["spouse_share"] > 0,
        )
        for row in rows.to_dict("records")
    ]
