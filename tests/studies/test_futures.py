"""Stresses, scenario sets and backtests, in studies, runs, the audit and operated pools."""

import json
import pickle

import numpy as np
import pytest
from pytest import approx

from simulator import audit, example, run, study
from simulator.drivers.engine import simulate
from simulator.drivers.operation.assumptions import first_assumptions
from simulator.drivers.studies import draws
from simulator.drivers.studies.given import error_factor
from simulator.drivers.studies.income import StabilityCriteria
from simulator.drivers.studies.study_tables import write_tables
from simulator.drivers.studies.summary import StudyPlan, Summary
from simulator.errors import InputError
from simulator.inputs.load import load_scenario
from tests.studies.designs import HEALTH, RISKY, cohort, mixed, scenario, tiny
from tests.studies.test_same_as_run import assert_same

CRASH = {"year": 2026, "market": -0.3}
PANDEMIC = {"year": 2026, "mortality": 2.0}
PAST = {1970: (0.1, 0.02), 1971: (-0.25, 0.08), 1972: (-0.02, 0.11), 1973: (0.31, 0.0), 1974: (0.05, 0.01)}
NO_DEATHS = {"none": {"q": [0.0] * 30 + [1.0], "first_age": 65}}


@pytest.fixture(autouse=True)
def _files_here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    past = "".join(f"{year},{rate},{inflation}\n" for year, (rate, inflation) in PAST.items())
    (tmp_path / "past.csv").write_text("year,return,inflation\n" + past)
    rates = np.random.default_rng(1).normal(0.03, 0.1, (5, 4))
    rows = "".join(f"{path + 1},{2025 + index},{rate:.4f},0.0{path}\n" for (path, index), rate in np.ndenumerate(rates))
    (tmp_path / "paths.csv").write_text("path,year,return,inflation\n" + rows)


def immortal(market, years=3, **keys):
    """A pension that moves by (1 + return) / 1.02 a year, and by nothing else."""
    return scenario(cohort("a", 65, 10, table="none"), tables=NO_DEATHS, market=market, years=years, **keys)


def rows_of(table, measure):
    return table[table.measure == measure]


@pytest.mark.parametrize(("per_year", "start_period", "year"), [(1, 1, 2026), (4, 1, 2026), (4, 3, 2025)])
def test_a_crash_scales_one_period_of_the_named_fund(per_year, start_period, year):
    market = {"funds": {"stocks": RISKY, "bonds": {"volatility": 0.05}}}
    members = cohort("a", 65, 100, portfolio="stocks")
    keys = scenario(members, market=market, years=3, pool={"periods_per_year": per_year}, start_period=start_period)
    calm = load_scenario(keys)
    crashed = load_scenario(keys | {"stress": [{"year": year, "market": {"stocks": -0.3}}]})
    expected = np.ones((3 * per_year, 2))
    expected[(year - 2025) * per_year + start_period - 1, 0] = 0.7

    def of_run(loaded):
        return np.array([step.events.growth for step in simulate(loaded)])

    def of_study(loaded):
        return np.concatenate([each.growth[:, 3] for each in draws.market_years(loaded, range(8))])

    assert of_run(crashed) / of_run(calm) == approx(expected[start_period - 1 :])
    assert of_study(crashed) / of_study(calm) == approx(expected)


@pytest.mark.parametrize("keys", [{}, {"pool": {"surrender_rate": 1e-12}}], ids=["counts", "events"])
def test_a_pandemic_lasts_one_year_and_no_basis_learns_from_it(keys):
    bands = study(tiny(5000, stress=[PANDEMIC], **keys), 20, "out", workers=1).bands
    assert list(rows_of(bands, "alive")["mean"] / 5000) == approx([1, 0.9, 0.9 * 0.64, 0.9 * 0.64 * 0.5], rel=0.015)
    assert list(rows_of(bands, "pension_index")["mean"]) == approx([1, 1, 0.8 / 0.64, 0.8 / 0.64], rel=0.015)


