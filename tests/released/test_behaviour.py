"""Parts of the model that no shipped example shows, each held against a closed form through the public functions."""

import math

import pytest

from simulator import run, study
from tests.pools import cohort, scenario, with_history

LIVES = 4000
TABLES = {
    "light": {"q": [0.05, 0.05, 0.05, 1.0], "first_age": 65},
    "heavy": {"q": [0.4, 0.4, 0.4, 1.0], "first_age": 65},
}
HARMLESS = {"onset": 0.2, "excess": 0.0}


def dying_faster(**keys):
    return scenario(cohort(members=LIVES, table="light", actual_table="heavy"), tables=TABLES, years=2, **keys)


@pytest.mark.parametrize("keys", [{}, {"health": HARMLESS}], ids=["plain", "with health"])
def test_a_run_dies_by_the_actual_table_and_prices_by_the_best_estimate(keys, tmp_path):
    result = run(dying_faster(**keys), tmp_path, ledger=False)
    assert result.pool.deaths[0] == pytest.approx(0.4 * LIVES, abs=5 * math.sqrt(LIVES * 0.4 * 0.6))
    assert result.pool.expected_deaths[0] == pytest.approx(0.05 * LIVES)


def test_a_study_of_equal_members_dies_by_the_actual_table(tmp_path):
    paths = 100
    bands = study(dying_faster(), paths, tmp_path, workers=1).bands
    (alive,) = bands.query("measure == 'alive' and year == 2026")["mean"]
    assert alive == pytest.approx(0.6 * LIVES, abs=5 * math.sqrt(LIVES * 0.4 * 0.6 / paths))


@pytest.mark.parametrize("correlation", [-0.5, 0.8])
def test_the_savers_drift_allows_for_the_correlation(correlation, tmp_path):
    funds = {
        "stocks": {"expected_return": 0.06, "volatility": 0.2, "returns": [0.3]},
        "bonds": {"expected_return": 0.02, "volatility": 0.1, "returns": [0.3]},
    }
    keys = scenario(
        cohort(age=63, retirement_age=66, portfolio={"stocks": 0.5, "bonds": 0.5}),
        years=1,
        pool={"rule": "corridor"},
        market={"funds": funds, "correlation": correlation},
    )
    variance = 0.1**2 + 0.05**2 + 2 * correlation * 0.1 * 0.05
    credited = run(keys, tmp_path, ledger=False).pool.credited_return[0]
    assert credited == pytest.approx(1.04 * math.exp(-variance / 2) - 1, abs=1e-10)


def test_a_member_who_changes_class_keeps_their_fixed_dividend(tmp_path):
    pool = {"payout": "fixed-dividend", "dividend": 0.07}
    keys = scenario(cohort(members=10, capital=1000), years=3, pool=pool, health=HARMLESS)
    history = with_history(tmp_path, keys, "2025,a-1,health", "2025,a-2,health", "2026,a-1,deletion")
    rows = run(history, tmp_path / "run", ledger=False).cohorts.set_index(["year", "class"])
    for year, impaired in ((2026, 2), (2027, 1)):
        assert rows.pensions[year, "impaired"] == pytest.approx(70 * impaired, abs=1e-5)
        assert rows.pensions[year, "standard"] == pytest.approx(70 * (10 - impaired), abs=1e-5)
