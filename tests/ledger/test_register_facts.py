"""The entries that format 3 added: what a statement makes of them, and a forgery of each that the audit finds."""

import json

import pytest

from ledger import audit, statement, verify
from ledger.model.entries import AccountFigures, Entries
from ledger.model.periods import Period
from ledger.statements import every_statement
from ledger.statements.rows import member_rows
from ledger.statements.verify import frame
from simulator import CheckError
from tests.ledger.test_register_checks import changed, dropped, found, more, plus, recorded_run, renamed
from tests.pools import HEALTH, cohort, scenario, with_history

HEADER = "date,member,event,amount,share,to"
FACTS = """\
2025-03-14,saver-3,surrender,,,
2025-08-01,saver-1,contribution,200,,
2025-09-01,saver-1,contribution,100,,
2025-10-01,saver-1,contribution,-100,,
2025-10-02,saver-2,transfer_in,500,,
2025-10-03,saver-2,withdrawal,30,,
2025-10-04,saver-2,withdrawal,70,,
2025-10-05,old-1,split,,0.25,saver-4
2025-10-06,saver-3,reinstatement,900,,
2025-10-07,old-2,amendment,,,
2025-10-08,old-2,withdrawal,10,,
2025-05-09,old-3,death,,,
2025-10-10,old-3,hold,,,
2026-02-01,old-3,release,,,
"""
"""But for the last, those of the opening take effect in 2026."""


def keys_in(folder, facts=FACTS, **more_keys):
    (folder / "amended.csv").write_text("member,age\nold-2,67\n")
    keys = scenario(
        cohort("old", members=4),
        cohort("saver", age=63, members=4, premium=0, retirement_age=69),
        years=3,
        market={"returns": [0.1, 0.05, -0.02]},
        costs={"contributions": 0.02, "assets": 0.01, "surrender": 0.1},
        pool={"amendments": str(folder / "amended.csv")} if "amendment" in facts else {},
        **more_keys,
    )
    return with_history(folder, keys, *facts.splitlines(), header=HEADER)


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    home = tmp_path_factory.mktemp("facts")
    return {"facts": recorded_run(keys_in(home), home / "run")}


@pytest.fixture(scope="module")
def folder(honest):
    return honest["facts"][0]


def head_of(folder):
    return json.loads((folder / "run.json").read_text())["head"]


def test_the_honest_run_passes_and_the_forger_alone_changes_nothing(honest, folder, tmp_path):
    result = audit(folder)
    assert result.passed, result.summary()
    assert all(text.startswith("roots:") for text in found(honest, "facts", tmp_path)), "only its salts are others"


def test_a_statement_has_each_fact_with_its_money_and_its_date(folder):
    row = statement(folder, "saver-1").iloc[1]
    assert (row.paid_in, row.contribution_back, row.events) == (300, 100, "contribution contribution_back")
    assert row.dates == "contribution 2025-08-01, contribution 2025-09-01, contribution_back 2025-10-01"
    row = statement(folder, "saver-2").iloc[1]
    assert (row.withdrawal, row.transfer_in) == (100, 500)
    giver = statement(folder, "old-1")
    assert giver.split_out[1] == statement(folder, "saver-4").split_in[1] == pytest.approx(giver.capital[0] / 4)
    assert statement(folder, "old-2").events[1] == "amendment move withdrawal"


def test_growth_and_costs_are_those_of_a_hand_calculation(folder):
    # The assets cost 1 % of 1000, and the rest earns 10 %. A leaver bears a tenth of what they take.
    stays = statement(folder, "saver-1").iloc[0]
    assert (stays.costs, stays.growth) == (10, 99)
    leaves = statement(folder, "saver-3").iloc[0]
    assert leaves.costs == pytest.approx(10 + (1089 + leaves.inheritance) / 10, abs=2e-6)


