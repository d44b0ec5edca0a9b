"""An open pool of format 2 is carried over into format 3, and loses nothing on the way."""

import csv
import shutil
from decimal import Decimal

import pytest

from simulator.cli import main
from simulator.drivers.runs import writing
from tests.operation import story
from tests.operation.story import contents, due, lines
from tests.test_stored import OPERATED_HEAD, STORED
from tontine import InputError, OperatedPool, audit, statement, verify

pytestmark = pytest.mark.filterwarnings("ignore:this pool has .health.")
TABLES = ("cohorts.csv", "pool.csv")


def stored_pool(name, tmp_path):
    return OperatedPool(shutil.copytree(STORED / name / "pool", tmp_path / "pool"))


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", ["format-2-operated", "format-2-operated-corridor"])
def test_a_stored_pool_is_upgraded_and_then_takes_a_new_fact(name, tmp_path):
    pool = stored_pool(name, tmp_path)
    then = pool.status()
    is_corridor = "corridor" in name
    market = {"returns": 0.01, "inflation": 0.01 if is_corridor else None}
    events = lines(tmp_path / "e.csv", "member,event,date,amount", "anna,transfer_in,2028-07-01,5000\n")
    with pytest.raises(InputError, match="upgrade"):
        pool.settle(then.period[0], events=events, **market)

    now = pool.upgrade()
    assert now.drop(columns="head").equals(then.drop(columns="head"))
    assert now["head"][0] != then["head"][0]
    assert contents(pool.folder / "payments") == contents(STORED / name / "pool" / "payments")
    for table in TABLES:
        header, *rows = rows_of(STORED / name / "pool" / table)
        added = {"withdrawals": "0.000000"} | ({"still_to_come": ""} if "cohort" in header else {})
        assert rows_of(pool.folder / table) == [[*header, *added], *([*row, *added.values()] for row in rows)]
    result = audit(pool, head=now["head"][0], earlier_head=then["head"][0])
    assert result.passed, result.summary()

    settled = pool.settle(then.period[0], events=events, **market)
    assert settled.paid_in[0] - Decimal(65_000 if is_corridor else 0) == 5000  # Lena enters there in 2029.
    pool.settle(settled.period[0], **market)
    for earlier in (then, now):
        result = audit(pool, earlier_head=earlier["head"][0])
        assert result.passed, result.summary()


def test_statements_from_before_and_after_the_upgrade_agree(tmp_path):
    pool = stored_pool("format-2-operated", tmp_path)
    head = pool.upgrade()["head"][0]
    then = verify(STORED / "format-2-operated" / "statement.json", OPERATED_HEAD)
    statement(pool, "gustav", out=tmp_path / "gustav.json")
    now = verify(tmp_path / "gustav.json", head)
    for column in ("year", "period", "paid_in", "pension", "inheritance", "capital"):
        assert now[column].tolist()[:-1] == then[column].tolist()
    assert float(now.pension.iloc[-1]) == pytest.approx(float(due(pool)["gustav", "pension"]), abs=1e-5)


def test_the_command_upgrades_once_and_only_an_open_pool(tmp_path, capsys):
    pool = stored_pool("format-2-operated", tmp_path)
    assert main(["operate", "upgrade", str(pool.folder)]) == 0
    assert pool.status()["head"][0] in capsys.readouterr().out
    with pytest.raises(InputError, match="already in format 3"):
        pool.upgrade()
    closed = stored_pool("format-2-operated", tmp_path / "closed")
    closed.close()
    with pytest.raises(InputError, match="closed for good"):
        closed.upgrade()


@pytest.mark.parametrize("damage", [lambda content: content[:-9], lambda content: content + b"2028\n"])
def test_a_table_that_was_changed_is_refused_before_anything_is_recorded(damage, tmp_path):
    pool = stored_pool("format-2-operated", tmp_path)
    (pool.folder / "pool.csv").write_bytes(damage((pool.folder / "pool.csv").read_bytes()))
    before = contents(pool.folder)
    with pytest.raises(InputError, match=r"pool\.csv is not as the last command left it"):
        pool.upgrade()
    assert contents(pool.folder) == before


@pytest.mark.parametrize("on_a_node", [False, True], ids=["built-in chain", "node"])
@pytest.mark.parametrize("settled", [0, 1])
def test_a_young_pool_keeps_its_declared_assumptions(settled, on_a_node, tmp_path, monkeypatch, request):
    """Format 2 binds the first basis only with the first settlement, and a later one a period ahead."""
    rpc = request.getfixturevalue("anvil") if on_a_node else None
    with monkeypatch.context() as patch:
        patch.setattr(writing, "FORMAT", 2)
        pool = OperatedPool.start(story.keys(tmp_path, 4, "anna,70,f,200000,,,,,,,\n"), tmp_path / "pool", rpc=rpc)
    for _ in range(settled):
        story.settle(pool, 0.01, changes={"pool.interest": 0.01})
    earlier_head = pool.status()["head"][0]
    assert audit(pool, head=pool.upgrade()["head"][0], rpc=rpc).passed
    head = story.settle(pool, 0.01, changes={"tables.de-female.scale": 0.9})["head"][0]
    result = audit(pool, head=head, earlier_head=earlier_head, rpc=rpc)
    assert result.passed, result.summary()
