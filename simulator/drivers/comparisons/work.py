"""The work of a comparison: a study's, with further measures and two further designs."""

from collections import deque
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import product
from typing import NamedTuple

import numpy as np

from simulator import portable
from simulator.drivers.comparisons.cases import LARGE_POOL, market_cases, very_large
from simulator.drivers.comparisons.controls import Controls
from simulator.drivers.comparisons.flows import Flows
from simulator.drivers.comparisons.groups import Groups
from simulator.drivers.comparisons.jackknife import GROUPS, Samples, SampleSums
from simulator.drivers.comparisons.outside import Drawdown, Insured
from simulator.drivers.comparisons.pensions import OwnPensions
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.engine import PathSimulator
from simulator.drivers.studies.figures import CohortFigures, FigureReader, with_first_pensions
from simulator.drivers.studies.given import is_backtest
from simulator.drivers.studies.income import StabilityCriteria
from simulator.drivers.studies.population import Population
from simulator.drivers.studies.shortfalls import Shortfalls
from simulator.drivers.studies.summary import MeasureKey, StudyPlan, Summary
from simulator.drivers.studies.tally import Sample, Tally
from simulator.output.results.comparison_folder import OUTSIDE
from simulator.output.results.measures import LATER_YEARS
from simulator.scenario import Scenario

_USUAL_AVERSIONS = (0.0, 1.0, 2.0, 3.0, 5.0)
_USUAL_LOADS = (0.0, 0.05, 0.1)
_PATHS_FOR_ONE_OF_FEW = 10
_MOST_OF_FEW = 500
"""The cases of other markets are simulated on the first few paths only."""
SUMS = "sums"
FEW = "few"
LATER = "later"
YEARLY = "yearly"
"""The measures of the keys in a summary's `further`, besides the cases. `FEW` has the `SUMS` of the first few paths."""


class Choices(NamedTuple):
    """What the user chose."""

    risk_aversion: float
    to_age: int
    load: float
    discount: float

    @property
    def risk_aversions(self) -> list[float]:
        """The chosen one among some usual ones."""
        return sorted({*_USUAL_AVERSIONS, self.risk_aversion})

    @property
    def loads(self) -> list[float]:
        """The chosen one among some usual ones."""
        return sorted({*_USUAL_LOADS, self.load})


class _Followed:
    """One design on one batch."""

    def __init__(self, design: PathSimulator, batch: range, work: "Comparing", lives_of: Population | None) -> None:
        self._design = design
        self._paths = len(batch)
        self._work = work
        self.flows = Flows(design, batch, lives_of)
        self.own = OwnPensions(design, len(batch), work.choices.to_age, work.choices.risk_aversions, work.typical)

    def years(self) -> Iterator[CohortFigures]:
        """Simulate it, and yield each year's figures."""
        design = self._design
        flows = self.flows
        reader = FigureReader(len(design.roster.cohorts), self._paths)
        for step in flows.steps():
            reader.take(step)
            figures = reader.figures(step)
            paid = _as_paid(figures, design.scenario) if isinstance(design, Insured) else figures
            if step.starts_year:
                year = paid
                self.own.begin_year(year.year, year.pensions, flows.movers)
            elif len(step.retiring()):
                year = with_first_pensions(year, step, paid)
                self.own.begin_pensions(year.year, year.first_pensions[-1], flows.movers)
            period = step.opened.period
            years_gone = period.start - design.scenario.first_period.start
            self.own.count_period(paid.pensions, flows.movers, (1 + self._work.choices.discount) ** -years_gone)
            if period.ends_year:
                yield year

    def values(self) -> Floats:
        """Return the flows and then the pensions' sums, by cohort and path, once all years are done."""
        return np.concatenate([self.flows.values(), self.own.sums])[:, : self._work.own_cohorts]


