"""A run as its user meets it: the folder, the files and the messages."""

import csv
import json
import random
from pathlib import Path

import pytest

from ledger import audit, statement
from simulator import InputError, examples, open_run, run
from simulator.cli import main
from simulator.inputs.document import locate
from tests.conftest import SHARED, needs_shared
from tests.pools import HEALTH, assert_balanced, busy, cohort, scenario, with_history

DESTATIS = SHARED / "tables" / "destatis-2022-24.csv"
POOLS = [name for name in examples().name if "[[cohorts]]" in locate(name).read_text("utf-8")]


@pytest.mark.parametrize("name", POOLS)
def test_each_example_runs_balances_and_audits(name, tmp_path):
    result = run(name, tmp_path, changes={"years": 3})
    assert_balanced(tmp_path)
    assert audit(tmp_path, head=result.head).findings.empty


def test_the_ledger_changes_no_figure(tmp_path):
    run(busy(), tmp_path / "with")
    run(busy(), tmp_path / "without", ledger=False)
    tables = [path.name for path in (tmp_path / "with").glob("*.csv")]
    assert len(tables) == 6
    assert all((tmp_path / "with" / name).read_bytes() == (tmp_path / "without" / name).read_bytes() for name in tables)
    assert not (tmp_path / "without" / "ledger.jsonl").exists()


def test_a_runs_events_replay_to_the_same_books(tmp_path):
    keys = {**busy(8), "market": {"expected_return": 0.02}, "health": {**HEALTH, "delete_after": 1.5}}
    drawn = run(keys, tmp_path / "drawn", ledger=False)
    assert set(drawn.events.event) == {"entry", "retirement", "accept", "decline", "health", "deletion", "death"}
    assert drawn.events.time.is_monotonic_increasing
    history = {"pool.history": str(tmp_path / "drawn" / "events.csv")}
    assert run(keys, tmp_path / "again", changes=history, seed=9, ledger=False).cohorts.equals(drawn.cohorts)


def test_events_of_one_instant_come_in_their_written_order(tmp_path):
    cohorts = [
        cohort("saver", age=63, members=2, premium=1, retirement_age=69),
        cohort("new", members=1, entry_year=2026),
    ]
    keys = scenario(*cohorts, cohort("due", members=1, retirement_age=66), years=2, health=HEALTH)
    keys["dynamics"] = {"rate": 0.1, "accept": [0.5]}
    listed = ("2026,due-1,death", "2026,due-1,health", "2026,saver-1,decline")
    events = run(with_history(tmp_path, keys, *listed), tmp_path / "run", ledger=False).events.query("year == 2026")
    assert events.event.tolist() == ["entry", "retirement", "accept", "decline", "health", "death"]
    assert events.time.tolist() == [2026] * 4 + [2026.5] * 2


@pytest.mark.parametrize("rule", ["super-collective", "overlay"])
def test_deletion_is_reported_in_money(rule, tmp_path):
    """The transfer that the model expects is what the deleted in fact leave beyond what they inherit."""
    health = {"onset": 0.1, "excess": 4.0, "deletion_rate": 0.5}
    keys = scenario(cohort(members=60_000, table="sult", age=75), health=health, years=10, pool={"rule": rule})
    total = run(keys, tmp_path, ledger=False).deletion.sum()
    assert total.expected_transfer > 1e6
    assert total.deleted_estate - total.deleted_inheritance == pytest.approx(total.expected_transfer, rel=0.03)


def test_names_stay_text_and_the_run_audits(tmp_path):
    names = ["=<b>a</b>", 'x, "y"', "'quoted", "007", "NA", "-1"]
    result = run(scenario(*map(cohort, names), years=1), tmp_path)
    for file, column in (("cohorts.csv", "cohort"), ("events.csv", "member"), ("fairness.csv", "cohort")):
        with (tmp_path / file).open(newline="") as text:
            assert not any(row[column].startswith(("=", "-")) for row in csv.DictReader(text))
    assert result.cohorts.cohort.tolist() == names
    assert result.events.member[::10].tolist()[:6] == [f"{name}-1" for name in names]
    assert audit(tmp_path).passed
    assert statement(tmp_path, "=<b>a</b>-1").cohort[0] == "=<b>a</b>"