def test_the_account_of_each_living_member_adds_up(folder):
    for document in every_statement(folder):
        rows = frame(document.rows, []).query("not events.str.contains('death')")
        came = rows[["paid_in", "transfer_in", "split_in", "reinstatement", "growth", "inheritance"]].sum(axis=1)
        went = rows[["pension", "costs", "withdrawal", "split_out", "contribution_back", "surrender"]].sum(axis=1)
        assert (came - went).cumsum().tolist() == pytest.approx(rows.capital.tolist(), abs=2e-5), document.member


def test_a_reinstated_member_goes_on_with_their_numbers(folder, tmp_path):
    rows = statement(folder, "saver-3", tmp_path / "s.json")
    assert rows.events.tolist() == ["entry surrender", "reinstatement", ""]
    entries = json.loads((tmp_path / "s.json").read_text())["entries"]
    assert [entry["number"] for entry in entries] == [1, 2, 3, 3]


def test_a_payment_of_the_dead_may_be_held(folder, tmp_path):
    statement(folder, "old-3", tmp_path / "s.json")
    rows = verify(tmp_path / "s.json", head_of(folder))
    assert rows.events.tolist() == ["entry death", "hold", "release"]
    assert "complete up to the member's leaving" in rows.attrs["notes"][0]


@pytest.mark.parametrize(
    "change",
    [
        lambda document: document["entries"][1].update(date=20251231),
        lambda document: document["entries"][1].pop("date"),
        lambda document: document["entries"].pop(2),
        lambda document: document["rows"][1].update(withdrawal="0.000000"),
        lambda document: document["rows"][1].pop("withdrawal"),
        lambda document: document["rows"][1].update(bonus="1.000000"),
        lambda document: document["periods"].append({}),
    ],
)
def test_a_changed_statement_does_not_verify(folder, tmp_path, change):
    statement(folder, "saver-2", tmp_path / "s.json")
    document = json.loads((tmp_path / "s.json").read_text())
    change(document)
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(CheckError, match="does NOT verify"):
        verify(tmp_path / "s.json", head_of(folder))


@pytest.mark.parametrize(
    ("member", "kind"), [("saver-2", "withdrawal"), ("old-2", "withdrawal"), ("saver-1", "contribution_back")]
)
def test_a_member_who_got_too_little_for_their_units_can_tell(folder, member, kind):
    (document,) = (document for document in every_statement(folder) if document.member == member)
    known = {tuple(row[:4]): AccountFigures(*row) for row in (json.loads(each.figures) for each in document.accounts)}
    entries = [proved.entry(member) for proved in document.entries]
    cheated = [entry._replace(amount=entry.amount - 100) if entry.kind == kind else entry for entry in entries]
    with pytest.raises(CheckError, match=f"the {kind} entry of 2026 exchanges"):
        list(member_rows(cheated, lambda period, account: known[*period, account], Period(2027), format=3))


def test_a_split_takes_no_more_than_its_share_of_a_fixed_dividend(tmp_path):
    pool = {"rule": "homogeneous", "payout": "fixed-dividend", "dividend": 0.07}
    keys = scenario(cohort(members=3), pool=pool, years=2)
    made = {
        "x": recorded_run(with_history(tmp_path, keys, "2025-10-05,a-1,split,100,,a-2", header=HEADER), tmp_path / "x")
    }
    assert audit(tmp_path / "x").passed
    findings = found(made, "x", tmp_path, books=more("moves.moved_pension", -20_000_000))
    assert any(text.startswith("sums: dividend moved") for text in findings)


