"""Cheats that keep every total right, and folders that pass themselves off as a kind with fewer checks."""

import shutil

import numpy as np
import pytest

from ledger.statements import rows
from simulator.drivers import engine
from simulator.drivers.operation import OperatedPool
from simulator.drivers.runs import writing
from simulator.settlement import Pool
from simulator.settlement import pool as settlement
from tests.auditing.cheating import PLAIN, cheating_run, fired, patched, verdict, with_files
from tests.ledger.forgery import lines, manifest, sign_manifest
from tests.pools import HEALTH, cohort, scenario, with_history
from tests.test_stored import STORED
from tontine import CheckError, audit, run, verify

ILL_AND_ERASED = ("2025,a-1,health", "2025,a-2,health", "2026,a-1,deletion", "2026,a-2,deletion")


def warned(result):
    return result.checks.query("result == 'warning'").name.tolist()


def moving(change):
    """An operator who changes the moves of each opening but the first."""
    honest = settlement.move

    def dishonest(terms, holdings, accounts, before, basis, entrants, *facts, **options):
        moves, changes = honest(terms, holdings, accounts, before, basis, entrants, *facts, **options)
        if not len(entrants):
            change(moves, {each.kind: each for each in changes}, holdings)
        return moves, changes

    return settlement, "move", dishonest


def test_pension_that_is_traded_for_capital_in_the_corridors_fund_is_caught(tmp_path):
    """The old give 500 of yearly pension for 500 of capital, and no member has an entry for it."""

    def trade(moves, *_):
        moves.moved_capital[:] += 500 * 10**6 * np.array([1, -1], object)
        moves.moved_pension[:] -= 500 * 10**6 * np.array([1, -1], object)

    keys = scenario(cohort("old"), cohort("new", age=64, retirement_age=65), years=2, pool={"rule": "corridor"})
    result = audit(cheating_run(keys, tmp_path, moving(trade)), scenario=keys)
    assert result.findings.check.tolist() == [*["pension moved in the fund"] * 2, "moves"]


@pytest.mark.parametrize("kind", ["arrive", "premium"])
def test_units_that_were_shifted_between_members_before_their_erasure_fail_on_the_receipt(kind, tmp_path):
    def shift(_, changes, holdings):
        gift = changes[kind].units[0] // 2 * np.array([-1, 1], object)
        changes[kind].units[:2] += gift
        holdings.units[:2] += gift

    savers = scenario(cohort(age=63, premium=77, retirement_age=69), health=HEALTH, years=2)
    keys = with_history(tmp_path, savers, *ILL_AND_ERASED)
    with patched(moving(shift), (rows, "check_price", lambda *_: None)):
        made = run(keys, tmp_path / "run", receipts=tmp_path)
    assert any("Their receipt shows them that" in limit for limit in audit(made).not_proved)
    with pytest.raises(CheckError, match=rf"the {kind} entry of 2026 exchanges (1077|77)\.000000 for what is worth"):
        verify(tmp_path / "a-1.receipt-2026-01.json", made.ledger["head"][1])


def test_a_couple_cannot_be_erased(tmp_path):
    """What a survivor keeps could then be checked by nobody."""
    couples = scenario(cohort(spouse={"age": 64, "table": "short", "share": 0.6}), health=HEALTH, years=1)
    honest = engine.news_of
    erasing = engine, "news_of", lambda events: honest(events)._replace(deleted=np.array([0]))
    result = audit(cheating_run(with_history(tmp_path, couples, "2025,a-2,death"), tmp_path / "run", erasing))
    assert result.findings.expected.tolist() == ["none, as couples have no health records"]


def test_a_member_who_was_put_among_the_old_and_then_erased_is_caught(tmp_path):
    honest = Pool.open

    def dishonest(pool, **events):
        if pool.state.period.year == 2026:
            pool.holdings.destination[0] = 3
        return honest(pool, **events)

    keys = scenario(cohort(age=63), cohort("old", age=68), health=HEALTH, years=2)
    made = cheating_run(with_history(tmp_path, keys, *ILL_AND_ERASED), tmp_path / "run", (Pool, "open", dishonest))
    assert fired(audit(made)) == ["moves"]


def test_a_path_or_a_process_that_the_operator_chose_is_a_warning(tmp_path):
    def idle(world):
        yield world.at(2025)

    keys = {**PLAIN, "years": 1}
    path = audit(run(keys, tmp_path / "path", path=5), scenario=keys)
    assert "path 5 of your scenario's study, which the operator chose" in path.summary()
    process = audit(run(keys, tmp_path / "process", processes=[idle]), scenario=keys)
    assert warned(path) == warned(process) == ["own-scenario"]
    assert "but not its returns and events" in process.summary()


def test_a_run_in_format_1_says_what_that_format_cannot_prove():
    summary = audit(STORED / "format-1" / "run").summary()
    assert "format 1 has fewer checks" in summary
    assert "their bare hashes could hide anything" in summary


@pytest.mark.parametrize("name", ["report.html", "fairness.csv"])
def test_a_page_that_was_altered_and_signed_again_is_a_warning_with_the_scenario(name, tmp_path):
    keys = {**PLAIN, "years": 1}
    made = run(keys, tmp_path)
    assert not any(name in limit for limit in audit(made, scenario=keys).not_proved)
    lines(name, lambda content: content[:-1])(tmp_path)
    sign_manifest(tmp_path)
    assert any(name in limit for limit in audit(made).not_proved)
    result = audit(made, head=made.head, scenario=keys)
    assert warned(result) == ["pages"]
    assert f"{name} is not what this version makes" in result.summary()


