"""An operator who cheats in a living pool is caught or named, in format 3 and as far as format 2 allows."""

import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from ledger import audit as audit_ledger
from simulator import InputError, OperatedPool, audit, letters, run
from simulator.cli import main
from simulator.drivers.operation import recording
from tests.auditing import operators
from tests.auditing.cheating import PLAIN, fired, patched, verdict
from tests.auditing.operators import EVENTS, HEADER, audited, iban, own_file, signed_edit, started
from tests.operation.story import due, pool_rows, settle

STORED = Path(__file__).parents[1] / "stored"
FORMATS = pytest.mark.parametrize("format", [3, 2])
MONEY = f"{EVENTS},amount,to"


def asked(result, topic):
    rows = result.questions.query("topic == @topic")
    return dict(zip(rows.member, rows.amount, strict=True))


def warning(result, words):
    (found,) = (text for text in result.warnings if words in text)
    return found


@FORMATS
def test_a_friends_table_is_shown_beside_the_pools(format, tmp_path):
    pool = started(tmp_path, format)
    settle(pool, changes={"tables.friend": {"table": "de-female", "scale": 20}})
    settle(pool, members="member,age,table,capital\nfriend,70,friend,5000")
    result = audited(pool)
    assert "the operator set tables.friend" in warning(result, "From 2027-02 on")
    assert "(a factor of 20)" in warning(result, "is the first on the table")


@pytest.mark.parametrize("scale", [3, 0.95])
def test_a_table_that_is_set_is_shown_with_its_factor_and_costs_are_yearly(scale, tmp_path):
    pool = started(tmp_path)
    settle(pool, changes={"tables.de-female.scale": scale, "costs.assets": 0.012})
    result = audited(pool)
    assert len(result.warnings) == 2
    assert f"(a factor of {scale})" in warning(result, "at age 80")
    assert "costs.assets from 0.000% to 1.200% a year" in warning(result, "amended")


def one_cent_more(rows):
    *start, payable = rows[1].decode().split(",")
    return [rows[0], f"{','.join(start)},{Decimal(payable) + Decimal('0.01')}\n".encode(), *rows[2:]]


@FORMATS
def test_every_line_of_the_open_list_is_checked(format, tmp_path):
    pool = started(tmp_path, format)
    settle(pool, members=f"{HEADER}\nnew,70,f,5000")
    assert audited(pool).summary().startswith("The audit passed.")
    file = "payments/2027-02.csv"
    true_list = (pool.folder / file).read_bytes()
    edits = {
        "pension of stranger" if format == 3 else "sum of the pensions": lambda rows: [
            *rows,
            b"stranger,pension,250000.000000,250000.00\n",
        ],
        "pension of anna": lambda rows: [row.replace(b"anna", b"stranger") for row in rows],
        "payable to anna": one_cent_more,
    }
    for subject, edit in edits.items():
        signed_edit(pool, file, edit)
        assert subject in audit(pool).findings.check.tolist()
        (pool.folder / file).write_bytes(true_list)
    signed_edit(pool, file, list)
    (pool.folder / file).unlink()
    assert "2027-02" in warning(audit(pool), "The list of payments is missing")


def test_a_false_pension_under_the_head_is_found_before_it_is_settled(tmp_path):
    honest = recording.opening_books

    def generous(*, openings, **others):
        return honest(openings=[each._replace(pensions=each.pensions * 2) for each in openings], **others)

    with patched((recording, "opening_books", generous)):
        pool = started(tmp_path)
    (pool.folder / "payments" / "2027-01.csv").unlink()
    assert audit_ledger(pool).passed
    assert audit(pool).findings.check.tolist() == ["pensions of the open period"]


@FORMATS
def test_a_fresh_entry_under_a_name_that_never_entered_is_named(format, tmp_path):
    health = {"health": {"onset": 0.02, "excess": 2.0}}
    pool = started(tmp_path, format, **health)
    settle(pool, events=f"{EVENTS}\nclara,health,2027-02-01\ndora,health,2027-02-01")
    honest = recording.SettledPeriod

    def renamed(**fields):
        period = honest(**fields)
        for batch in period.entries:
            if batch.kind == "fresh":
                batch.members[list(batch.members).index("clara")] = "nephew"
        return period

    with patched((recording, "SettledPeriod", renamed)):
        settle(pool, events=f"{EVENTS}\nclara,deletion,2027-05-01\ndora,deletion,2027-05-01")
    assert "nephew starts afresh after an erasure with 8" in warning(audited(pool, health), "starts afresh")


