"""Glide paths, salaries and the open fund."""

import pytest
from pytest import approx

from simulator import OperatedPool, audit, load_scenario, run
from simulator.errors import InputError
from simulator.scenario import MONEY
from simulator.scenario.destinations import Roster
from simulator.scenario.glide_paths import GlidePath
from tests.designs.test_spreading import LAW
from tests.operation.story import settle

FUNDS = {"stocks": {"expected_return": 0.1}, "bonds": {"expected_return": 0.0}}
LIFECYCLE = {"lifecycle": {"67": {"bonds": 1.0}, "63": {"stocks": 1.0}}}


def block(name="a", age=63, **keys):
    return {"name": name, "age": age, "members": 2, "capital": 1000, "table": "law", **keys}


def gliding(*cohorts, glide_paths=LIFECYCLE, **keys):
    return {
        "market": {"funds": FUNDS},
        "glide_paths": glide_paths,
        "tables": {"law": LAW},
        "cohorts": [{"portfolio": "lifecycle", **cohort} for cohort in cohorts],
        **keys,
    }


def test_weights_are_linear_between_the_ages_and_always_whole():
    path = GlidePath("p", ages=(40, 43), portfolios=((10**6, 0, 0), (0, 500_000, 500_000)))
    assert [path.at(age)[0] for age in (20, 40, 41, 43, 90)] == [10**6, 10**6, 666_666, 0, 0]
    assert {sum(path.at(age)) for age in range(39, 45)} == {10**6}


@pytest.mark.parametrize(("age", "joins"), [(64, False), (68, True)])
def test_a_widow_has_the_last_weights_and_joins_only_those_who_have_them_too(age, joins):
    spouse = {"age": age, "table": "law", "share": 0.6}
    scenario = load_scenario(gliding(block("couples", 65, spouse=spouse), block("singles", age)))
    roster = Roster(scenario)
    place = roster.spouse_alone(0, scenario.first_period)
    assert roster.cohorts[0].portfolio_in(2025) == (500_000, 500_000)
    assert roster.cohorts[place].portfolio_in(2025) == (0, 10**6)
    assert (place == 1) == joins


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"pool": {"rule": "corridor"}}, "one fund for all ages"),
        ({"glide_paths": {"lifecycle": {"old": {"bonds": 1.0}}}}, "'old' is no age"),
        ({"glide_paths": {"lifecycle": {"60": {"gold": 1.0}}}}, "no fund 'gold'"),
        ({"portfolios": {"lifecycle": {"bonds": 1.0}}}, "the same name"),
    ],
)
def test_an_unfit_glide_path_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(gliding(block(), **keys))


def premiums(tmp_path, headings, cells):
    (tmp_path / "m.csv").write_text(f"member;age;sex;capital;retirement_age;{headings}\na;40;m;0;67;{cells}\n")
    return load_scenario({"pool": {"members": str(tmp_path / "m.csv")}}).members.premium / MONEY


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("salary;premium_rate", "48000;0.05"),
        ("Salary;Contribution", "48000;5%"),
        ("Monatsgehalt;Beitragssatz in %", "4.000,00;5,0"),
        ("salary;premium_rate;frequency", "48000;5%;monthly"),
        ("salary;premium_rate;premium", "48000;;2400"),
    ],
)
def test_a_premium_is_its_share_of_the_salary(tmp_path, headings, cells):
    assert premiums(tmp_path, headings, cells) == approx([2400])


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("salary;premium_rate", "48000;5", "per-cent"),
        ("salary;premium_rate", "48000;-5%", "from 0 to 100"),
        ("salary;premium_rate", ";5%", "no salary"),
        ("premium_rate", "5%", "no salary"),
        ("Contribution (%)", "5", "is a share"),
    ],
)
def test_a_rate_that_gives_no_premium_is_refused(tmp_path, headings, cells, cause):
    with pytest.raises(InputError, match=cause):
        premiums(tmp_path, headings, cells)


