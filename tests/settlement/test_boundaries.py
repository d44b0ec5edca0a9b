"""What happens at the edge of a period, of a year and of a life, against figures worked out by hand."""

import math

import pytest

from simulator import run
from tests.pools import cohort, scenario

CERTAIN = {"certain": {"q": [0.0] * 5 + [1.0], "first_age": 64}}


def test_monthly_prices_rise_by_the_twelfth_root_of_each_years_inflation(tmp_path):
    keys = scenario(years=2, pool={"periods_per_year": 12}, market={"inflation": [0.02, 0.1]})
    prices = run(keys, tmp_path, ledger=False).pool.price_level
    assert prices[[0, 6, 12, 15]].tolist() == pytest.approx([1, 1.02**0.5, 1.02, 1.02 * 1.1**0.25])


def test_a_death_at_the_first_instant_of_a_period_belongs_to_that_period(tmp_path):
    history = tmp_path / "history.csv"
    history.write_text("year,member,event,time\n2025,a-1,death,2025.5\n")
    keys = scenario(years=1, pool={"periods_per_year": 4, "history": str(history)})
    assert run(keys, tmp_path / "run", ledger=False).pool.deaths.tolist() == [0, 0, 1, 0]


def test_the_corridor_waits_for_january_to_cut(tmp_path):
    """Nobody dies and there is no interest, so the fund is worth exactly what the market has made of it."""
    pool = {"rule": "corridor", "periods_per_year": 2}
    keys = scenario(cohort(table="certain"), tables=CERTAIN, years=2, pool=pool, market={"returns": [-0.36, 0]})
    rows = run(keys, tmp_path, ledger=False).pool
    assert rows.funding_ratio[1] == pytest.approx(0.8)
    assert rows.adjustment[:2].tolist() == [1, 1]
    assert rows.pensions[1] == pytest.approx(rows.pensions[0])
    # The life is paid 9 instalments. After two of them the fund has (8 · 0.8 − 1) · 0.8, and owes 7.
    assert rows.adjustment[2] == pytest.approx((8 * 0.8 - 1) * 0.8 / 7)


def test_the_savers_reserve_counts_in_the_funding_ratio_once_the_last_saver_has_retired(tmp_path):
    """The savers are credited the expected 0 % of a return of 20 %, and buy their pension with that capital alone."""
    savers = cohort(table="certain", age=64, retirement_age=65)
    market = {"expected_return": 0.0, "returns": [0.2, 0.0]}
    result = run(
        scenario(savers, tables=CERTAIN, years=2, pool={"rule": "corridor"}, market=market), tmp_path, ledger=False
    )
    assert result.pool.reserve_released.tolist() == pytest.approx([0, 2000])
    assert result.pool.funding_ratio[1] == pytest.approx(1.2)
    assert not [note for note in result.notes if "safety" in note]


@pytest.mark.parametrize("per_year", [1, 12])
def test_a_spouse_keeps_all_the_capital_of_a_member_at_the_last_age(per_year, tmp_path):
    couple = cohort(table="certain", age=69, spouse={"age": 66, "table": "certain", "share": 0.6})
    keys = scenario(couple, tables=CERTAIN, years=2, pool={"periods_per_year": per_year})
    rows = run(keys, tmp_path, ledger=False).pool
    assert rows.estate[0] == pytest.approx(0, abs=1e-5)
    assert math.isclose(rows.pensions[1], 0.6 * rows.pensions[0], rel_tol=1e-8)
