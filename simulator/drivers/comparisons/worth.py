"""Certainty equivalents, from the means of the pensions' utilities. The first axis is always the sample."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.drivers.comparisons.flows import Flow
from simulator.drivers.comparisons.pensions import Summed
from simulator.drivers.studies.draws import Floats
from simulator.events.world import Flags
from simulator.output.report.chart import ratio
from simulator.output.results.measures import pension_of


class Worth(NamedTuple):
    """A design's certainty equivalents at one risk aversion, by sample and cohort. A group's is a weighted mean."""

    weighted: Floats
    weights: Floats

    def times(self, factors: Floats | Flags) -> "Worth":
        """Return it with each cohort's weight multiplied."""
        return Worth(weighted=self.weighted * factors, weights=self.weights * factors)

    def of_all(self) -> Floats:
        """Return that of all cohorts together."""
        return ratio(self.weighted.sum(axis=1), self.weights.sum(axis=1))


def cohort_weights(insured: Floats, risk_aversions: Sequence[float]) -> Floats:
    """Return what a real pension of 1 costs each cohort: the value of what it pays in, over its mean insured pension.

    With these weights, money that merely passes from one cohort to another leaves their mean pension about as it is.
    By heads or by years the young would count for more, since their money has longer to grow.
    """
    sums = insured[:, len(Flow) :]
    mean_pension = ratio(sums[:, len(Summed) + risk_aversions.index(0)], sums[:, Summed.PERIODS])
    return np.nan_to_num(ratio(insured[:, Flow.PAID_IN], mean_pension))


def worths(means: Floats, weights: Floats, risk_aversions: Sequence[float]) -> dict[float, Worth]:
    """Return the cohorts' certainty equivalents by risk aversion. A cohort that draws no pension has no weight."""
    sums = means[:, len(Flow) :]
    periods = sums[:, Summed.PERIODS]
    weights = np.where(periods > 0, weights, 0)
    by_aversion = {}
    for place, aversion in enumerate(risk_aversions, len(Summed)):
        own = np.nan_to_num(pension_of(ratio(sums[:, place], periods), aversion))
        by_aversion[aversion] = Worth(weighted=own * weights, weights=weights)
    return by_aversion
