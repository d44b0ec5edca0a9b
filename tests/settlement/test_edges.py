"""Pools at the edges, each against a hand calculation, each settled by the contract and audited."""

from decimal import Decimal

import numpy as np
import pytest

from ledger import audit
from simulator import CheckError, InputError, run
from simulator.drivers.engine import simulate
from simulator.inputs.load import load_scenario
from simulator.settlement.arithmetic import EXACT
from simulator.settlement.rules.super_collective import SuperCollective
from simulator.settlement.shares import split
from tests.pools import HEALTH, assert_balanced, cohort, exact_rows, scenario, with_history

HALVES = {"t": {"q": [0.5, 0.5, 1.0], "first_age": 65}}


@pytest.fixture
def settled(tmp_path):
    def settle(keys, *events):
        result = run(with_history(tmp_path, {**keys, "tables": HALVES}, *events), tmp_path / "out")
        assert audit(result.folder).findings.empty
        assert_balanced(result.folder)
        return result

    return settle


def test_a_single_member_leaves_everything_to_their_heirs(settled):
    (row,) = settled(scenario(cohort(table="t", members=1, capital=175)), "2025,a-1,death").pool.itertuples()
    assert (row.pensions, row.estate, row.death_benefits, row.closing_capital) == (100, 75, 75, 0)


def test_a_cohort_that_dies_out_still_inherits(settled):
    keys = scenario(*(cohort(name, table="t", members=1, capital=175) for name in "ab"), years=1)
    a, b = settled(keys, "2025,a-1,death").cohorts.itertuples()
    assert (a.inheritance, a.death_benefits, b.inheritance, b.closing_capital) == (37.5, 37.5, 37.5, 112.5)


def test_a_pool_that_has_died_out_starts_afresh_with_later_entrants(settled):
    keys = scenario(cohort(table="t", members=1), cohort("b", table="t", members=2, capital=175, entry_year=2028))
    pool = settled(keys, "2025,a-1,death").pool
    assert pool.alive.tolist() == [1, 0, 0, 2, 2, 2]
    assert pool.pensions[3] == 200


def test_negative_interest(settled):
    result = settled(scenario(cohort(table="t", members=1, capital=300), pool={"interest": -0.5}, years=1))
    assert (result.pool.pensions[0], result.pool.growth[0]) == (100, -100)  # ä = 1 + 0.5·2 + 0.25·4


def test_whoever_outlives_the_last_age_is_paid_out_and_exits(settled):
    result = settled(
        scenario(cohort(table="t", members=1, capital=175), pool={"payout": "fixed-dividend", "dividend": 0.2})
    )
    assert result.cohorts.pensions.tolist() == [0, 35, 140]
    assert result.events.event.tolist() == ["entry", "exit"]


def test_no_capital_means_no_weight(settled):
    keys = scenario(cohort(table="t", members=2, capital=175), cohort("poor", table="t", capital=0), years=1)
    assert settled(keys, "2025,a-1,death", "2025,poor-1,death").cohorts.inheritance.tolist() == [75, 0]


def test_survivors_without_capital_do_not_take_from_the_heirs(settled, tmp_path):
    (tmp_path / "m.csv").write_text("member,age,capital,table\nrich,65,175,t\npoor,65,0,t\n")
    pool = settled({"pool": {"members": str(tmp_path / "m.csv")}, "years": 2}, "2025,rich,death").pool
    assert pool.death_benefits.tolist() == [75, 0]
    assert pool.closing_capital.tolist() == [0, 0]


def test_units_that_have_become_worthless_take_nothing_from_a_newcomer(settled, tmp_path):
    members = "member,age,capital,table,entry_year\nfirst,65,0.000002,t,2025\nlate,66,150,t,2026\n"
    (tmp_path / "m.csv").write_text(members)
    keys = {"pool": {"members": str(tmp_path / "m.csv")}, "market": {"returns": [-0.9, 0, 0]}}
    result = settled(keys, "2026,first,death")
    assert result.cohorts.capital.tolist() == [0.000002, 150, 50]
    assert result.cohorts.estate.sum() == 0


def test_a_mover_takes_their_own_capital_along(settled, tmp_path):
    (tmp_path / "m.csv").write_text("member,age,capital,table,retirement_age\nx,65,100,t,67\ny,65,700,t,67\n")
    keys = {"pool": {"members": str(tmp_path / "m.csv")}, "health": HEALTH, "market": {"returns": [0.5, 0, 0]}}
    cohorts = settled(keys, "2025,y,health", "2026,y,deletion", "2026,x,health").cohorts
    assert list(zip(cohorts["class"], cohorts.capital, strict=True)) == [
        *[("standard", 800), ("standard", 150), ("impaired", 1050)],
        *[("standard", 1050), ("impaired", 150)],
    ]


def test_amounts_beyond_64_bits_stay_exact(tmp_path):
    keys = scenario(cohort(members=900, capital=10**12, retirement_age=70), market={"returns": [1.0] * 2}, years=2)
    result = run(keys, tmp_path)
    assert exact_rows(tmp_path / "pool.csv")[-1]["closing_capital"] == Decimal(3600 * 10**12)
    assert audit(result.folder).passed


def test_a_pool_that_outgrows_the_ledger_is_refused():
    keys = scenario(
        cohort(members=900, capital=10**12, table="sult", retirement_age=110), market={"expected_return": 1.0}
    )
    with pytest.raises(InputError, match="outgrow"):
        list(simulate(load_scenario(keys)))


def test_shares_add_up_though_none_is_whole():
    def whole(*numbers):
        return np.array(numbers, object)

    assert EXACT.share_out(100, whole(1, 1, 1), whole(0, 0, 100)).tolist() == [33, 33, 34]
    assert EXACT.share_out(100, whole(0, 0), whole(30, 70)).tolist() == [30, 70]
    assert split(whole(100, 7, 9), np.array([1, 0, 0, 1, 0, 2]), whole(5, 2, 2, 0, 2, 0)).tolist() == [
        7,
        33,
        33,
        0,
        34,
        0,
    ]


def test_books_that_lose_a_millionth_stop_the_run(monkeypatch):
    monkeypatch.setattr(EXACT, "shared", lambda own, weights: own - 1)
    with pytest.raises(CheckError, match="out by 1 millionths"):
        list(simulate(load_scenario(scenario())))


def test_books_that_differ_from_the_contract_stop_the_run(monkeypatch, tmp_path):
    monkeypatch.setattr(SuperCollective, "weight", lambda self, calc, stake: stake.grown)
    with pytest.raises(CheckError, match="the contract"):
        run(scenario(cohort(members=50), cohort("b", age=68, members=50)), tmp_path)
    assert not (tmp_path / "run.json").exists()