FORGED = [
    ("shares: money of withdrawal of saver-2", changed("withdrawal", "units", plus(-(10**8)), member="saver-2")),
    ("shares: money of withdrawal of old-2", changed("withdrawal", "amounts", plus(99), member="old-2")),
    ("shares: money of split_out of", changed("split_out", "units", plus(-(10**8)))),
    ("shares: money of split_in of", changed("split_in", "units", plus(10**8))),
    ("shares: money of contribution of", changed("contribution", "units", plus(10**8))),
    ("shares: money of contribution_back of", changed("contribution_back", "units", plus(-(10**8)))),
    ("shares: money of transfer_in of", changed("transfer_in", "units", plus(10**8))),
    ("shares: money of reinstatement of", changed("reinstatement", "units", plus(10**8))),
    ("shares: money of hold of", changed("hold", "amounts", plus(1))),
    ("holdings: withdrawal of", changed("withdrawal", "units", plus(10**18))),
    ("holdings: transfer_in of old-3", changed("transfer_in", "members", lambda _: "old-3")),
    ("holdings: reinstatement of stranger", changed("reinstatement", "members", lambda _: "stranger")),
    ("holdings: hold of stranger", changed("hold", "members", lambda _: "stranger")),
    ("holdings: returned of old-1", lambda *_: Entries("returned", ["old-1"], [0], [1], [1])),
    ("holdings: date of the split_in", changed("split_in", "dates", lambda _: 20270102)),
    ("holdings: date of the hold", changed("hold", "dates", lambda _: 20250230)),
    ("holdings: date of the fresh", lambda *_: Entries("fresh", ["x"], [0], [0], [0], dates=[20250101])),
    ("sums: members who get a split of", changed("split_in", "amounts", plus(1))),
    ("sums: members who get a split of", renamed("transfer_in", "split_in")),
    ("sums: entrants", changed("reinstatement", "members", lambda _: "saver-1")),
    ("moves: moves: none to another year of birth", dropped("amendment")),
    ("moves: year of birth in the reinstatement", changed("reinstatement", "accounts", lambda _: 0)),
]


@pytest.mark.parametrize(("words", "forgery"), FORGED, ids=[words for words, _ in FORGED])
def test_a_forged_entry_is_found(honest, words, forgery, tmp_path):
    findings = found(honest, "facts", tmp_path, forgery)
    assert any(words in text for text in findings), findings


@pytest.mark.parametrize(("what", "path"), [("withdrawals", "paid_out"), ("premiums taken back", "premiums_back")])
def test_money_that_goes_out_is_held_against_the_sums(honest, what, path, tmp_path):
    findings = found(honest, "facts", tmp_path, books=more(f"moves.{path}"))
    assert any(text.startswith(f"sums: {what}:") for text in findings)


ERASED = """\
2025-02-03,old-2,health,,,
2025-10-05,old-2,split,,0.25,saver-4
2025-10-06,old-2,withdrawal,10,,
2025-10-07,old-2,amendment,,,
2026-06-08,old-2,deletion,,,
2026-07-09,old-2,withdrawal,20,,
"""


def test_the_new_entries_are_erased_with_their_dates(tmp_path):
    folder, commits = recorded_run(keys_in(tmp_path, ERASED, health=HEALTH), tmp_path / "run", receipts=tmp_path / "r")
    result = audit(folder)
    assert result.passed, result.summary()
    stored = (folder / "register.sqlite").read_bytes()
    assert (20260709).to_bytes(4) in stored, "SQLite stores such a number in four bytes"
    assert not any(date.to_bytes(4) in stored for date in (20250203, 20251006, 20251007, 20260608))

    (receipt,) = (tmp_path / "r").iterdir()
    head = json.loads((folder / "run.json").read_text())["ledger"]["years"][1]["head"]
    assert verify(receipt, head).withdrawal[1] == 10
    assert statement(folder, "old-2").events.tolist() == ["fresh", "move withdrawal"]

    (tmp_path / "forged").mkdir()
    findings = found(
        {"x": (folder, commits)}, "x", tmp_path / "forged", changed("split_out", "amounts", plus(99), True)
    )
    assert any("money got by splits" in text for text in findings)
    assert any("money of erased split_out entries" in text for text in findings)

    (tmp_path / "unamended").mkdir()
    findings = found({"x": (folder, commits)}, "x", tmp_path / "unamended", dropped("amendment"))
    assert any("none to another year of birth" in text for text in findings)
