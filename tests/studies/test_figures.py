"""A study's figures against closed forms."""

import numpy as np
import pytest
from scipy import stats

from simulator.drivers.studies import path_scenario, study
from simulator.drivers.studies.engine import PathSimulator
from simulator.drivers.studies.figures import yearly_figures
from simulator.inputs.load import load_scenario
from simulator.output.results.study_folder import QUANTILES
from tests.studies.designs import HEALTH, RISKY, cohort, mixed, scenario, tiny

SURVIVAL = np.array([1, 0.9, 0.72, 0.36])
FIRST_PENSION = 1000 / (SURVIVAL / 1.02 ** np.arange(4)).sum()


def measure(result, name):
    return result.bands[result.bands.measure == name]


def immortal(years, **keys):
    """Nobody dies before the last age, so the pension moves with the returns alone."""
    return scenario(cohort("a", 65, 10, table="t"), **keys) | {
        "tables": {"t": {"q": [0] * years + [1], "first_age": 65}}
    }


@pytest.mark.parametrize(("keys", "paths"), [({}, 50_000), ({"health": HEALTH | {"excess": 0.0}}, 160)])
def test_survivors_are_binomial_by_either_method(tmp_path, keys, paths):
    alive = measure(study(tiny(1000, **keys), paths, tmp_path, workers=1), "alive")
    law = stats.binom(1000, SURVIVAL)
    assert (abs(alive["mean"] - law.mean()) <= 4 * alive.mean_error).all()
    assert alive.mean_error.tolist() == pytest.approx(law.std() / paths**0.5, rel=0.2)
    for name, level in QUANTILES.items():
        assert (abs(alive[name] - law.ppf(level)) <= 1 + 4 * alive[f"{name}_error"]).all()


def test_the_pension_counts_only_paths_with_a_survivor(tmp_path):
    result = study(tiny(2), 30_000, tmp_path, workers=1)
    last = measure(result, "pension").iloc[-1]
    one, two = stats.binom.pmf([1, 2], 2, 0.36)
    # The cohort's total is as planned while anyone lives, and is split among one or two.
    assert last.paths == pytest.approx(30_000 * (one + two), rel=0.02)
    assert last["mean"] == pytest.approx(FIRST_PENSION * 0.72 * (one + two / 2) / (one + two), abs=4 * last.mean_error)
    assert [last.p05, last.p95] == pytest.approx([FIRST_PENSION * 0.36, FIRST_PENSION * 0.72], rel=1e-3)
    assert result.cuts.paths.iloc[-1] == last.paths
    assert measure(result, "capital").p25.iloc[-1] == 0
    # A cut in the second year means that both survived the first.
    assert result.cuts.chance.iloc[0] == pytest.approx(0.81 / 0.99, abs=4 * result.cuts.chance_error.iloc[0])
    assert result.cuts.depth.iloc[0] == pytest.approx(0.1)


def test_pension_and_cuts_follow_the_lognormal_returns(tmp_path):
    result = study(immortal(6, market=RISKY), 30_000, tmp_path, workers=1, horizon=3)
    drift = np.log(1.03 / 1.02) - 0.15**2 / 2
    years = np.arange(7)
    pension = measure(result, "pension")
    for name, level in QUANTILES.items():
        expected = 1000 / (1.02**-years).sum() * np.exp(drift * years + 0.15 * years**0.5 * stats.norm.ppf(level))
        assert (abs(pension[name] - expected) <= 1e-6 + 4 * pension[f"{name}_error"]).all()
    chance = stats.norm.cdf(-drift / 0.15)
    depth = 1 - 1.03 / 1.02 * stats.norm.cdf(-drift / 0.15 - 0.15) / chance
    assert (abs(result.cuts.chance - chance) < 4 * result.cuts.chance_error).all()
    assert (abs(result.cuts.depth - depth) < 4 * result.cuts.depth_error).all()
    any_cut = result.outcomes.set_index("measure").loc["any_cut"]
    assert any_cut["mean"] == pytest.approx(1 - (1 - chance) ** 3, abs=4 * any_cut.mean_error)