@needs_shared
def test_five_thousand_members_on_the_destatis_table(tmp_path, fastest_chain):
    chance = random.Random(2)
    rows = [f"m{n},{chance.randint(60, 90)},{chance.randint(1000, 300_000)},{chance.choice('mf')}" for n in range(5000)]
    (tmp_path / "members.csv").write_text("\n".join(["member,age,capital,sex", *rows]))
    tables = {sex: {"file": str(DESTATIS), "sex": sex} for sex in ("male", "female")}
    keys = {"years": 3, "pool": {"members": str(tmp_path / "members.csv")}, "tables": tables}
    result = run(keys, tmp_path / "run", rpc=fastest_chain)
    assert result.pool.capital[0] == sum(int(row.split(",")[2]) for row in rows)
    assert audit(result.folder).passed


def test_a_run_replaces_nothing_unless_told(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    first = run(busy(1), tmp_path)
    with pytest.raises(InputError, match="already holds a run"):
        run(scenario(), tmp_path)
    assert open_run(tmp_path).head == first.head
    with pytest.raises(InputError, match="an input of this scenario"):
        run(busy(1), tmp_path, changes={"pool.history": str(tmp_path / "events.csv")}, overwrite=True)
    assert run(scenario(), tmp_path, ledger=False, overwrite=True).deletion is None
    assert not (tmp_path / "register.sqlite").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"
    (tmp_path / "run.json").unlink()
    with pytest.raises(InputError, match="is in the way"):
        run(scenario(), tmp_path)
    with pytest.raises(InputError, match="is a file"):
        run(scenario(), tmp_path / "notes.txt", ledger=False)


def test_the_command_ends_with_a_summary_and_warns_of_unfairness(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("m.csv").write_text("member,age,capital,table\na,65,300,t\nb,65,300,t\nc,65,3000,t\n")
    Path("h.csv").write_text("year,member,event\n2025,a,death\n")
    Path("s.toml").write_text(
        'years = 1\npool = {members = "m.csv", history = "h.csv"}\ntables.t = {q = [0.5, 1], first_age = 65}'
    )
    assert main(["run", "s.toml"]) == 0
    printed = capsys.readouterr()
    assert "3 entered, 1 died, 2 are left" in printed.out
    assert "2,400 pensions, 0 to heirs; 1,200 remains" in printed.out
    assert json.loads(Path("runs/s/run.json").read_text())["head"] in printed.out
    assert "warning:" in printed.err
    assert "overlay" in printed.err
    assert main(["run", "s.toml", "--set", "pool.rule=overlay", "--no-ledger", "--out", "fair"]) == 0
    assert "warning:" not in capsys.readouterr().err


def test_a_capped_margin_and_an_idle_safety_reserve_get_a_note(tmp_path):
    keys = scenario(cohort(table="sult"), years=1, pool={"rule": "corridor", "interest": 0.04})
    notes = " ".join(
        run({**keys, "corridor": {"interest_margin": 0.04, "safety_share": 0.1}}, tmp_path, ledger=False).notes
    )
    assert "capped for a" in notes
    assert "adds nothing to the safety reserve" in notes


def test_the_fairness_rows_keep_no_real_members_exact_capital(tmp_path):
    (tmp_path / "m.csv").write_text("member,age,capital,table\na,65,12345.67,short\nb,65,987654.32,short\n")
    keys = {**scenario(years=1, pool={"members": str(tmp_path / "m.csv")}), "cohorts": []}
    result = run(keys, tmp_path / "run", ledger=False)
    assert sorted(result.fairness.capital) == [12000, 990000]
    assert "12,000.00" in result.warnings[0]


def test_a_run_that_ends_before_anyone_enters_is_refused(tmp_path):
    with pytest.raises(InputError, match="ends with 2026, and nobody enters before 2027"):
        run(scenario(cohort(entry_year=2027), years=2), tmp_path)
