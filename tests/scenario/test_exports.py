"""Members files as administrators and payrolls export them: read right, pointed out, or refused with a way in."""

import re
from datetime import date

import numpy as np
import pytest

from simulator.errors import InputError
from simulator.inputs.facts.rows import read_events
from simulator.inputs.files import FileOptions
from simulator.inputs.load import start_reading
from simulator.inputs.members.amounts import read_premiums
from simulator.inputs.members.rows import open_members, read_member_rows
from simulator.scenario import Event
from tests.files.workbooks import xlsx

SHIPPED = {"tables": None, "years": 2}
SAVER = "id;age;sex;capital;retirement age;{}\na;40;m;500;67;{}\n"
BRITISH = """Scheme: ACME Pension Plan

Member Ref,NI Number,Sex,Date of Birth,Status,NRD,Fund Value (£000),Spouse DOB,Spouse's Pension %,Date of Death
17,QQ1,M,14/03/1975,Active,14/03/2040,120.5,02/05/1977,50,
18,QQ2,F,21/07/1962,Pensioner,21/07/2027,220,N/A,N/A,N/A
19,QQ3,M,21/07/1950,Deceased,21/07/2015,10,,,
20,QQ4,M,21/07/1950,Pensioner,21/07/2015,10,,,03/02/2023
"""


def options(**more):
    return SHIPPED | {"pool.members": {"file": "members.csv", **more}}


def money(column):
    return (column / 10**6).tolist()


def test_a_british_administrators_sheet(load):
    scenario = load(options(defaults={"spouse_sex": "opposite"}), members=BRITISH)
    saver, pensioner = (scenario.cohorts[place] for place in scenario.members.cohort)
    assert (list(scenario.members.names), money(scenario.members.capital)) == (["17", "18"], [120_500, 220_000])
    assert (saver.retirement_year, saver.spouse.birth_year, saver.spouse.share) == (2041, 1978, 0.5)
    assert (saver.spouse.table_name, pensioner.retirement_year, pensioner.spouse) == ("de-female", 2025, None)
    assert scenario.warnings == ()
    assert any("dead members left out: 2" in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("heading", "cells", "yearly"),
    [
        ("Monatsbeitrag in €", "100", 1200),
        ("Beitrag mtl.", "100", 1200),
        ("Beitrag (€/Monat)", "100", 1200),
        ("MonthlyPremium", "100", 1200),
        ("Contribution (weekly)", "10", 520),
        ("Beitrag;Zahlweise", "100;vierteljährlich", 400),
        ("Jahresbeitrag;Zahlweise", "1200;monatlich", 1200),
        ("Monatsbeitrag;Jahresbeitrag", "100;1250", 1250),
    ],
)
def test_a_premium_is_that_of_a_year(load, heading, cells, yearly):
    assert money(load(SHIPPED, members=SAVER.format(heading, cells)).members.premium) == [yearly]


def test_contributions_add_up_each_in_its_own_unit(load):
    text = SAVER.format("EE pcm;ER p.a. (£000)", "100;2")
    assert money(load(options(columns={"premium": ["EE pcm", "ER p.a."]}), members=text).members.premium) == [3200]


def test_a_row_with_a_count_is_so_many_members(load):
    scenario = load(SHIPPED, members="id,age,sex,lives,capital\nx,66,m,2,5\ny,66,m,1,7\nz,70,f,0,9\n")
    assert (list(scenario.members.names), money(scenario.members.capital)) == (["y", "x-1", "x-2"], [7, 5, 5])
    assert [cohort.name for cohort in scenario.cohorts] == ["de-male-66"]


