"""A rule's expected gain, given the returns. The tests hold it against every outcome of the books."""

import math

import numpy as np

from ledger.model.records import Rule
from simulator.events.market import fund_growth
from simulator.gains.kinds import Kinds
from simulator.gains.stakes import Stakes
from simulator.scenario import WHOLE_PORTFOLIO, Scenario
from simulator.settlement.odds import Floats, Gains
from simulator.settlement.rules import sharing_rule

_DECIMALS = 12
"""Those of q in the books. What lies beyond them is the noise of floating point."""


def gains(scenario: Scenario, stakes: Stakes, growth: Floats) -> Gains:
    """Return the first period's figures, times the periods of a year. Whoever has no stake neither gains nor loses."""
    odds = stakes.odds(growth)
    rule = sharing_rule(Rule.named(scenario.rule))
    has_stake = odds.stake > 0
    by_the_rule = has_stake & ~stakes.in_fund
    in_fund = has_stake & stakes.in_fund

    figures = np.zeros((len(Gains._fields), len(growth)))
    if by_the_rule.any():
        figures[:, by_the_rule] = rule.expected_gain(odds.only(by_the_rule))
    if in_fund.any():
        figures[:, in_fund] = odds.only(in_fund).in_one_fund()
    return Gains._make(figures * scenario.periods_per_year)


def growth_of(scenario: Scenario, kinds: Kinds, normals: Floats | None = None) -> Floats:
    """Return one plus the first period's return of each kind: as expected, or for each row of standard normals."""
    market = scenario.market
    per_year = scenario.periods_per_year
    index = min(kinds.year - scenario.start_year, scenario.years - 1)
    periods_before = scenario.entry_period(kinds.year).number - 1
    if normals is None:
        yearly = 1 + np.array([fund.returns[index] if fund.returns else fund.expected_return for fund in market.funds])
    else:
        yearly = fund_growth(market, index, normals * math.sqrt(per_year))  # so that its root has a period's variance
    funds = yearly ** (1 / per_year)
    for place, fund in enumerate(market.funds):
        if fund.period_returns:
            funds[..., place] = 1 + fund.period_returns[index * per_year + periods_before]
    portfolios = np.array([cohort.portfolio_in(kinds.year) for cohort in scenario.cohorts]) / WHOLE_PORTFOLIO
    growth: Floats = (funds @ portfolios.T)[..., kinds.cohort]
    return growth


def rounded(figures: Floats) -> Floats:
    """Return the figures without the noise of floating point."""
    return figures.round(_DECIMALS) + 0.0  # the sum turns −0.0 into 0.0
