"""What a move or a return must leave alone: spreading, the held pensions of others, and the number of people."""

import numpy as np
import pytest

from simulator import InputError, OperatedPool, audit, load_scenario, run
from tests.designs.test_spreading import step_by_bisection
from tests.facts.pools import keys, periods
from tests.operation.story import due, settle
from tests.pools import HEALTH
from tests.studies.test_same_as_run import assert_same

PENSIONERS = "member,age,capital,table\np,65,10000,t\nq,65,30000,t\nr,70,20000,t\n"
YOUNGER = "member,age\np,60\nr,60\n"
SPREAD = {
    "members": PENSIONERS,
    "years": 2,
    "pool": {"periods_per_year": 1, "spread": 3},
    "market": {"returns": [-0.3, 0.0]},
    "tables": {"t": {"q": [0.02] * 44 + [1.0], "first_age": 55}},
}
AMENDED = ("2026-01-01,p,amendment,,,", "2026-01-01,r,amendment,,,")
JOINS = {
    "members": "member,age,capital,table\nrich,65,900000,t\nsmall,62,1000,t\n",
    "amendments": "member,age\nrich,62\n",
}


def test_those_who_found_a_cohort_by_an_amendment_bring_their_instalments_along(tmp_path):
    first, second = periods(keys(tmp_path, *AMENDED, amendments=YOUNGER, **SPREAD))
    instalments = first.pension["p"] + first.pension["r"]
    capital = second.capital["p"] + second.capital["r"]
    step = step_by_bisection(capital / instalments, (0.98 / 1.02) ** np.arange(100 - 61), spread=3)
    assert second.pension["p"] + second.pension["r"] == pytest.approx(instalments * step)


def test_a_study_an_operated_pool_and_the_audit_agree_on_such_founders(tmp_path):
    scenario = keys(tmp_path, *AMENDED, amendments=YOUNGER, **SPREAD)
    result = audit(run(scenario, tmp_path / "run"))
    assert result.passed, result.summary()
    assert_same(load_scenario(scenario), range(2), 1)
    expected = periods(scenario)[1].pension["p"]

    plain = keys(tmp_path, **SPREAD)
    del plain["pool"]["history"]
    pool = OperatedPool.start(plain, tmp_path / "pool")
    rows = "member,birth_year,table\np,1965,t\nr,1965,t"
    settle(pool, -0.3, "member,event\np,amendment\nr,amendment", members=rows)
    assert float(due(pool)["p", "pension"]) == pytest.approx(expected)
    assert audit(pool).passed


@pytest.mark.parametrize("leaving", ["withdrawal,5000,,", "split,5000,,small"])
def test_a_newcomer_cannot_take_out_so_much_that_the_others_are_repriced(tmp_path, leaving):
    with pytest.raises(InputError, match=r"fixed anew in mid-year\. Date the row after this opening"):
        periods(keys(tmp_path, "2025-02-01,rich,amendment,,,", f"2025-02-01,rich,{leaving}", **JOINS))


@pytest.mark.parametrize("row", ["2025-04-02,rich,withdrawal,5000,,", "2025-02-01,rich,withdrawal,500,,"])
def test_a_later_or_smaller_withdrawal_leaves_the_others_their_pension(tmp_path, row):
    opened = periods(keys(tmp_path, "2025-02-01,rich,amendment,,,", row, **JOINS))
    assert [period.pension["small"] for period in opened] == pytest.approx([opened[0].pension["small"]] * 4, abs=1e-5)


def test_money_that_comes_and_goes_at_one_opening_cannot_reprice_the_others(tmp_path):
    rows = ["2025-02-01,p,contribution,90000,,", "2025-02-02,p,contribution,-90000,,"]
    with pytest.raises(InputError, match="negative contribution of capital that reaches their cohort only"):
        periods(keys(tmp_path, *rows))


@pytest.mark.filterwarnings("ignore:this pool has .health.")
@pytest.mark.parametrize("ledger", [True, False])
def test_a_reinstated_member_counts_once(tmp_path, ledger):
    rows = [
        "2025-02-01,p,death,,,",
        "2025-06-01,p,reinstatement,,,",
        "2025-02-01,q,health,,,",
        "2025-05-01,q,deletion,,,",
    ]
    result = run(keys(tmp_path, *rows, health=HEALTH), tmp_path / "run", ledger=ledger)
    assert "5 entered, 1 came back by a reinstatement, 1 died, 5 are left" in result.summary()
    assert "Of 5 members, 1 died" in (result.folder / "report.html").read_text("utf-8")
