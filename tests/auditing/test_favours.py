"""An operator who favours a friend with the facts of an opening is caught or named, also behind an erasure."""

from decimal import Decimal

import pytest

from simulator import audit, letters
from simulator.drivers.operation import opening
from tests.auditing import operators
from tests.auditing.cheating import patched
from tests.auditing.operators import EVENTS, HEADER, audited, iban, own_file, signed_edit, started
from tests.auditing.test_operators import MONEY, asked, warning
from tests.operation import test_bank
from tests.operation.story import due, settle

HEALTH = {"health": {"onset": 0.02, "excess": 2.0}}


def test_money_that_never_came_is_named_but_a_payroll_is_not(tmp_path):
    pool = started(tmp_path)
    payroll = "".join(f"{name},contribution,2027-03-28,200,\n" for name in ("anna", "berta", "clara"))
    phantoms = "dora,contribution,2027-03-28,30000,\nclara,transfer_in,2027-03-01,40000,"
    settle(pool, events=f"{MONEY}\n{payroll}{phantoms}")
    assert asked(audit(pool), "money in") == {"clara": 40000, "dora": 30000}


def test_a_friend_who_is_made_older_is_named(tmp_path):
    pool = started(tmp_path)
    capital = 50000 - float(due(pool)["dora", "pension"])
    settle(pool, events=f"{EVENTS}\ndora,amendment,2027-03-01", members="member,birth_date\ndora,1927-01-01")
    result = audited(pool)
    assert asked(result, "amendment") == {"dora": pytest.approx(capital, abs=0.01)}
    assert "dora went from a q of" in warning(result, "Amendments")


def test_a_reinstatement_stands_beside_what_was_lost_and_what_is_held_is_named(tmp_path):
    pool = started(tmp_path)
    settle(pool, events=f"{EVENTS}\ndora,surrender,2027-03-01\nanna,hold,2027-03-01")
    settle(pool, events=f"{MONEY}\ndora,reinstatement,2027-05-01,500000,")
    result = audit(pool)
    assert "dora was reinstated with 500,000.00, having had 50,000.00 before" in warning(result, "Corrections")
    assert asked(result, "held") == {"anna": pytest.approx(float(pool.status().held[0]), abs=0.01)}


def test_a_split_and_a_surrender_are_named_though_their_member_is_erased(tmp_path):
    pool = started(tmp_path, **HEALTH)
    facts = "anna,health,2027-02-01,,\nclara,health,2027-02-01,,\nanna,split,2027-03-01,150000,dora"
    settle(pool, events=f"{MONEY}\n{facts}")
    facts = "anna,deletion,2027-05-01\nclara,deletion,2027-05-01\nclara,surrender,2027-06-01"
    settle(pool, events=f"{EVENTS}\n{facts}")
    paid = float(due(pool)["clara", "surrender"])
    signed_edit(pool, "payments/2027-03.csv", lambda rows: [row.replace(b"clara", b"nephew") for row in rows])
    result = audited(pool, HEALTH)
    assert asked(result, "split") == {"dora": 150000}
    assert asked(result, "erased")["nephew"] == pytest.approx(paid, abs=0.01)
    assert "kind split_out: 1, of 150,000.00" in warning(result, "of erased members")


def test_a_release_to_an_erased_member_is_named_and_cannot_exceed_what_fell_due(tmp_path):
    pool = started(tmp_path, **HEALTH)
    settle(pool, events=f"{EVENTS}\ndora,health,2027-02-01\ndora,hold,2027-03-01")
    settle(pool, events=f"{EVENTS}\ndora,deletion,2027-05-01")
    assert list(asked(audit(pool), "held")) == ["dora"]
    settle(pool, events=f"{EVENTS}\ndora,release,2027-08-01")
    result = audit(pool)
    assert result.passed, result.findings.to_string()
    assert asked(result, "erased") == {"dora": pytest.approx(float(due(pool)["dora", "released"]), abs=0.01)}
    assert not asked(result, "held")

    def one_more(row):
        member, kind, *amounts = row.decode().strip().split(",")
        return f"{member},{kind},{','.join(str(Decimal(each) + 1) for each in amounts)}\n".encode()

    signed_edit(pool, "payments/2027-04.csv", lambda rows: [one_more(r) if b"released" in r else r for r in rows])
    assert audit(pool).findings.check.tolist() == ["released of dora"]


