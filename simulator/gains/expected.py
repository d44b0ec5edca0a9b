"""Each rule's expected gain, given the returns. The tests hold these against every outcome of the books."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simulator.events.market import fund_growth
from simulator.gains.kinds import Floats, Kinds
from simulator.gains.stakes import Stakes
from simulator.gains.survivors import Pot, all_die, group_sum, survivor_moments
from simulator.scenario import WHOLE_PORTFOLIO, Scenario

_DECIMALS = 12
"""Those of q in the books. What lies beyond them is the noise of floating point."""


class Gains(NamedTuple):
    """Per unit of a member's stake."""

    expected: Floats
    """What the member or their heirs inherit, less the stake if they die."""
    inheritance: Floats
    """The mean for a member who survives."""
    variance: Floats
    """Of that inheritance."""


def _among_survivors(stakes: Stakes, mean: Floats, variance: Floats, to_heirs: Floats) -> Gains:
    return Gains((1 - stakes.q) * mean + to_heirs - stakes.q, mean, variance)


def _homogeneous(stakes: Stakes) -> Gains:
    moments = survivor_moments(stakes, stakes.cohort, stakes.stake, Pot())
    return _among_survivors(stakes, *moments, all_die(stakes, stakes.cohort))


def _super_collective(stakes: Stakes) -> Gains:
    cohort, held = stakes.cohort, stakes.members * stakes.stake
    estate, scatter = held * stakes.q, held * stakes.stake * stakes.q * (1 - stakes.q)
    alpha = group_sum(cohort, estate) / estate.sum()
    others = alpha * (estate.sum() - group_sum(cohort, estate))
    pot = Pot(alpha, others, alpha**2 * np.maximum(scatter.sum() - group_sum(cohort, scatter), 0))
    to_heirs = all_die(stakes, cohort) * (alpha + others / group_sum(cohort, held))
    return _among_survivors(stakes, *survivor_moments(stakes, cohort, stakes.stake, pot), to_heirs)


def _overlay(stakes: Stakes) -> Gains:
    estate = stakes.q * stakes.stake
    scatter = estate * stakes.stake * (1 - stakes.q)
    total = stakes.members @ estate
    share = stakes.q / total
    return Gains(np.zeros(len(share)), share * (total - estate), share**2 * (stakes.members @ scatter - scatter))


def _nominal_gain(stakes: Stakes) -> Gains:
    pool = np.zeros_like(stakes.cohort)
    moments = survivor_moments(stakes, pool, stakes.stake * stakes.q / (1 - stakes.q), Pot())
    return _among_survivors(stakes, *moments, all_die(stakes, pool))


def _one_fund(stakes: Stakes) -> Gains:
    """The next opening divides the whole fund by the value of the survivors' pensions, which is the stake over p."""
    pool, fund = np.zeros_like(stakes.cohort), Pot(0.0, float(stakes.members @ stakes.stake))
    mean, variance = survivor_moments(stakes, pool, stakes.stake / (1 - stakes.q), fund)
    return _among_survivors(stakes, mean - 1, variance, all_die(stakes, pool))


RULES: dict[str, Callable[[Stakes], Gains]] = {
    "homogeneous": _homogeneous,
    "super-collective": _super_collective,
    "overlay": _overlay,
    "nominal-gain": _nominal_gain,
    "corridor": _super_collective,  # among its savers
}


def gains(rule: str, stakes: Stakes, growth: Floats) -> Gains:
    """With each row's stake grown by its factor. Whoever has nothing at risk neither gains nor loses."""
    stakes = stakes._replace(stake=stakes.stake * growth)
    held, figures = stakes.stake > 0, np.zeros((len(Gains._fields), len(growth)))
    own_capital = held & ~stakes.in_fund & (stakes.q > 0)
    for rows, sharing in ((own_capital, RULES[rule]), (held & stakes.in_fund, _one_fund)):
        if rows.any():
            figures[:, rows] = sharing(stakes.only(rows))
    return Gains(*figures)


def growth_of(scenario: Scenario, kinds: Kinds, normals: Floats | None = None) -> Floats:
    """One plus the first return of each kind's portfolio: as expected, or a row for each row of standard normals."""
    market, index = scenario.market, min(kinds.year - scenario.start_year, scenario.years - 1)
    if normals is None:
        funds = 1 + np.array([fund.returns[index] if fund.returns else fund.expected_return for fund in market.funds])
    else:
        funds = fund_growth(market, index, normals)
    portfolios = np.array([cohort.portfolio for cohort in scenario.cohorts]) / WHOLE_PORTFOLIO
    growth: Floats = (funds @ portfolios.T)[..., kinds.cohort]
    return growth


def rounded(figures: Floats) -> Floats:
    return figures.round(_DECIMALS) + 0.0  # the sum turns −0.0 into 0.0