@pytest.mark.parametrize(
    ("cell", "year"), [("01.01.2050", 2050), ("2.1.2050", 2051), ("06/2050", 2051), ("2050", 2050)]
)
def test_the_date_of_the_first_pension_outranks_the_age(load, cell, year):
    assert load(SHIPPED, members=SAVER.format("Rentenbeginn", cell)).cohorts[0].retirement_year == year


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("id,age,sex,capital,Alter bei Abruf\na,35,m,5,67", "line 2: a member under 55 has no retirement age"),
        ("id,age,sex,capital,retirement_age\na,35,m,5,67\nb,35,m,5,\nc,60,m,5,", "line 3: a member under 55"),
        (SAVER.format("Employer contribution", 100), "not used, but .*'Employer contribution'"),
        (SAVER.format("No. of policies", 40), "not used, but .*'No. of policies'"),
        (SAVER.format("Beitrag;Modus", "100;monatlich"), "not used, but .*'Modus'"),
        (SAVER.format("Code", "verstorben"), "not used, but .*'Code'"),
        (SAVER.format("Status", "transferred out"), "status 'transferred out' is unknown"),
        (SAVER.format("Status;Beitrag", "beitragsfrei;100"), "deferred member has a premium"),
        (SAVER.format("Contribution", "0.08"), "shares of a salary"),
        (SAVER.format("Rente", 100), "both capital and a pension"),
        (SAVER.format("Alter Ehegatte", 38), "spouse gets no pension"),
        (SAVER.format("spouse_share", 0.6), "counts as a single life"),
        ("Bestand in TEUR\n" + SAVER.format("Ort", "Ulm"), "a title says"),
        (SAVER.format("spouse_age;died", "38;\nb;70;m;5;;66;2020"), "line 3: a dead member .* with their spouse"),
    ],
)
def test_what_may_change_money_is_a_warning(load, text, doubt):
    assert any(re.search(doubt, warning) for warning in load(SHIPPED, members=text).warnings)


def test_harmless_columns_and_those_set_aside_give_no_warning(load, pasted):
    text = SAVER.format("Town;Account no;Spouse name;Salary;Bonus", "Ulm;12;Eva;50000;")
    (warning,) = load(SHIPPED, members=text).warnings
    assert pasted(warning)["pool.members"]["columns"] == {"Salary": False}
    assert load(SHIPPED | pasted(warning), members=text).warnings == ()


