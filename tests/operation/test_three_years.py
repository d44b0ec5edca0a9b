"""A pool that is operated for three years has the books of one run, audits, pays exactly and forgets."""

import json
import shutil
from collections import Counter
from decimal import Decimal
from types import SimpleNamespace

import pytest

from ledger import statement, verify
from simulator import OperatedPool, audit, export, open_run
from simulator.settlement.holdings import ERASED
from tests.operation import story
from tests.pools import exact_rows


def assert_audits(pool, **options):
    result = audit(pool, head=pool.status()["head"][0], **options)
    assert result.passed, result
    return result


@pytest.fixture(scope="module")
def quarterly(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quarterly")
    pool = story.started(folder)
    heads = [pool.status()["head"][0]]
    lists = [pool.payments()]
    for period in story.periods(4):
        heads.append(pool.settle(**story.inputs(folder, period), receipts=folder / "receipts")["head"][0])
        lists.append(pool.payments())
        if str(period) == "2027-04":
            statement(pool, "anna", folder / "anna.json")
            shutil.copytree(pool, folder / "before-erasure")
    return SimpleNamespace(folder=folder, pool=pool, heads=heads, lists=lists)


def test_it_has_the_books_of_one_run(quarterly):
    replayed = story.as_one_run(quarterly.folder, 4)
    for name in ("pool.csv", "cohorts.csv"):
        assert (quarterly.pool.folder / name).read_text() == (replayed.folder / name).read_text()
    assert replayed.pool[["deaths", "spouse_deaths", "surrendered", "entrants"]].sum().tolist() == [4, 1, 1, 13]


def test_an_earlier_head_stays_good(quarterly):
    assert "2028-01" in str(assert_audits(quarterly.pool, earlier_head=quarterly.heads[4]))
    assert len(verify(quarterly.folder / "anna.json", quarterly.heads[4])) == 5
    assert len(set(quarterly.heads)) == 13


def test_the_lists_add_up_to_the_books_and_lose_no_cent(quarterly):
    books = story.pool_rows(quarterly.pool)
    owed = Counter()
    for number, rows in enumerate(quarterly.lists):
        totals = {kind: sum(rows.amount[rows.kind == kind]) for kind in ("pension", "death_benefit", "surrender")}
        if number < len(books):
            assert totals["pension"] == books[number]["pensions"]
        if number:
            assert totals["death_benefit"] == books[number - 1]["death_benefits"]
            assert totals["surrender"] == books[number - 1]["surrenders"]
        for row in rows.itertuples():
            owed[row.member] += row.amount - row.payable
            assert row.payable % Decimal("0.01") == 0 <= owed[row.member] < Decimal("0.01")
    assert quarterly.pool.status().carried[0] == owed.total() > 0
    assert {kind for rows in quarterly.lists for kind in rows.kind} == {"pension", "death_benefit", "surrender"}


def test_the_erased_get_a_receipt_and_leave_no_trace(quarterly):
    (receipt,) = (quarterly.folder / "receipts").iterdir()
    assert verify(receipt, quarterly.heads[5]).events.iloc[-1] == "fresh"
    before = story.contents(quarterly.folder / "before-erasure")
    after = story.contents(quarterly.pool.folder)
    assert [name for name, content in after.items() if b"dora" in content] == ["operation.json"]
    assert sum(b"dora" in content for content in before.values()) == 5
    pension = str(quarterly.lists[2].set_index("member").amount["berta"]).encode()
    assert [name for name, content in before.items() if b"berta,pension," + pension in content]
    earlier = [f"payments/{period}.csv" for period in story.periods(4)[:5]]
    assert [name for name in earlier if b"berta" in after[name]] == []

    state = json.loads(after["operation.json"])["standing"]
    columns = state["holdings"] | state["particulars"]
    dora, emil = (
        {key: cells[state["names"].index(name)] for key, cells in columns.items()} for name in ("dora", "emil")
    )
    assert dora["account"] % 2 == 0
    for_reinstatement = {"brought_in": 0, "carried": 0, "last_capital": ERASED}
    assert {**dora, "account": 0, "destination": 0} == {**emil, "account": 0, "destination": 0, **for_reinstatement}
    assert not any(columns["expiry"])


def test_the_state_does_not_say_who_has_just_left_the_impaired_class(quarterly, tmp_path):
    pool = OperatedPool(shutil.copytree(quarterly.folder / "before-erasure", tmp_path / "pool"))
    assert "living members erased: 1" in story.settle(pool, events="member,event\nberta,deletion").attrs["warnings"][0]
    state = json.loads((pool.folder / "operation.json").read_text())["standing"]
    berta = state["names"].index("berta")
    entries = [row for _, *columns in state["changes"] + state["forgotten"] for row in zip(*columns, strict=True)]
    assert [account % 2 for member, account, *_ in entries if member == berta] == [0]
    assert state["holdings"]["brought_in"][berta] == state["particulars"]["expiry"][berta] == 0
    pool.close()
    assert_audits(pool)


def test_the_last_payment_of_a_member_who_is_erased_at_death_goes_once_it_is_paid(quarterly, tmp_path):
    pool = OperatedPool(shutil.copytree(quarterly.folder / "before-erasure", tmp_path / "pool"))
    story.settle(pool, events="member,event\nfritz,health\nfritz,death\nfritz,deletion")
    assert story.due(pool)["fritz", "death_benefit"] > 0
    story.settle(pool)
    assert {name: text.count(b"fritz") for name, text in story.contents(pool.folder).items() if b"fritz" in text} == {
        "operation.json": 1
    }


def test_report_and_export_work_on_the_open_pool(quarterly):
    assert "still open" in (quarterly.pool.folder / "report.html").read_text("utf-8")
    assert open_run(quarterly.pool).is_open
    assert export(quarterly.pool, quarterly.folder / "books.xlsx").set_index("sheet").rows["pool"] == 12


@pytest.mark.slow
def test_36_months_have_the_books_of_one_run(tmp_path):
    """Entrants who found a cohort get another place in the list than in a run, which moves the last millionths."""
    entrants = {2028: "nils,66,m,88000,,,,61,f,0.5,2028\nolga,59,f,5000,600,67,,,,,2028\n"}
    pool = story.started(tmp_path, 12)
    for period in story.periods(12):
        pool.settle(**story.inputs(tmp_path, period, entrants))
    ours, theirs = (
        {(row["year"], row["period"], row["cohort"], row["class"]): row for row in exact_rows(folder / "cohorts.csv")}
        for folder in (pool.folder, story.as_one_run(tmp_path, 12, entrants).folder)
    )
    assert ours.keys() == theirs.keys()
    for key, row in ours.items():
        assert row == pytest.approx(theirs[key], abs=Decimal("0.0001"))


@pytest.mark.slow
def test_36_months_with_a_late_report_and_a_new_table_audit_after_every_month(tmp_path, fastest_chain):
    pool = story.started(tmp_path, 12)
    assert_audits(pool)
    for period in story.periods(12):
        late = "clara,death,2028-02-14\n" * (str(period) == "2028-05")
        changes = {"tables.de-female.scale": 0.9} if str(period) == "2028-12" else {}
        pool.settle(**story.inputs(tmp_path, period, more_events=late), changes=changes)
        assert_audits(pool, anvil=bool(fastest_chain))
    assert pool.recoveries().period.tolist() == ["2028-03", "2028-04", "2028-05"]
    assert open_run(pool).cohorts.query("year == 2029 and period == 1").change_basis.min() < 0.99
