"""Amendments, reinstatements, the warning of selection, and a start in mid-year."""

import numpy as np
import pytest

from simulator import InputError, load_scenario
from simulator.events import simulate_events
from simulator.scenario.facts import Event
from simulator.settlement.selection import selection_warnings
from tests.facts.pools import COUPLES, MONEY_BACK, keys, periods
from tests.pools import HEALTH

MARRIED = "member,spouse_age,spouse_share,spouse_table\np,62,0.6,t\n"


def instalments(age, quarter):
    """The annuity factor of the test table at 2 %, in a quarter from 0. The last age pays once."""
    return sum((0.9 / 1.02) ** (k / 4) for k in range(4 * (74 - age) - quarter + 1))


def test_an_amended_member_takes_all_capital_to_the_new_cohort(tmp_path):
    plain = periods(keys(tmp_path))[1]
    amended = periods(keys(tmp_path, "2025-02-01,p,amendment,,,", amendments="member,age\np,70\n"))[1]
    assert amended.capital == pytest.approx(plain.capital)
    assert amended.pension == pytest.approx(plain.pension | {"p": plain.capital["p"] / instalments(70, 1)})


def test_an_amendment_may_bring_a_spouse_who_then_holds_on(tmp_path):
    rows = [
        "2025-01-10,p,health,,,",
        "2025-04-10,p,amendment,,,",
        "2025-08-01,p,death,,,",
        "2026-02-01,p,spouse_death,,,",
    ]
    opened = periods(keys(tmp_path, *rows, amendments=MARRIED, health=HEALTH, years=2))
    assert ["p" in period.capital for period in opened] == [True] * 5 + [False] * 3
    assert opened[2].booked("leave") == pytest.approx([opened[2].capital["p"]])


def test_an_amended_saver_retires_when_the_new_row_says(tmp_path):
    opened = periods(
        keys(tmp_path, "2025-02-01,s,amendment,,,", amendments="member,age,retirement_age\ns,65,66\n", years=2)
    )
    assert [period.pension["s"] > 0 for period in opened] == [False] * 4 + [True] * 4


def test_an_amendment_leaves_an_early_retirement_in_force(tmp_path):
    rows = ["2025-07-01,s,retirement,,,", "2025-02-01,s,amendment,,,"]
    opened = periods(keys(tmp_path, *rows, amendments="member,age\ns,61\n"))[2]
    assert opened.pension["s"] == pytest.approx(opened.capital["s"] / instalments(61, 2))


@pytest.mark.parametrize("ending", ["death", "surrender"])
@pytest.mark.parametrize(
    "others",
    [{}, {"health": HEALTH}, {"members": MONEY_BACK}, {"pool": {"payout": "fixed-dividend", "dividend": 0.08}}],
)
def test_a_reinstatement_brings_back_the_capital_that_was_last_held(tmp_path, ending, others):
    rows = [f"2025-02-01,p,{ending},,,", "2025-06-01,p,reinstatement,,,", f"2025-08-01,p,{ending},,,"]
    opened = periods(keys(tmp_path, *rows, **others))
    assert ["p" in period.capital for period in opened] == [True, False, True, False]
    assert opened[2].capital["p"] == pytest.approx(10000 - opened[0].pension["p"])


def test_a_reinstatement_with_money_back_leaves_the_guarantee_of_the_others(tmp_path):
    def guarantees(*rows):
        books = periods(keys(tmp_path, "2025-02-01,p,death,,,", *rows, members=MONEY_BACK))[2].settlement.books
        return [row.opening.guarantee for row in books.accounts]

    assert guarantees("2025-06-01,p,reinstatement,8000,,") == [*guarantees(), 8000 * 10**6]


def test_the_last_member_of_a_corridor_comes_back_with_the_stated_amount(tmp_path):
    members = "member,age,capital,table\np,65,10000,t\n"
    rows = ["2025-02-01,p,death,,,", "2025-06-01,p,reinstatement,8000,,"]
    opened = periods(keys(tmp_path, *rows, members=members, pool={"rule": "corridor"}))
    assert opened[2].pension["p"] == pytest.approx(8000 / instalments(65, 2))


