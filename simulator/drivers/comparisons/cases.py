"""The designs under other assumptions, for those sensitivities that need a simulation of their own."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulator.drivers.comparisons.groups import mean_money
from simulator.drivers.comparisons.outside import insurers_interest
from simulator.drivers.studies.counts import equal_members
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.engine import PathSimulator
from simulator.scenario import Market, Scenario
from simulator.scenario.model import Fund

SHIFTS = (-0.01, 0.01)
"""Of the expected return, and of the insurer's interest."""
EXPECTED_RETURN = "expected_return"
NO_RISK = "no_risk"
LARGE_POOL = "large_pool"
_LARGE = 10**6
"""A very large pool has at least so many members."""


class Case(NamedTuple):
    """Another market. The designs keep their terms, so the assumed interest stays as it is."""

    name: str
    value: float

    def applied_to(self, design: PathSimulator) -> PathSimulator:
        """Return the design in this market, with the same lives and the same random numbers."""
        changed = copy(design)
        change = _without_risk if self.name == NO_RISK else _shifted
        changed.scenario = change(design.scenario, self.value)
        return changed


def market_cases(scenario: Scenario) -> list[Case]:
    """Return a lower and a higher return, and a market in which every fund earns the insurer's interest for sure."""
    return [*(Case(EXPECTED_RETURN, shift) for shift in SHIFTS), Case(NO_RISK, insurers_interest(scenario))]


def very_large(pool: PathSimulator, scenario: Scenario) -> PathSimulator | None:
    """Return the pool with each cohort's mean member many times over, or None where numbers cannot stand for them."""
    members = scenario.members
    capital, premium = mean_money(members).astype(np.int64)[:, members.cohort]
    equal = equal_members(replace(scenario, members=replace(members, capital=capital, premium=premium)))
    if equal is None:
        return None
    large = copy(pool)
    large.equal = equal._replace(members=equal.members * -(-_LARGE // len(members)))
    return large


def _shifted(scenario: Scenario, shift: float) -> Scenario:
    """Return the scenario with every yearly return higher by `shift`, or its expectation where it is drawn."""

    def of_fund(fund: Fund) -> Fund:
        returns = fund.returns and tuple(each + shift for each in fund.returns)
        by_period = fund.period_returns and tuple(
            each + shift / scenario.periods_per_year for each in fund.period_returns
        )
        return replace(fund, expected_return=fund.expected_return + shift, returns=returns, period_returns=by_period)

    market = replace(scenario.market, funds=tuple(map(of_fund, scenario.market.funds)))
    return replace(scenario, market=_with_files_changed(market, lambda returns: returns + shift))


def _without_risk(scenario: Scenario, rate: float) -> Scenario:
    """Return the scenario in which every fund earns this rate and never crashes. Inflation stays as it is."""
    funds = tuple(Fund(name=fund.name, expected_return=rate) for fund in scenario.market.funds)
    market = _with_files_changed(replace(scenario.market, funds=funds), lambda returns: np.full(returns.shape, rate))
    stress = tuple(replace(each, market=(1.0,) * len(funds)) for each in scenario.stress)
    return replace(scenario, market=market, stress=stress)


def _with_files_changed(market: Market, change: Callable[[Floats], Floats]) -> Market:
    """Return the market with a change to the returns of its past years or of its given paths."""
    if market.past is not None:
        returns = tuple(map(tuple, change(np.array(market.past.returns)).tolist()))
        return replace(market, past=replace(market.past, returns=returns))
    if market.given is not None:
        rates = market.given.rates.copy()
        rates[..., : len(market.funds)] = change(rates[..., : len(market.funds)])
        return replace(market, given=replace(market.given, rates=rates))
    return market
