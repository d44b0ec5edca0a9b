"""Periods, death benefits, spouses, longevity and the safety reserve, in a scenario's keys and in a history."""

import pytest

from simulator.errors import InputError
from simulator.inputs.load import load_scenario
from simulator.scenario import Event

SPOUSE = {
    "cohorts.spouse": {"age": 57, "table": "s", "share": 0.6},
    "tables.s": {"q": [0.1] * 15 + [1], "first_age": 57},
}
MONEY_BACK = {"cohorts.death_benefit": "money-back", "pool.interest": 0.02}
HEALTH = {"health": {"onset": 0.1, "excess": 1}}
CORRIDOR = {"pool.rule": "corridor", "pool.interest": 0.02}
DIVIDEND = {"pool.payout": "fixed-dividend", "pool.dividend": 0.07}
MONTHLY = {"pool.periods_per_year": 12}


def history(rows, header="year,member,event,time"):
    return header + "\n" + rows.replace(" ", "\n")


def events(scenario):
    return list(zip(scenario.history.time.tolist(), map(Event, scenario.history.event), strict=True))


def test_the_keys_reach_the_scenario_and_its_settings_load_again(load):
    changes = SPOUSE | MONTHLY | {"pool.adjust": "each-period", "pool.surrender_rate": 0.02, "costs.surrender": 0.01}
    scenario = load(changes | {"longevity.shocks": [-0.1], "market.inflation": 0.02})
    for each in (scenario, load_scenario(scenario.settings)):
        assert (each.periods_per_year, each.adjust, each.surrender_rate) == (12, "each-period", 0.02)
        spouse = each.cohorts[0].spouse
        assert (spouse.birth_year, spouse.last_age, spouse.share, each.costs.surrender) == (1968, 72, 0.6, 0.01)
        assert each.years == 16  # the spouse may outlive the member's table
        assert (each.longevity.shocks, each.market.inflation) == ((-0.1, *[0] * 15), (0.02,) * 16)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pool.periods_per_year": 3}, "1, 2, 4 or 12"),
        ({"cohorts.death_benefit": 30}, "write 0.3"),
        ({"cohorts.death_benefit": "moneyback"}, "Did you mean 'money-back'"),
        (SPOUSE | {"cohorts.spouse.age": 50}, "for the spouse, age 50 is below"),
        (SPOUSE | {"cohorts.death_benefit": 0.3}, "both claim the capital"),
        (CORRIDOR | {"cohorts.death_benefit": 0.3}, "own no capital"),
        (MONEY_BACK | HEALTH, "one class of lives"),
        (MONEY_BACK | {"costs.assets": 0.02}, "after costs is positive"),
        (SPOUSE | DIVIDEND, "fixed dividend"),
        (MONEY_BACK | DIVIDEND, "fixed dividend"),
        ({"longevity": {"volatility": 0.02, "shocks": [0.1]}}, "drawn or listed"),
        (CORRIDOR | {"corridor.safety_threshold": 0.05}, "go together"),
        (CORRIDOR | {"corridor": {"safety_threshold": 0.039, "safety_ceiling": 0.1}}, r"§ 35 \(4\).*0.04 or more"),
    ],
)
def test_refusals(load, changes, cause):
    with pytest.raises(InputError, match=cause):
        load(changes)


def test_the_corridor_warns_of_a_pricing_table(load):
    scenario = load(CORRIDOR | {"corridor": {"safety_threshold": 0.04, "safety_ceiling": 0.1}})
    assert (scenario.corridor.safety_threshold, scenario.corridor.safety_ceiling, scenario.warnings) == (0.04, 0.1, ())
    (warning,) = load(CORRIDOR | {"cohorts.pricing_table": "de-unisex"}).warnings
    assert "§ 37 (1)" in warning
    (warning,) = load(SPOUSE | {"cohorts.pricing_table": "de-unisex"}).warnings
    assert "their spouses have none" in warning


