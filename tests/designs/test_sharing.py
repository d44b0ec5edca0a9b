"""Goecke's claims, and those made for the overlay rule."""

import numpy as np
import pytest
from pytest import approx

from simulator.inputs.load import load_scenario
from tests.designs.pools import cohort, figures, pool_of
from tests.fairness.outcomes import outcomes

UNEQUAL = (cohort("a", 60, 3, 0), cohort("b", 62, 2, 0), cohort("c", 63, 1, 0))
CAPITALS = [1000, 2500, 20000, 700, 9000, 4000]


def test_the_super_collective_rule_is_fair_to_each_cohort_but_not_to_each_member():
    gain = outcomes(pool_of("super-collective", *UNEQUAL, capitals=CAPITALS), [1.07]).gain()
    assert [gain[:3].sum(), gain[3:5].sum(), gain[5]] == approx([0, 0, 0], abs=1e-5)
    assert gain[0] > 50
    assert gain[2] < -50


def test_the_nominal_gain_rule_is_not_even_fair_to_each_cohort():
    assert abs(outcomes(pool_of("nominal-gain", *UNEQUAL, capitals=CAPITALS)).gain()[:3].sum()) > 50


def test_overlay_is_fair_to_each_member():
    assert outcomes(pool_of("overlay", *UNEQUAL, capitals=CAPITALS), [0.8]).gain() == approx(np.zeros(6), abs=1e-5)


def test_with_one_cohort_the_super_collective_rule_is_the_homogeneous_one():
    own, shared = (
        outcomes(pool_of(rule, cohort("a", 61, 5, 0), capitals=CAPITALS[:5]), [1.03])
        for rule in ("homogeneous", "super-collective")
    )
    assert np.array_equal(own.wealth, shared.wealth)


@pytest.mark.parametrize("rule", ["homogeneous", "super-collective", "nominal-gain"])
def test_the_pension_moves_with_survival_and_return(rule):
    """R' = R·(p/p*)·(1+i*)/(1+i)."""
    returns, market = [0.10, -0.15, 0.04, 0.0, 0.0], {"returns": [0.10, -0.15, 0.04, 0.0, 0.0]}
    rows = figures(pool_of(rule, cohort("a", 60, 200, 1000), pool={"interest": 0.03}, market=market))
    alive, pension = [row["alive"] for row in rows], [row["pensions"] / row["alive"] for row in rows]
    for year, p in enumerate([0.9, 0.8, 0.65, 0.5]):
        survived = alive[year + 1] / alive[year]
        assert pension[year + 1] == approx(pension[year] * p / survived * (1 + returns[year]) / 1.03, rel=1e-8)


@pytest.mark.parametrize("rule", ["super-collective", "overlay"])
def test_entrants_leave_the_expected_inheritance_and_reduce_its_variance(rule):
    incumbents = cohort("a", 60, 2, 1000), cohort("b", 62, 2, 800)
    closed, opened = (outcomes(pool_of(rule, *incumbents, *new)) for new in ([], [cohort("new", 61, 3, 900)]))
    assert closed.gain() == approx(np.zeros(4), abs=1e-5)
    assert opened.gain() == approx(np.zeros(7), abs=1e-5)
    for member in range(4):
        assert opened.inheritance(member)[1] < 0.9 * closed.inheritance(member)[1]


def test_an_entrant_who_dwarfs_the_pool_raises_the_variance():
    """The claim needs entrants of ordinary size: only the mean is safe from any."""
    incumbents = cohort("a", 60, 4, 1000)
    closed, opened = (
        outcomes(pool_of("super-collective", incumbents, *new)) for new in ([], [cohort("b", 60, 1, 1e5)])
    )
    assert opened.gain() == approx(np.zeros(5), abs=1e-5)
    assert opened.inheritance(0)[1] > closed.inheritance(0)[1]


def test_a_prudent_table_starts_lower_and_rises():
    fair, prudent = (
        np.array([row["pensions"] / row["alive"] for row in figures(load_scenario(name, changes={"years": 30}))])
        for name in ("goecke-10000", "prudent-table")
    )
    assert [fair[0], prudent[0]] == approx([44.07, 41.68], abs=0.005)
    assert (np.diff(prudent / fair) > 0).all()
    assert (np.diff(prudent[::5]) > 0).all()
    assert prudent[-1] > 1.1 * fair[-1]
