"""The counted books against the books of `run`, on the same deaths and returns."""

import numpy as np
import pytest

from ledger.auditing import audit
from simulator.engine import simulate
from simulator.errors import InputError
from simulator.runs import run
from simulator.scenario import load_scenario
from simulator.studies import path_scenario, study
from simulator.studies.counts import CountedPool, obstacle
from simulator.studies.draws import BLOCK
from tests.studies.designs import DESIGNS, HEALTH, RISKY, cohort, mixed, scenario, tiny


def assert_same(counted, column, years):
    """One path of the counted figures against the engine's years. The engine stops once nobody is left."""
    for index, figures in enumerate(counted):
        books = years[index].settlement.books if index < len(years) else None
        expected = {
            o.basis.cohort // 2: (o.alive, e.pensions / 1e6, (e.capital - o.contributions + o.costs) / 1e6)
            for o, e, _ in (books.cohorts() if books else ())
        }
        assert expected.keys() <= figures.cohorts.keys()
        for place, (alive, capital, pensions, _) in figures.cohorts.items():
            found = (alive[column], 0 if pensions is None else pensions[column], capital[column])
            assert found == pytest.approx(expected.get(place, (0, 0, 0)), rel=1e-8, abs=1e-3), (figures.year, place)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_engines_deaths_and_returns_give_the_engines_pensions(design):
    loaded = load_scenario(DESIGNS[design])
    assert obstacle(loaded) is None
    runs = [list(simulate(load_scenario(loaded, seed=seed))) for seed in range(4)]
    growths = np.ones((loaded.years, len(runs), len(loaded.market.funds)))
    deaths = np.zeros((len(loaded.cohorts), loaded.years, len(runs)), np.int64)
    ratios = [[] for _ in growths]
    for column, years in enumerate(runs):
        for index, year in enumerate(years):
            growths[index, column], books = year.events.growth, year.settlement.books
            for estate in books.estates:
                deaths[estate.deaths.cohort // 2, index, column] = estate.deaths.number
            if books.adjustment and books.adjustment.liabilities:
                ratios[index].append(books.adjustment.funding_ratio / 1e12)
    since_entry = [iter(d[c.entry_year - loaded.start_year :]) for d, c in zip(deaths, loaded.cohorts, strict=True)]

    counted = list(CountedPool(loaded).settle(len(runs), growths, since_entry))

    for column, years in enumerate(runs):
        assert_same(counted, column, years)
    if loaded.corridor:
        assert np.concatenate([f.funding_ratios for f in counted]) == pytest.approx(np.concatenate(ratios), rel=1e-6)


@pytest.mark.parametrize("design", ["overlay with costs, escalation and portfolios", "corridor with reserves"])
def test_a_path_replays_by_itself_from_any_place_in_any_block(design):
    loaded = load_scenario(DESIGNS[design])
    batch = range(BLOCK + 512, BLOCK + 1024)
    counted = list(CountedPool(loaded).figures(batch))
    for column in (0, 511):
        assert_same(counted, column, list(simulate(path_scenario(loaded, batch[column] + 1))))


def test_the_comparison_notices_another_path():
    loaded = load_scenario(tiny(market=RISKY))
    with pytest.raises(AssertionError):
        assert_same(CountedPool(loaded).figures(range(2)), 0, list(simulate(path_scenario(loaded, 2))))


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
    assert obstacle(equal) is None
    assert_same(CountedPool(equal).figures(range(1)), 0, list(simulate(path_scenario(equal, 1))))
    assert path_scenario(equal, 1).personal
    assert not path_scenario(load_scenario(tiny()), 1).personal

    assert "differ in capital" in obstacle(with_members(tmp_path, "x,90,10,law,2025", "y,90,11,law,2025"))
    assert "differ in entry" in obstacle(with_members(tmp_path, "x,90,10,law,2025", "y,91,10,law,2026"))
    dynamics = {"rate": 0.03, "accept": [0.5]}
    assert "premiums" in obstacle(load_scenario(mixed(dynamics=dynamics)))
    assert obstacle(load_scenario(scenario(cohort("a", 90, 5), dynamics=dynamics))) is None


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
