"""Each of the audit's checks fires alone, on a run that is dishonest in that one respect and true to its head."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from ledger import audit
from ledger.auditing.audit import audit_with, gather, run_checks
from ledger.auditing.checks import CHECKS
from ledger.auditing.evidence import Check
from ledger.auditing.register.period import PeriodCheck
from ledger.chains.chain import Sender
from ledger.chains.keys import development_account
from ledger.client import Ledger
from ledger.findings import NotChecked
from ledger.register.writer import Register
from ledger.side_files import file_hash
from simulator import OperatedPool, run
from simulator.drivers.runs import writing
from simulator.settlement import Pool
from simulator.settlement.arithmetic import Exact
from tests.auditing import operators
from tests.auditing.cheating import settled_on
from tests.conftest import foundry
from tests.ledger.forgery import lines, manifest, nudged, objections, sign_manifest, sql
from tests.pools import HEALTH, cohort, scenario, with_history
from tests.test_stored import STORED

KEYS = scenario(
    cohort("old", members=30),
    cohort("savers", age=63, members=10, premium=100, retirement_age=65),
    years=2,
    pool={"rule": "corridor"},
    health=HEALTH,
)
NO_HASH = "0x" + "11" * 32


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    return run(KEYS, tmp_path_factory.mktemp("honest"))


@pytest.fixture
def folder(honest, tmp_path):
    return shutil.copytree(honest.folder, tmp_path / "copy")


def signed_after(edit):
    return lambda folder: (edit(folder), sign_manifest(folder))


def committing(change, step="commit"):
    """An operator who commits to other figures or entries, at a settlement or with `step="open"` at an opening."""
    commit = getattr(Register, step)

    def dishonest(register, books, figures, batches, *others, **named):
        by_kind = {batch.kind: batch for batch in batches if not batch.forgotten}
        change(books.period.year, figures, by_kind)
        return commit(register, books, figures, batches, *others, **named)

    return Register, step, dishonest


def richer_account(year, figures, batches):
    figures[0] = figures[0]._replace(pensions=figures[0].pensions + 1)


def death_left_out(year, figures, batches):
    if year == 2026:
        for column in batches["death"][1:5]:
            del column[0]


def premium_of_a_stranger(year, figures, batches):
    if year == 2026:
        batches["premium"].members[0], batches["premium"].members[1] = "stranger", "another"


def capital_shifted(year, figures, batches):
    if year == 2025:
        batches["entry"].amounts[0] += 100
        batches["entry"].amounts[1] -= 100


def balance_left_out(year, figures, batches):
    for column in batches["balance"][1:5] if year == 2026 else ():
        del column[-1]


def fresh_entries_shifted(year, figures, batches):
    if year == 2026:
        batches["fresh"].amounts[0] += 10**6


def stated(**keys):
    """An operator whose run.json has other keys than the run, from the start."""
    first_manifest = writing.first_manifest

    def dishonest(*arguments):
        true = first_manifest(*arguments)
        return true.model_copy(update={"scenario": {**true.scenario, **keys}})

    return sys.modules[run.__module__], "first_manifest", dishonest


def opening_2026(change):
    """An operator who changes the pool before its second opening."""
    open_period = Pool.open

    def dishonest(pool, *events, **named):
        if pool.state.period.year == 2026:
            change(pool)
        return open_period(pool, *events, **named)

    return Pool, "open", dishonest


def moved_among_the_older(pool):
    pool.holdings.destination[pool.holdings.present.argmax()] = 2


def dearer(pool):
    pool.terms = pool.terms._replace(asset_cost=10**10)


# Each fault below takes pytest's `request`, for the fixtures that it needs, and returns an audit.


def edited(edit):
    """The honest run, edited after its head is known."""

    def fault(request):
        folder = request.getfixturevalue("folder")
        edit(folder)
        return audit(folder, head=request.getfixturevalue("honest").head)

    return fault


def known_otherwise(**known):
    """The honest run, of which the auditor was told something else."""
    return lambda request: audit(request.getfixturevalue("honest"), **known)


def cheated(patch, keys=KEYS):
    """A run whose operator cheats before the head is known."""

    def fault(request):
        request.getfixturevalue("monkeypatch").setattr(*patch)
        forged = run(keys, request.getfixturevalue("tmp_path"))
        return audit(forged, head=forged.head)

    return fault


def node_without_the_ledger(request):
    return audit(request.getfixturevalue("honest"), rpc=request.getfixturevalue("anvil"))


def no_death_where_40_were_expected(request):
    folder = request.getfixturevalue("tmp_path")
    keys = with_history(folder, scenario(cohort(members=200), cohort("b"), years=1), "2025,b-1,death")
    return audit(run(keys, folder / "run"))


def stranger_on_the_banks_list(request):
    pool = OperatedPool.start(scenario(), request.getfixturevalue("tmp_path"))
    pool.settle(2025, 0.03)
    lines("payments/2025.csv", lambda content: [*content, b"nephew,pension,9.000000,9.00\n"])(pool.folder)
    sign_manifest(pool.folder)
    return audit(pool)


FAULTS = {
    "journal": edited(lines("ledger.jsonl", lambda c: [c[0].replace(b'"deploy"', b'"create"'), *c[1:]])),
    "head": known_otherwise(head=NO_HASH),
    "earlier-head": known_otherwise(earlier_head=NO_HASH),
    "signer": known_otherwise(signer=NO_HASH[:42]),
    "node": node_without_the_ledger,
    "manifest": edited(signed_after(manifest(lambda m: m["ledger"]["years"][1].update(gas=1)))),
    "terms": cheated(settled_on(asset_cost=10**11)),
    "tables": edited(lines("pool.csv", lambda content: nudged(content, "pensions"))),
    "deaths": no_death_where_40_were_expected,
    "credit": cheated((Exact, "credit", lambda *_: 9 * 10**11)),
    "course": cheated(opening_2026(dearer), scenario(years=2)),
    "signature": edited(manifest(lambda m: m.update(warnings=["All is well."]))),
    "files": edited(lambda folder: (folder / "report.html").write_text("All is well.")),
    "roots": edited(sql("UPDATE entries SET salt = zeroblob(32) WHERE kind = 'balance'")),
    "figures": cheated(committing(richer_account)),
    "sums": cheated(committing(death_left_out)),
    "holdings": cheated(committing(premium_of_a_stranger, "open")),
    "moves": cheated(
        opening_2026(moved_among_the_older), scenario(cohort("young", age=63), cohort("old", age=67), years=2)
    ),
    "shares": cheated(committing(capital_shifted, "open")),
    "balances": cheated(committing(balance_left_out)),
    "erasure": cheated(committing(fresh_entries_shifted)),
    "payments": stranger_on_the_banks_list,
    "recoveries": lambda request: audit(operators.invented_recovery(request.getfixturevalue("tmp_path"))),
    "questions": lambda request: audit(operators.surrender(request.getfixturevalue("tmp_path"))),
}


@pytest.mark.parametrize("name", [check.name for check in CHECKS[2]])
def test_each_check_fires_alone(name, request):
    assert name in FAULTS, "a new check needs a fault that only it finds"
    result = FAULTS[name](request)
    assert objections(result) == [name]
    assert result.passed == (name in ("deaths", "questions")), "these two warn, and all else fails the audit"


def test_the_check_that_only_format_1_has_fires_alone(tmp_path):
    folder = shutil.copytree(STORED / "format-1-overlay" / "run", tmp_path / "run")
    sql("UPDATE entries SET salt = zeroblob(32)")(folder)
    assert objections(audit(folder)) == ["register"]


def test_an_honest_run_passes_every_check_that_can_be_made(honest):
    result = audit(honest, head=honest.head, earlier_head=honest.ledger["head"][0], signer=audit(honest).signer)
    assert result.checks.query("result != 'passed'").name.tolist() == [
        "node",
        "payments",
        "recoveries",
        "questions",
        "inputs",
    ]
    assert "It left out the inputs" in result.summary()
    assert "which is that after 2025" in result.summary()


def test_one_death_where_160_were_expected_is_a_warning(tmp_path):
    (tmp_path / "history.csv").write_text("year,member,event\n2025,a-1,death\n")
    keys = scenario(cohort(members=800), years=1, pool={"history": str(tmp_path / "history.csv")})
    result = audit(run(keys, tmp_path / "run"))
    assert result.passed
    assert objections(result) == ["deaths"]
    assert "The whole pool has 1 death where 160.0 were expected" in result.summary()
    assert result.deaths[["expected", "actual", "improbable"]].values.tolist() == [[pytest.approx(160), 1, True]] * 3


def test_a_run_may_not_amend_its_terms_and_an_operator_who_closes_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.setattr(*opening_2026(dearer))
    evidence = gather(run(scenario(years=2), tmp_path).folder)
    assert [finding.check for finding in run_checks(CHECKS[2], evidence).all()] == ["asset_cost in the terms"]
    evidence.stated = evidence.stated.model_copy(update={"operated": True})
    findings = run_checks([check for check in CHECKS[2] if check.name == "course"], evidence)
    assert findings.all() == []
    assert "closed the ledger after 2026, with" in findings.warnings[0][1]


def test_a_run_cannot_name_one_first_period_and_start_in_another(tmp_path, monkeypatch):
    keys = scenario(years=1, start_period=3, pool={"periods_per_year": 4})
    assert audit(run(keys, tmp_path / "honest")).passed
    monkeypatch.setattr(*stated(start_period=2))
    assert audit(run(keys, tmp_path / "forged")).findings.check.tolist() == ["scenario: start_period"]


def test_a_run_may_not_change_its_key(tmp_path, monkeypatch):
    settle = Ledger.settle

    def under_a_new_key(ledger, books, root):
        successor = Sender(ledger.outbox.sender.chain, development_account(2))
        ledger.hand_over(successor.address)
        ledger.outbox.sender = successor
        return settle(ledger, books, root)

    monkeypatch.setattr(Ledger, "settle", under_a_new_key)
    result = audit(run(scenario(years=1), tmp_path))
    assert result.findings.query("name == 'course'").expected.tolist() == ["one key and one contract"]
    assert f"before    {development_account().address.lower()}" in result.summary()


def test_figures_that_cannot_be_worked_with_are_a_finding(honest):
    result = audit_with([Check("other", "Divides.", lambda *_: 1 // 0)], honest)
    assert result.findings.expected.tolist() == ["figures that can be worked with"]


def test_an_erasure_in_a_pool_without_health_records_is_a_finding(tmp_path, monkeypatch):
    monkeypatch.setattr(*stated(health=None))
    result = audit(run(KEYS, tmp_path))
    assert "no [health]" in result.findings.query("name == 'erasure'").expected.iloc[0]


def test_an_edited_event_log_is_caught_though_its_hash_is_put_right_and_signed(honest, folder):
    lines("events.csv", lambda content: content[:-1])(folder)
    assert audit(folder).findings[["file", "name"]].values.tolist() == [["events.csv", "files"]]
    signed_after(manifest(lambda m: m["sealed_files"].update({"events.csv": file_hash(folder / "events.csv")})))(folder)
    assert objections(audit(folder, head=honest.head)) == ["files"]


def test_a_report_without_its_hash_is_a_finding(folder):
    signed_after(manifest(lambda m: m["signed_files"].pop("report.html")))(folder)
    assert audit(folder).findings[["file", "expected"]].values.tolist() == [["report.html", "a hash in run.json"]]


def test_files_that_are_left_out_or_added_are_named_and_pass(folder):
    (folder / "events.csv").unlink()
    (folder / "minutes.txt").touch()
    result = audit(folder)
    assert result.passed
    assert "were left out: events.csv" in result.summary()
    assert "does not list: minutes.txt" in result.summary()


def test_line_ends_count_alike_wherever_a_file_is_cut(tmp_path, monkeypatch):
    monkeypatch.setattr("ledger.side_files._CHUNK_BYTES", 2)
    hashes = []
    for content in (b"a\nbc\n\r", b"a\r\nbc\r\n\r", b"a\nbc\n", b"a\rbc\n\r"):
        (tmp_path / "f").write_bytes(content)
        hashes.append(file_hash(tmp_path / "f"))
    assert hashes[0] == hashes[1]
    assert len(set(hashes)) == 3


def test_further_checks_join_the_list(honest):
    def inputs(evidence, findings):
        findings.compare("run.json", "periods", 3, len(evidence.books))
        evidence.not_proved.pop("inputs")

    def impossible(evidence, findings):
        raise NotChecked("it cannot be done")

    entrants = []
    counting = PeriodCheck("entrants", "Counts.", lambda period, _: entrants.append(len(period.members("premium"))))
    result = audit_with([Check("inputs", "Derives.", inputs), Check("other", "Cannot.", impossible), counting], honest)
    assert result.checks.result.tolist()[-3:] == ["failed", "not checked", "passed"]
    assert result.findings.name.tolist() == ["inputs"]
    assert len(entrants) == 2
    assert "annuity factors" not in result.summary()


def test_anvil_gives_the_same_audit(honest, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(foundry("anvil")).parent))
    on_anvil = audit(honest, anvil=True)
    assert on_anvil.evm == "anvil"
    assert replace(on_anvil, evm="fast").summary() == audit(honest).summary()


def test_the_manual_has_every_check_with_its_sentence():
    manual = (Path(__file__).parents[2] / "docs/reference/audit-checks.md").read_text("utf-8")
    for check in {*CHECKS[1], *CHECKS[2]}:
        assert f"| `{check.name}` | {check.sentence} |" in manual
