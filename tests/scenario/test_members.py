"""Members files: their spellings, their faults, and the cohorts made of them."""

from datetime import date

import pytest

from simulator.errors import InputError
from simulator.inputs.tables.catalogue import Tables
from simulator.mortality.table import Listed
from tests.files.workbooks import xlsx

SHIPPED = {"tables": None}
GERMAN = """Bestand zum 1.1.2025;;;

MITGLIED;Geburtsdatum;Geschlecht;Kapital
007;31.12.1955;männlich;125.000,50 €
;;;
Müller, Zoë;1.1.1960;W;1.000 €
Summe;;;126.000,50 €
"""
LAW = {"makeham": [0.0002, 3e-6, 1.12]}
BLOCK = {"name": "a", "age": 60, "members": 2, "capital": 1, "table": "t"}


def people(scenario):
    members = scenario.members
    return [
        (name, scenario.cohorts[cohort].name, capital)
        for name, cohort, capital in zip(members.names, members.cohort, members.capital, strict=True)
    ]


def cohorts(scenario):
    return [scenario.cohorts[cohort].name for cohort in scenario.members.cohort]


@pytest.mark.parametrize(
    "content",
    [
        'member,age,capital,table\n007,69,125000.5,de-male\n"Müller, Zoë",65,1000,DE-Female\n',
        'member,birth_year,capital,sex\n007,1956,125000.5,m\n"Müller, Zoë",1960,1e3,f\n',
        'ID,Date of Birth,Gender,Capital\n007,12/31/1955,Male,"$125,000.50"\n"Müller, Zoë",01/01/1960,F,"$1,000"\n',
        GERMAN.encode("cp1252"),
        GERMAN.replace(";", "\t").encode("utf-16"),
        [
            ["Name", "Geb.-Datum", "Sex", "Kapital"],
            ["007", date(1955, 12, 31), "m", 125000.5],
            ["Müller, Zoë", 21916, "w", 1000],
        ],
    ],
)
def test_each_spelling_gives_the_clean_result(load, tmp_path, content):
    if isinstance(content, list):
        content = xlsx(tmp_path / "m.xlsx", One=content).read_bytes()
    assert people(load(SHIPPED, members=content)) == [
        ("007", "de-male-69", 125_000_500_000),
        ("Müller, Zoë", "de-female-65", 1_000_000_000),
    ]


def test_money_is_exact(load):
    scenario = load(members="member,age,capital,table\na,60,999999999999.999999,t\nb,60,0.1234567,t\n")
    assert scenario.members.capital.tolist() == [10**18 - 1, 123_457]


def test_age_is_that_on_new_years_day_of_entry(load):
    rows = "a,1960-01-01,1,t,\nb,1960-01-02,1,t,\nc,1960-01-02,1,t,2027\n"
    scenario = load(members="member,birth_date,capital,table,entry_year\n" + rows)
    assert cohorts(scenario) == ["t-65", "t-64", "t-64"]
    assert any("age last birthday on 1 January" in note for note in scenario.notes)


def test_options_decide_what_the_file_does_not(load):
    text = "member;birth_date;capital;table\na;01/02/1960;1.000;t\n"
    with pytest.raises(InputError, match=r"(?s)2 problems.*decimal =.*dates ="):
        load(members=text)
    options = {"file": "members.csv", "decimal": ",", "dates": "day-first"}
    assert people(load({"pool.members": options}, members=text)) == [("a", "t-64", 10**9)]


def test_all_faults_come_at_once_with_their_lines(load):
    rows = ["a,60,1,t,", "", "a,60,1,t,", "b,60,-5,t,", "c,60,NaN,t,", "d,132,1,t,", "e,60,1,u,", "f,60,1,t,9", ",,1,,"]
    with pytest.raises(InputError) as refusal:
        load(members="\n".join(["member,age,capital,table,premium", *rows]))
    expected = [
        "line 4: member 'a' is already on line 2",
        "line 5: capital '-5' is negative",
        "line 6: capital 'NaN' is not a number",
        "line 7: age 132 is past the table's last age, 69",
        "line 8: there is no table 'u'",
        "line 9: there is a premium, but at age 60 the pension has begun",
        "line 10: member is empty",
        "line 10: age is empty",
        "line 10: table is empty",
    ]
    found = str(refusal.value).splitlines()[1:-1]
    assert all(f"members.csv {start}" in line for start, line in zip(expected, found, strict=True))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("member,age,birth_year,capital,table\na,60,1950,1,t", "does not fit the birth"),
        ("member,birth_date,capital,table\na,2055-01-01,1,t", "gives age -30"),
        ("member,age,capital,table\na,60.5,1,t", "whole number"),
        (
            'member,age,capital,table,cohort\n"a\nb",60,1,t,\x07',
            "(?s)member .* does not print.*cohort .* does not print",
        ),
        ("member,age,capital,sex\na,60,1,1", "sex '1' is unknown"),
        ("member,age,capital,sex\na,60,1,m", r'sexes = \{ male = "t" \}'),
        ("member,age,capital,table,retirment age\na,60,1,t,65", "looks like retirement_age"),
        ("member,age,capital,table\n", "Add rows to members.csv"),
    ],
)
def test_refusals(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(members=text)


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        ({"tables": {"Men": LAW, "women": LAW, "prudent": LAW}}, ["Men-60", "women-60"]),
        ({"pool.sexes": {"male": "t", "female": "de-female"}}, ["t-60", "de-female-60"]),
        ({"pool.sexes": {"male": "t", "female": "t"}}, ["t-60", "t-60"]),
        (
            {"tables": {n: {"file": "q.csv", "sex": sex} for n, sex in [("x", "male"), ("y", "female")]}},
            ["x-60", "y-60"],
        ),
    ],
)
def test_sex_finds_its_table(load, tmp_path, changes, names):
    rates = "".join(f"{age},{(age - 59) / 10},{(age - 59) ** 2 / 100}\n" for age in range(60, 70))
    (tmp_path / "q.csv").write_text("age,male qx,female qx\n" + rates)
    assert cohorts(load(changes, members="member,age,capital,sex\na,60,1,m\nb,60,1,f\n")) == names


