"""A run with the facts of an opening is settled by the contract too, and passes the whole audit."""

import pytest

from simulator import OperatedPool, audit, run
from tests.facts.pools import COUPLES, HEADER, MONEY_BACK, keys
from tests.facts.test_files import EVERY_FACT, OLDER
from tests.pools import HEALTH, exact_rows

COUPLES_FACTS = [
    "2025-02-01,p,death,,,",
    "2025-02-02,q,death,,,",
    "2025-03-01,p,withdrawal,,0.4,",
    "2025-03-01,s,split,100,,q",
    "2025-05-01,q,reinstatement,,,",
    "2025-05-01,q,amendment,,,",
    "2025-05-01,p,spouse_death,,,",
    "2025-08-01,p,reinstatement,,,",
]
HEALTH_FACTS = [
    "2025-01-10,p,health,,,",
    "2025-01-10,q,health,,,",
    "2025-01-10,r,health,,,",
    "2025-03-01,p,withdrawal,700,,",
    "2025-05-01,q,deletion,,,",
    "2025-05-02,q,amendment,,,",
    "2025-05-02,p,amendment,,,",
    "2025-05-03,r,death,,,",
    "2025-08-01,r,reinstatement,,,",
    *(f"2025-08-01,{name},withdrawal,,1," for name in "su"),
]
PENSION_FACTS = [
    "2025-02-01,p,death,,,",
    "2025-03-01,s,split,100,,u",
    "2025-03-01,u,contribution,-50,,",
    "2025-07-01,s,retirement,,,",
    "2025-07-01,s,withdrawal,,0.3,",
    "2025-08-01,p,reinstatement,,,",
]
MARRIAGES = "member,spouse_age,spouse_share,spouse_table\np,62,0.6,t\nq,61,0.6,t\n"
POOLS = {
    "every fact": (EVERY_FACT, {"amendments": OLDER}),
    "couples": (COUPLES_FACTS, {"members": COUPLES}),
    "health": (HEALTH_FACTS, {"health": HEALTH, "amendments": MARRIAGES}),
    "corridor": ([*PENSION_FACTS, "2025-05-01,q,contribution,90,,"], {"pool": {"rule": "corridor"}}),
    "money back": (PENSION_FACTS, {"members": MONEY_BACK}),
    "dividend": (PENSION_FACTS, {"pool": {"payout": "fixed-dividend", "dividend": 0.08}}),
}


@pytest.mark.parametrize("name", POOLS)
def test_a_run_with_facts_passes_the_audit(tmp_path, name):
    rows, others = POOLS[name]
    scenario = keys(tmp_path, *rows, costs={"contributions": 0.03}, market={"returns": [0.07]}, **others)
    run(scenario, tmp_path / "out")
    result = audit(tmp_path / "out", scenario=scenario)
    assert result.passed, result.findings


def test_an_operated_pool_makes_the_same_books_as_a_run(tmp_path):
    quarters = [
        ["2025-02-01,r,death,,,", "2025-02-20,q,split,,0.25,s", "2025-03-01,s,contribution,250,,"],
        ["2025-05-01,u,surrender,,,", "2025-05-02,r,reinstatement,,,", "2025-06-01,s,contribution,-80,,"],
        ["2025-08-01,u,reinstatement,,,", "2025-08-01,r,withdrawal,,0.3,", "2025-08-03,p,transfer_in,7000,,"],
        [],
    ]
    scenario = keys(tmp_path, *(row for rows in quarters for row in rows))
    run(scenario, tmp_path / "run", ledger=False)
    del scenario["pool"]["history"]
    pool = OperatedPool.start(scenario, tmp_path / "pool")
    for number, rows in enumerate(quarters, 1):
        events = tmp_path / f"events-{number}.csv"
        events.write_text("\n".join([HEADER, *rows]))
        pool.settle(f"2025-0{number}", returns=0.0, events=events)
    assert exact_rows(tmp_path / "pool" / "cohorts.csv") == exact_rows(tmp_path / "run" / "cohorts.csv")