@pytest.mark.parametrize(
    ("options", "stable_years", "deepest", "lowest"),
    [({}, 3, 0.28, 0.432), ({"tolerance": 0.01}, 2, 0.28, 0.432), ({"tolerance": 0.6, "horizon": 3}, 6, 0.1, 0.72)],
)
def test_outcomes_of_listed_returns(tmp_path, options, stable_years, deepest, lowest):
    # The plan rises by a fifth a year, so the pension's own changes are +32 %, +5 %, −10 %, −28 % and +20 %.
    of_plan = np.array([1, 1.1, 0.96, 0.72, 0.432, 0.432])
    returns = [*(1.02 * of_plan[1:] / of_plan[:-1] - 1), 0]
    keys = immortal(5, pool={"escalation": 0.2}, market={"returns": returns})
    outcomes = study(keys, 3, tmp_path, **options).outcomes.set_index("measure")["mean"]
    assert outcomes.pop("lowest_real_pension") == pytest.approx(1 if "horizon" in options else 0.432 * 1.2**4)
    assert outcomes.to_dict() == pytest.approx(
        {"stable_years": stable_years, "any_cut": 1, "deepest_cut": deepest, "lowest_pension": lowest}
    )


def test_a_pool_that_goes_as_planned_has_no_cut(tmp_path):
    result = study(immortal(30), 5, tmp_path)
    assert (result.cuts.chance == 0).all()
    assert result.cuts.depth.isna().all()
    assert result.outcomes["mean"].tolist() == pytest.approx([31, 0, 0, 1, 1])


def figures(keys, changes):
    loaded = load_scenario(keys, changes=changes)
    return list(yearly_figures(PathSimulator(loaded).steps(range(2000)), len(loaded.cohorts), 2000))


def test_variants_have_the_same_lives_under_other_rules_and_returns():
    keys = mixed(market=RISKY)
    base = figures(keys, {})
    other = figures(keys, {"pool.rule": "corridor", "market.volatility": 0})
    for ours, theirs in zip(base, other, strict=True):
        assert np.array_equal(ours.alive, theirs.alive)


@pytest.mark.parametrize("changes", [{"cohorts.members": 7}, {"cohorts.table": "long"}, {"health": HEALTH}])
def test_variants_have_the_same_returns_under_other_lives(changes):
    base = load_scenario(scenario(cohort("a", 90, 100), market=RISKY))
    returns = [path_scenario(s, 40_000).market.funds[0].returns for s in (base, load_scenario(base, changes=changes))]
    assert returns[0] == returns[1] != path_scenario(base, 40_001).market.funds[0].returns


@pytest.mark.parametrize("changes", [{"cohorts.members": 10_000}, {"cohorts.actual_table": "long"}])
def test_a_path_with_many_deaths_has_many_in_other_sizes_and_tables(changes):
    keys = scenario(cohort("a", 80, 100), years=11)
    assert np.corrcoef([figures(keys, c)[10].alive[0] for c in ({}, changes)])[0, 1] > 0.9


def test_cohorts_and_years_die_independently():
    years = figures(scenario(cohort("a", 80, 500), cohort("b", 80, 500), years=3), {})
    rates = [years[k + 1].alive[place] / years[k].alive[place] for k in (0, 1) for place in (0, 1)]
    assert np.corrcoef(rates) == pytest.approx(np.eye(4), abs=0.08)


def test_each_variant_is_the_study_of_its_own_scenario_and_differences_are_paired(tmp_path):
    vary = {"cohorts.members": [1000, 10_000], "market.volatility": [0.15, 0]}
    result = study(tiny(market=RISKY), 4000, tmp_path / "all", vary=vary)
    alone = study(tiny(10_000, market=RISKY), 4000, tmp_path / "alone")
    name = "cohorts.members=10000, market.volatility=0.15"
    assert [variant.name for variant in result.variants].index(name) == 2
    assert result.bands[result.bands.variant == name].p25.tolist() == alone.bands.p25.tolist()
    lowest = result.outcomes[result.outcomes.measure == "lowest_pension"]
    assert lowest.difference.iloc[1:].tolist() == pytest.approx(
        lowest["mean"].iloc[1:] - lowest["mean"].iloc[0], abs=1e-9
    )
    assert lowest.difference_error.iloc[2] < lowest.mean_error.iloc[2] / 4
