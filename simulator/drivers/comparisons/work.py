"""The work of a comparison: a study's, with further measures and two further designs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulator.drivers.comparisons.flows import Flows
from simulator.drivers.comparisons.jackknife import GroupSums
from simulator.drivers.comparisons.outside import Drawdown, Insured
from simulator.drivers.comparisons.pensions import OwnPensions
from simulator.drivers.studies.figures import CohortFigures, FigureReader, with_first_pensions
from simulator.drivers.studies.income import StabilityCriteria
from simulator.drivers.studies.shortfalls import Shortfalls
from simulator.drivers.studies.summary import MeasureKey, StudyPlan, Summary
from simulator.drivers.studies.tally import Sample, Tally
from simulator.output.results.comparison_folder import OUTSIDE
from simulator.output.results.measures import LATER_YEARS
from simulator.scenario import Scenario

_USUAL_AVERSIONS = (0.0, 1.0, 2.0, 3.0, 5.0)
_USUAL_LOADS = (0.0, 0.05, 0.1)
SUMS = "sums"
LATER = "later"
"""The measures of the keys in a summary's `further`."""


class Choices(NamedTuple):
    """What the user chose."""

    risk_aversion: float
    to_age: int
    load: float

    @property
    def risk_aversions(self) -> list[float]:
        """The chosen one among some usual ones."""
        return sorted({*_USUAL_AVERSIONS, self.risk_aversion})

    @property
    def loads(self) -> list[float]:
        """The chosen one among some usual ones."""
        return sorted({*_USUAL_LOADS, self.load})


def with_own_cohorts(scenario: Scenario) -> Scenario:
    """Return the scenario with the cohorts in which members enter. Those after them get members only by a move."""
    return replace(scenario, cohorts=scenario.cohorts[: scenario.members.cohort.max() + 1])


class Comparing(StudyPlan):
    """The designs are the variants, and after them the insured annuity and drawdown."""

    def __init__(
        self, scenarios: Sequence[Scenario], paths: int, criteria: StabilityCriteria, choices: Choices
    ) -> None:
        super().__init__(scenarios, paths, criteria)
        self.choices = choices
        self._own_cohorts = len(with_own_cohorts(scenarios[0]).cohorts)
        self._designs = [*self.pools, Insured(self.pools[0], choices.load), Drawdown(self.pools[0], choices.to_age)]

    def do(self, number: int, summary: Summary) -> None:
        """Work through one batch: the study's variants, and then the two designs that the study does not tally."""
        super().do(number, summary)
        for design in range(len(self.pools), len(self._designs)):
            for _ in self.years(design, self.batch(number), summary):
                pass

    def warnings(self, summary: Summary, names: Sequence[str]) -> Iterator[str]:
        """Yield the study's warnings, and those of the two further designs."""
        yield from super().warnings(summary, names)
        history = self.pools[0].scenario.history
        if history is not None:
            for design, name in enumerate(OUTSIDE, len(self.pools)):
                for warning in summary.shortfalls[design].warnings(history, self.paths):
                    yield f"in the design {name}, {warning}"

    def years(self, variant: int, batch: range, summary: Summary) -> Iterator[CohortFigures]:
        """Yield a design's figures for each year, and add its flows and pensions to the summary."""
        design = self._designs[variant]
        flows = Flows(design, batch)
        own = OwnPensions(design, len(batch), self.choices.to_age, self.choices.risk_aversions)
        reader = FigureReader(len(design.roster.cohorts), len(batch))
        for step in flows.steps():
            reader.take(step)
            figures = reader.figures(step)
            paid = _as_paid(figures, design.scenario) if isinstance(design, Insured) else figures
            if step.starts_year:
                year = paid
                own.begin_year(year.year, year.pensions, flows.movers)
            elif len(step.retiring()):
                year = with_first_pensions(year, step, paid)
                own.begin_pensions(year.year, year.first_pensions[-1], flows.movers)
            own.count_period(paid.pensions, flows.movers)
            if step.opened.period.ends_year:
                yield year
        summary.shortfalls.setdefault(variant, Shortfalls()).add(flows.population.shortfalls(), batch)

        cohorts = self._own_cohorts
        values = np.concatenate([flows.values(), own.sums])[:, :cohorts]
        key = MeasureKey(variant, SUMS)
        if key not in summary.further:
            summary.further[key] = GroupSums(values.shape[:2], self.paths)
        summary.further[key].add(values, batch)
        for after, pensions in zip(LATER_YEARS, own.later[:, :cohorts], strict=True):
            tally = summary.further.setdefault(MeasureKey(variant, LATER, after), Tally(cohorts, self.paths, False))
            tally.add(Sample.of(pensions, ~np.isnan(pensions)))


def _as_paid(figures: CohortFigures, scenario: Scenario) -> CohortFigures:
    """Return the figures with an insured pension as it is paid. `Insured` carries it in other terms after the first."""
    escalated = (1 + scenario.escalation) ** (figures.year - scenario.start_year)
    own = np.where(figures.pensions.own > 0, escalated, 0.0)
    return figures._replace(pensions=figures.pensions._replace(own=own))