def test_two_tables_for_one_sex_are_no_guess(load):
    with pytest.raises(InputError, match="men and male both fit"):
        load({"tables": {"men": LAW, "male": LAW}}, members="member,age,capital,sex\na,60,1,m\n")


def test_cohorts_are_named_by_what_tells_them_apart(load):
    rows = ["a,62,1,t,,", "b,62,1,t,55,", "c,62,1,t,65,", "d,63,1,t,,", "e,60,1,t,,x", "f,61,1,t,,x", "g,60,1,t,,x-60"]
    scenario = load(members="\n".join(["member,age,capital,table,retirement_age,cohort", *rows]))
    assert cohorts(scenario) == ["t-62-retired", "t-62-retired", "t-62-retires-65", "t-63", "x-60 (2)", "x-61", "x-60"]
    assert any("split: 'x' into 2" in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("changes", "count"),
    [
        ({}, 1),
        ({"health": {"onset": 0.1, "excess": 1}}, 2),
        ({"pool.payout": "fixed-dividend", "pool.dividend": 0.07}, 2),
    ],
)
def test_later_entrants_join_their_generation_unless_entry_matters(load, changes, count):
    scenario = load(changes, members="member,age,capital,table,entry_year\nlate,62,1,t,2027\nearly,60,1,t,2025\n")
    assert len(scenario.cohorts) == count
    assert (scenario.cohorts[0].entry_year, scenario.cohorts[0].retirement_age) == (2025, 60)
    assert scenario.members.entry_year.tolist() == [2027, 2025]


def test_a_select_table_keeps_the_years_of_entry_apart(load, monkeypatch):
    table = Listed(source="select", first_age=60, last_age=63, q=(0.2, 0.3, 0.4, 1.0), select=((0.1,), (0.1,)))
    monkeypatch.setattr(Tables, "get", lambda *_: table)
    assert len(load(members="member,age,capital,table,entry_year\na,60,1,t,\nb,61,1,t,2026\n").cohorts) == 2


def test_portfolios_part_cohorts(load):
    text = "member,age,capital,table,portfolio\na,60,1,t,stocks\nb,60,1,t,bonds\n"
    scenario = load({"market.funds": {"stocks": {}, "bonds": {}}}, members=text)
    assert {c.name: c.portfolio for c in scenario.cohorts} == {"t-60-stocks": (10**6, 0), "t-60-bonds": (0, 10**6)}


def test_a_file_and_blocks_together(load):
    scenario = load({"cohorts": [BLOCK]}, members="member,age,capital,table\na-3,60,2,t\n")
    assert people(scenario) == [("a-3", "t-60", 2 * 10**6), ("a-1", "a", 10**6), ("a-2", "a", 10**6)]
    with pytest.raises(InputError, match=r"(?s)member 'a-2' is also.*cohort 'a' is also"):
        load({"cohorts": [BLOCK]}, members="member,age,capital,table,cohort\na-2,60,2,t,a\n")


def test_a_file_counts_towards_the_limits(load, monkeypatch):
    text = "member,age,capital,table\nx,60,1,t\ny,61,1,t\n"
    with pytest.raises(InputError, match="10,000,001 members"):
        load({"cohorts": [BLOCK | {"members": 10**7 - 1}]}, members=text)
    monkeypatch.setattr("simulator.inputs.members.cohorts.MAX_COHORTS", 1)
    with pytest.raises(InputError, match="2 cohorts are more"):
        load(members=text)
