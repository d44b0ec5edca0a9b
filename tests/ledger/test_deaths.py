"""The test of actual against expected deaths, against the binomial distribution and against chance."""

import numpy as np
import pytest
from scipy.stats import binom

from ledger.auditing.deaths import AtRisk, experience


@pytest.mark.parametrize(("lives", "q", "deaths"), [(1000, 0.1, 70), (1000, 0.1, 140), (200, 0.01, 9), (50, 0.5, 12)])
def test_the_chance_is_close_to_twice_the_binomial_tail(lives, q, deaths):
    tail = min(binom.cdf(deaths, lives, q), binom.sf(deaths - 1, lives, q))
    assert experience([AtRisk(2025, "a", lives, q, deaths)])[0].chance == pytest.approx(2 * tail, rel=0.4)


def test_many_small_cohorts_raise_no_more_false_alarms_than_stated(monkeypatch):
    monkeypatch.setattr("ledger.auditing.deaths.FALSE_ALARM", 0.1)
    chance, alarms, unadjusted = np.random.default_rng(1), 0, 0
    lives, q = chance.integers(1, 200, 40), chance.uniform(0.002, 0.2, 40)
    for _ in range(60):
        rows = experience(map(AtRisk, [2025] * 40, map(str, range(40)), lives, q, chance.binomial(lives, q)))
        alarms += any(row.improbable for row in rows)
        unadjusted += any(row.chance < 0.1 for row in rows)
    assert alarms <= 6
    assert unadjusted > 40


def test_two_cohorts_or_years_that_cancel_out_are_still_found():
    rows = experience([AtRisk(2025, "a", 1000, 0.1, 40), AtRisk(2026, "b", 1000, 0.1, 160)])
    assert [(row.cohort, row.year) for row in rows if row.improbable] == [
        *[("a", None), ("b", None), (None, 2025), (None, 2026)]
    ]


def test_a_death_where_q_is_zero_is_improbable_and_the_last_age_does_not_count():
    assert experience([AtRisk(2025, "a", 100, 0.0, 1)])[0].improbable
    assert experience([AtRisk(2025, "a", 100, 1.0, 0)]) == []
