"""The facts of an opening in an operated pool: what is refused, and what the fourteen months do not reach."""

import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from simulator import InputError, OperatedPool, audit, letters
from simulator.cli import main
from simulator.drivers.operation.doubts import Doubts
from tests.operation.story import due, lines, settle
from tests.operation.test_documents import text_of
from tests.pools import cohort, scenario

HEADER = "member,cohort,birth_date,sex,capital,premium,retirement_age,spouse_birth_date,spouse_sex,spouse_share"
MEMBERS = """\
Müller,old,1956-05-05,f,100000,,,,,
pair,old,1950-05-05,m,100000,,,1953-02-02,f,0.6
saver,young,1980-05-05,m,10000,1200,67,,,
"""
EVENTS = "member,event,date,amount"
STORED = Path(__file__).parents[1] / "stored"


def started(folder, per_year=12, text=f"{HEADER}\n{MEMBERS}", pool=None, **keys):
    (folder / "first.csv").write_text(text, "utf-8")
    pool = {"interest": 0.02, "periods_per_year": per_year, "members": folder / "first.csv", **(pool or {})}
    return OperatedPool.start({"start_year": 2027, "pool": pool, **keys}, folder / "pool")


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    return started(tmp_path_factory.mktemp("facts"))


def files(folder, *texts):
    return [lines(folder / f"{number}.csv", EVENTS, text + "\n") for number, text in enumerate(texts)]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["saver,death,2027-01-05,", "saver,contribution,2027-01-25,10"], "1.csv line 2.*with whoever paid it"),
        (["saver,death,,", "saver,death,,"], "1.csv line 2: the member's death is in another file too"),
        (["saver,contribution,2027-02-02,10"], "after 2027-02"),
        (["Müller,amendment,,"], "no row that says what changes"),
        (["Müller,release,,"], "nothing to release"),
        (["saver,returned,,"], "no payment that could come back"),
        (["Müller,returned,,99999"], "can still come back"),
        (["Müller,returned,,", "Müller,returned,,"], "0.00 can still come back"),
        (["saver,withdrawal,,20000"], "capital"),
    ],
)
def test_facts_that_cannot_be_booked_are_refused(pool, tmp_path, texts, cause):
    with pytest.raises(InputError, match=cause):
        pool.settle("2027-01", 0, events=files(tmp_path, *texts), dry_run=True)


def test_one_file_is_not_booked_twice(pool, tmp_path):
    with pytest.raises(InputError, match="given twice"):
        pool.settle("2027-01", 0, events=files(tmp_path, "saver,contribution,,10") * 2, dry_run=True)


@pytest.mark.parametrize("name", ["MÃ¼ller", "M?ller", "M\ufffdller", "M³ller"])
def test_a_garbled_name_enters_nobody(pool, name):
    with pytest.raises(InputError, match="is 'Müller' in another encoding"):
        settle(pool, members=f"member,age,sex,capital\n{name},70,f,5", dry_run=True)


def test_another_name_with_an_umlaut_enters(pool):
    assert settle(pool, members="member,age,sex,capital\nMöller,70,f,5", dry_run=True).entrants[0] == 1


@pytest.mark.parametrize(
    ("value", "cause"), [("210.000", "Correct the value"), ("210000,00", "no amount"), (None, "Give one of them")]
)
def test_a_value_that_cannot_be_the_funds_is_refused(pool, value, cause):
    with pytest.raises(InputError, match=cause):
        settle(pool, None, value=value, dry_run=True)


def test_money_of_the_next_openings_day_is_not_in_the_value(pool):
    events = f"{EVENTS}\nsaver,transfer_in,2027-01-31,500\nsaver,transfer_in,2027-02-01,70"
    result = settle(pool, None, events, value=210_000, dry_run=True)
    assert result.closing_capital[0] == pytest.approx(209_500, abs=Decimal("0.02"))
    assert result.paid_in[0] == 570


