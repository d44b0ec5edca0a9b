"""Death benefits, couples, surrender and periods in one pool, held against every outcome of the books."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import simulator
from simulator.gains import fairness, first_year_check
from simulator.gains.last_survivors import prospect
from tests.designs.pools import cohort, pool_of
from tests.fairness.outcomes import outcomes

SPOUSE = {"spouse": {"age": 61, "table": "t", "share": 0.6}}
SAVING = {"retirement_age": 64}
MIXED = [
    cohort("share", 62, 2, 0, death_benefit=0.3),
    cohort("back", 61, 1, 0, death_benefit="money-back"),
    cohort("couples", 62, 2, 0, **SPOUSE),
    cohort("leaver", 60, 1, 0, premium=600, **SAVING),
]
CAPITALS, LEAVER = [1000, 6000, 3000, 2000, 9000, 500], 5
SHARING = ["homogeneous", "super-collective", "overlay", "nominal-gain"]


@cache
def mixed(rule, per_year):
    """The return is high, so that money back releases something."""
    keys = {"pool": {"interest": 0.03, "periods_per_year": per_year}, "market": {"expected_return": 0.4}}
    scenario = pool_of(rule, *MIXED, capitals=CAPITALS, costs={"assets": 0.01, "pensions": 0.02}, **keys)
    return scenario, outcomes(scenario, [1.4 ** (1 / per_year)], [LEAVER])


def assert_as_in_the_books(scenario, truth):
    rows, per_year = fairness(scenario).set_index(["cohort", "capital"]), scenario.periods_per_year
    for member, stake in enumerate(truth.stake):
        row = rows.loc[scenario.cohorts[scenario.members.cohort[member]].name, scenario.members.capital[member] / 1e6]
        assert row["expected_gain"] == approx(per_year * truth.gain()[member] / stake, abs=1e-7)
        if not truth.bereaved[:, member].all():
            assert row["spread"] == approx(per_year**0.5 * truth.inheritance(member)[1] / stake, abs=1e-7)


@pytest.mark.parametrize(("rule", "per_year"), [*((rule, 1) for rule in SHARING), ("super-collective", 12)])
def test_gain_and_spread_are_those_of_the_books_with_all_options_mixed(rule, per_year):
    assert_as_in_the_books(*mixed(rule, per_year))


def test_the_overlay_is_exactly_fair_to_each_member():
    _, truth = mixed("overlay", 1)
    assert truth.chance.sum() == approx(1)
    assert truth.gain() == approx(0, abs=1e-5)


@pytest.mark.parametrize("per_year", [1, 12])
def test_the_super_collective_rule_is_exactly_fair_to_each_cohort_and_not_to_each_member(per_year):
    scenario, truth = mixed("super-collective", per_year)
    assert np.bincount(scenario.members.cohort, truth.gain()) == approx(0, abs=1e-5)
    assert abs(truth.gain()).max() > 10


@pytest.mark.parametrize("rule", ["super-collective", "nominal-gain", "corridor"])
def test_couples_who_save_and_couples_at_a_last_age(rule):
    cohorts = [
        cohort("saving", 60, 1, 0, **SAVING, **SPOUSE),
        cohort("single saver", 61, 1, 0, **SAVING),
        cohort("drawing", 62, 1, 0, **SPOUSE),
        cohort("last", 64, 1, 0, **SPOUSE),
    ]
    first = rule == "corridor"  # There a saver's widow would join the fund, and share in what it has just gained.
    scenario = pool_of(rule, *cohorts[first:], capitals=[1000, 4000, 2000, 7000][first:])
    assert_as_in_the_books(scenario, outcomes(scenario, leavers=[0]))


def test_money_back_releases_only_the_return_so_that_returns_are_drawn():
    cohorts = cohort("back", 62, 2, 0, death_benefit="money-back"), cohort("plain", 62, 1, 0)
    keys = {"pool": {"interest": 0.03}, "capitals": [1000, 9000, 2000]}
    falling = fairness(pool_of("homogeneous", *cohorts, market={"expected_return": -0.1}, **keys), rules="all")
    assert not falling.query("cohort == 'back'")[["expected_gain", "spread"]].to_numpy().any()
    assert any("pays no death benefit" in note for note in falling.attrs["notes"])
    risky = fairness(pool_of("homogeneous", *cohorts, market={"expected_return": -0.1, "volatility": 0.2}, **keys))
    assert list(risky["method"]) == ["simulated", "simulated", "exact"]
    assert risky["expected_gain"][0] > 0 > risky["expected_gain"][1]


def lonely(members, **pool):
    cohorts = [
        {"name": "old", "age": 90, "members": members, "capital": 1000, "table": "de-male"},
        {"name": "many", "age": 90, "members": 100_000, "capital": 1000, "table": "de-male"},
    ]
    return simulator.load_scenario({"pool": {"rule": "super-collective", **pool}, "cohorts": cohorts})


def last_survivor(scenario):
    return [warning for warning in first_year_check(scenario)[1] if "last survivor" in warning]


def test_a_last_survivor_is_warned_of_where_it_is_material():
    scenario = lonely(1)
    q = scenario.cohorts[0].best_estimate.rates(90, 1935)[:10]
    [warning] = last_survivor(scenario)
    assert f"of old it would fall by {100 * (1 - np.prod(1 - q**2)):.0f} % from age 90 to 100. 1 of 100,001" in warning
    for harmless in (lonely(30), lonely(1, periods_per_year=12), lonely(1, rule="nominal-gain")):
        assert last_survivor(harmless) == []


def test_the_chance_to_suffer_as_the_last_survivor():
    """With q = 0.5 a last survivor loses a quarter at once: one who is alone at 61 and lives to 62, or at 62 to 63."""
    tables = {"t": {"q": [0.5, 0.5, 0.5, 1.0], "first_age": 60}}
    scenario = simulator.load_scenario({"tables": tables, "cohorts": [cohort("a", 60, 2, 1000)]})
    ahead = prospect(scenario, scenario.cohorts[0], 2)
    assert (ahead.chance, ahead.fall) == approx((0.5 * 0.25 + 0.25 * 0.125, 1 - 0.75**3))
