"""A study of an operated pool, against the pool's own next settlements and against a study of its scenario."""

import pandas as pd
import pytest

import tontine
from ledger.model.periods import Period

IMMORTAL = {"q": [0.0] * 30 + [1.0], "first_age": 55}
MORTAL = {"q": [0.02 + 0.01 * years for years in range(30)] + [1.0], "first_age": 55}
RETURN = -0.06


def keys(pool=None, old=None, **more):
    """The members never die, though their tables expect it."""
    tables = {"table": "t", "actual_table": "never", "members": 4}
    return {
        "start_year": 2025,
        "pool": {"rule": "overlay", "interest": 0.02, **(pool or {})},
        "market": {"expected_return": RETURN},
        "costs": {"contributions": 0.02, "assets": 0.005, "pensions": 0.01},
        "tables": {"t": {**MORTAL, "select": [0.5, 0.6, 0.7]}, "never": IMMORTAL},
        "cohorts": [
            {"name": "old", "age": 70, "capital": 90_000, **tables, **(old or {})},
            {"name": "young", "age": 60, "retirement_age": 65, "capital": 20_000, "premium": 1200, **tables},
        ],
        **more,
    }


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


SPOUSE = {"age": 66, "table": "t", "actual_table": "never", "share": 0.6}
CORRIDOR = {"safety_share": 0.05, "reserve_target": 0.1, "interest_margin": 0.01}
POOLS = {
    "retirement": (keys(), "young-1,retirement,2028-01-01"),
    "held pension": (keys({"periods_per_year": 2}), "old-1,death,2025-02-01"),
    "widow": (keys(old={"spouse": SPOUSE}), "old-1,death,2025-02-01"),
    "money back": (keys(old={"death_benefit": "money-back"}), "old-1,death,2025-02-01"),
    "corridor": (keys({"rule": "corridor", "periods_per_year": 2}, corridor=CORRIDOR), "old-1,death,2025-02-01"),
    "spreading": (keys({"spread": 3}, old={"age": 56, "retirement_age": 56}), "old-1,death,2025-02-01"),
    "health": (keys(health={"onset": 1e-9, "excess": 1e-9, "deletion_rate": 0}), "old-1,health,2025-02-01"),
}


@pytest.mark.parametrize("name", POOLS)
def test_a_study_foretells_the_next_settlements(name, tmp_path):
    scenario, event = POOLS[name]
    per_year = scenario["pool"].get("periods_per_year", 1)
    (tmp_path / "events.csv").write_text(f"member,event,date\n{event}\n")
    pool = tontine.OperatedPool.start(scenario, tmp_path / "pool")
    first = Period(2025, 1, per_year)
    pool.settle(str(first), 0.15, events=tmp_path / "events.csv")

    before = contents(pool.folder)
    bands = tontine.study(pool, 2, tmp_path / "study", changes={"years": 4}, workers=1).bands
    assert contents(pool.folder) == before

    for number in range(1, 3 * per_year + 1):
        pool.settle(str(first.after(number)), (1 + RETURN) ** (1 / per_year) - 1)
    books = tontine.open_run(pool.folder).cohorts.iloc[1:].query("year == 2028 and period == 1")
    books = books.groupby("cohort")[["pensions", "capital", "alive"]].sum()
    studied = bands.query("year == 2028").pivot_table("mean", "cohort", "measure").loc[books.index]
    assert studied.capital.tolist() == pytest.approx(books.capital.tolist(), rel=1e-6)
    assert studied.pension.fillna(0).tolist() == pytest.approx((books.pensions * per_year / books.alive).tolist(), 1e-6)


def test_a_new_pool_gives_the_study_of_its_scenario(tmp_path):
    scenario = keys({"surrender_rate": 0.05}, market={"expected_return": 0.04, "volatility": 0.1}, years=8)
    scenario["tables"]["never"] = MORTAL
    pool = tontine.OperatedPool.start(scenario, tmp_path / "pool")
    of_scenario = tontine.study(scenario, 40, tmp_path / "a", workers=1)
    of_pool = tontine.study(pool, 40, tmp_path / "b", changes={"years": 8}, workers=1)
    columns = ["year", "cohort", "measure", "mean"]
    pd.testing.assert_frame_equal(of_pool.bands[columns], of_scenario.bands[columns], rtol=1e-6)

    pool.settle(2025, 0.1)
    compared = tontine.compare(pool, "overlay,homogeneous", 40, tmp_path / "c", workers=1)
    assert compared.study.bands.year.min() == 2026
    assert sorted(set(compared.cohorts.age.dropna())) == [61, 71]


def test_what_cannot_be_carried_over_is_refused(tmp_path):
    pool = tontine.OperatedPool.start(keys(), tmp_path / "pool")
    for changes, reason in [
        ({"pool.escalation": 0.01}, "fixed by the pool's books"),
        ({"pool.rule": "corridor"}, "no counterpart"),
    ]:
        with pytest.raises(tontine.InputError, match=reason):
            tontine.study(pool, 2, tmp_path / "out", changes=changes)
    with pytest.raises(tontine.InputError, match="lies in the pool's folder"):
        tontine.study(pool, 2, pool.folder / "study")


def test_the_impaired_stay_ill(tmp_path):
    scenario = keys(health={"onset": 1e-9, "excess": 30.0, "fade": 0, "deletion_rate": 0})
    (tmp_path / "events.csv").write_text("member,event\nold-1,health\n")
    scenario["tables"]["never"] = {"q": [0.02] * 30 + [1.0], "first_age": 55}
    pool = tontine.OperatedPool.start(scenario, tmp_path / "pool")
    pool.settle(2025, 0.0, events=tmp_path / "events.csv")
    bands = tontine.study(pool, 400, tmp_path / "study", changes={"years": 2}, workers=1).bands
    alive = bands.query("year == 2027 and cohort == 'old' and measure == 'alive'")["mean"].item()
    assert alive == pytest.approx(3 * 0.98 + 0.98**31, abs=0.1)
