"""Costs, payouts, portfolios and the corridor's reserves. On the table `immortal` nobody dies before 64."""

import math

import numpy as np
import pytest
from pytest import approx

from simulator.inputs.load import load_scenario
from tests.designs.pools import cohort, figures, pool_of

SAVER = cohort("saver", 60, 1, 1000, table="immortal", premium=100, retirement_age=64)
PENSIONER = cohort("pensioner", 60, 1, 1000, table="immortal")


def column(rows, name):
    return [row[name] for row in rows]


def test_contribution_costs_come_off_premiums_and_not_off_capital_brought_in():
    first = figures(pool_of("overlay", SAVER, costs={"contributions": 0.05}))[0]
    assert (first["costs"], first["closing_capital"]) == (5, 1095)


def test_asset_costs_come_off_what_stays_invested_and_are_priced_into_a_level_pension():
    rows = figures(pool_of("overlay", PENSIONER, pool={"interest": 0.04}, costs={"assets": 0.01}))
    pension = 1000 / sum((1.04 * 0.99) ** -year for year in range(5))
    assert column(rows, "pensions") == approx([pension] * 5)
    assert rows[0]["costs"] == approx(0.01 * (1000 - pension))


def test_pension_costs_come_on_top_of_a_level_pension():
    rows = figures(pool_of("overlay", PENSIONER, costs={"pensions": 0.25}))
    assert column(rows, "pensions") == approx([160] * 5)
    assert column(rows, "costs") == approx([40] * 5)


@pytest.mark.parametrize("rule", ["homogeneous", "corridor"])
def test_an_escalating_pension_starts_lower_and_rises_as_planned(rule):
    rows = figures(pool_of(rule, PENSIONER, pool={"interest": 0.05, "escalation": 0.05}))
    assert column(rows, "pensions") == approx([200 * 1.05**year for year in range(5)])


def test_king_williams_dividend_is_fixed_for_the_cohort_and_rises_for_its_survivors():
    terms = {"payout": "fixed-dividend", "dividend": 0.07}
    rows = figures(pool_of("homogeneous", cohort("a", 60, 100, 100), pool=terms, market={"expected_return": 0.07}))
    assert column(rows, "pensions") == approx([0, 700, 700, 700, 10700])  # the last age takes all that is left
    assert rows[3]["alive"] < rows[1]["alive"]


def test_a_dividend_ends_with_the_capital():
    rows = figures(pool_of("homogeneous", PENSIONER, pool={"payout": "fixed-dividend", "dividend": 0.4}))
    assert column(rows, "pensions") == [0, 400, 400, 200, 0]


def test_a_portfolio_is_rebalanced_each_year():
    funds = {"bonds": {"returns": [0.02, 0.0]}, "shares": {"returns": [0.30, -0.20]}}
    mixed = {**SAVER, "premium": 0, "portfolio": {"bonds": 0.75, "shares": 0.25}}
    shares = {**mixed, "name": "shares", "portfolio": "shares"}
    last = figures(pool_of("nominal-gain", mixed, shares, market={"funds": funds}, years=2))[-1]
    assert last["saver"]["closing_capital"] == approx(1000 * 1.09 * 0.95)
    assert last["shares"]["closing_capital"] == approx(1000 * 1.3 * 0.8)


def test_funds_have_their_means_volatilities_and_correlation():
    funds = {"a": {"expected_return": 0.02, "volatility": 0.05}, "b": {"expected_return": 0.06, "volatility": 0.2}}
    holders = [cohort(name, 0, 1, 1e6, table="long", retirement_age=150, portfolio=name) for name in funds]
    keys = {"tables": {"long": {"q": [0.0] * 150 + [1.0], "first_age": 0}}, "cohorts": holders, "years": 150}
    keys["market"] = {"funds": funds, "correlation": -0.6}
    rows = [row for seed in range(6) for row in figures(load_scenario(keys, seed=seed))]
    logs = np.log1p([[row[name]["growth"] / row[name]["capital"] for row in rows] for name in funds])
    # Each tolerance is three standard errors of 900 draws.
    assert logs[0].mean() == approx(math.log(1.02) - 0.05**2 / 2, abs=0.005)
    assert logs[1].mean() == approx(math.log(1.06) - 0.2**2 / 2, abs=0.02)
    assert logs.std(axis=1) == approx([0.05, 0.2], rel=0.071)
    assert np.corrcoef(logs)[0, 1] == approx(-0.6, abs=0.064)


def test_savers_are_credited_the_drift_and_a_part_of_the_reserves_distance_from_its_target():
    market = {"expected_return": 0.04, "volatility": 0.1, "returns": [0.2, -0.25, 0.05, 0.1]}
    corridor = {"reserve_target": 0.1, "reserve_speed": 0.3}
    rows = figures(pool_of("corridor", SAVER, market=market, corridor=corridor, years=4))
    capital = assets = 1000
    for row, earned in zip(rows, market["returns"], strict=True):
        capital, assets = capital + 100, assets + 100
        credited = math.exp(math.log(1.04) - 0.005 + 0.3 * (math.log(assets / capital) - 0.1))
        assets *= 1 + earned
        capital = min(capital * credited, assets)
        assert (row["closing_capital"], row["savers_reserve"]) == approx((capital, assets - capital), abs=1e-4)
    assert rows[0]["savers_reserve"] > 200
    assert rows[1]["savers_reserve"] == approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("loss", "ratio", "released", "factor"), [(0.02, 0.98, 16, 1), (0.2, 0.8, 72, (640 + 72) / 800 / 1.05)]
)
def test_the_safety_reserve_is_outside_the_ratio_and_pays_in_ahead_of_a_cut(loss, ratio, released, factor):
    """The pensioner has 800 left and is owed 800. The reserve has 40 of each of two premiums, less the loss on one."""
    keys = {"market": {"returns": [-loss, 0.0]}, "corridor": {"safety_share": 0.4, "cut_to": 1.05}, "years": 2}
    first, second = figures(pool_of("corridor", SAVER, PENSIONER, **keys))
    assert (first["funding_ratio"], first["safety_reserve"]) == approx((1, 40 * (1 - loss)))
    assert (second["funding_ratio"], second["safety_released"]) == approx((ratio, released))
    assert (second["adjustment"], second["pensions"]) == approx((factor, 200 * factor))
    assert second["safety_reserve"] == approx(40 * (2 - loss) - released, abs=1e-5)
