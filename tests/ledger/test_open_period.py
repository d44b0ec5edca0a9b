"""The period that is open: its entries stand under the head, and the audit and a statement have them at once."""

import json
import shutil
import sqlite3
from contextlib import closing
from unittest import mock

import pytest

from ledger import audit, statement, verify
from ledger.errors import SurroundingsError
from ledger.formats.descriptions import FORMAT_3
from ledger.register.tables import schema
from ledger.register.writer import Register
from simulator import CheckError, InputError, OperatedPool
from tests.ledger.forgery import every_change, findings_beside, lines, replayed, sql
from tests.operation import story
from tests.test_stored import OPERATED_HEAD, STORED

HEADER = "member,event,date,amount"
QUARTERS = {
    "2027-01": "emil,death,2027-02-20,\nanna,hold,2027-03-01,\nberta,returned,2027-01-09,\ndora,health,2027-02-02,\n"
    "dora,hold,2027-03-03,\nclara,health,2027-02-03,\n",
    "2027-02": "emil,reinstatement,2027-05-05,80000\nfritz,death,2027-04-04,\nfritz,hold,2027-05-01,\n"
    "dora,deletion,2027-05-06,\nclara,deletion,2027-05-07,\nclara,withdrawal,2027-06-01,70\n",
    "2027-03": "anna,release,2027-08-01,\nfritz,release,2027-08-02,\nida,withdrawal,2027-08-03,1000\n"
    "ida,withdrawal,2027-08-04,500\ndora,release,2027-08-05,\n",
}


@pytest.fixture(scope="module")
def stages(tmp_path_factory):
    """Copies of a pool after its start and after each settlement, with the head that was printed."""
    home = tmp_path_factory.mktemp("open")
    pool = story.started(home)
    copies = [(shutil.copytree(pool.folder, home / "start"), pool.status()["head"][0])]
    for period, rows in QUARTERS.items():
        events = story.lines(home / "events.csv", HEADER, rows)
        head = pool.settle(period, 0.01, events=events, receipts=home / "receipts")["head"][0]
        copies.append((shutil.copytree(pool.folder, home / period), head))
    return copies


def test_every_stage_audits(stages):
    for folder, head in stages:
        result = audit(folder, head=head)
        assert result.passed, result.summary()


def test_the_first_head_proves_a_members_entry_and_the_pension_on_the_list(stages, tmp_path):
    folder, head = stages[0]
    statement(folder, "anna", tmp_path / "s.json")
    (row,) = verify(tmp_path / "s.json", head).itertuples()
    listed = OperatedPool(folder).payments().set_index("member").amount["anna"]
    assert (row.events, row.paid_in, row.settled) == ("entry", 200_000, False)
    assert row.pension == pytest.approx(float(listed), abs=2e-6)
    assert row.capital == pytest.approx(200_000 - row.pension - row.costs, abs=3e-6)


def test_the_open_row_keeps_its_figures_when_it_is_settled(stages):
    columns = ["paid_in", "reinstatement", "pension", "costs", "dates", "events"]
    open_row = statement(stages[2][0], "emil").iloc[-1]
    assert (open_row.reinstatement, open_row.dates) == (80_000, "reinstatement 2027-05-05")
    assert statement(stages[3][0], "emil").iloc[-2][columns].equals(open_row[columns])


@pytest.mark.parametrize(("member", "left_out"), [("ida", 1), ("ida", 2), ("fritz", 1), ("fritz", 3)])
def test_a_statement_that_ends_early_does_not_verify_even_after_a_death(stages, tmp_path, member, left_out):
    folder, head = stages[-1]
    statement(folder, member, tmp_path / "s.json")
    document = json.loads((tmp_path / "s.json").read_text())
    del document["entries"][-left_out:]
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(CheckError, match="does not end with the member's mark in 2027-04"):
        verify(tmp_path / "s.json", head)


def test_no_change_to_any_value_verifies(stages, tmp_path):
    folder, head = stages[1]
    statement(folder, "berta", tmp_path / "s.json")
    for forged in every_change(json.loads((tmp_path / "s.json").read_text())):
        (tmp_path / "s.json").write_text(json.dumps(forged))
        with pytest.raises(CheckError):
            verify(tmp_path / "s.json", head)


def test_a_receipt_verifies_against_the_head_that_was_printed(stages):
    (receipt,) = (stages[0][0].parent / "receipts").glob("dora.*")
    assert verify(receipt, stages[2][1]).events.tolist()[-1] == "fresh"


def without_line(start):
    return lines("payments/2027-04.csv", lambda content: [line for line in content if not line.startswith(start)])


def with_line(line):
    return lines("payments/2027-04.csv", lambda content: [*content, line])


