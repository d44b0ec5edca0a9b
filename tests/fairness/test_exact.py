"""The integrals against every outcome of the books, and against sums that hold for large pools."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom

from simulator.gains import fairness
from tests.designs.pools import cohort, pool_of
from tests.fairness.outcomes import outcomes

RULES = ["homogeneous", "super-collective", "overlay", "nominal-gain", "corridor"]
SAVING = {"retirement_age": 64}
FUNDS = {"x": {"expected_return": 0.3}, "y": {"expected_return": -0.2}}
POOLS = {
    "unequal": {
        "cohorts": [cohort("a", 60, 3, 0), cohort("b", 62, 2, 0), cohort("c", 63, 1, 0)],
        "capitals": [1000, 2500, 20000, 700, 9000, 4000],
    },
    "savers and costs": {
        "cohorts": [
            cohort("a", 60, 2, 0, premium=500, **SAVING),
            cohort("b", 61, 1, 0, premium=900, **SAVING),
            cohort("c", 62, 3, 0),
        ],
        "capitals": [0, 4000, 1000, 2000, 2000, 7000],
        "costs": {"contributions": 0.1, "assets": 0.02, "pensions": 0.05},
    },
    "edges": {
        "cohorts": [cohort("a", 61, 3, 0), cohort("last", 64, 1, 0), cohort("safe", 60, 1, 0, table="immortal")],
        "capitals": [0, 1000, 3000, 5000, 2000],
    },
    "a giant": {"cohorts": [cohort("a", 60, 3, 0), cohort("b", 63, 1, 0)], "capitals": [1e3, 1e6, 1e11, 1e4]},
    "alone": {"cohorts": [cohort("a", 62, 1, 0)], "capitals": [1000]},
}


def assert_as_in_the_books(scenario, growth=(1.0,)):
    rows, truth = fairness(scenario), outcomes(scenario, growth)
    assert rows["members"].sum() == len(scenario.members)
    assert set(rows["method"]) == {"exact"}
    rows = rows.set_index(["cohort", "capital"])
    for member, stake in enumerate(truth.stake):
        row = rows.loc[scenario.cohorts[scenario.members.cohort[member]].name, scenario.members.capital[member] / 1e6]
        expected = (truth.gain()[member] / stake, truth.inheritance(member)[1] / stake) if stake > 0.01 else (0, 0)
        assert (row["expected_gain"], row["spread"]) == approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", POOLS)
def test_gain_and_spread_are_those_of_the_books(rule, name):
    keys = dict(POOLS[name])
    assert_as_in_the_books(pool_of(rule, *keys.pop("cohorts"), **keys))


@pytest.mark.parametrize("rule", RULES[:4])
def test_each_stake_grows_with_its_own_portfolio(rule):
    cohorts = cohort("a", 60, 2, 0, portfolio="x"), cohort("b", 62, 3, 0, portfolio={"x": 0.2, "y": 0.8})
    assert_as_in_the_books(
        pool_of(rule, *cohorts, capitals=[1e3, 5e3, 2e3, 2e3, 9e3], market={"funds": FUNDS}), [1.3, 0.8]
    )


@pytest.mark.parametrize("members", [30, 5000, 1_000_000])
def test_one_large_member_among_many_against_the_binomial_sum(members):
    """The large member, if alive, ends with c·C/(c + S), and what they lose the others gain."""
    large, q = members / 3, 0.1
    scenario = pool_of("homogeneous", cohort("a", 60, members + 1, 0), capitals=[1] * members + [large])
    survivors = np.arange(members + 1)
    chance, wealth = binom.pmf(survivors, members, 1 - q), (large + members) / (large + survivors)
    mean = chance @ wealth
    gain = (1 - q) * mean + q ** (members + 1) - 1
    rows = fairness(scenario)
    assert list(rows["expected_gain"]) == approx([-gain * large / members, gain], abs=1e-10)
    assert rows["spread"][1] == approx(np.sqrt(chance @ (wealth - mean) ** 2), rel=1e-7)


def test_equal_members_gain_nothing_however_many():
    scenario = pool_of("homogeneous", cohort("a", 60, 1_000_000, 1000), cohort("b", 63, 3, 1e6))
    assert not fairness(scenario, rules=RULES[:3])["expected_gain"].any()


def test_the_corridors_buffer_is_not_counted_as_a_gain():
    cohorts = cohort("a", 60, 100_000, 1000), cohort("b", 63, 100_000, 1000)
    rows = fairness(pool_of("corridor", *cohorts, corridor={"interest_margin": 0.05}))
    assert rows["expected_gain"].abs().max() < 1e-5
    assert any("buffer" in note for note in rows.attrs["notes"])


def test_drawn_returns_against_quadrature_over_the_books():
    funds = {"x": {"expected_return": 0.0}, "y": {"expected_return": 0.05, "volatility": 0.3}}
    cohorts = cohort("a", 60, 2, 1000, portfolio="x"), cohort("b", 62, 1, 3000, portfolio="y")
    scenario = pool_of("nominal-gain", *cohorts, market={"funds": funds})
    normals, weights = np.polynomial.hermite_e.hermegauss(9)
    truths = [outcomes(scenario, [1.0, 1.05 * np.exp(0.3 * z - 0.045)]) for z in normals]
    gain = np.average([truth.gain() / truth.stake for truth in truths], axis=0, weights=weights)[1:]
    mean, spread = np.array([truth.inheritance(0) for truth in truths]).T / truths[0].stake[0]
    variance = np.average(spread**2 + mean**2, weights=weights) - np.average(mean, weights=weights) ** 2

    rows = fairness(scenario)
    assert set(rows["method"]) == {"simulated"}
    assert (abs(rows["expected_gain"] - gain) < 3 * rows["standard_error"]).all()
    assert (rows["standard_error"] < abs(gain) / 30).all()
    assert rows["spread"][0] == approx(np.sqrt(variance), rel=0.05)
    assert fairness(scenario, seed=2)["expected_gain"][0] != rows["expected_gain"][0]
    assert set(fairness(scenario, rules=RULES[:3])["method"]) == {"exact"}
