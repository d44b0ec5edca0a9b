import tomllib

import pytest
from pytest import approx

from simulator import example, examples, run
from simulator.gains import first_year_check
from simulator.inputs.load import load_scenario
from tests.designs.pools import figures

POOLS = [name for name in examples()["name"] if "cohorts" in tomllib.loads(example(name))]


@pytest.mark.parametrize("name", POOLS)
def test_an_example_runs_pays_pensions_and_is_fair(name, tmp_path):
    pool = run(name, tmp_path / "run", ledger=False).pool
    assert pool["pensions"].sum() > 0
    assert pool["deaths"].sum() > 0
    assert first_year_check(load_scenario(name))[1] == []


def test_every_rule_has_an_example():
    rules = {tomllib.loads(example(name))["pool"]["rule"] for name in POOLS}
    assert rules == {"homogeneous", "super-collective", "overlay", "nominal-gain", "corridor"}


@pytest.mark.parametrize("members", [100, 1000, 10000])
def test_goeckes_pools_start_at_his_pension(members):
    first = figures(load_scenario(f"goecke-{members}", changes={"years": 1}))[0]
    assert first["alive"] == members
    assert first["pensions"] / members == approx(44.07, abs=0.005)


def test_the_corridor_example_shows_a_rise_a_cut_and_both_reserves():
    rows = figures(load_scenario("corridor"))
    before, after = rows[:8], rows[8]
    assert max(row["adjustment"] for row in before) > 1
    assert min(before[6]["savers_reserve"], before[6]["safety_reserve"]) > 0
    assert after["safety_released"] > 0
    assert after["adjustment"] < 1
