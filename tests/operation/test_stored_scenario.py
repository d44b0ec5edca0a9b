"""A scenario as plain data gives the same rates and the same books as the one that was read from files."""

import json
from dataclasses import replace

import numpy as np
import pytest

from simulator import load_scenario
from simulator.drivers.engine import simulate
from simulator.inputs.load import load_scenario_tables
from simulator.mortality import Table
from simulator.scenario.stored import restored, stored


def through_json(scenario, extras=None):
    return restored(json.loads(json.dumps(stored(scenario, extras), allow_nan=False)), scenario.members)


@pytest.mark.parametrize("name", ["corridor", "couples", "default", "individual-accounts", "money-back"])
def test_a_restored_scenario_settles_alike(name):
    scenario = load_scenario(name, changes={"years": 2, "cohorts.members": 20})
    again, _ = through_json(scenario)
    assert [step.settlement.books for step in simulate(again)] == [step.settlement.books for step in simulate(scenario)]
    assert stored(again) == stored(scenario)


def kinds(cls):
    return {kind for sub in cls.__subclasses__() for kind in kinds(sub)} or {cls}


def test_every_kind_of_table_keeps_its_rates_for_every_generation(tmp_path):
    for name, years in (("calendar", range(2000, 2006)), ("born", range(1950, 1956))):
        rows = [
            ",".join([str(age), *(f"{1.1 ** (age - 101) / (1 + n / 70):.9f}" for n in range(6))])
            for age in range(40, 101)
        ]
        (tmp_path / f"{name}.csv").write_text("\n".join([",".join(["age", *map(str, years)]), *rows]))
    (tmp_path / "tables.toml").write_text("""[tables]
        a = { file = "calendar.csv", by = "calendar-year" }
        b = { file = "born.csv", by = "birth-year" }
        c = { table = "de-unisex", scale = 0.9, select = [0.5, 0.7], age_shift = -2 }
    """)
    tables = load_scenario_tables(tmp_path / "tables.toml")
    extras = {name: tables.get(name) for name in "abc"}
    scenario = replace(load_scenario("goecke-100"), cohorts=())
    _, again = through_json(scenario, extras)
    for name, table in extras.items():
        assert all(np.array_equal(again[name].rates(66, born), table.rates(66, born)) for born in range(1950, 1956))
    covered = {table["kind"].replace("-", "") for table in stored(scenario, extras)["tables"]}
    assert covered == {kind.__name__.lower() for kind in kinds(Table) if kind.__module__.startswith("simulator")}


@pytest.mark.parametrize("damage", [{"tables": []}, {"costs": {"kind": "other"}}, {"surplus": 1}, {"extras": 3}])
def test_other_data_is_refused(damage):
    with pytest.raises(ValueError, match="no stored scenario"):
        restored(stored(load_scenario("goecke-100")) | damage)
