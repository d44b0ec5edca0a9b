"""A refused command says why, and changes no file."""

import shutil

import pytest

from simulator import InputError, OperatedPool, run
from simulator.drivers.store import Store
from tests.operation import story
from tests.operation.story import contents, settle
from tests.pools import scenario


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    """In its second quarter. Emil is dead, Gustav's widow holds on, and Dora has a health record."""
    pool = story.started(tmp_path_factory.mktemp("refusals"))
    settle(pool, events="member,event\nemil,death\ngustav,death\ndora,health")
    return pool


def refused(pool, reason, act):
    before = contents(pool.folder)
    with pytest.raises(InputError, match=reason):
        act()
    assert contents(pool.folder) == before


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("anne,death,", "line 2: member 'anne' is unknown"),
        ("emil,death,", "has already left"),
        ("gustav,death,", "write spouse_death"),
        ("anna,spouse_death,", "no living spouse"),
        ("anna,death,2027-07-01", "in 2027-03, which is after 2027-02"),
        ("anna,death,2026-12-31", "enters only in 2027-01"),
        ("lena,death,", "enters only in 2029-01"),
        ("anna,death,\nanna,death,", "line 3: 'anna' has a second death; the first is on line 2"),
        ("anna,exit,", "outliving the table's last age"),
        ("anna,entry,", "Entrants come in a members file"),
        ("dora,health,", "has a health record already"),
        ("hans,health,", "couples have no health classes"),
        ("anna,deletion,", "no record to delete"),
        ("anna,retirement,2027-07-01", "draws a pension already"),
        ("ida,retirement,2040-01-01", "can only bring that forward"),
        ("anna,decline,", "pays no premium in 2028"),
        ("ida,decline,2026-05-05", "only on the premium of 2028"),
        ("ida,decline,\nida,accept,", "line 3: 'ida' decides twice in 2028"),
    ],
)
def test_impossible_events(pool, rows, reason):
    refused(pool, reason, lambda: settle(pool, events=f"member,event,date\n{rows}"))


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("anna,70,f,5,,,", "only an entrant brings in capital"),
        ("An na,70,f,5,,,", "differs only in .* letter case, spaces"),
        ("emil,,,,,,", "has left the pool"),
        ("anna,,,,100,,", "pays no premium"),
        ("anna,,,,,75,", "draws a pension already"),
        ("ida,,,,,140,", "after the table's last age"),
        ("ida,,,,1,,\nida,,,,2,,", "stands twice"),
        ("ida,,,,lots,,", "is not a number"),
        ("new,,f,5,,,", "age"),
        ("new,70,f,5,,,2026", "entry in 2026"),
        ("new,70,f,5,,,\nnew,70,f,5,,,", "already on line 2"),
    ],
)
def test_impossible_members(pool, rows, reason):
    header = "member,age,sex,capital,premium,retirement_age,entry_year"
    refused(pool, reason, lambda: settle(pool, members=f"{header}\n{rows}"))


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"period": "2027-01"}, "already settled"),
        ({"period": "2027-03"}, "Settle 2027-02 first"),
        ({"period": 2027}, "2027-01 to 2027-04"),
        ({"returns": 0.15}, r"write 0.15% or 15%"),
        ({"returns": "-100%"}, "above -100%"),
        ({"returns": "0,01"}, "with a point"),
        ({"returns": float("nan")}, "no rate"),
        ({"returns": {"shares": 0.01}}, "no fund 'shares'"),
        ({"events": "nowhere.csv"}, "nowhere.csv"),
        ({"changes": {"pool.rule": "overlay"}}, "fixed for good"),
        ({"changes": {"pool.interest": 3}}, "interest"),
        ({"changes": {"costs.asset": 0.01}}, "assets"),
        ({"changes": {"tables.de-male": {"q": [0.1, 1.0], "first_age": 90}}}, "does not fit the cohort"),
        ({"changes": {"tables.de-male.file": "nowhere.csv"}}, "nowhere.csv"),
    ],
)
def test_impossible_arguments(pool, arguments, reason):
    refused(pool, reason, lambda: pool.settle(**{"period": "2027-02", "returns": 0, **arguments}))


