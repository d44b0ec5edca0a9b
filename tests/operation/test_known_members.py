"""A settlement's members file agrees with the books, is acted on, or is refused."""

import json
import re
import shlex
from decimal import Decimal

import pytest

from simulator import InputError, OperatedPool
from simulator.cli import main
from tests.operation.story import due, lines, settle

HEADER = (
    "member;status;born;sex;capital;Monatsrente;Monatsbeitrag;retirement age;death benefit;spouse born;spouse sex;"
    "spouse share;date of death;cohort;count;Salary"
)
EXPORT = """\
M01;pensioner;18.04.1946;m;100000;;;65;;;;;;old;1;
M02;pensioner;18.04.1964;f;;500;;67;money-back;;;;31.12.9999;old;1;
M03;Invalide;18.04.1950;m;90000;;;;;20.05.1952;f;0.6;;old;1;
M04;dead;18.04.1940;m;5000;;;;;;;;15.03.2020;old;1;
007;active;15.02.1977;f;20000;;100;67;0.5;;;;;young;1;40000
008;active;15.02.1960;f;20000;;100;67;;;;;;young;1;40000
G;deferred;15.02.1980;m;1000;;;67;;;;;;young;2;
"""
"""Member 008 retires in January 2028, and M04 died before the start."""


def started(folder, per_year, header=HEADER, rows=EXPORT):
    pool = {"interest": 0.02, "periods_per_year": per_year, "members": lines(folder / "first.csv", header, rows)}
    return OperatedPool.start({"start_year": 2027, "pool": pool}, folder / "pool")


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    return started(tmp_path_factory.mktemp("known"), 12)


def tried(pool, members=None, events=None, **options):
    return settle(pool, members=members, events=events, dry_run=True, **options)


def offered(refusal):
    """The value of each line to paste."""
    return re.findall(r"`(?:members|events)=` '(.*)'", str(refusal.value))


def test_an_unchanged_export_changes_nothing_in_any_later_period(tmp_path):
    pool = started(tmp_path, 2)
    for changes in ({}, {"pool.interest": 0.01, "tables.de-male.scale": 0.9}, {}):
        without = tried(pool, returns="3%", changes=changes)
        result = settle(pool, "3%", members=f"{HEADER}\n{EXPORT}", changes=changes)
        assert result.drop(columns="head").equals(without.drop(columns="head"))
        assert result.attrs["booked"] == []
    assert ("008", "pension") in due(pool)


@pytest.mark.parametrize(
    ("heading", "member", "cell"),
    [
        ("Status", "M01", "verstorben"),
        ("Status", "M01", "aktiv"),
        ("Status", "007", "Rentner"),
        ("Status", "007", "beitragsfrei"),
        ("Sterbedatum", "M01", "14.01.2027"),
        ("verstorben", "M01", "ja"),
        ("Geburtsdatum", "007", "15.02.1978"),
        ("Jahrgang", "007", "1967"),
        ("Alter", "M01", "79"),
        ("Geschlecht", "M01", "w"),
        ("Tafel", "M01", "de-female"),
        ("pricing_table", "M01", "de-unisex"),
        ("Kapital", "M01", "5000"),
        ("Monatsrente", "M02", "510"),
        ("Todesfallleistung", "007", "keine"),
        ("Todesfallleistung", "M01", "Rückgewähr"),
        ("Hinterbliebenenrente", "M03", "0.5"),
        ("Geburtsdatum Ehegatte", "M03", "20.05.1962"),
        ("Geschlecht Ehegatte", "M03", "m"),
        ("Eintrittsjahr", "M01", "2028"),
        ("Fonds", "M01", "Aktien"),
        ("Kohorte", "M01", "young"),
        ("Einmalbeitrag", "007", "5.000,00"),
        ("Zuzahlung", "007", "5000"),
        ("Austrittsdatum", "007", "31.01.2027"),
    ],
)
def test_a_cell_that_differs_from_the_books_is_refused(pool, heading, member, cell):
    with pytest.raises(InputError, match=f"line 2: member '{member}' has '{cell}' in the column '{heading}'"):
        tried(pool, f"member;{heading}\n{member};{cell}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("member;Status\nM01;ausgetreten", "status 'ausgetreten' is unknown"),
        ("member;Sterbedatum Ehegatte\nM03;14.01.2027", "Give a spouse_death"),
        ("member;spouse age;spouse share\nM01;70;0.6", "single life in the books"),
        ("member;spouse age\nM01;70", "single life in the books"),
        ("member;count\nM01;2", "the count is 1"),
        ("member;count;born\nG;2;15.02.1970", "member 'G-2' has '15.02.1970'"),
        ("member;age;sex;capital\n\u041c01;70;m;5", "look-alike .* from 'M01'"),
        ("member;age;sex;capital\n\uff2d01;70;m;5", "look-alike .* from 'M01'"),
        ("member;age;sex;capital\n09;70;m;5\n9;70;m;5", "line 3: member '9' differs only"),
    ],
)
def test_other_refusals(pool, text, cause):
    with pytest.raises(InputError, match=cause):
        tried(pool, text)


def test_a_death_may_stand_in_both_files_and_a_zero_books_nothing(pool):
    members = (
        "member;status;born;spouse born;Einmalbeitrag\nM01;dead;;;0,00\nM03;dead;18.04.1950;20.05.1952;-\n007;;;;0"
    )
    result = tried(pool, members, "member,event\nM01,death\nM03,death")
    assert (result.deaths[0], result.paid_in[0]) == (2, 0)


def test_the_capital_may_be_todays(pool):
    """20,000 and the first premium of 100 have earned 1 %."""
    assert tried(pool, "member;capital\n008;20301,00", returns="1%").paid_in[0] == 0


