"""An operated pool with health records, money at its openings, and an erasure that is interrupted."""

import pytest

from ledger.client import Ledger
from simulator import SurroundingsError, audit, open_run
from simulator.drivers.operation.recording import Recording
from tests.operation.story import settle
from tests.operation.test_facts import EVENTS, started
from tests.operation.test_interruptions import failing
from tests.pools import HEALTH

pytestmark = pytest.mark.filterwarnings("ignore:this pool has .health.")


@pytest.mark.parametrize("part", [(Ledger, "open"), (Recording, "finish")], ids=["before the commit", "after it"])
def test_the_repeat_of_an_erasure_lists_all_that_moved_after_a_late_death(tmp_path, monkeypatch, part):
    pool = started(tmp_path, health=HEALTH)
    settle(pool, 0, f"{EVENTS}\nsaver,health,2027-01-05,\npair,transfer_in,2027-01-20,900")
    settle(pool, 0, f"{EVENTS}\nsaver,withdrawal,2027-02-20,700\nMüller,death,2027-02-03,")
    late = f"{EVENTS}\nsaver,death,2027-02-10,\nsaver,deletion,2027-03-05,\nMüller,reinstatement,2027-03-09,"
    with monkeypatch.context() as patch:
        patch.setattr(*part, failing)
        with pytest.raises(SurroundingsError):
            settle(pool, 0, late)
    repeated = pool.settle("2027-03", 0, events=tmp_path / "events.csv")
    moved = {row["kind"]: row["recoverable"] for row in repeated.attrs["recoveries"]}
    assert moved == {"withdrawal": "700.00", "premium": "-100.00"}
    assert not (pool.folder / "under-way.json").exists()

    settle(pool, 0, f"{EVENTS}\nMüller,health,2027-04-05,\npair,contribution,2027-04-20,50")
    assert not any(b"saver" in path.read_bytes() for path in pool.folder.glob("payments/*.csv"))
    result = audit(pool)
    assert result.passed, result.summary()
    assert "3 entered, 1 came back by a reinstatement, 2 died" in open_run(pool).summary()
