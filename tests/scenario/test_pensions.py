"""A running pension in place of capital."""

import pytest

from simulator import run
from simulator.errors import InputError

COUPLE = "id,age,table,Monatsrente,spouse_age,spouse_table,spouse_share,count\na,65,t,500,62,t,0.6,4\n"


def test_the_capital_is_the_pensions_value(load):
    """At 68 the table leaves two payments, the second with probability 0.9. At 69 it leaves one."""
    text = "id,age,table,capital,pension,entry_year\na,68,t,,100,\nb,68,t,7,,\nc,69,t,0,100,2026\n"
    source = {"file": "members.csv", "defaults": {"retirement_age": 69}}
    scenario = load({"pool.interest": 0.25, "pool.members": source}, members=text)
    assert scenario.members.capital / 10**6 == pytest.approx([100 * (1 + 0.9 / 1.25), 7, 100])


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"costs": {"pensions": 0.01, "assets": 0.005}, "pool.escalation": 0.01}, COUPLE),
        ({"pool.rule": "corridor", "corridor.interest_margin": 0.01}, COUPLE),
        ({}, "id,age,table,Monatsrente,death_benefit,count\na,65,t,500,money-back,4\n"),
    ],
)
def test_the_run_pays_that_pension(load, tmp_path, changes, text):
    scenario = load({"years": 1, "pool.interest": 0.03, "pool.periods_per_year": 12} | changes, members=text)
    assert run(scenario, tmp_path / "run", ledger=False).pool.pensions[0] == pytest.approx(4 * 500, abs=1e-4)


def test_a_pension_whose_heading_leaves_its_period_open_gets_a_warning(load, pasted):
    text = "id,age,table,Rente\na,69,t,500\n"
    (warning,) = load(members=text).warnings
    assert load(pasted(warning), members=text).members.capital.tolist() == [6000 * 10**6]


@pytest.mark.parametrize(
    ("changes", "pension", "cause"),
    [({"pool.payout": "fixed-dividend", "pool.dividend": 0.07}, 5, "no price"), ({}, 10**12, "above the limit")],
)
def test_refusals(load, changes, pension, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        load(changes, members=f"id,age,table,pension\na,60,t,{pension}\n")
