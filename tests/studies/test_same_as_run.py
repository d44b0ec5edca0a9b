"""The paths of a study against the exact books of `run`, on the same deaths and returns."""

import numpy as np
import pytest

from ledger.auditing import audit
from simulator.drivers.engine import simulate
from simulator.drivers.runs import run
from simulator.drivers.studies import path_scenario, study
from simulator.drivers.studies.counts import equal_members
from simulator.drivers.studies.draws import BLOCK
from simulator.drivers.studies.engine import PathSimulator
from simulator.errors import InputError
from simulator.inputs.load import load_scenario
from tests.studies.designs import DESIGNS, FOLLOWED, HEALTH, RISKY, cohort, mixed, scenario, tiny


def assert_same(loaded, batch, column, path=None):
    """Every period of one path against its replay as a run, which stops once nobody is left."""
    replay = simulate(path_scenario(loaded, path or batch[column] + 1))
    exact = {step.settlement.books.period: step.settlement.books for step in replay}
    for step in PathSimulator(loaded).steps(batch):
        opening = step.opened.opening
        sharing = step.sharing
        books = exact.pop(step.opened.period, None)
        columns = opening.alive, opening.capital, opening.pensions, sharing.estate, sharing.surrendered
        columns += sharing.bequests + sharing.death_benefits, step.closing.capital
        found = np.array([np.broadcast_to(c, (len(step.accounts), len(batch)))[:, column] for c in columns]).T
        expected = np.zeros(found.shape)
        for row in books.accounts if books else ():
            o = row.opening
            s = row.sharing
            money = o.capital, o.pensions, s.estate, s.surrendered, s.bequests + s.death_benefits, row.closing.capital
            expected[step.accounts.tolist().index(row.account)] = o.alive, *(amount / 1e6 for amount in money)
        assert found == pytest.approx(expected, rel=1e-7, abs=2e-3), step.opened.period
        if books and books.adjustment and books.adjustment.liabilities:
            ratio = np.broadcast_to(step.opened.adjustment.funding_ratio, len(batch))[column]
            assert ratio == pytest.approx(books.adjustment.funding_ratio / 1e12, rel=1e-5)
    assert not exact


@pytest.mark.parametrize("design", [*DESIGNS, *FOLLOWED])
def test_a_path_has_the_books_of_its_run(design):
    loaded = load_scenario((DESIGNS | FOLLOWED)[design])
    assert (equal_members(loaded) is None) == (design in FOLLOWED)
    for column in (0, 15):
        assert_same(loaded, range(16), column)


@pytest.mark.parametrize(
    "design", ["corridor with reserves", "quarterly, with benefits and a trend", "overlay with couples"]
)
def test_a_path_replays_by_itself_from_any_place_in_any_block(design):
    for column in (0, 511):
        assert_same(load_scenario((DESIGNS | FOLLOWED)[design]), range(BLOCK + 512, BLOCK + 1024), column)


def test_the_comparison_notices_another_path():
    with pytest.raises(AssertionError):
        assert_same(load_scenario(tiny(market=RISKY)), range(2), 0, path=2)


@pytest.mark.parametrize("rule", ["homogeneous", "nominal-gain", "corridor"])
def test_unequal_members_and_every_event_of_a_history(tmp_path, rule):
    members = ["member,age,capital,table,premium,retirement_age,entry_year,spouse_age,spouse_table,spouse_share"]
    members += [f"s{k},80,{k * 700},law,{k % 3 * 240},84,2025,,," for k in range(6)] + ["late,82,500,law,60,84,2027,,,"]
    members += [f"c{k},80,{900 + k * 300},law,120,84,2025,78,long,0.6" for k in range(4)]
    (tmp_path / "m.csv").write_text("\n".join(members))
    events = ["2025.3,s1,retirement", "2025.1,s5,death", "2026.6,s2,surrender", "2026,s4,decline", "2025.6,c0,death"]
    events += ["2027.1,c0,surrender", "2026.1,c1,spouse_death", "2026.2,c1,surrender", "2026.5,c2,retirement"]
    events += ["2028.1,c2,death", "2029.9,c2,spouse_death", "2026.3,c3,spouse_death", "2027,c3,retirement"]
    (tmp_path / "h.csv").write_text("\n".join(["year,time,member,event", *(f"{e[:4]},{e}" for e in events)]))
    pool = {"rule": rule, "members": str(tmp_path / "m.csv"), "periods_per_year": 4}
    keys = {"market": RISKY, "dynamics": {"rate": 0.1, "accept": [0.8, 0.5]}, "costs": {"surrender": 0.05}}
    assert_same(load_scenario(scenario(pool=pool, **keys)), range(4), 3)
    assert_same(load_scenario(scenario(pool={**pool, "history": str(tmp_path / "h.csv")}, **keys)), range(4), 3)