@pytest.mark.parametrize(
    "keys",
    [
        mixed(market=RISKY, stress=[CRASH, PANDEMIC], years=4),
        mixed(market=RISKY, stress=[CRASH, PANDEMIC], years=4, health=HEALTH, pool={"periods_per_year": 4}),
        mixed(market=RISKY, stress=[PANDEMIC], years=4, longevity={"volatility": 0.1}),
        mixed(market={"paths": "paths.csv"}, stress=[CRASH], years=4, pool={"periods_per_year": 2}, start_period=2),
        mixed(market={"paths": "paths.csv"}, years=4, pool={"rule": "corridor"}),
        mixed(market={"backtest": "past.csv"}, years=3, health=HEALTH),
    ],
)
def test_a_path_has_the_books_of_its_run(keys):
    for column in (1, 7):
        assert_same(load_scenario(keys), range(8), column)


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ({"year": 2026}, "changes nothing"),
        ({"year": 2026, "market": -30}, "market"),
        ({"year": 1966, "market": -0.3}, "Choose 2025 or later"),
        ({"year": 2026, "market": {"stocks": -0.3}}, "no fund 'stocks'"),
    ],
)
def test_a_faulty_stress_is_refused(block, words):
    with pytest.raises(InputError, match=words):
        load_scenario(tiny(stress=[block]))


def test_a_history_takes_a_crash_but_no_pandemic(tmp_path):
    (tmp_path / "history.csv").write_text("year,member,event\n")
    keys = tiny(pool={"history": "history.csv"}, years=2)
    assert load_scenario(keys | {"stress": [CRASH]}).stress
    with pytest.raises(InputError, match="fixes who dies"):
        load_scenario(keys | {"stress": [PANDEMIC]})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"stress": [{"year": 2090, "market": -0.3}]}, "has no effect"),
        ({"stress": [{"year": 2026, "market": 0.7}]}, "is a gain of 70%"),
        ({"longevity": {"shocks": [0, 0.405, -0.405]}}, "[[stress]] with year = 2026 and mortality = 1.5"),
    ],
)
def test_a_likely_slip_gets_a_warning(keys, words):
    (warning,) = load_scenario(tiny(**keys)).warnings
    assert words in warning


def test_lasting_shocks_get_no_warning():
    assert load_scenario(tiny(longevity={"shocks": [0.2, -0.05, 0.1]})).warnings == ()


def test_a_backtest_follows_each_start_and_names_the_worst():
    result = study(immortal({"backtest": "past.csv"}), out="out", workers=1)
    real = {year: (1 + rate) / 1.02 / (1 + inflation) for year, (rate, inflation) in PAST.items()}
    expected = {start: [1, real[start], real[start] * real[start + 1]] for start in (1970, 1971, 1972)}
    assert result.paths == 3
    for start, rows in result.backtest.groupby("start"):
        assert list(rows.real_pension_index) == approx(expected[start])
    lowest = rows_of(result.outcomes, "lowest_real_pension").iloc[0]
    assert lowest["mean"] == approx(np.mean([min(each) for each in expected.values()]))
    assert lowest.worst_start == 1971
    assert f"1971 (path 2): the real pension falls to {expected[1971][2]:.1%} of the first after 2" in result.summary()
    assert "the worst start of the backtest is 1971" in (result.folder / "report.html").read_text("utf-8")
    for table in (result.bands, result.cuts, result.outcomes):
        assert table.filter(like="_error").isna().all(axis=None)
    # The returns of 1971 and 1972 cut by 26 % and by 4 %.
    assert list(result.cuts.chance) == approx([2 / 3, 2 / 3])
    assert list(result.cuts.chance_over_5) == approx([1 / 3, 1 / 3])


def test_a_backtest_says_which_starts_it_leaves_out_and_refuses_too_short_a_history():
    assert "leaves out the starts from 1972 on" in study(immortal({"backtest": "past.csv"}), 2, "out").warnings[0]
    with pytest.raises(InputError, match="covers 5 whole years, and the run has 6"):
        load_scenario(immortal({"backtest": "past.csv"}, years=6))