OPEN = "year = 2027 AND period = 4"
EDITS = {
    "roots: Merkle root at the opening": sql(f"UPDATE entries SET date = 20270805 WHERE {OPEN} AND member = 'ida'"),
    "roots: stored root at the opening": sql("DELETE FROM openings WHERE period = 4"),
    "roots: stored previous head at the opening": sql("UPDATE openings SET previous_head = root"),
    "roots: changes of key": sql("INSERT INTO hand_overs VALUES (8111, '0x11')"),
    "roots: seal of the upgrade": sql("INSERT INTO upgrade VALUES (x'11')"),
    "roots: period of entries": sql("INSERT INTO entries (year, period, erased_leaf) VALUES (2027, 4, zeroblob(32))"),
    "roots: erasure": sql("INSERT INTO erasures VALUES (2027, 2027, 0, 'death', 1, '0', '0', 4, 4, NULL)"),
    "sums: withdrawals": sql("UPDATE entries SET amount = '1' WHERE kind = 'withdrawal'"),
    "shares: money of withdrawal of ida": sql("UPDATE entries SET units = '1' WHERE kind = 'withdrawal'"),
    "balances: marks of fritz": sql(f"DELETE FROM entries WHERE {OPEN} AND member = 'fritz' AND kind = 'mark'"),
    "holdings: mark of ida": sql(f"UPDATE entries SET number = 1 WHERE {OPEN} AND member = 'ida' AND kind = 'mark'"),
    "figures: cohort of the account at the opening": sql(
        """UPDATE opening_accounts SET figures = replace(figures, ',"', ',"x') WHERE serial = 8111"""
    ),
    "payments: pension of clara": without_line(b"clara,"),
    "payments: withdrawal of ida": without_line(b"ida,withdrawal,500"),
    "payments: released of anna": without_line(b"anna,released"),
    "payments: released of fritz": without_line(b"fritz,released"),
    "payments: pension of stranger": with_line(b"stranger,pension,250000.000000,250000.00\n"),
    "payments: pension of berta": with_line(b"berta,pension,1.000000,1.00\n"),
    "payments: released of berta": with_line(b"berta,released,1.000000,1.00\n"),
}


@pytest.mark.parametrize("words", EDITS)
def test_an_edit_of_the_open_period_is_found(stages, words, tmp_path):
    source = stages[-1][0]
    EDITS[words](shutil.copytree(source, tmp_path / "pool"))
    findings = findings_beside(replayed(source), tmp_path / "pool", "roots")
    assert words in [f"{finding.name}: {finding.check}" for finding in findings]


def test_a_closed_pool_shows_no_row_for_the_opening_that_it_dropped(stages, tmp_path):
    pool = OperatedPool(shutil.copytree(stages[-1][0], tmp_path / "pool"))
    head = pool.close()["head"][0]
    result = audit(pool.folder, head=head)
    assert result.passed, result.summary()
    statement(pool.folder, "ida", tmp_path / "s.json")
    assert verify(tmp_path / "s.json", head).period.tolist() == [1, 2, 3]


def tables_of(path):
    with closing(sqlite3.connect(path)) as database:
        return {text for (text,) in database.execute("SELECT sql FROM sqlite_master")}


def test_a_register_is_upgraded_whole_or_not_at_all_and_only_once(tmp_path):
    path = shutil.copy(STORED / "format-2-operated" / "pool" / "register.sqlite", tmp_path / "register.sqlite")
    before = path.read_bytes()
    with closing(Register(path, None, FORMAT_3)) as register:
        failing = mock.patch("ledger.register.writer.UPGRADE", ["ALTER TABLE entries ADD COLUMN date INTEGER", "stop"])
        with failing, pytest.raises(SurroundingsError):
            register.upgrade(b"s" * 32)
        assert path.read_bytes() == before
        register.upgrade(b"s" * 32)
        after = path.read_bytes()
        register.upgrade(b"s" * 32)
        with pytest.raises(InputError, match="for another contract"):
            register.upgrade(b"t" * 32)
    assert path.read_bytes() == after
    assert tables_of(path) == set(schema(FORMAT_3))


def test_a_statement_keeps_its_bytes_in_format_2_and_then_covers_both_formats(tmp_path):
    stored = STORED / "format-2-operated"
    member = json.loads((stored / "statement.json").read_text())["member"]
    pool = OperatedPool(shutil.copytree(stored / "pool", tmp_path / "pool"))
    before = statement(pool.folder, member, tmp_path / "s.json")
    assert (tmp_path / "s.json").read_text() == (stored / "statement.json").read_text()

    upgraded = pool.upgrade()
    head = pool.settle(upgraded.period[0], 0.01)["head"][0]
    statement(pool.folder, member, tmp_path / "s.json")
    rows = verify(tmp_path / "s.json", head)
    assert rows[before.columns][:-2].equals(before)
    assert rows.growth.notna().tolist() == [*[False] * len(before), True, False]
    assert verify(stored / "statement.json", OPERATED_HEAD).equals(before)