def test_a_widow_who_was_reported_dead_comes_back_as_a_widow(tmp_path):
    rows = ["2025-02-01,p,death,,,", "2025-05-01,p,spouse_death,,,", "2025-08-01,p,reinstatement,,,"]
    opened = periods(keys(tmp_path, *rows, "2026-02-01,p,spouse_death,,,", members=COUPLES, years=2))
    capital = opened[1].capital["p"] - opened[1].pension["p"]
    assert opened[3].pension["p"] == pytest.approx(capital / instalments(62, 3))
    assert "p" not in opened[5].capital


def test_a_couple_is_made_whole_again_by_a_reinstatement_with_an_amendment(tmp_path):
    rows = ["2025-02-01,p,death,,,", "2025-05-01,p,reinstatement,,,"]
    with pytest.raises(InputError, match="add an amendment"):
        periods(keys(tmp_path, *rows, members=COUPLES))
    widowed = periods(keys(tmp_path, rows[0], members=COUPLES))
    opened = periods(
        keys(tmp_path, *rows, "2025-05-01,p,amendment,,,", "2025-08-01,p,spouse_death,,,", members=COUPLES)
    )
    assert opened[3].pension["p"] == pytest.approx(opened[3].capital["p"] / instalments(65, 3))
    (released,) = opened[2].booked("reinstatement")
    assert released * 10**6 == pytest.approx(sum(row.sharing.estate for row in opened[0].settlement.books.accounts))
    assert opened[2].capital["p"] == pytest.approx(widowed[2].capital["p"] + released)
    assert opened[2].pension["p"] / opened[2].capital["p"] == pytest.approx(
        opened[2].pension["q"] / opened[2].capital["q"]
    )


@pytest.mark.parametrize(
    ("rows", "amendments", "warned"),
    [
        (["p,withdrawal,10,,", "q,split,10,,s", "s,withdrawal,10,,", "u,split,10,,r"], None, [0, 1]),
        (["s,retirement,,,", "s,withdrawal,10,,"], None, []),
        (["p,amendment,,,"], MARRIED, [0]),
        (["p,amendment,,,", "s,amendment,,,"], "member,death_benefit\np,0.5\ns,0.5\n", [0]),
        (["p,amendment,,,"], "member,age\np,66\n", []),
    ],
)
def test_only_what_a_dying_pensioner_gains_by_draws_the_warning(tmp_path, rows, amendments, warned):
    opened = periods(keys(tmp_path, *(f"2025-03-01,{row}" for row in rows), amendments=amendments))
    before, now = ({row.account: row.basis for row in period.settlement.books.accounts} for period in opened[:2])
    assert [member for member, _ in selection_warnings(before, now, opened[1].settlement.bookings)] == warned


def test_bookings_have_the_dates_of_their_facts(tmp_path):
    rows = [
        "2025-02-03,p,death,,,",
        "2025-03-04,q,split,5,,s",
        "2025-05-06,p,spouse_death,,,",
        "2025-05-07,u,surrender,,,",
    ]
    dates = {
        (number, bookings.kind): bookings.dates.tolist()
        for number, period in enumerate(periods(keys(tmp_path, *rows, members=COUPLES)))
        for bookings in period.settlement.bookings
        if bookings.dates is not None and len(bookings.dates)
    }
    assert dates == {
        (0, "death"): [20250203],
        (1, "split_out"): [20250304],
        (1, "split_in"): [20250304],
        (1, "death"): [20250506],
        (1, "surrender"): [20250507],
    }


def test_a_pool_that_starts_in_mid_year_is_exposed_only_from_then():
    cohort = {"name": "a", "age": 60, "members": 20_000, "capital": 1, "table": "t", "retirement_age": 62}
    scenario = {
        "start_year": 2025,
        "start_period": 4,
        "years": 1,
        "tables": {"t": {"q": [0.4, 0.4, 0.4, 1.0], "first_age": 60}},
        "cohorts": [cohort],
        "market": {"returns": [0.21]},
        "pool": {"periods_per_year": 4},
    }
    (events,) = simulate_events(load_scenario(scenario))
    assert events.growth == pytest.approx([1.21**0.25])
    assert np.unique(events.batches[Event.ENTRY].times).tolist() == [2025.75]
    deaths = events.batches[Event.DEATH].times
    assert deaths.min() >= 2025.75
    assert len(deaths) == pytest.approx(20_000 * (1 - 0.6**0.25), abs=4 * 46)