def test_a_greater_share_and_a_contribution_that_the_payroll_does_not_take_back_are_caught(tmp_path):
    pool = started(tmp_path)
    header = f"{EVENTS},amount,share,to"
    paid = "berta,contribution,2027-02-01,900,,"
    taken = "anna,withdrawal,2027-05-01,,0.1,\nanna,split,2027-05-01,,0.8,dora\nberta,contribution,2027-05-01,-800,,"
    settle(pool, 0.013, events=f"{header}\n{paid}")
    settle(pool, 0.013, events=f"{header}\n{taken}")
    result = audited(pool, events=own_file(pool, header, f"{paid}\n{taken}"))
    assert result.passed, result.findings.to_string()
    assert list(asked(result, "withdrawal")) == ["anna"]
    asked_for = taken.replace("0.8", "0.08").rpartition("\n")[0]
    result = audited(pool, events=own_file(pool, header, f"{paid}\n{asked_for}"))
    assert set(result.findings.check) == {"split_out of anna", "contribution_back of berta"}


def test_a_returned_payment_that_was_never_made_is_caught(tmp_path):
    pool = started(tmp_path)
    honest = opening.returned_payments

    def inflated(*arguments):
        return [payment._replace(amount=100 * payment.amount) for payment in honest(*arguments)]

    with patched((opening, "returned_payments", inflated)):
        settle(pool, events=f"{EVENTS}\ndora,returned,2027-01-09")
    assert audit(pool).findings.check.tolist() == ["returned payment of dora"]


def test_a_living_members_pension_cannot_go_to_her_heir(tmp_path):
    pool = started(tmp_path)
    files = operators.bank_files(pool, lambda amounts: {**amounts, 1: 0, 2: amounts[1]})
    assert audit(pool, **files).findings.check.tolist() == [f"paid for anna to {iban(1)}", f"paid to {iban(2)}"]


def test_one_heir_cannot_get_anothers_share(tmp_path):
    pool = test_bank.started(tmp_path)
    settle(pool, 0.01, f"{EVENTS}\nold-1,death,2025-02-20")
    test_bank.pay(pool, tmp_path, payees=test_bank.PAYEES.replace("1/3", "0.98", 1).replace("1/3", "0.01"))
    (tmp_path / "own.csv").write_text(test_bank.PAYEES, "utf-8")
    result = audit(pool, bank_file=tmp_path / "bank.xml", payees=tmp_path / "own.csv")
    assert result.findings.check.tolist() == [f"paid for old-1 to {iban(number)}" for number in (2, 3, 4)]


def test_an_amount_that_a_letter_marks_as_given_is_named_and_another_head_is_caught(tmp_path):
    pool = started(tmp_path)
    settle(pool)
    letters(pool, tmp_path / "sent", language="de")
    assert not audit(pool, letters=tmp_path / "sent").warnings
    true_pension = b'<p class="answer">'
    false_pension = b'<p data-given>Ihre Rente ist 9.999<b>,</b>99.</p><p style="display: none">'
    edits = {"anna.html": (true_pension, false_pension), "dora.html": (b'<p class="head">', b'<p class="head">f')}
    for file, edit in edits.items():
        (tmp_path / "sent" / file).write_bytes((tmp_path / "sent" / file).read_bytes().replace(*edit))
    result = audit(pool, letters=tmp_path / "sent")
    assert "9.999,99 to anna" in warning(result, "outside the books' text")
    assert result.findings.check.tolist() == ["head in the letter to dora"]


@pytest.mark.parametrize("changes", [None, {"tables.de-female.scale": 0.9}])
def test_an_entrants_tables_and_benefits_are_those_of_the_auditors_file(changes, tmp_path):
    pool = started(tmp_path)
    header = f"{HEADER},pricing_table,death_benefit,spouse_age,spouse_sex,spouse_share"
    booked = "a,80,m,500,,,,,\nb,80,f,500,de-male,,,,\nc,80,f,500,,0.9,,,\nd,80,f,500,,,50,f,1\ne,80,f,500,,,,,"
    settle(pool, members=f"{header}\n{booked}", changes=changes)
    result = audited(pool, members=own_file(pool, header, booked))
    assert result.passed, result.findings.to_string()
    result = audited(pool, members=own_file(pool, HEADER, "\n".join(f"{name},80,f,500" for name in "abcde")))
    subjects = "table of a, pricing table of a, pricing table of b, death benefit of c, spouse's share of d"
    assert set(result.findings.check) == set(subjects.split(", "))


def test_an_amendment_is_named_with_its_capital_though_it_is_erased(tmp_path):
    pool = started(tmp_path, **HEALTH)
    capital = 50000 - float(due(pool)["dora", "pension"])
    settle(pool, events=f"{EVENTS}\ndora,amendment,2027-03-01", members="member,birth_date\ndora,1927-01-01")
    settle(pool, events=f"{EVENTS}\ndora,health,2027-04-05\ndora,deletion,2027-05-01")
    assert asked(audit(pool), "erased") == {"": pytest.approx(capital, abs=0.01)}
