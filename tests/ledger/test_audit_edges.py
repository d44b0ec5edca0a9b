"""The audit of a pool that dies out early, whose members take a fixed dividend along when they change class."""

import copy
import shutil
from dataclasses import replace

import pytest

from ledger import audit
from simulator import run
from tests.ledger.forgery import findings_beside, lines, replayed
from tests.pools import HEALTH, cohort, scenario, with_history


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    home = tmp_path_factory.mktemp("edges")
    keys = scenario(cohort(members=3), years=5, pool={"payout": "fixed-dividend", "dividend": 0.07}, health=HEALTH)
    deaths = (f"2026,a-{number},death" for number in (1, 2, 3))
    return run(with_history(home, keys, "2025,a-1,health", *deaths), home / "run").folder


def test_a_run_may_end_with_the_period_in_which_its_last_member_dies(honest):
    result = audit(honest)
    assert (result.passed, result.years) == (True, 2)


def test_an_account_that_gets_less_dividend_than_its_new_members_bring_is_found(honest):
    replay = replace(replayed(honest), reader=copy.copy(replayed(honest).reader))
    first, second = replay.reader.periods
    standard, impaired = second.books.accounts
    assert impaired.moves.moved_pension == 70 * 10**6
    short = impaired._replace(moves=impaired.moves._replace(moved_pension=69 * 10**6))
    replay.reader.periods = [first, second._replace(books=replace(second.books, accounts=(standard, short)))]
    assert "dividend moved" in [finding.check for finding in findings_beside(replay, honest, "roots")]


def test_a_year_that_is_no_number_is_a_finding(honest, tmp_path):
    folder = shutil.copytree(honest, tmp_path / "copy")
    lines("pool.csv", lambda content: [content[0], b"x" + content[1], *content[2:]])(folder)
    assert "pool.csv" in [finding.file for finding in findings_beside(replayed(honest), folder)]