class Comparing(StudyPlan):
    """The designs are the variants, and after them the insured annuity and drawdown for the first one's members."""

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        paths: int,
        criteria: StabilityCriteria,
        choices: Choices,
        same_lives: Sequence[int],
    ) -> None:
        """Plan the work. `same_lives` has for each scenario the first one whose members have the same events."""
        super().__init__(scenarios, paths, criteria)
        first = scenarios[0]
        pool = self.pools[0]
        groups = Groups(first, choices.to_age)
        self.choices = choices
        self.own_cohorts = len(groups.cohorts)
        self.typical = groups.typical_places()
        self.cases = market_cases(first)
        self._designs = [*self.pools, Insured(pool, choices.load), Drawdown(pool, choices.to_age)]
        self._same_lives = [*same_lives, *(0 for _ in OUTSIDE)]

        large = [very_large(each, scenario) for each, scenario in zip(self.pools, scenarios, strict=True)]
        self._large_pools = [each for each in large if each] if all(large) else []
        self.large_members = min((each.equal.members.sum() for each in self._large_pools if each.equal), default=0)

        few = min(max(paths // _PATHS_FOR_ONE_OF_FEW, GROUPS), _MOST_OF_FEW)
        self._few = paths if is_backtest(first) else few
        self._samples_of_few = Samples(self._few, first.market.given)
        with portable.native():
            controls = Controls(pool.scenario, first.members, paths, choices.risk_aversion)
            self._samples = Samples(paths, first.market.given, controls)

    def do(self, number: int, summary: Summary) -> None:
        """Work through one batch: the study's variants, the two designs that it does not tally, and the cases."""
        # Workers may share a plan, so what belongs to one batch is kept in a copy of it.
        copy(self)._do_batch(number, summary)

    def _do_batch(self, number: int, summary: Summary) -> None:
        batch = self.batch(number)
        self._weights = self._samples.weights(batch)
        self._few_of_batch = range(batch.start, min(batch.stop, self._few))
        self._drawn: dict[tuple[int, range], Population] = {}
        super().do(number, summary)
        for design in range(len(self.pools), len(self._designs)):
            _exhaust(self.years(design, batch, summary))
        for design, large in enumerate(self._large_pools):
            followed = _Followed(large, batch, self, lives_of=None)
            _exhaust(followed.years())
            _add(summary, MeasureKey(design, LARGE_POOL), followed.values(), self._weights)
        if few := self._few_of_batch:
            for case, design in product(self.cases, range(len(self._designs))):
                followed = self._followed(design, case.applied_to(self._designs[design]), few)
                _exhaust(followed.years())
                _add(summary, MeasureKey(design, str(case)), followed.values(), self._samples_of_few.weights(few))

    def _followed(self, number: int, design: PathSimulator, batch: range) -> _Followed:
        """Start a design on the lives that an earlier one has drawn for these paths, if they are the same."""
        key = (self._same_lives[number], batch)
        followed = _Followed(design, batch, self, self._drawn.get(key))
        self._drawn[key] = followed.flows.population
        return followed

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
        followed = self._followed(variant, self._designs[variant], batch)
        yield from followed.years()
        summary.shortfalls.setdefault(variant, Shortfalls()).add(followed.flows.population.shortfalls(), batch)

        values = followed.values()
        _add(summary, MeasureKey(variant, SUMS), values, self._weights)
        if few := self._few_of_batch:
            _add(summary, MeasureKey(variant, FEW), values[..., : len(few)], self._samples_of_few.weights(few))
        for after, pensions in zip(LATER_YEARS, followed.own.later[:, : self.own_cohorts], strict=True):
            self._tally(summary, MeasureKey(variant, LATER, after), pensions)
        for year, pensions in followed.own.yearly.items():
            self._tally(summary, MeasureKey(variant, YEARLY, year), pensions)

    def _tally(self, summary: Summary, key: MeasureKey, pensions: Floats) -> None:
        """Add pensions by cohort and path, which are NaN where nobody draws one."""
        tally = summary.further.setdefault(key, Tally(len(pensions), self.paths, whole=False))
        tally.add(Sample.of(pensions, ~np.isnan(pensions)))


def _add(summary: Summary, key: MeasureKey, values: Floats, weights: Floats) -> None:
    if key not in summary.further:
        summary.further[key] = SampleSums(values.shape[:2])
    summary.further[key].add(values, weights)


def _exhaust(years: Iterator[CohortFigures]) -> None:
    """Simulate all years, and keep none of their figures."""
    deque(years, maxlen=0)


def _as_paid(figures: CohortFigures, scenario: Scenario) -> CohortFigures:
    """Return the figures with an insured pension as it is paid. `Insured` carries it in other terms after the first."""
    escalated = (1 + scenario.escalation) ** (figures.year - scenario.start_year)
    own = np.where(figures.pensions.own > 0, escalated, 0.0)
    return figures._replace(pensions=figures.pensions._replace(own=own))