def test_options_part_cohorts_and_money_back_parts_the_years_of_the_first_pension(load):
    rows = ["a,60,2025,,,", "b,62,2027,,,", "c,60,2025,30%,,", "d,60,2025,money-back,,", "e,62,2027,Rückgewähr,,"]
    rows += ["f,60,2025,,61,0.6", "g,62,2027,,63,60%", "h,60,2025,,62,0.6", "i,60,2025,,61,0.5", "j,60,2025,,61,0"]
    text = "\n".join(["member,age,entry_year,death_benefit,spouse_age,spouse_share", *rows])
    source = {"file": "members.csv", "defaults": {"capital": 1, "table": "t", "spouse_table": "t"}}
    places = load({"pool.interest": 0.02, "pool.members": source}, members=text).members.cohort.tolist()
    assert "".join("abcdefghij"[places.index(place)] for place in places) == "aacdeffhia"


def test_a_couples_deaths_come_in_either_order(load):
    rows = "2025,a-1,death 2039,a-1,spouse_death 2026,a-2,spouse_death 2027,a-2,death 2028,a-3,death 2030,a-3,surrender"
    assert len(events(load(SPOUSE, history=history(rows)))) == 6
    assert events(load(SPOUSE, history=history("2034,a-1,exit 2040,a-1,exit"))) == []


def test_a_date_lies_in_its_own_month(load):
    rows = "28.02.2025,a-1,Tod 01.03.2025,a-2,Rückkauf 31.12.2025,a-3,Tod"
    times = [time for time, _ in events(load(MONTHLY, history=history(rows, "Datum,Mitglied,Ereignis")))]
    assert [int((time - 2025) * 12) for time in times] == [1, 2, 11]


@pytest.mark.parametrize(
    ("changes", "row", "times"),
    [
        ({}, "2027,,", [2027]),
        ({}, "2027,2027.2,", [2028]),
        ({}, "2030,2030.2,", []),
        (MONTHLY, "2027,2027.166667,", [2027 + 2 / 12]),
        (MONTHLY, ",,2027-03-01", [2027 + 2 / 12]),
        (MONTHLY, ",,2027-03-02", [2027.25]),
    ],
)
def test_an_early_retirement_stands_at_the_next_opening(load, changes, row, times):
    scenario = load(changes, history=history(f"a-1,retirement,{row}", "member,event,year,time,date"))
    assert events(scenario) == [(time, Event.RETIREMENT) for time in times]


def test_a_death_forestalls_the_retirement_or_surrender_of_its_period(load):
    rows = "2026,a-1,retirement,2026.2 2026,a-1,death 2027,a-2,surrender,2027.1 2027,a-2,death"
    assert [event for _, event in events(load(history=history(rows)))] == [Event.DEATH, Event.SURRENDER, Event.DEATH]


@pytest.mark.parametrize(
    ("changes", "rows", "cause"),
    [
        ({}, "2027,a-1,exit", "Write surrender"),
        ({}, "2030,a-1,death 2034,a-1,exit", "already died"),
        ({}, "2032,a-1,retirement", "can only bring that forward"),
        ({}, "2027,a-1,retirement 2028,a-1,retirement", "second retirement"),
        ({}, "2027,a-1,entry", "enters in 2025"),
        ({}, "2027,a-1,spouse_death", "has no spouse"),
        ({}, "2026,a-1,surrender 2027,a-1,death", "already left by surrender"),
        (MONTHLY, "2026,a-1,surrender,2026.1 2026,a-1,death,2026.2", "already left by surrender"),
        (SPOUSE, "2026,a-1,death 2028,a-1,retirement", "already died"),
        (SPOUSE, "2026,a-1,death 2027,a-1,spouse_death 2028,a-1,surrender", "already died"),
        (SPOUSE, "2026,a-1,spouse_death 2036,a-1,surrender", "passed the table's last age"),
        (SPOUSE, "2036,a-1,death", "last age in 2034"),
        (SPOUSE, "2041,a-1,spouse_death", "spouse who reaches the table's last age in 2040"),
        ({"dynamics": {"rate": 0.1, "accept": 1}}, "2027,a-1,retirement 2028,a-1,decline", "pays no premium in 2028"),
    ],
)
def test_what_cannot_have_happened(load, changes, rows, cause):
    with pytest.raises(InputError, match=cause):
        load(changes, history=history(rows))
