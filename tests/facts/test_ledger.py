"""A run with the facts of an opening is settled by the contract too, and passes the whole audit."""

import pytest

from simulator import audit, run
from tests.facts.pools import COUPLES, MONEY_BACK, keys
from tests.facts.test_files import EVERY_FACT, OLDER
from tests.pools import HEALTH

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