def test_resampled_years_replay_with_their_inflation(tmp_path):
    (tmp_path / "past.csv").write_text(
        "year,return,inflation\n" + "".join(f"{2000 + k},{k / 50},{k / 200}\n" for k in range(12))
    )
    loaded = load_scenario(tiny(market={"resample": {"file": str(tmp_path / "past.csv"), "block": 2}}))
    assert_same(loaded, range(200), 150)
    bands = study(loaded, 1, tmp_path / "study").bands.query("measure == 'real_pension_index'")
    replay = run(path_scenario(loaded, 1), tmp_path / "run", ledger=False)
    assert bands["mean"].tolist() == pytest.approx(replay.cohorts.real_pension_index.tolist())


@pytest.mark.parametrize(("keys", "method"), [({}, "counts"), ({"health": HEALTH}, "events")])
def test_the_worst_path_replays_as_a_run_that_audits(tmp_path, keys, method):
    loaded = load_scenario(tiny(30, market=RISKY, **keys))
    result = study(loaded, 12, tmp_path / "study", workers=1)
    deepest = result.outcomes.set_index("measure").loc["deepest_cut"]

    replay = run(path_scenario(loaded, deepest.worst_path), tmp_path / "run")

    index = replay.cohorts[replay.cohorts["class"] == "standard"].pension_index
    assert result.variants[0].method == method
    assert -index.pct_change().min() == pytest.approx(deepest.p95)  # the highest of 12
    assert replay.scenario["path"] == deepest.worst_path
    assert audit(tmp_path / "run", head=replay.head).passed


def test_a_study_of_one_engine_path_has_that_runs_figures(tmp_path):
    loaded = load_scenario(mixed(pool={"rule": "corridor"}, market=RISKY, health=HEALTH))
    bands = study(loaded, 1, tmp_path / "study").bands.set_index(["measure", "cohort", "year"]).sort_index()["mean"]
    replay = run(path_scenario(loaded, 1), tmp_path / "run", ledger=False)
    rows = replay.cohorts.groupby(["cohort", "year"])[["alive", "capital", "pensions"]].sum()
    paid = rows[rows.pensions > 0]
    assert bands["alive"][lambda alive: alive > 0].to_dict() == rows.alive.to_dict()
    assert bands["capital"][rows.index].to_dict() == pytest.approx(rows.capital.to_dict())
    assert bands["pension"].to_dict() == pytest.approx((paid.pensions / paid.alive).to_dict())
    pool = replay.pool.set_index("year")
    assert bands["funding_ratio"][""].to_dict() == pytest.approx(pool.funding_ratio.dropna().to_dict())
    for measure in ("alive", "pensions", "capital"):
        assert bands[f"pool_{measure}"][""][pool.index].tolist() == pytest.approx(pool[measure].tolist())


def with_members(tmp_path, *rows):
    (tmp_path / "members.csv").write_text("\n".join(["member,age,capital,table,entry_year", *rows]))
    return load_scenario(scenario(pool={"members": str(tmp_path / "members.csv")}))


def test_counts_serve_only_interchangeable_members(tmp_path):
    equal = with_members(tmp_path, "x,90,10,law,2025", "y,95,20,law,2025", "z,90,10,law,2025")
    assert equal_members(equal)
    assert_same(equal, range(1), 0)
    assert path_scenario(equal, 1).personal
    assert not path_scenario(load_scenario(tiny()), 1).personal

    assert not equal_members(with_members(tmp_path, "x,90,10,law,2025", "y,90,11,law,2025"))
    assert not equal_members(with_members(tmp_path, "x,90,10,law,2025", "y,91,10,law,2026"))
    dynamics = {"rate": 0.03, "accept": [0.5]}
    assert not equal_members(load_scenario(mixed(dynamics=dynamics)))
    assert equal_members(load_scenario(scenario(cohort("a", 90, 5), dynamics=dynamics)))


def test_a_history_keeps_its_deaths_and_draws_its_returns(tmp_path):
    (tmp_path / "history.csv").write_text("year,member,event\n2025,a-1,death\n")
    keys = tiny(3, pool={"history": str(tmp_path / "history.csv")}, market=RISKY)
    bands = study(keys, 8, tmp_path / "study").bands.set_index(["year", "measure"])
    assert bands.loc[(2026, "alive"), ["p05", "p95"]].tolist() == [2, 2]
    assert bands.p05[2026, "pension"] < bands.p95[2026, "pension"]


def test_a_path_is_a_number_from_one_and_has_no_paths_of_its_own():
    loaded = load_scenario(tiny())
    with pytest.raises(InputError, match="from 1 to"):
        path_scenario(loaded, 0)
    with pytest.raises(InputError, match="this is path 3"):
        path_scenario(path_scenario(loaded, 3), 1)
