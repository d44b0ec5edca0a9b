"""Spreading passes a gain or a loss on in steps, and moves no money between members."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ledger.model.pension_changes import with_pension_changes
from ledger.model.records import ONE
from simulator import OperatedPool, audit, load_scenario, run
from simulator.drivers.engine import simulate
from simulator.errors import InputError

LAW = {"makeham": [0.00022, 2.7e-06, 1.124], "last_age": 130}
IMMORTAL = {"q": [0.0] * 130 + [1.0], "first_age": 0}
LOSS_OF_A_TENTH = [1.02 * 0.9 - 1, 0.02, 0.02]


def keys(*cohorts, spread=3, returns=LOSS_OF_A_TENTH, **pool):
    return {
        "years": len(returns),
        "pool": {"rule": "homogeneous", "interest": 0.02, "spread": spread, **pool},
        "market": {"returns": returns},
        "tables": {"law": LAW, "immortal": IMMORTAL},
        "cohorts": list(cohorts),
    }


def block(age=67, **more):
    return {"name": "a", "age": age, "members": 1, "capital": 1e5, "table": "law", "actual_table": "immortal", **more}


def survival(age):
    ages = np.arange(age, 131)
    return np.exp(-0.00022 * (ages - age) - 2.7e-06 * (1.124**ages - 1.124**age) / np.log(1.124))


def parts(age):
    return survival(age) / 1.02 ** np.arange(131 - age)


def step_by_bisection(cover, weights, spread):
    steps = max(min(spread, int(weights.sum() / 3)), 1)
    powers = np.minimum(np.arange(len(weights)) + 1, steps)
    low, high = 0.0, 50.0
    for _ in range(80):
        middle = (low + high) / 2
        low, high = (middle, high) if weights @ middle**powers < cover else (low, middle)
    return low


def books_of(scenario):
    return [period.settlement.books for period in simulate(load_scenario(scenario))]


@pytest.mark.parametrize(("spread", "step"), [(1, -0.1), (3, -0.036644), (5, -0.023569), (10, -0.023569)])
def test_a_loss_of_a_tenth_at_67_gives_the_known_step(spread, step):
    survives = survival(66)[1]  # Nobody dies, so the return makes up for the inheritance.
    first, second = books_of(keys(block(66), spread=spread, returns=[1.02 * 0.9 / survives - 1, 0]))
    assert second.accounts[0].opening.pension / first.accounts[0].opening.pension - 1 == approx(step, abs=1e-6)


@pytest.mark.parametrize("shock", [-0.999, -0.5, 3.0])
def test_the_step_is_found_after_any_shock_and_the_books_show_what_is_to_come(shock):
    history = books_of(keys(block(), spread=5, returns=[shock, 0]))
    first, second = (books.accounts[0] for books in history)
    cover = first.closing.capital / first.opening.pension
    step = step_by_bisection(cover, parts(68), 5)
    _, (_, changes, _) = with_pension_changes(history)
    assert changes[0].change / ONE == approx(step, rel=1e-6)
    assert changes[0].to_come / ONE == approx(cover / parts(68).sum() / step, rel=1e-6)
    assert changes[0].basis == ONE
    assert second.opening.capital == first.closing.capital


def with_files(tmp_path, members, *events, **pool):
    (tmp_path / "members.csv").write_text(members)
    (tmp_path / "history.csv").write_text("\n".join(["year,member,event,time,share", *events]))
    files = {"members": str(tmp_path / "members.csv"), "history": str(tmp_path / "history.csv")}
    return keys(returns=[-0.3, 0.02, 0.02], **files, **pool)


COUPLES = "member,age,capital,table,spouse_age,spouse_table,spouse_share\n" + "".join(
    f"{name},67,100000,law,64,law,0.6\n" for name in "abc"
)


def test_the_bereaved_bring_their_instalments_along_and_the_audit_derives_them(tmp_path):
    scenario = with_files(tmp_path, COUPLES, "2025,a,death,2025.5,", "2025,b,spouse_death,2025.5,")
    first, second, _ = books_of(scenario)
    instalment = first.accounts[0].opening.pension / 3
    _, widow, widower = second.accounts
    for row, last, age in ((widow, 0.6 * instalment, 65), (widower, instalment, 68)):
        step = step_by_bisection(row.opening.capital / last, parts(age), 3)
        assert row.opening.pension == approx(last * step, rel=1e-6)
    assert audit(run(scenario, tmp_path / "run")).findings.empty


def test_joiners_and_lump_sums_leave_the_pension_of_the_others_as_it_is(tmp_path):
    members = "member,age,capital,table,entry_year\na,67,100000,law,2025\nb,67,100000,law,2025\n"
    _, (alone,), _ = (books.accounts for books in books_of(with_files(tmp_path, members)))
    changed = with_files(tmp_path, members + "c,68,500000,law,2026\n", "2026,b,withdrawal,2026,0.5")
    _, (joined,), _ = (books.accounts for books in books_of(changed))
    assert joined.moves.paid_out and joined.moves.paid_in
    assert joined.opening.pension / joined.opening.capital == approx(alone.opening.pension / alone.opening.capital)


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (keys(block(), rule="corridor"), "smooths pensions in its own way"),
        (keys(block(), payout="fixed-dividend", dividend=0.07), "spread goes with an annuity"),
        (keys(block(), periods_per_year=4, adjust="each-period"), "one step each January"),
        (keys(block(death_benefit="money-back")), "money back is priced"),
        (keys(block()) | {"health": {"onset": 0.01, "excess": 2}}, "one class of lives"),
    ],
)
def test_what_cannot_be_spread_is_refused(scenario, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(scenario)


def test_the_audit_finds_a_pension_that_was_not_spread(tmp_path, monkeypatch):
    with monkeypatch.context() as cheating:
        cheating.setattr("simulator.settlement.pool.exact_covers", lambda *_: None)
        forged = run(keys(block()), tmp_path / "run")
    assert "annuity" in audit(forged).findings.check.tolist()


def test_a_new_interest_is_spread_in_an_operated_pool_and_shown_whole(tmp_path):
    pool = OperatedPool.start(keys(block(), periods_per_year=2), tmp_path / "pool")
    pool.settle("2025-01", 0.01)
    pool.settle("2025-02", 0.01, changes={"pool.interest": 0.0})
    pool.settle("2026-01", 0.0)
    january = pd.read_csv(pool.folder / "cohorts.csv").iloc[-1]
    assert january.change_basis < 0.85 < 0.9 < january.change
    assert january.change_rest * january.still_to_come == approx(1, abs=0.002)
    assert audit(pool.folder).findings.empty