def test_a_dry_run_changes_nothing_and_shows_what_then_happens(pool, tmp_path):
    pool = OperatedPool(shutil.copytree(pool, tmp_path / "pool"))
    before, given = (
        contents(pool.folder),
        {"events": "member,event\ndora,deletion\nfritz,death", "receipts": tmp_path / "r"},
    )
    tried = settle(pool, 0.01, **given, dry_run=True)
    assert contents(pool.folder) == before
    assert not (tmp_path / "r").exists()
    done = settle(pool, 0.01, **given)
    assert tried.drop(columns="head").equals(done.drop(columns="head"))
    assert [(row["member"], row["event"]) for row in tried.attrs["booked"]] == [
        ("fritz", "death"),
        ("dora", "deletion"),
    ]


def test_nothing_replaces_or_joins_the_books(pool, tmp_path):
    refused(pool, "already holds an operated pool", lambda: OperatedPool.start(scenario(), pool.folder))
    refused(pool, "no run may replace", lambda: run(scenario(), pool.folder, ledger=False, overwrite=True))
    refused(pool, "a receipt shows what is erased", lambda: settle(pool, receipts=pool.folder / "receipts"))
    refused(pool, "erasure would not reach", lambda: pool.payments(out=pool.folder / "bank.csv"))
    refused(pool, "2027-03 has no list", lambda: pool.payments("2027-03"))
    with Store(pool.folder).locked():
        refused(pool, "being written by another", lambda: settle(pool))
    finished = run(scenario(years=1), tmp_path / "run", ledger=False)
    refused(finished, "is in the way", lambda: OperatedPool.start(scenario(), finished))
    refused(finished, "holds a run", lambda: OperatedPool(finished).settle(2025, 0))
    with pytest.raises(InputError, match="holds no operated pool"):
        OperatedPool(tmp_path / "nothing").close()
    assert not (tmp_path / "nothing").exists()


def test_only_the_operators_key_goes_on(pool, tmp_path, monkeypatch):
    assert "key that everyone knows" in pool.status().attrs["warnings"][0]
    monkeypatch.setenv("TONTINE_PRIVATE_KEY", "5e" * 32)
    refused(pool, "that account's key", lambda: settle(pool))
    own = OperatedPool.start(scenario(), tmp_path / "own")
    assert settle(own).attrs["warnings"] == []


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("register.sqlite", None),
        ("ledger.jsonl", None),
        ("operation.json", lambda content: content.replace(b"anna", b"anne")),
        ("run.json", lambda content: content.replace(b'"scenario",', b'"another",')),
        ("payments/recoveries.csv", lambda content: content + b"anna,,,,1.00,1.00\n"),
        ("pool.csv", lambda content: content + b"\n"),
        ("cohorts.csv", lambda content: content[:-1]),
    ],
)
def test_a_folder_that_was_changed_does_not_go_on(pool, tmp_path, name, change):
    pool = OperatedPool(shutil.copytree(pool, tmp_path / "pool"))
    path = pool.folder / name
    path.write_bytes(change(path.read_bytes())) if change else path.unlink()
    refused(pool, f"{name} .*Restore", lambda: pool.settle("2027-02", 0))


def test_a_changed_list_is_neither_paid_nor_signed_again(pool, tmp_path):
    pool = OperatedPool(shutil.copytree(pool, tmp_path / "pool"))
    for name in ("2027-01.csv", "2027-02.csv"):
        path = pool.folder / "payments" / name
        path.write_text(path.read_text().replace("anna,pension,", "anna,pension,1"))
    for act in (pool.payments, pool.close, lambda: settle(pool, events="member,event\ndora,deletion")):
        refused(pool, "changed since it was signed", act)