def test_the_shares_of_employer_and_employee_add_up(tmp_path):
    (tmp_path / "m.csv").write_text("member,age,sex,capital,retirement_age,salary,AG,AN\na,40,m,0,67,48000,3%,2%\n")
    for name in ("premium_rate", "premium"):
        members = {"file": str(tmp_path / "m.csv"), "columns": {name: ["AG", "AN"]}}
        assert load_scenario({"pool": {"members": members}}).members.premium / MONEY == approx([2400])


@pytest.mark.parametrize(("years", "last_entry"), [(3, 2027), (None, 2025 + 130 - 120)])
def test_an_open_fund_hires_until_the_end(years, last_entry):
    spouse = {"age": 120, "table": "law", "share": 0.5}
    keys = gliding(block("first", 125, spouse=spouse), block("hires", 30, entry_year=2026, repeat="always"))
    scenario = load_scenario(keys | ({"years": years} if years else {}))
    assert [cohort.entry_year for cohort in scenario.cohorts] == list(range(2025, last_entry + 1))
    assert scenario.years == last_entry - 2024


@pytest.mark.parametrize("from_file", [False, True])
def test_a_run_with_all_of_them_passes_its_audit(tmp_path, from_file):
    pool = {"spread": 3, "salary_growth": 0.03, "periods_per_year": 2}
    if from_file:
        (tmp_path / "m.csv").write_text(
            "member,age,table,capital,retirement_age,salary,premium_rate,portfolio\nb,60,law,0,67,9000,5%,lifecycle\n"
        )
        pool["members"] = str(tmp_path / "m.csv")
    hires = block(premium=100, retirement_age=65, repeat="always")
    keys = gliding(hires, years=4, pool=pool, dynamics={"rate": 0.05, "accept": [0.5]})
    made = run(keys, tmp_path / "run")
    assert audit(made).findings.empty
    assert made.cohorts.still_to_come.max() > 1.01
    assert "still to come" in (made.folder / "report.html").read_text("utf-8")


def test_an_operated_pool_has_the_books_of_a_run_with_all_of_them(tmp_path):
    spouse = {"age": 62, "table": "law", "share": 0.6}
    cohorts = block("couples", 65, spouse=spouse), block("hires", premium=100, retirement_age=66, repeat="always")
    keys = gliding(*cohorts, years=4, pool={"spread": 3, "salary_growth": 0.03})
    pool = OperatedPool.start(keys, tmp_path / "pool")
    for year, events in ((2025, None), (2026, "member,event\ncouples-1,death"), (2027, None)):
        (tmp_path / "e.csv").write_text(events or "member,event\n")
        OperatedPool(pool.folder).settle(str(year), {"stocks": 0.1, "bonds": 0.0}, events=tmp_path / "e.csv")
    assert audit(pool.folder).findings.empty

    (tmp_path / "h.csv").write_text("year,member,event\n2026,couples-1,death\n")
    made = run(keys, tmp_path / "run", changes={"pool.history": str(tmp_path / "h.csv"), "years": 3}, ledger=False)
    assert (pool.folder / "cohorts.csv").read_text() == (made.folder / "cohorts.csv").read_text()


def test_an_operated_pool_takes_a_new_salary_as_it_is_and_refuses_a_stale_export(tmp_path):
    export = "member,age,sex,capital,retirement_age,salary,premium_rate\na,40,m,0,67,40000,5%\n"
    (tmp_path / "m.csv").write_text(export)
    pool = OperatedPool.start({"pool": {"members": tmp_path / "m.csv", "salary_growth": 0.1}}, tmp_path / "pool")
    assert settle(pool, dry_run=True).premiums[0] == 2200
    assert settle(pool, members="member,salary,premium_rate\na,50000,5%", dry_run=True).premiums[0] == 2500
    with pytest.raises(InputError, match="which this would take back"):
        settle(pool, members="member,sex,salary,premium_rate\na,m,40000,5%", dry_run=True)
