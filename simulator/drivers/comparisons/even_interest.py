"""The even interest: the insurer's rate at which its annuity is worth as much as another design.

An insured pension is its capital over its price, so its worth at another rate follows without a new simulation.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ledger.model.periods import Period, account_number
from simulator import portable
from simulator.drivers.comparisons.outside import insurers_pricing
from simulator.drivers.studies.draws import Floats
from simulator.output.report.chart import ratio
from simulator.output.results.measures import HIGHEST_RATE, LOWEST_RATE
from simulator.scenario import Scenario

_STEP = 0.005
_LOWEST_WITH_MONEY_BACK = 0.001
"""Money back has no price at a rate of 0 or less."""


class Quotes:
    """What the insurer would ask of each cohort at other rates, as a multiple of what it asks at its own."""

    def __init__(self, scenario: Scenario, own_rate: float) -> None:
        steps = np.arange(round(LOWEST_RATE / _STEP), round(HIGHEST_RATE / _STEP) + 1)
        rates = steps * _STEP
        if any(cohort.money_back for cohort in scenario.cohorts):
            rates = np.maximum(rates, _LOWEST_WITH_MONEY_BACK)
        self._rates = np.unique(rates)
        with portable.native():
            prices = np.array([_prices(scenario, rate) for rate in self._rates])
            self._prices = prices / _prices(scenario, own_rate)

    def has(self, rate: float) -> bool:
        """Tell whether a rate lies among those that were priced."""
        return bool(self._rates[0] <= rate <= self._rates[-1])

    def prices_at(self, rate: float) -> Floats:
        """Return each cohort's multiple at such a rate."""
        return np.exp([np.interp(rate, self._rates, own) for own in np.log(self._prices.T)])

    def even_interest(self, insured: Floats, other: Floats) -> Floats:
        """Return the even interest of each sample, or NaN where it lies outside the rates that were priced.

        Both arguments are by sample and cohort: certainty equivalents times the cohorts' weights at the insurer's
        own rate. A higher price lowers the insured pension and raises the weight by the same factor. So the annuity's
        weighted sum stays as it is, and that of the other design goes with the price.
        """
        ahead = ratio(np.einsum("sc,rc->sr", other, self._prices), insured.sum(axis=1, keepdims=True))
        with np.errstate(divide="ignore"):
            shortfalls = -np.log(ahead)
        return np.array([np.interp(0, rising, self._rates, left=np.nan, right=np.nan) for rising in shortfalls])


def _prices(scenario: Scenario, rate: float) -> Floats:
    """Return each cohort's annuity factor at its first pension, for healthy lives and the tables as they stand."""
    cohorts = scenario.cohorts
    pricing = insurers_pricing(replace(scenario, annuity=replace(scenario.annuity, interest=rate)), cohorts, load=0)
    by_start: defaultdict[Period, list[int]] = defaultdict(list)
    for place, cohort in enumerate(cohorts):
        by_start[cohort.first_pension(scenario.periods_per_year)].append(place)
    prices = np.empty(len(cohorts))
    for period, places in by_start.items():
        prices[places] = np.ravel(pricing.basis(period, account_number(np.array(places))).annuity)
    return prices
