"""The cohort that a partial row of a known member describes."""

from dataclasses import replace

import pytest

from ledger.model.periods import Period
from simulator.errors import InputError
from simulator.inputs.files import FileOptions
from simulator.inputs.load import load_scenario, start_reading
from simulator.inputs.members.amendments import amended_cohorts
from simulator.inputs.members.rows import open_members

MEMBERS = """member,age,sex,capital,retirement_age,spouse_age,spouse_sex,spouse_share
old,70,m,1000,,,,
saver,60,f,1000,65,,,
wed,70,m,1000,,68,f,0.6
"""


@pytest.fixture
def keys(tmp_path):
    (tmp_path / "members.csv").write_text(MEMBERS)
    return {"years": 9, "pool": {"members": str(tmp_path / "members.csv"), "periods_per_year": 12, "interest": 0.02}}


@pytest.fixture
def amend(tmp_path, keys):
    """Give a member's cohort before and after a row is read in May 2027."""
    scenario = load_scenario(keys)

    def amend(text):
        (tmp_path / "row.csv").write_text(text)
        members = scenario.members
        columns = open_members(FileOptions(file="row.csv"), tmp_path, members.names)
        numbers = members.names.numbers(columns.text("member"))
        before = scenario.cohorts[members.cohort[numbers[0]]]
        reading = replace(start_reading(scenario.document), now=Period(2027, 5, 12))
        return before, amended_cohorts(reading, columns, [before], members.entry_year[numbers])[0]

    return amend


def test_a_new_birth_keeps_the_day_of_the_first_pension(amend):
    before, after = amend("member,birth_date\nsaver,1962-06-30\n")
    assert after == replace(before, name=after.name, birth_year=1963, retirement_age=67)
    before, after = amend("member,birth_date,retirement_age\nsaver,1962-06-30,65\n")
    assert after.first_pension(12) == Period(2028, 1, 12)


def test_a_running_pension_goes_on(amend):
    _, after = amend("member,birth_year,retirement_age\nold,1965,67\n")
    assert (after.birth_year, after.first_pension(12)) == (1965, Period(2025, 1, 12))


def test_another_sex_changes_all_three_tables(amend):
    before, after = amend("member,sex\nold,f\n")
    assert after.best_estimate is after.pricing is after.actual
    assert after.best_estimate.rates(70, 1955)[0] < before.best_estimate.rates(70, 1955)[0]


def test_a_marriage_a_new_share_and_a_divorce(amend):
    _, married = amend("member,spouse_age,spouse_sex,spouse_share\nold,62,f,0.5\n")
    assert (married.spouse.birth_year, married.spouse.share) == (1965, 0.5)
    before, after = amend("member,spouse_share\nwed,1\n")
    assert after.spouse == replace(before.spouse, share=1)
    assert amend("member,spouse_share,death_benefit\nwed,0,0.3\n")[1] == replace(
        before, name=after.name, spouse=None, death_benefit=0.3
    )


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("member,age,spouse_age\nwed,72,\n", "changes nothing"),
        ("member,age\nold,70\n", "not the books' 72 on 1 January 2027"),
        ("member,spouse_age,spouse_sex\nold,60,f\n", "needs a spouse_share"),
        ("member,death_benefit\nwed,0.5\n", "Choose one"),
        ("member,table\nold,nowhere\n", "nowhere"),
        ("member,birth_year\nold,1900\n", "past the table's last age"),
    ],
)
def test_refusals(amend, text, fault):
    with pytest.raises(InputError, match=f"row.csv line 2.*{fault}"):
        amend(text)


@pytest.fixture
def load(tmp_path, keys):
    def load(rows, *events):
        (tmp_path / "amended.csv").write_text(rows)
        (tmp_path / "history.csv").write_text("\n".join(["year,member,event", *events]))
        files = {"amendments": str(tmp_path / "amended.csv"), "history": str(tmp_path / "history.csv")}
        return load_scenario({**keys, "pool": keys["pool"] | files})

    return load


def test_a_history_leads_to_a_cohort_that_is_there_or_to_a_new_one(load):
    scenario = load("member,age,spouse_share\nwed,,0\nold,71,\n", "2026,wed,amendment", "2027,old,amendment")
    assert [scenario.cohorts[place].name for place in scenario.history.cohort] == [
        scenario.cohorts[scenario.members.cohort[0]].name,
        "de-male-70-amended",
    ]
    assert len(scenario.cohorts) == 4


@pytest.mark.parametrize(
    ("rows", "events", "fault"),
    [
        ("member,age\nnobody,71\n", ["2026,old,amendment"], "there is no member 'nobody'"),
        ("member,age,capital\nold,71,5\n", ["2026,old,amendment"], "cannot change the capital"),
        ("member,age\nsaver,61\n", ["2026,saver,retirement", "2027,saver,amendment"], "draws a pension by then"),
        ("member,age\nwed,71\n", ["2026,wed,spouse_death", "2027,wed,amendment"], "is widowed by then"),
    ],
)
def test_a_row_that_does_not_fit_the_history_is_refused(load, rows, events, fault):
    with pytest.raises(InputError, match=fault):
        load(rows, *events)


def test_amended_rows_need_a_history(keys):
    with pytest.raises(InputError, match="in a history, and there is none"):
        load_scenario(keys, changes={"pool.amendments": "rows.csv"})
