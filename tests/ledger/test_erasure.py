"""What an erased member can check, and what a reader of the register can still work out about them."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from ledger import audit, statement, verify
from ledger.auditing.audit import gather, run_checks
from ledger.auditing.checks import CHECKS
from ledger.model.records import ONE
from ledger.register.writer import Register
from simulator import CheckError, run
from tests.ledger.forgery import every_change
from tests.pools import HEALTH, cohort, scenario, with_history

EVENTS = ("2025,a-1,health", "2025,a-2,health", "2026,a-1,deletion", "2026,a-2,deletion")


def erasing(tmp_path):
    keys = with_history(
        tmp_path, scenario(cohort(age=63, premium=77, retirement_age=69), health=HEALTH, years=3), *EVENTS
    )
    result = run(keys, tmp_path / "run", receipts=tmp_path / "receipts")
    return result, tmp_path / "receipts" / "a-1.receipt-2026-01.json", result.ledger["head"][1]


def test_a_receipt_ties_the_last_balance_to_the_fresh_entry(tmp_path):
    result, receipt, head = erasing(tmp_path)
    rows = verify(receipt, head)
    assert rows.events.tolist() == ["entry", "move erased", "fresh"]
    assert rows.capital.tolist()[1:] == [1000 + 2 * 77] * 2 == [statement(result, "a-1").capital[0]] * 2
    assert "The receipt of 'a-1' verifies" in rows.attrs["notes"][0]
    assert audit(result, earlier_head=head).passed
    with pytest.raises(CheckError, match="A receipt's head is that after the period"):
        verify(receipt, result.head)

    document = json.loads(receipt.read_text())
    kept = b"".join(path.read_bytes() for path in result.folder.iterdir())
    assert [bytes.fromhex(entry["salt"][2:]) in kept for entry in document["entries"]] == [False] * 6 + [True]
    for forged in every_change(document):
        receipt.write_text(json.dumps(forged))
        with pytest.raises(CheckError):
            verify(receipt, head)


@pytest.mark.parametrize("cheat", ["amounts", "members"])
def test_no_receipt_can_be_given_for_other_money_or_another_name(cheat, tmp_path, monkeypatch):
    """Half and one and a half times the capital have the right total, so only the member can see it."""
    commit = Register.commit

    def dishonest(register, books, figures, batches, *others, **named):
        for batch in (batch for batch in batches if batch.kind == "fresh" and batch.members):
            first, second = batch.amounts
            getattr(batch, cheat)[:] = (first // 2, second + first // 2) if cheat == "amounts" else ("x", "y")
        return commit(register, books, figures, batches, *others, **named)

    monkeypatch.setattr(Register, "commit", dishonest)
    cause = (
        "held 1154.000000 when they were erased, and start afresh with (577|1731)"
        if cheat == "amounts"
        else "ends neither"
    )
    with pytest.raises(CheckError, match=cause):
        erasing(tmp_path)


def test_the_records_of_the_dead_are_erased_too_when_their_time_is_up(tmp_path):
    keys = scenario(health={**HEALTH, "delete_after": 3}, years=5)
    result = run(with_history(tmp_path, keys, "2025,a-1,health", "2026,a-1,death"), tmp_path / "run")
    with closing(sqlite3.connect(result.folder / "register.sqlite")) as database:
        assert not database.execute("SELECT 1 FROM entries WHERE member = 'a-1'").fetchall()
    assert "health" not in result.events.event.tolist()
    assert audit(result).passed


def audited(result):
    """The audit's evidence, the years of illness that it works out, and the true ones."""
    evidence = gather(result.folder)
    assert not run_checks(CHECKS[2], evidence).all()
    truth = result.events.query("event == 'health'").set_index("member").year[list(evidence.traced)].to_dict()
    return evidence, {member: period.year for member, period in evidence.traced.items() if period}, truth


def test_with_unequal_capital_every_illness_can_be_dated(tmp_path):
    lines = [f"m{n},{70 + n % 2},{1000 + 37.3 * n**1.5:.2f},sult" for n in range(80)]
    (tmp_path / "members.csv").write_text("\n".join(["member,age,capital,table", *lines]))
    keys = scenario(years=5, health={**HEALTH, "onset": 0.1}, pool={"members": str(tmp_path / "members.csv")})
    del keys["cohorts"]
    _, found, truth = audited(run(keys, tmp_path / "run"))
    assert found == truth
    assert len(truth) > 10


def capitals_if_ill_in(ill, erased, block, place, books, rate):
    """What a member of a cohort may hold when erased: one figure for each way of accepting and declining increases."""
    capital, levels, level = np.array([block["capital"] * 1e6]), [int(block["premium"] * 1e6)], np.zeros(1, int)
    first = block.get("entry_year", books[0].period.year)
    for period in (period for period in books if first <= period.period.year <= erased):
        year = period.period.year
        row = next((row for row in period.accounts if row.account == 2 * place + (year > ill)), None)
        if row is None or not row.closing.units:
            return np.array([np.inf])
        if row.moves.premiums:
            if year > first:
                levels.append(levels[-1] * round((1 + rate) * ONE) // ONE)
                capital, level = np.tile(capital, 2), np.concatenate([level, level + 1])
            capital = capital + np.array(levels, float)[level] * row.opening.contributions / row.moves.premiums
        capital = capital * (row.closing.capital * row.opening.units / (row.closing.units * row.opening.capital))
    return capital


@pytest.mark.slow
def test_the_reconstruction_of_the_default_pool_gives_the_figure_of_the_manual_and_the_audit(tmp_path):
    """The audit's sums, and then for savers a search through their decisions. It reads only register and books."""
    result = run("default", tmp_path)
    evidence, found, truth = audited(result)
    by_sums, keys = len(found), result.scenario
    with closing(sqlite3.connect(tmp_path / "register.sqlite")) as database:
        fresh = database.execute("SELECT member, year, cohort / 2, amount FROM entries WHERE kind = 'fresh'").fetchall()
    for member, erased, place, amount in (row for row in fresh if row[0] not in found):
        known = keys["cohorts"][place], place, evidence.books, keys["dynamics"]["rate"]
        years = range(erased - int(keys["health"]["delete_after"]), erased)
        fitting = [ill for ill in years if abs(capitals_if_ill_in(ill, erased, *known) - int(amount)).min() < 4]
        if len(fitting) == 1:
            found[member] = fitting[0]
    assert found == truth
    manual = (Path(__file__).parents[2] / "docs/concepts/erasure.md").read_text("utf-8")
    assert f"| the default pool | {len(truth)} | {by_sums} | {len(found)} |" in manual
