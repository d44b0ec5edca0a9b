"""A scenario's own keys: defaults, cohorts, changes, the law and the limits."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

from simulator.errors import InputError
from simulator.inputs.document import examples, locate
from simulator.inputs.load import load_scenario, load_scenario_tables
from simulator.scenario import Corridor
from simulator.scenario.names import Names

BLOCK = '[[cohorts]]\nname = "a"\nage = 65\nmembers = 2\ncapital = 1000\ntable = "de-male"\n'
PENSIONERS = {"name": "b", "age": 65, "members": 1, "capital": 1, "table": "t"}


def test_defaults(load):
    scenario = load({"pool.interest": 0.02})
    assert (scenario.seed, scenario.start_year, scenario.years, scenario.rule) == (1, 2025, 10, "super-collective")
    assert [(fund.name, fund.expected_return, fund.volatility) for fund in scenario.market.funds] == [
        ("market", 0.02, 0)
    ]
    assert (scenario.corridor, scenario.history, scenario.personal) == (None, None, False)
    assert load({"years": 50}).years == 10


def test_blocks_repeat_and_keep_their_names(load):
    repeated = PENSIONERS | {"name": "new", "members": 2, "entry_year": 2030, "repeat": 2, "capital": 0.07}
    scenario = load({"cohorts": [PENSIONERS, PENSIONERS | {"name": "=<b>c</b>", "retirement_age": 60}, repeated]})
    assert [(c.name, c.birth_year, c.entry_year, c.retirement_age) for c in scenario.cohorts] == [
        ("b", 1960, 2025, 65),
        ("=<b>c</b>", 1960, 2025, 65),
        ("new-2030", 1965, 2030, 65),
        ("new-2031", 1966, 2031, 65),
    ]
    assert list(scenario.members.names)[1:] == ["=<b>c</b>-1", "new-2030-1", "new-2030-2", "new-2031-1", "new-2031-2"]
    assert scenario.members.cohort.tolist() == [0, 1, 2, 2, 3, 3]
    assert scenario.members.capital.tolist() == [10**6] * 2 + [70_000] * 4
    assert scenario.years == 11


def test_a_cohort_closes_at_the_lowest_last_age(load):
    cohort = load({"cohorts.table": "de-male", "cohorts.pricing_table": "t"}).cohorts[0]
    assert cohort.last_age == 69
    assert cohort.actual is cohort.best_estimate


def test_names_are_made_when_asked_for():
    names = Names(["x", "A-2"], [("a", 10**6), ("a-1", 2)])
    assert len(pickle.dumps(names)) < 300
    assert (len(names), names[2], names[-1], names[1:3]) == (10**6 + 4, "a-1", "a-1-2", ["A-2", "a-1"])
    assert names.take(np.array([10**6 + 1, 0])) == ["a-1000000", "x"]
    assert names.numbers(["a-1-1", "A-2", "a-2", "a-0", "a-01", "a-1000001"]).tolist() == [10**6 + 2, 1, 3, -1, -1, -1]
    assert names.numbers(["X", "A-2", "A-3"], any_case=True).tolist() == [0, -1, 4]
    with pytest.raises(IndexError):
        names.take(np.array([len(names)]))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pool.intrest": 0.03}, "Did you mean 'interest'"),
        ({"pool.interest": 3}, "at most 1. If it is in per cent, write 0.03"),
        ({"pool.interest": -0.6}, "at least -0.5"),
        ({"pool.interest.x": 1, "pool.interest": 0, "pool.interest.y": 1}, "single value"),
        ({"market.volatility": 1.1}, "at most 1"),
        ({"seed": 2**63}, "at most 9,223,372,036,854,775,807"),
        ({"years": 201}, "at most 200"),
        ({"cohorts.members": True}, "whole number"),
        ({"cohorts.members": 1.0}, "1.0 does not fit"),
        ({"cohorts.capital": "1.000"}, "Write a number"),
        ({"cohorts.capital": 2e12}, "at most 1,000,000,000,000"),
        ({"cohorts.capital": 1e12, "cohorts.members": 1001}, "add up to 1e\\+15"),
        ({"cohorts.premium": 1e11, "dynamics": {"rate": 1, "accept": 1}}, "could rise to 3.2e\\+12"),
        ({"cohorts.members": 10**6, "cohorts.repeat": 11}, "11,000,000 members"),
        ({"cohorts": [PENSIONERS | {"repeat": 101}] * 200}, "20,200 cohorts"),
        ({"cohorts.entry_year": 2220}, "Set years = 200"),
        ({"cohorts.entry_year": 2020}, "outside 2025 to 2224"),
        ({"cohorts.age": 59}, "below the table's first age, 60"),
        ({"cohorts.retirement_age": 70}, "retirement_age 70 is past the table's last age, 69"),
        ({"cohorts.retirement_age": 55}, "pension has begun"),
        ({"cohorts.name": "a\x1b[31m"}, "does not print"),
        ({"cohorts.name": "a" * 201}, "1 to 200"),
        ({"cohorts.table": "de-mael"}, "Did you mean 'de-male'"),
        ({"tables.t": {"file": "gone.csv"}}, "tables.t: .*no such file"),
        ({"pool.history": "a\0b"}, "no file name"),
        ({"cohorts": [PENSIONERS, PENSIONERS]}, "named 'b' too"),
        ({"cohorts": PENSIONERS}, "two brackets"),
        ({"cohorts": None}, "no members"),
        ({"cohorts": None, "cohorts.age": 1}, "changes nothing"),
        ({"pool.dividend": 0.07}, "goes with payout"),
        ({"pool.payout": "fixed-dividend"}, "needs its yearly share"),
        ({"pool": {"payout": "fixed-dividend", "dividend": 0.07, "escalation": 0.01}}, "does not rise"),
        ({"pool": {"payout": "fixed-dividend", "dividend": 0.07, "rule": "corridor"}}, "annuities only"),
        ({"corridor.cut_to": 1.0}, "has no corridor"),
    ],
)
def test_refusals(load, changes, cause):
    with pytest.raises(InputError, match=cause):
        load(changes)


@pytest.mark.parametrize(
    ("key", "value", "law"),
    [
        ("cut_to", 0.99, "§ 38 (1)"),
        ("cut_to", 1.26, "§ 38 (1)"),
        ("raise_to", 1.09, "§ 38 (2)"),
        ("raise_to", 1.26, "§ 38 (1)"),
        ("interest_margin", -0.01, "§ 37"),
    ],
)
def test_what_the_law_forbids_names_the_paragraph(load, key, value, law):
    with pytest.raises(InputError) as refusal:
        load({"pool.rule": "corridor", f"corridor.{key}": value})
    assert f"PFAV {law}" in str(refusal.value)


def test_changes_start_from_a_loaded_scenario_and_leave_it_alone(load):
    assert load({"pool.rule": "Corridor"}).corridor == Corridor()
    corridor = load_scenario(load({"pool.rule": "corridor", "corridor.raise_to": 1.25}), seed=np.int64(9))
    overlay = load_scenario(corridor, changes={"pool.rule": "overlay", "cohorts.members": np.int64(5)})
    assert (overlay.rule, overlay.corridor, len(overlay.members), overlay.seed) == ("overlay", None, 5, 9)
    assert load_scenario(corridor, changes={"years": 1}).corridor.raise_to == 1.25
    assert load_scenario(corridor) is corridor
    with pytest.raises(InputError, match=r"the seed is -1\. Give a whole number from 0 "):
        load_scenario(corridor, seed=-1)
    with pytest.raises(InputError, match="takes no changes"):
        load_scenario(replace(corridor, document=None), changes={"years": 1})


def test_settings_are_json_without_folders_or_members(tmp_path):
    found = []
    for folder in (tmp_path / "here", tmp_path / "there"):
        folder.mkdir()
        (folder / "m.csv").write_text("member,age,capital,sex\nSecret Name,65,1,f\n")
        (folder / "s.toml").write_text(f"[pool]\nmembers = '{folder / 'm.csv'}'\n")
        scenario = load_scenario(folder / "s.toml", seed=7)
        assert (scenario.inputs, scenario.personal) == ((folder / "s.toml", folder / "m.csv"), True)
        found.append(json.dumps(scenario.settings))
    assert found[0] == found[1]
    assert "Secret" not in found[0]
    assert (scenario.settings["seed"], scenario.settings["pool"]["members"]) == (7, {"file": "m.csv"})


def test_settings_load_as_the_same_scenario():
    scenario = load_scenario()
    again = pickle.loads(pickle.dumps(load_scenario(scenario.settings)))
    assert again.settings == scenario.settings
    assert np.array_equal(again.members.capital, scenario.members.capital)


def test_notes(load):
    assert any("enter later: 3" in note for note in load({"years": 1, "cohorts.repeat": 2}).notes)
    assert any("no effect" in note for note in load({"cohorts.premium": 0, "dynamics": {"rate": 0, "accept": 1}}).notes)
    scenario = load({"cohorts.actual_table": "short", "tables.short": {"table": "t", "last_age": 90}})
    assert set(scenario.notes) == set(scenario.cohorts[0].actual.notes) != set()


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        (
            "s.toml",
            BLOCK + BLOCK.replace('"a"', '"b"').replace("65", "132"),
            r"s.toml line 9, cohorts\[2\].age: age 132",
        ),
        ("s.toml", BLOCK.replace("1000", "20.000"), "line 5: .*Write 20000"),
        ("s.toml", "age = 40\nhorizon = 20\n[[transitions]]\n", "tontine reserve"),
        ("s.toml", "age = 40\nhorizon = 20\n[[classes]]\n", "tontine bonus"),
        ("m.csv", "member,age\n", 'members = "m.csv"'),
    ],
)
def test_faults_in_a_file(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        load_scenario(tmp_path / name)


def test_a_file_wins_over_an_example_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shipped, purpose = examples()["default"]
    assert purpose in shipped.read_text(encoding="utf-8").splitlines()[0]
    (tmp_path / "default").mkdir()
    assert locate("default") == shipped
    (tmp_path / "default.toml").write_text(BLOCK)
    assert len(load_scenario("default.toml").members) == 2
    for source, cause in [
        ("defualt", "Did you mean 'default'"),
        (tmp_path, "is a folder"),
        ("x/" * 5000, "no such file"),
    ]:
        with pytest.raises(InputError, match=cause):
            locate(source)


def test_tables_load_without_the_rest(tmp_path):
    (tmp_path / "s.toml").write_text('[pool]\nmembers = "gone.csv"\n[tables]\nt = { q = [0.5, 1], first_age = 65 }\n')
    assert load_scenario_tables(tmp_path / "s.toml").get("t").rates(65).tolist() == [0.5, 1]