def test_a_warning_of_unfairness_that_was_kept_quiet_is_given(tmp_path):
    keys = with_files(tmp_path, "member,age,table,capital\nAda,68,own,10\nBen,68,own,9000\n", years=1)
    honest = writing.first_year_check
    made = cheating_run(keys, tmp_path / "run", (writing, "first_year_check", lambda true: (honest(true)[0], [])))
    assert "lack this warning about the pool" in audit(made, scenario=keys).summary()


def test_side_files_are_not_proved_under_the_operators_own_key_either(tmp_path, monkeypatch):
    monkeypatch.setenv("TONTINE_PRIVATE_KEY", f"0x{20**40:064x}")
    summary = audit(run({**PLAIN, "years": 1}, tmp_path)).summary()
    assert "everyone knows" not in summary
    assert "that events.csv, fairness.csv, report.html, or the name, notes and warnings in run.json are true" in summary


OPERATED = scenario(
    cohort(members=5, death_benefit=0.3),
    cohort("pair", members=3, spouse={"age": 64, "table": "short", "share": 0.6}),
    health=HEALTH,
)


@pytest.fixture(scope="module")
def operated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("operated")
    pool = OperatedPool.start(OPERATED, folder / "pool")
    for year, events in (
        (2025, "a-1,death a-2,health a-3,health pair-1,death pair-2,spouse_death pair-2,surrender"),
        (2026, "a-2,deletion a-3,deletion a-3,death a-4,surrender"),
    ):
        (folder / "events.csv").write_text("\n".join(["member,event", *events.split()]))
        pool.settle(year, 0.03, events=folder / "events.csv")
    return folder / "pool"


@pytest.fixture
def copy(operated, tmp_path):
    return shutil.copytree(operated, tmp_path / "copy")


def test_honest_lists_pass_with_windows_line_ends_and_after_the_close(copy, tmp_path):
    windows = shutil.copytree(copy, tmp_path / "windows")
    for path in (path for path in windows.rglob("*.*") if path.suffix != ".sqlite"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    OperatedPool(copy).close()
    for result in (audit(windows, scenario=OPERATED), audit(copy, scenario=OPERATED)):
        assert (fired(result), verdict(result, "payments").result) == ([], "passed")
        assert verdict(result, "pages").result == "passed"
        assert "this is no run but an operated pool" in result.summary()
        assert "keys, tables and returns" not in result.summary()


def cells(start, change):
    def edit(content):
        return [
            b",".join(change(line.strip().split(b","))) + b"\n" if line.startswith(start) else line for line in content
        ]

    return edit


LISTS = {
    "pension of a-5": ("2025", cells(b"a-5,", lambda row: [*row[:2], b"1.000000", b"1.00"])),
    "pension of a-4": ("2026", lambda content: [line for line in content if not line.startswith(b"a-4,")]),
    "pension of a-1": ("2026", lambda content: [*content, b"a-1,pension,9.000000,9.00\n"]),
    "pension of nephew": ("2025", lambda content: [*content, b"nephew,pension,9.000000,9.00\n"]),
    "pension of pair-3": ("2025", lambda content: [*content, content[-1]]),
    "death_benefit of a-1": ("2026", cells(b"a-1,", lambda row: [*row[:2], b"1.000000", b"1.00"])),
    "death_benefit of niece": ("2027", lambda content: [*content, b"niece,death_benefit,9.000000,9.00\n"]),
    "payable to a-4": ("2027", cells(b"a-4,", lambda row: [*row[:3], b"1.00"])),
    "file": ("2025", lambda content: [*content, b"a-5,pension,1e9\n"]),
}


@pytest.mark.parametrize("subject", LISTS)
def test_a_false_list_for_the_bank_is_caught(subject, copy):
    period, change = LISTS[subject]
    lines(f"payments/{period}.csv", change)(copy)
    sign_manifest(copy)
    result = audit(copy)
    assert fired(result) == ["payments"]
    assert result.findings.loc[0, ["file", "check"]].tolist() == [f"payments/{period}.csv", subject]


@pytest.mark.parametrize(("name", "check"), [("2027.csv", "payments"), ("recoveries.csv", "recoveries")])
def test_an_edited_list_is_caught_by_its_hash_and_that_of_the_open_period_by_the_register_too(name, check, copy):
    lines(f"payments/{name}", lambda content: [*content, b"nephew,pension,9.000000,9.00\n"])(copy)
    assert fired(audit(copy)) == ["files", check]


def test_a_list_that_is_left_out_and_an_interrupted_command_are_named(copy):
    (copy / "payments" / "2026.csv").unlink()
    (copy / "under-way.json").write_text("{}")
    result = audit(copy)
    assert result.passed
    assert "lists of payments that were left out: 1, the first for 2026" in result.summary()
    assert "give the same command again" in result.summary()


def test_an_open_ledger_cannot_claim_that_its_head_binds_a_file(copy):
    manifest(lambda stated: stated.update(sealed_files={"report.html": stated["signed_files"]["report.html"]}))(copy)
    sign_manifest(copy)
    assert fired(audit(copy)) == ["files"]