@FORMATS
def test_a_friend_who_enters_before_late_deaths_inherits_and_leaves_is_named(format, tmp_path):
    pool = started(tmp_path, format)
    settle(pool, members=f"{HEADER}\nfriend,80,f,100000")
    events = "anna,death,2027-02-10\nberta,death,2027-03-01\nfriend,surrender,2027-06-30"
    pension = due(pool)["friend", "pension"]
    settle(pool, events=f"{EVENTS}\n{events}")
    gain = float(due(pool)["friend", "surrender"] + pension - 100000)  # There is no return and no cost.
    result = audited(pool)
    assert result.passed
    assert asked(result, "short stay") == {"friend": pytest.approx(gain, abs=0.01)}
    if format == 2:  # Its register has no dates.
        assert not asked(result, "late death")
        files = {"members": own_file(pool, HEADER, "friend,80,f,100000"), "events": own_file(pool, EVENTS, events)}
        result = audited(pool, **files)
        assert result.passed
    assert list(asked(result, "late death")) == ["anna", "berta"]
    assert asked(result, "entered meanwhile") == {"friend": pytest.approx(gain, abs=0.01)}
    assert f"friend inherited {gain:,.2f}" in warning(result, "between a death and its booking")


@FORMATS
def test_a_death_that_is_booked_as_a_surrender_is_named_and_by_the_auditors_file_caught(format, tmp_path):
    pool = started(tmp_path, format)
    settle(pool, events=f"{EVENTS}\nclara,surrender,2027-02-10")
    paid = due(pool)["clara", "surrender"]
    assert f"clara was paid {paid:,.2f} as a pensioner" in warning(audited(pool), "Surrenders")
    result = audited(pool, events=own_file(pool, EVENTS, "clara,death,2027-02-10"))
    assert result.findings.check.tolist() == ["death of clara"]
    assert f"the surrender of {paid:,.2f}" in result.findings.found[0]


@FORMATS
def test_recoveries_that_were_emptied_are_caught(format, tmp_path):
    pool = operators.late_death(tmp_path, format)
    given = {"events": own_file(pool, EVENTS, "anna,death,2027-02-10")} if format == 2 else {}
    assert audited(pool, **given).passed
    paid = due(pool, "2027-02", "payable")["anna", "pension"]
    signed_edit(pool, "payments/recoveries.csv", lambda rows: rows[:1])
    findings = audited(pool, **given).findings[["check", "expected", "found"]]
    assert findings.values.tolist() == [["recoverable pension of anna from 2027-02", f"{paid:,.2f}", "0.00"]]


@FORMATS
def test_a_letter_with_another_pension_is_caught(format, tmp_path):
    result = operators.altered_letter(tmp_path, format)
    assert result.findings[["file", "found"]].values.tolist() == [["anna.html", "9,999.99"]]


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """A pool with each kind of money, its later files, and its letters."""
    folder = tmp_path_factory.mktemp("busy")
    more = {"costs": {"assets": 0.004, "surrender": 0.02, "contributions": 0.01}}
    pool = started(folder, **more)
    steps = [
        "dora,surrender,2027-02-01,,\nanna,transfer_in,2027-02-01,700,\nanna,hold,2027-03-01,,",
        "anna,withdrawal,2027-05-01,300,\ndora,reinstatement,2027-05-01,4000,\nberta,split,2027-02-01,900,clara",
        "anna,death,2027-03-20,,\nclara,returned,2027-07-09,,",
    ]
    settle(pool, 0.01, events=f"{MONEY}\n{steps[0]}", members=f"{HEADER}\nnew,70,m,5000")
    for rows in steps[1:]:
        settle(pool, 0.01, events=f"{MONEY}\n{rows}")
    letters(pool, folder / "sent", language="de", currency="EUR", name="Kasse")
    return pool, more, "\n".join(steps)


def test_an_honest_pool_agrees_with_its_files_and_letters_and_its_doubts_are_named(busy, tmp_path):
    pool, more, events = busy
    files = {"members": own_file(pool, HEADER, "new,70,m,5000"), "events": own_file(pool, MONEY, events)}
    result = audited(pool, more, letters=pool.folder.parent / "sent", report=tmp_path / "a.html", **files)
    assert result.passed, result.findings.to_string()
    assert [verdict(result, name).result for name in ("told", "letters", "recoveries", "opening")] == ["passed"] * 4
    assert asked(result, "before a death") == {"anna": 300}
    assert asked(result, "backdated") == asked(result, "split") == {"berta": 900}
    assert asked(result, "correction").keys() == {"dora", "clara"}
    page = (tmp_path / "a.html").read_text("utf-8")
    headings = ["The money", "Warnings", "What is not proved", "Files", "Checks"]
    assert sorted(headings, key=lambda heading: page.index(f"<h2>{heading}")) == headings


