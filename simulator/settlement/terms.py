"""The terms of a pool: what a scenario says, as the contract takes it."""

import numpy as np

from ledger.model.records import Rule, Terms
from simulator import portable
from simulator.scenario import WHOLE_PORTFOLIO, Corridor, Scenario
from simulator.settlement.arithmetic import to_fixed_point


def terms_of(scenario: Scenario, manifest: int = 0) -> Terms:
    """Return a scenario's terms, bound to the hash of a manifest."""
    costs = scenario.costs
    per_year = scenario.periods_per_year
    terms = Terms(
        manifest=manifest,
        start_year=scenario.start_year,
        rule=Rule.named(scenario.rule).value,
        funds=len(scenario.market.funds),
        contribution_cost=to_fixed_point(costs.contributions),
        asset_cost=to_fixed_point(share_of_period(costs.assets, per_year)),
        pension_cost=to_fixed_point(costs.pensions),
        dividend=to_fixed_point((scenario.dividend or 0) / per_year),
        escalation=to_fixed_point(1 + scenario.escalation),
        periods_per_year=per_year,
        periods_skipped=scenario.first_period.number - 1,
        adjusts_each_period=int(scenario.adjust == "each-period"),
        surrender_cost=to_fixed_point(costs.surrender),
        interest=to_fixed_point(growth_of_period(scenario.interest, per_year)),
    )
    if scenario.corridor is None:
        return terms
    return _with_corridor(terms, scenario, scenario.corridor)


def _with_corridor(terms: Terms, scenario: Scenario, corridor: Corridor) -> Terms:
    """Add the corridor's settings to the terms."""
    per_year = scenario.periods_per_year
    if corridor.safety_threshold is not None:
        terms = terms._replace(
            safety_threshold=to_fixed_point(1 + corridor.safety_threshold),
            safety_ceiling=to_fixed_point(corridor.safety_ceiling),
        )
    return terms._replace(
        funds=1,
        cut_to=to_fixed_point(corridor.cut_to),
        raise_to=to_fixed_point(corridor.raise_to),
        safety_share=to_fixed_point(corridor.safety_share),
        drift=to_fixed_point(_drift(scenario) / per_year),
        reserve_speed=to_fixed_point(share_of_period(corridor.reserve_speed, per_year)),
        reserve_target=to_fixed_point(corridor.reserve_target),
    )


def growth_of_period(yearly: float, per_year: int) -> float:
    """Return the factor that, applied in every period, gives the yearly rate."""
    return float(portable.power(1 + yearly, 1 / per_year))


def share_of_period(yearly: float, per_year: int) -> float:
    """Return the share that, taken in every period, takes the yearly one."""
    return 1 - growth_of_period(-yearly, per_year)


def _drift(scenario: Scenario) -> float:
    """Return μ of the corridor's one portfolio: ln(1 + expected) − σ²/2."""
    funds = scenario.market.funds
    weights = np.array(scenario.cohorts[0].portfolio) / WHOLE_PORTFOLIO
    risks = weights * [fund.volatility for fund in funds]
    variance = float(portable.matmul(portable.matmul(risks, scenario.market.correlation), risks))
    expected = portable.matmul(weights, [fund.expected_return for fund in funds])
    return float(portable.log1p(expected)) - variance / 2
