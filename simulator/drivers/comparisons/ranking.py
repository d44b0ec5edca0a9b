"""The tables about the whole pool's certainty equivalent: who is best, what could change that, and why."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from simulator.drivers.comparisons.cases import LARGE_POOL, NO_RISK, SHIFTS
from simulator.drivers.comparisons.even_interest import Quotes
from simulator.drivers.comparisons.groups import with_own_cohorts
from simulator.drivers.comparisons.jackknife import error, with_errors
from simulator.drivers.comparisons.outside import insurers_interest
from simulator.drivers.comparisons.work import FEW, SUMS, Comparing
from simulator.drivers.comparisons.worth import Worth, cohort_weights, worths
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.summary import MeasureKey
from simulator.events.world import Flags
from simulator.output.results.comparison_folder import ANNUITY, OUTSIDE
from simulator.output.results.verdicts import clearly_above
from simulator.scenario import Scenario

_Figures = dict[str, Floats]
"""By design, the whole pool's certainty equivalent in each sample."""


class Ranking:
    """Holds the whole pool's certainty equivalents against each other."""

    def __init__(
        self,
        scenario: Scenario,
        designs: Sequence[str],
        work: Comparing,
        further: Mapping[MeasureKey, Any],
        in_pool: Flags,
    ) -> None:
        self._designs = designs
        self._work = work
        self._choices = work.choices
        self._further = further
        self._in_pool = in_pool
        self._rate = insurers_interest(scenario)
        self._quotes = Quotes(with_own_cohorts(scenario), self._rate)
        self._judged = [design for design in designs if design != ANNUITY or scenario.annuity.interest is not None]
        """Without a rate of its own the annuity is neither ahead nor behind."""
        self._worths = self._worths_of(SUMS)
        self._figures = self._figures_of(SUMS)

    def by_aversion_and_load(self) -> pd.DataFrame:
        """Return ranking.csv. The annuity's figure is proportional to 1 / (1 + load)."""
        rows = []
        for aversion, load in product(self._choices.risk_aversions, self._choices.loads):
            at_load = {design: own[aversion] for design, own in self._worths.items()}
            insured = at_load[ANNUITY].weighted * (1 + self._choices.load) / (1 + load)
            at_load[ANNUITY] = at_load[ANNUITY]._replace(weighted=insured)
            figures = {design: worth.of_all() for design, worth in at_load.items()}
            for design, own in figures.items():
                even_load = even_interest = own * np.nan
                if design != ANNUITY:
                    even_load = figures[ANNUITY] * (1 + load) / own - 1
                    even_interest = self._quotes.even_interest(insured, at_load[design].weighted)
                behind, is_among_best = self._standing(design, figures)
                row: dict[str, Any] = {"risk_aversion": aversion, "load": load, "design": design}
                row |= with_errors(certainty_equivalent=own, behind=behind, even_load=even_load)
                row["among_best"] = int(is_among_best)
                rows.append(row | with_errors(even_interest=even_interest))
        return pd.DataFrame(rows)

    def sensitivities(self) -> pd.DataFrame:
        """Return sensitivities.csv."""
        rows = []
        for case, value, figures in self._cases():
            for design, own in figures.items():
                _, is_among_best = self._standing(design, figures)
                row: dict[str, Any] = {"case": case, "value": value, "design": design}
                row |= with_errors(certainty_equivalent=own, change=own / self._figures[design] - 1)
                rows.append(row | {"among_best": int(is_among_best)})
        return pd.DataFrame(rows)

    def leads(self) -> pd.DataFrame:
        """Return leads.csv. The load is taken away first, and then the investment risk."""
        by_case = {case: figures for case, _, figures in self._cases()}
        loading = 1 + self._choices.load
        rows = []
        for design in self._designs[: -len(OUTSIDE)]:
            own = self._figures[design]
            over_annuity = own / self._figures[ANNUITY]
            without_load = over_annuity / loading
            without_risk = by_case[NO_RISK][design] / by_case[NO_RISK][ANNUITY] / loading
            when_large = by_case[LARGE_POOL][design] if LARGE_POOL in by_case else np.nan
            parts = with_errors(
                lead=over_annuity - 1,
                from_load=over_annuity - without_load,
                from_risk=without_load - without_risk,
                rest=without_risk - 1,
                size_cost=1 - own / when_large,
            )
            rows.append({"design": design, **parts})
        return pd.DataFrame(rows)

    def _cases(self) -> Iterator[tuple[str, float, _Figures]]:
        """Yield each case's name and value, and the figures in it."""
        on_few_paths = self._figures_of(FEW)
        for case in self._work.cases:
            figures = self._figures_of(str(case))
            if case.name != NO_RISK:  # The few paths are as lucky in both markets, so their luck cancels.
                figures = {name: own * self._figures[name] / on_few_paths[name] for name, own in figures.items()}
            yield case.name, case.value, figures
        for shift in SHIFTS:
            if self._quotes.has(self._rate + shift):
                yield "insurers_interest", self._rate + shift, self._at_rate(self._rate + shift)
        if self._work.large_members:
            yield LARGE_POOL, self._work.large_members, self._figures_of(LARGE_POOL)

    def _at_rate(self, rate: float) -> _Figures:
        """Return the figures at another rate of the insurer. A cohort's weight goes with its price."""
        prices = self._quotes.prices_at(rate)
        chosen = {design: own[self._choices.risk_aversion] for design, own in self._worths.items()}
        repriced = {design: worth.times(prices) for design, worth in chosen.items()}
        repriced[ANNUITY] = repriced[ANNUITY]._replace(weighted=chosen[ANNUITY].weighted)
        return {design: worth.of_all() for design, worth in repriced.items()}

    def _worths_of(self, measure: str) -> dict[str, dict[float, Worth]]:
        """Return each design's worths in one simulation. A design that is not part of it has those of the main one."""
        means = {}
        for number, design in enumerate(self._designs):
            sums = self._further.get(MeasureKey(number, measure)) or self._further[MeasureKey(number, SUMS)]
            means[design] = sums.means()
        aversions = self._choices.risk_aversions
        weights = cohort_weights(means[ANNUITY], aversions) * self._in_pool
        return {design: worths(own, weights, aversions) for design, own in means.items()}

    def _figures_of(self, measure: str) -> _Figures:
        return {design: own[self._choices.risk_aversion].of_all() for design, own in self._worths_of(measure).items()}

    def _standing(self, design: str, figures: _Figures) -> tuple[Floats, bool]:
        """Return how far a design is behind the best in each sample, and whether that is too little to be clear."""
        best = max((figures[other] for other in self._judged), key=lambda own: own[0])
        behind = best - figures[design] if design in self._judged else best * np.nan
        return behind, not clearly_above(behind[0], float(error(behind)), best[0])