@pytest.mark.parametrize(
    ("text", "words", "cohorts"),
    [
        ("id,age,sex,Wert\na,70,m,5", ["Wert"], ["de-male-70"]),
        ("id,age,sex,captal\na,70,m,5", [], ["de-male-70"]),
        ("id,age,sex,capital\na,70,2,5\nb,70,1,5", ["male", "female"], ["de-female-70", "de-male-70"]),
        ("id,born,sex,capital\na,31.12.55,m,5", [], ["de-male-69"]),
        ("id,age,sex,capital,premium\na,40,m,5,1", [], ["de-male-40"]),
        ("id,age,sex,capital,premium\na,70,m,5,NULL", [], ["de-male-70"]),
        ("id,age,sex,capital,age\na,70,m,5,68", [], ["de-male-70"]),
        ("id,age,sex,capital,Eintrittsjahr\na,70,m,5,1999", [], ["de-male-70"]),
        ("id,age,sex,capital,DOD\na,70,m,5,1900-01-01", [], ["de-male-70"]),
        ("id,age,sex,capital,DOD\na,70,m,5,2026-03-01\nb,71,m,5,", [], ["de-male-71"]),
        ("id,age,sex,capital,death benefit\na,70,m,5,30\nb,70,m,5,", [], ["de-male-70-heirs-30", "de-male-70"]),
        ("id,age,sex,capital\na,70,m,5\nAll men,,,5\nb,71,f,5", [], ["de-male-70", "de-female-71"]),
    ],
)
def test_the_line_in_a_refusal_is_a_way_in(load, pasted, text, words, cohorts):
    with pytest.raises(InputError) as refusal:
        load(SHIPPED, members=text)
    last = [line for line in str(refusal.value).splitlines() if "{ file" in line][-1]
    scenario = load(SHIPPED | pasted(last, *words), members=text)
    assert [scenario.cohorts[place].name for place in scenario.members.cohort] == cohorts


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SAVER.format("Contribution (%)", 8), r"'Contribution \(%\)' is a share"),
        (SAVER.format("Beitrag;Zahlweise", "100;12"), "frequency '12' is unknown"),
        (SAVER.format("Beitrag;Zahlweise", "100;"), "frequency is empty"),
        (SAVER.format("Monatsbeitrag", 10**12), "above the limit"),
        (SAVER.format("count", ""), "count is empty"),
        (SAVER.format("count", "6000000\nb;40;m;5;67;6000000"), "12,000,000 members"),
        (SAVER.format("count", "2\na-2;40;m;5;67;1"), "also the name of a numbered member"),
        (SAVER.format("spouse_age;spouse_sex;spouse_share (%)", "38;f;0.6"), "1 % or less"),
        ("id;age;sex;pension;retirement age\na;40;m;500;67", "retirement is still to come"),
    ],
)
def test_refusals(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(SHIPPED, members=text)


def test_a_death_in_the_run_must_stand_in_the_history(load):
    members = "id,age,sex,capital,date of death\na,70,m,5,2026-03-01\nb,70,m,5,9999-12-31\n"
    assert len(load(SHIPPED, members=members, history="year,member,event\n2026,a,death\n").members) == 2
    with pytest.raises(InputError, match="line 2: member 'a' died in 2026"):
        load(SHIPPED, members=members, history="year,member,event\n2026,b,death\n")


def test_a_tick_marks_the_dead_and_a_formulas_error_names_nobody(load, tmp_path):
    rows = [["id", "born", "sex", "capital", "Deceased"], *([k, date(1950, 5, 5), "m", 5, k == "a"] for k in "ab")]
    assert list(load(SHIPPED, members=xlsx(tmp_path / "m.xlsx", One=rows).read_bytes()).members.names) == ["b"]
    rows[2][0] = "#REF!"
    with pytest.raises(InputError, match="row 3: member is a formula's error"):
        load(SHIPPED, members=xlsx(tmp_path / "m.xlsx", One=rows).read_bytes())


def test_one_default_prices_members_and_spouses_unisex(load):
    text = "id,age,sex,capital,spouse_age,spouse_sex\na,70,1,5,66,2\n"
    changes = options(codes={"sex": {1: "m", 2: "f"}}) | {
        "pool.members.defaults": {"pricing_table": "de-unisex", "spouse_share": 0.6}
    }
    (cohort,) = load(changes, members=text).cohorts
    assert cohort.pricing == cohort.spouse.pricing != cohort.best_estimate
    assert cohort.spouse.table_name == "de-female"


def test_too_many_lines_are_refused_before_they_are_decoded(load, monkeypatch):
    monkeypatch.setattr("simulator.scenario.limits.MAX_MEMBERS", 2)
    text = b"id,age,table,capital\na,60,t,5\nb,60,t,5\n"
    assert len(load(members=text).members) == 2
    with pytest.raises(InputError, match="3 lines below its first, which is over the limit of 2"):
        load(members=text + b"c,60,t,\0\0\0\n")


def test_a_later_periods_files_are_read_against_the_members_so_far(load, tmp_path):
    scenario = load()
    (tmp_path / "new.csv").write_text("member,age,table,capital,Monatsbeitrag\na-2,,,,5\nb,61,t,9,\n")
    columns = open_members(FileOptions(file="new.csv"), tmp_path, scenario.members.names)
    known = scenario.members.names.numbers(columns.text("member")) >= 0
    assert money(read_premiums(columns)[known]) == [60]
    columns.keep(~known)
    roster = read_member_rows(start_reading(scenario.document), columns, first_year=2027)
    assert (roster.names, money(roster.capital), roster.groups[0].cohort.birth_year) == (["b"], [9], 1966)

    (tmp_path / "events.csv").write_text("member,event\na-3,Tod\n")
    rows = read_events(FileOptions(file="events.csv"), tmp_path, scenario.members.names, dated=False)
    rows.columns.check()
    assert (rows.member.tolist(), rows.event.tolist(), np.isnan(rows.time).all()) == ([2], [Event.DEATH], True)


@pytest.mark.parametrize(
    "heading", ["Deckungskapital 31.12.2026 (€)", "Kapital in EUR zum 1.1.27", "Fund value (as at 2026-12-31)"]
)
def test_the_heading_of_capital_may_have_a_day(load, heading):
    assert money(load(SHIPPED, members=f"id;age;sex;{heading}\na;70;m;500\n").members.capital) == [500]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("age;Kapital 31.12.2025;Kapital 31.12.2026", "two columns capital"),
        ("Alter 31.12.2010;capital;other", "no column age"),
    ],
)
def test_a_day_that_may_matter_is_not_passed_over(load, header, message):
    with pytest.raises(InputError, match=message):
        load(SHIPPED, members=f"id;sex;{header}\na;m;70;400;500\n")


def test_no_advice_drops_a_member_whose_figure_may_be_in_an_unused_column(load, pasted):
    text = "id;Ort;age;sex;capital;lfd. Rente mtl.;spouse age;spouse share\na;Ulm;70;m;500;;;\nb;Hof;75;m;;850;72;0.6\n"
    with pytest.raises(InputError, match=r"If the unused column 'lfd\. Rente mtl\.' holds the pension") as refusal:
        load(SHIPPED, members=text)
    assert "rows =" not in str(refusal.value)
    mended = pasted(refusal.value, "lfd. Rente mtl.")
    mended["pool.members"]["defaults"] = {"spouse_sex": "opposite"}
    assert list(load(SHIPPED | mended, members=text).members.names) == ["a", "b"]