@pytest.mark.parametrize("names", [("007", "7"), ("M01", "\u041c01"), ("ab", "A B")])
def test_a_pool_does_not_start_with_names_that_look_alike(tmp_path, names):
    with pytest.raises(InputError, match=f"line 3: member '{names[1]}' differs only .* from '{names[0]}'"):
        started(tmp_path, 1, "member,age,sex,capital", "".join(f"{name},70,f,5\n" for name in names))


@pytest.mark.parametrize(
    ("members", "events", "premiums", "deaths"),
    [
        ("member;Monatsbeitrag\n007;150\nSumme;150", None, 250, 0),
        ("member;Monatsbeitrag\n007;150\n008;50\n;200", None, 200, 0),
        ("member;age;sex;capital\nnew;70;m;5\nTotal;;;5", None, 200, 0),
        (None, "member;event\nM01;Tod\nGesamt;1", 200, 1),
    ],
)
def test_a_row_of_totals_is_passed_over(pool, members, events, premiums, deaths):
    result = tried(pool, members, events)
    assert (result.premiums[0], result.deaths[0]) == (premiums, deaths)
    assert any("as a total" in note for note in result.attrs["notes"])


@pytest.mark.parametrize("last", ["3", "Sum"])
def test_a_members_row_is_never_taken_for_a_total(tmp_path, last):
    rows = "".join(f"{name},40,f,5,67\n" for name in ("1", "2", last))
    pool = started(tmp_path, 1, "member,age,sex,capital,retirement_age", rows)
    assert tried(pool, f"member,premium\n1,10\n2,20\n{last},30").premiums[0] == 60


@pytest.mark.parametrize(
    ("text", "premiums"),
    [
        ("member;Beitrag\n007;120", [100 + 120, 100 + 10]),
        ("member;age;sex;capital;retirement age;Contribution\nnew;40;m;0;67;120", [200 + 120, 200 + 10]),
        ("member;Monatsbeitrag;Einmalbeitrag\n007;120;5000", [100 + 120]),
        ("member;Monatsbeitrag;Status\n007;120;Elternzeit", [100 + 120]),
    ],
)
def test_each_line_that_a_settlement_offers_leads_to_the_premiums_that_it_says(pool, text, premiums):
    with pytest.raises(InputError) as refusal:
        tried(pool, text)
    results = [pool.settle("2027-01", 0, members=options, dry_run=True) for options in offered(refusal)]
    assert [result.premiums[0] for result in results] == list(map(Decimal, premiums))


def test_a_premium_that_agrees_with_the_books_needs_no_frequency(pool):
    assert tried(pool, "member;Beitrag\n007;1200").premiums[0] == 200


def test_the_line_for_an_events_file_is_a_whole_flag(pool):
    with pytest.raises(InputError) as refusal:
        tried(pool, events="member;Grund\nM01;Tod")
    assert pool.settle("2027-01", 0, events=offered(refusal)[-1], dry_run=True).deaths[0] == 1


def test_the_line_that_leaves_out_an_entrants_row_keeps_the_known_members_below_it(pool):
    with pytest.raises(InputError) as refusal:
        tried(pool, "member;age;sex;capital;Monatsbeitrag\nnew;70;m;5;\nSavers;;;;\n007;;;;150")
    result = pool.settle("2027-01", 0, members=offered(refusal)[-1], dry_run=True)
    assert (result.entrants[0], result.premiums[0]) == (1, 250)


def test_a_line_can_be_pasted_into_a_shell(pool, tmp_path, capsys):
    payroll = lines(tmp_path / "Anna's payroll.csv", "member;Beitrag", "007;120\n")
    command = ["operate", "settle", str(pool.folder), "2027-01", "--return", "0", "--dry-run", "--json"]
    assert main([*command, "--members", str(payroll)]) == 2
    monthly = re.search("--members .*", capsys.readouterr().err)[0]
    assert main([*command, *shlex.split(monthly)]) == 0
    assert float(json.loads(capsys.readouterr().out)[0]["premiums"]) == 100 + 120
    assert main([*command, "--members", "{file=payroll}"]) == 2
    assert "is not TOML" in capsys.readouterr().err


def test_the_scenarios_filter_does_not_hide_a_death(tmp_path):
    header = "member,status,age,sex,capital"
    first = lines(tmp_path / "first.csv", header, "a,pensioner,70,m,5\nb,pensioner,70,m,5\nc,left,70,m,5\n")
    keys = {"start_year": 2027, "pool": {"members": {"file": first, "where": {"status": "pensioner"}}}}
    pool = OperatedPool.start(keys, tmp_path / "pool")
    later = first.read_text().replace("a,pensioner", "a,dead")
    assert tried(pool, first.read_text()).members[0] == 2
    assert tried(pool, later, "member,event\na,death").members[0] == 1
    with pytest.raises(InputError, match="line 2: member 'a' is in the pool") as refusal:
        tried(pool, later)
    assert pool.settle(2027, 0, members=offered(refusal)[0], dry_run=True).members[0] == 2


def test_an_export_follows_a_couple_through_their_deaths(tmp_path):
    header = "member,age,sex,capital,premium,retirement_age,spouse_age,spouse_sex,spouse_share,died,spouse died"
    row = "{},50,m,9000,120,67,48,f,0.6,{},{}\n"
    pool = started(tmp_path, 2, header, row.format("a", "", "") + row.format("b", "", ""))
    export = f"{header}\n{row.format('a', '2027-03-14', '')}{row.format('b', '', '2027-03-15')}"
    settle(pool, events="member,event\na,death\nb,spouse_death", members=export)
    assert tried(pool, export).attrs["booked"] == []
    with pytest.raises(InputError, match="member 'a' has '38' in the column 'spouse_age'"):
        tried(pool, export.replace("48", "38", 1))
