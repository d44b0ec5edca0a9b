"""A ledger of format 2, settled one period at a time: it audits while it is open, and every head stays good."""

import json
import shutil
from contextlib import closing

import pytest

from ledger import audit, statement, verify
from ledger.chains.chain import operator
from ledger.chains.embedded import Embedded
from ledger.chains.outbox import Outbox
from ledger.client import Ledger
from ledger.formats.codec.figures import account_figures, tables
from ledger.formats.codec.history import settlement
from ledger.formats.descriptions import FORMAT_2
from ledger.hashing import to_hex
from ledger.manifest import Declaration
from ledger.model.pension_changes import PensionTracker
from ledger.model.records import Opened
from ledger.register.writer import Register
from ledger.side_files import signed
from ledger.statements.receipts import receipts_into
from simulator import CheckError, InputError, load_scenario
from simulator.drivers.engine import simulate
from simulator.drivers.recorder import ledger_facts
from simulator.drivers.runs.writing import first_manifest, with_cohorts
from simulator.drivers.settled_period import register_entries
from simulator.settlement import terms_of
from tests.ledger.forgery import lines, manifest, sign_manifest
from tests.pools import HEALTH, cohort, scenario, with_history

DECLARED = {"costs.assets": 0.01}


@pytest.fixture(scope="module")
def stages(tmp_path_factory):
    """Copies of the folder before any settlement and after each of three, when the next period is already open."""
    home = tmp_path_factory.mktemp("open")
    keys = scenario(cohort(age=63, premium=80, retirement_age=69), health=HEALTH, years=2, pool={"periods_per_year": 2})
    loaded = load_scenario(
        with_history(home, keys, "2025,a-1,health,2025.1", "2026,a-1,deletion,2026.1", header="year,member,event,time")
    )
    stated = with_cohorts(first_manifest(loaded, []), loaded.cohorts).model_copy(update={"operated": True, "format": 2})
    folder, terms = home / "pool", terms_of(loaded, int.from_bytes(stated.scenario_hash))
    folder.mkdir()
    sender, trail, recorded, copies = operator(Embedded()), PensionTracker(), [], []
    ledger = Ledger.create(Outbox(sender, folder / "ledger.jsonl"), terms, format=FORMAT_2)
    Register(folder / "register.sqlite", None, FORMAT_2).close()
    for place, step in enumerate(simulate(loaded, terms=terms)):
        books = step.settlement.books
        ledger.open(books.terms, [Opened(*row[:3]) for row in books.accounts])
        for table in tables(terms, [one.books for one in recorded], stated.directory, FORMAT_2):
            (folder / table.file).write_text("".join(",".join(row) + "\n" for row in [table.columns, *table.rows]))
        facts = ledger_facts(ledger, list(map(settlement, recorded)), closed=False)
        stated = stated.model_copy(update={"head": to_hex(ledger.head), "ledger": facts})
        (folder / "run.json").write_text(signed(stated, {}, sender).model_dump_json())
        copies.append((shutil.copytree(folder, home / f"after-{place}"), stated.head))

        batches = register_entries(loaded.members.names, step.settlement, step.pool.balances())
        figures, erase = (
            account_figures(books, stated.directory, trail.follow(books)),
            loaded.members.names.take(step.settlement.erased),
        )
        with closing(Register(folder / "register.sqlite", None, FORMAT_2)) as register:
            root = register.commit(
                books, figures, batches, erase, DECLARED if place == 0 else {}, receipts_into(home / "receipts")
            )
        recorded.append(ledger.settle(books, root))
        if place == 0:
            stated = stated.model_copy(update={"declarations": [Declaration(year=2025, period=1, content=DECLARED)]})
            step.pool.terms = terms._replace(asset_cost=5 * 10**9)
    return copies


def test_it_audits_after_every_settlement(stages):
    for settled, (folder, head) in enumerate(stages):
        result = audit(folder, head=head)
        assert result.passed, result.findings
        assert (result.periods, result.closed) == (settled, False)
    assert "3 periods; the ledger is still open" in result.summary()
    amended, *of_lists = result.warnings
    assert amended == "In 2025-02 the operator amended costs.assets from 0.000% to 0.997% a year."  # 1 - 0.995²
    assert ["is missing" in warning for warning in of_lists] == [True, True], "this ledger was made without lists"


def test_an_earlier_head_says_up_to_where_it_vouches(stages):
    folder = stages[-1][0]
    for (_, head), words in zip(stages[::2], ("before the first settlement", "after 2025-02"), strict=True):
        result = audit(folder, earlier_head=head)
        assert result.passed
        assert f"the only one beyond the head {words}" in result.summary()
    assert not audit(folder, head=stages[2][1]).passed


def test_a_statement_verifies_against_the_head_of_its_day_only(stages, tmp_path):
    with pytest.raises(InputError, match="not settled a period yet"):
        statement(stages[0][0], "a-2")
    for settled, (folder, head) in enumerate(stages[1:], 1):
        statement(folder, "a-2", tmp_path / "s.json")
        assert verify(tmp_path / "s.json", head).capital.size == settled
        with pytest.raises(CheckError, match="it leads to head"):
            verify(tmp_path / "s.json", stages[settled - 1][1])


def test_a_receipt_begins_at_the_balance_of_the_last_statement(stages):
    (receipt,) = (stages[0][0].parent / "receipts").iterdir()
    rows = verify(receipt, stages[3][1])
    assert rows.events.tolist() == ["balance", "erased", "fresh"]
    assert rows.capital[0] == statement(stages[2][0], "a-1").capital.iloc[-1]
    assert rows.capital[2] == statement(stages[3][0], "a-1").capital[0]
    assert json.loads(receipt.read_text())["seal"] is None


def test_a_journal_that_lacks_its_last_settlement_fails(stages, tmp_path):
    folder = shutil.copytree(stages[-1][0], tmp_path / "copy")
    lines("ledger.jsonl", lambda content: content[:-2])(folder)
    assert {"manifest", "tables", "roots"} <= set(audit(folder).findings.name)


def test_a_declaration_cannot_be_taken_back(stages, tmp_path):
    folder = shutil.copytree(stages[-1][0], tmp_path / "copy")
    manifest(lambda content: content.update(declarations=[]))(folder)
    sign_manifest(folder)
    assert set(audit(folder).findings.name) == {"roots"}