def test_files_that_say_otherwise_are_findings(busy):
    pool, more, events = busy
    other = events.replace("2027-03-20", "2027-01-20").replace("700", "70").replace(",clara", ",dora")
    result = audited(pool, more, members=own_file(pool, HEADER, "new,60,m,500"), events=own_file(pool, MONEY, other))
    assert fired(result) == ["told"]
    subjects = "entry of new, age of new, death of anna, transfer_in of anna, split_in of dora, split_in of clara"
    assert set(result.findings.check) == set(subjects.split(", "))


def test_the_money_adds_up_and_tells_the_kinds_apart(busy):
    pool = busy[0]
    money = audit_ledger(pool).money
    assert money.entrants.tolist() == [Decimal("490000.55"), 5000, 0, 0]
    assert (money.transfers.tolist(), money.reinstatements.tolist()) == ([0, 700, 0, 0], [0, 0, 4000, 0])
    assert money.loc[:, "opening":"surrenders"].sum(axis=1).tolist() == money.closing.tolist()
    assert money.opening.tolist() == [0, *money.closing[:-1]]
    assert money.listed[3] == sum(pool.payments().payable)
    for ours, row in zip(money.itertuples(), pool_rows(pool), strict=False):
        assert abs(ours.growth - row["growth"]) < Decimal("0.05")


def test_the_return_of_a_corridor_with_reserves_is_that_of_all_its_assets():
    folder = STORED / "format-2-operated-corridor" / "pool"
    result = audit(folder)
    assert result.passed, result.findings.to_string()
    for ours, row in zip(result.money.itertuples(), pool_rows(OperatedPool(folder)), strict=True):
        invested = ours.closing - ours.growth - ours.death_benefits - ours.surrenders
        assert float(ours.growth) == pytest.approx(float(invested * row["return"]), rel=1e-3, abs=0.05)


def test_the_command_refuses_files_that_it_could_not_use(busy, tmp_path, capsys):
    pool, more, _ = busy
    events = own_file(pool, EVENTS, "nobody,death,2027-01-05")
    assert main(["audit", str(pool.folder), "--events", str(events)]) == 2
    assert "Give those with --scenario" in capsys.readouterr().err
    with pytest.raises(InputError, match="An events file may name only those of"):
        audited(pool, more, events=events)
    with pytest.raises(InputError, match=r"has no letters\.csv"):
        audit(pool, letters=tmp_path)
    with pytest.raises(InputError, match="this is a run"):
        audit(run(PLAIN, tmp_path / "run"), scenario=PLAIN, events=events)


def test_a_letter_that_is_left_out_or_has_an_old_statement_is_named(busy, tmp_path):
    pool = busy[0]
    sent = shutil.copytree(pool.folder.parent / "sent", tmp_path / "sent")
    operators.lines("letters.csv", lambda rows: [row for row in rows if not row.startswith(b"dora")])(sent)
    shutil.copy(sent / "berta.json", sent / "clara.json")
    result = audit(pool, letters=sent)
    assert result.findings.check.tolist() == ["statement of clara"]
    assert "1 member: dora" in warning(result, "has no letter")


def test_the_file_to_print_is_compared_too(busy, tmp_path):
    sent = shutil.copytree(busy[0].folder.parent / "sent", tmp_path / "sent")
    page = sent / "letters.print.html"
    page.write_text(page.read_text("utf-8").replace("</article>", "<p>1.234,56</p></article>", 1), "utf-8")
    assert audit(busy[0], letters=sent).findings[["file", "found"]].values.tolist() == [[page.name, "1.234,56"]]


def test_the_banks_file_is_held_against_the_list_and_the_payees(tmp_path):
    pool = started(tmp_path)
    assert verdict(audit(pool, **operators.bank_files(pool)), "bank-file").result == "passed"
    files = operators.bank_files(pool, lambda amounts: {**amounts, 3: amounts[3] - 5, 99: 5})
    assert audit(pool, **files).findings.check.tolist() == [
        f"paid for berta, clara to {iban(3)}",
        f"paid to {iban(99)}",
    ]
    with pytest.raises(InputError, match="Give both"):
        audit(pool, bank_file=files["bank_file"])
    for text, cause in (("<a/>", "is no SEPA"), ("<!DOCTYPE a []><a/>", "DOCTYPE"), ("member,iban", "as XML")):
        files["bank_file"].write_text(text)
        with pytest.raises(InputError, match=cause):
            audit(pool, **files)