def test_several_funds_share_the_deductions_by_value(tmp_path, capsys):
    savers = [cohort(fund, members=1, capital=1000, age=63, retirement_age=66, portfolio=fund) for fund in "xy"]
    pool = OperatedPool.start(scenario(*savers) | {"market": {"funds": {"x": {}, "y": {}}}}, tmp_path / "pool")
    first, second = files(tmp_path, "x-1,contribution,2025-06-01,150", "y-1,contribution,2025-06-01,50")
    flags = ["--value", "x=1200", "--value", "y=800", "--events", str(first), "--events", str(second)]
    assert main(["operate", "settle", str(pool.folder), "2025", *flags]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "x 1,200.00 0.00 0.00 120.00 1,080.00 1,000.00 8%" in printed
    assert "y 800.00 0.00 0.00 80.00 720.00 1,000.00 -28%" in printed


def test_a_corridors_reserves_are_part_of_the_value(tmp_path):
    savers = cohort(members=1, capital=1000, premium=100, age=63, retirement_age=66)
    keys = scenario(savers, pool={"rule": "corridor"}, corridor={"safety_share": 0.1})
    pool = OperatedPool.start(keys, tmp_path / "pool")
    assert settle(pool, None, value=1155, dry_run=True)["return"][0] == "5%"


def test_an_amended_export_fits_the_books_from_then_on(tmp_path):
    pool = started(tmp_path)
    export = f"{HEADER}\n{MEMBERS}".replace("1956", "1954").replace("1953-02-02,f,0.6", ",,0")
    with pytest.raises(InputError, match="give the member an amendment"):
        settle(pool, members=export)
    result = settle(pool, events="member,event\nMüller,amendment\npair,amendment", members=export)
    assert [row["event"] for row in result.attrs["booked"]] == ["amendment", "amendment", "pension", "pension"]
    assert all(due(pool)[key] > old for key, old in due(pool, "2027-01").items())
    assert settle(pool, members=export).attrs["booked"] == []
    assert audit(pool).passed


def test_the_reinstated_go_on_as_they_were_and_may_be_on_the_same_payroll(tmp_path):
    pool = started(tmp_path)
    settle(pool, events="member,event\nsaver,surrender\npair,death")
    events = files(tmp_path, "saver,reinstatement,,\npair,reinstatement,,\npair,amendment,,", "saver,contribution,,7")
    result = pool.settle("2027-02", 0, events=events, members=tmp_path / "first.csv")
    back = {row["member"]: row["amount"] for row in result.attrs["booked"] if row["event"] == "reinstatement"}
    assert back["saver"] == due(pool, "2027-02")["saver", "surrender"]
    assert result.premiums[0] == 100 + 7
    assert due(pool)["pair", "pension"] > due(pool, "2027-02")["pair", "pension"]
    assert audit(pool).passed
    letters(pool, tmp_path / "letters")
    assert "had been closed in error" in text_of(tmp_path / "letters/saver.html")


def test_a_married_saver_who_was_reported_dead_saves_again(tmp_path):
    pool = started(tmp_path, text=f"{HEADER}\npair,,1980-05-05,m,50000,1200,67,1982-02-02,f,0.6\n{MEMBERS.split()[0]}")
    settle(pool, events="member,event\npair,death")
    assert ("pair", "pension") in due(pool)
    events = files(tmp_path, "pair,reinstatement,,\npair,amendment,,")
    assert pool.settle("2027-02", 0, events=events, members=tmp_path / "first.csv").premiums[0] == 100
    assert ("pair", "pension") not in due(pool)
    settle(pool)
    assert audit(pool).passed


def test_pensions_that_were_held_after_a_death_are_set_against_their_release(tmp_path):
    pool = started(tmp_path)
    pension = due(pool)["Müller", "pension"]
    settle(pool, events="member,event\nMüller,hold")
    settle(pool, events="member,event,date\nMüller,death,2027-01-20")
    assert pool.recoveries().recoverable.tolist() == [pytest.approx(pension, abs=Decimal("0.01"))]
    assert pool.status().held[0] >= pension - Decimal("0.01")
    settle(pool, events="member,event\nMüller,release")
    assert "not taken off the released" in pool.payments().attrs["notes"][1]
    assert pool.status().held[0] == 0
    assert audit(pool).passed


def test_a_late_death_in_a_pool_with_a_damaged_register_is_refused(tmp_path):
    pool = started(tmp_path)
    settle(pool)
    (pool.folder / "register.sqlite").write_bytes(b"lost")
    with pytest.raises(InputError, match=r"register\.sqlite.*restore the folder"):
        settle(pool, events="member,event,date\nMüller,death,2027-01-20", dry_run=True)


def test_a_close_drops_the_openings_lump_sums_and_what_it_held(tmp_path):
    pool = started(tmp_path)
    settle(pool, events=f"{EVENTS}\nsaver,withdrawal,,100\nMüller,returned,,")
    assert pool.close().held[0] == due(pool, "2027-01", "payable")["Müller", "pension"]
    assert due(pool) == {}
    assert audit(pool).passed


def test_a_known_saver_retires_in_the_month_of_a_date_or_a_birthday(tmp_path):
    pool = started(tmp_path, pool={"retire": "birthday"})

    def plan(text):
        return [row["meaning"] for row in settle(pool, members=text, dry_run=True).attrs["booked"]]

    assert plan("member,retirement_date\nsaver,2040-03-01") == ["in 2040-03, in place of 2047-06"]
    assert plan("member,birth_date,retirement_age\nsaver,1980-05-05,65") == ["in 2045-06, in place of 2047-06"]
    with pytest.raises(InputError, match="needs a birth_date"):
        plan("member,retirement_age\nsaver,65")


def test_an_old_export_does_not_take_an_increase_back(tmp_path):
    pool = started(tmp_path, 1, dynamics={"rate": 0.05, "accept": [0.9]})
    assert settle(pool, members=f"{HEADER}\n{MEMBERS}").premiums[0] == 1260
    with pytest.raises(InputError, match=r"pays 1,260\.00 a year since an increase"):
        settle(pool, members=f"{HEADER}\n{MEMBERS}")
    result = settle(pool, members="member,premium\nsaver,1200")
    assert result.premiums[0] == 1200
    assert any("takes that increase back" in warning for warning in result.attrs["warnings"])


def test_what_the_start_was_warned_of_is_not_refused_later(tmp_path):
    export = "member,age,sex,capital,status,Einmalbeitrag,spouse_age\na,70,m,5,Elternzeit,50,68\n"
    pool = started(tmp_path, text=export)
    assert len(settle(pool, members=export, dry_run=True).attrs["warnings"]) >= 3
    with pytest.raises(InputError, match="'Sabbatjahr' is unknown"):
        settle(pool, members=export.replace("Elternzeit", "Sabbatjahr"), dry_run=True)


def test_a_pool_of_format_2_has_its_doubts_in_its_warnings():
    warnings = [
        'm.csv line 2: write: codes = { status = { Elternzeit = "...", "in Reha" = "..." } }',
        "m.csv: these columns are not used, but look as if they change money: 'Zuzahlung'.",
    ]
    assert Doubts.of_format_2(warnings) == (["Elternzeit", "in Reha"], ["'Zuzahlung'"], False)


def test_a_pool_of_format_2_takes_a_new_fact_only_after_its_upgrade(tmp_path):
    pool = OperatedPool(shutil.copytree(STORED / "format-2-operated/pool", tmp_path / "pool"))
    events = f"{EVENTS}\n{pool.payments().member[0]},withdrawal,,1"
    with pytest.raises(InputError, match="operate upgrade"):
        settle(pool, events=events)
    assert main(["operate", "upgrade", str(pool.folder)]) == 0
    assert settle(pool, events=events).withdrawals[0] == 1
    assert audit(pool).passed