def test_the_lowest_real_pension_keeps_to_the_horizon_and_ignores_the_plan():
    falling = study(immortal({"inflation": 0.1}, years=6), 2, "falling", horizon=2).outcomes
    assert rows_of(falling, "lowest_real_pension")["mean"].item() == approx(1.1**-2)
    planned = study(immortal({"expected_return": 0.01}, pool={"escalation": 0.03}), 2, "planned").outcomes
    assert rows_of(planned, "lowest_pension")["mean"].item() < 0.99
    assert rows_of(planned, "lowest_real_pension")["mean"].item() == 1


def test_going_round_the_same_returns_again_does_not_shrink_the_error():
    keys = immortal({"paths": "paths.csv"})
    once = rows_of(study(keys, out="once").bands, "pension_index").iloc[-1]
    often = rows_of(study(keys, 500, "often").bands, "pension_index").iloc[-1]
    assert (once.paths, often.paths) == (5, 500)
    assert often["mean"] == approx(once["mean"])
    assert often.mean_error == approx(once.mean_error, rel=0.01)
    given = load_scenario(keys).market.given
    assert error_factor(given, 3) == 1
    # Seven paths take the first two of the file twice. Their mean has the variance 11 / 49.
    samples = np.random.default_rng(1).normal(size=(100_000, 5))[:, [0, 1, 2, 3, 4, 0, 1]]
    assert error_factor(given, 7) ** 2 * samples.var(axis=1, ddof=1).mean() / 7 == approx(11 / 49, rel=0.01)


def test_a_study_of_drawn_returns_needs_a_number_of_paths():
    with pytest.raises(InputError, match="number of paths is missing"):
        study(tiny())


def test_variants_send_their_paths_to_a_worker_once():
    variants = [load_scenario(immortal({"paths": "paths.csv"}, pool={"interest": rate})) for rate in (0.01, 0.02)]
    packed = pickle.dumps(StudyPlan(variants, 5, StabilityCriteria(0.1, 20)))
    assert packed.count(variants[0].market.given.rates.tobytes()) == 1


def test_a_backtest_in_several_batches_gives_the_files_of_one(tmp_path, monkeypatch):
    loaded = load_scenario(immortal({"backtest": "past.csv"}))
    whole = study(loaded, 6, "whole", workers=1)
    monkeypatch.setattr("simulator.drivers.studies.summary._batch_size", lambda pools: 2)
    plan = StudyPlan([loaded], 6, StabilityCriteria(0.1, 20))
    merged = Summary()
    for number in reversed(plan.batches):
        part = Summary()
        plan.do_fast(number, part)
        merged.merge(part)
    write_tables(tmp_path, plan, merged, {"base": loaded.cohorts})
    assert len(whole.backtest) == 9
    for name in ("backtest.csv", "cuts.csv"):
        assert (tmp_path / name).read_text() == (whole.folder / name).read_text()


def test_a_run_stores_one_path_and_its_audit_notices_another_file(tmp_path):
    keys = tiny(5, market={"backtest": "past.csv"}, stress=[CRASH, PANDEMIC], years=2)
    result = run(keys, "run", path=3)
    assert any("from 1972 on" in note for note in result.notes)
    market = json.loads((tmp_path / "run/basis.json").read_text())["market"]
    assert (market["funds"][0]["returns"], market["inflation"]) == ([-0.02, 0.31], [0.11, 0.0])
    assert set(market) == {"kind", "funds", "correlation", "inflation", "past"}
    assert audit("run", scenario=keys).findings.empty
    assert len(audit("run", scenario=keys | {"stress": [CRASH]}).findings)
    (tmp_path / "past.csv").write_text((tmp_path / "past.csv").read_text().replace("0.31", "0.32"))
    assert len(audit("run", scenario=keys).findings)


def test_an_operated_pool_passes_over_them_with_a_note():
    loaded, _, _ = first_assumptions(tiny(market={"backtest": "past.csv"}, stress=[CRASH]), {})
    assert loaded.stress == ()
    assert loaded.market.given is None
    assert sum("[[stress]]" in note or "backtest is not read" in note for note in loaded.notes) == 2


def test_a_copy_of_an_example_works_with_the_file_that_it_names(tmp_path):
    for name, file in (("backtest", "own.toml"), ("made-up-history.csv", "made-up-history.csv")):
        (tmp_path / file).write_text(example(name))
    assert len(load_scenario("own.toml").market.given) == 36
