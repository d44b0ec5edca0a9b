"""The control variates, and whether the errors that a comparison states cover the true values."""

import numpy as np
import pytest

from simulator import load_scenario
from simulator.drivers.comparisons import compare, jackknife
from simulator.drivers.comparisons.controls import Controls
from simulator.drivers.comparisons.flows import Flow
from simulator.drivers.comparisons.groups import Groups
from simulator.drivers.comparisons.jackknife import Samples, SampleSums, error
from simulator.drivers.comparisons.work import SUMS, Choices, Comparing
from simulator.drivers.comparisons.worth import cohort_weights, worths
from simulator.drivers.studies import summary
from simulator.drivers.studies.income import StabilityCriteria
from simulator.scenario.futures import GivenPaths
from tests.comparisons.test_measures import cohort, scenario

CHOICES = Choices(risk_aversion=3, to_age=100, load=0.05, discount=0)
TWO_FUNDS = {
    "funds": {
        "stocks": {"expected_return": 0.06, "volatility": 0.2},
        "bonds": {"expected_return": 0.02, "volatility": 0.05},
    },
    "correlation": 0.3,
}


def test_every_control_has_a_mean_of_zero():
    keys = scenario([cohort("a", 80, portfolio={"stocks": 0.7, "bonds": 0.3})], market=TWO_FUNDS, years=12)
    loaded = load_scenario(keys | {"longevity": {"volatility": 0.05}})
    controls = Controls(loaded, loaded.members, 10_000, 3).of(range(30_000))
    assert controls.shape[1] > 24
    assert np.abs(controls.mean(axis=0) / controls.std(axis=0)).max() < 4 / np.sqrt(30_000)


def test_the_weights_are_those_of_a_regression_on_the_other_groups(monkeypatch):
    loaded = load_scenario(scenario([cohort("a", 80)], years=6))
    controls = Controls(loaded, loaded.members, 120, 3)
    terms = np.column_stack([np.ones(120), controls.of(range(120))])
    values = np.exp(terms[:, 1] + np.random.default_rng(1).normal(0, 0.1, 120))
    corrected = values.copy()
    for group in range(20):
        own = np.arange(120) // 6 == group
        slopes = np.linalg.lstsq(terms[~own], values[~own])[0]
        corrected[own] -= terms[own, 1:] @ slopes[1:]
    samples = Samples(120, None, controls)
    assert samples.weights(range(120))[0].min() > 0
    monkeypatch.setattr(jackknife, "_LEAST_WEIGHT", -np.inf)
    weights = samples.weights(range(120))
    assert np.average(values, weights=weights[0]) == pytest.approx(corrected.mean(), rel=1e-5)
    assert values.mean() != pytest.approx(corrected.mean(), rel=3e-3)


@pytest.mark.parametrize(("rows", "first_start", "has_error"), [(40, None, True), (5, None, False), (40, 1950, False)])
def test_going_round_a_file_again_does_not_shrink_the_markets_error(rows, first_start, has_error):
    given = GivenPaths(np.zeros((1, rows, 1)), has_inflation=False, first_start=first_start)
    of_file = np.random.default_rng(2).normal(size=rows)
    sums = SampleSums((1,))
    sums.add(np.tile(of_file, (1, 10)), Samples(10 * rows, given).weights(range(10 * rows)))
    assert sums.means()[0] == pytest.approx(of_file.mean())
    expected = of_file.reshape(20, -1).mean(axis=1).std(ddof=1) / np.sqrt(20) if has_error else np.nan
    assert error(sums.means()) == pytest.approx(expected, nan_ok=True)


def equivalents(keys, seed, paths, with_controls=True):
    """By sample, the certainty equivalents of the pool's cohorts, of the whole and of the bands, and then its leads."""
    loaded = load_scenario(keys, seed=seed)
    work = Comparing([loaded], paths, StabilityCriteria(0.1, 20), CHOICES, [0])
    work.cases = []
    work._large_pools = []
    if not with_controls:
        work._samples = Samples(paths)
    kept = summary.Summary()
    for number in work.batches:
        work.do_fast(number, kept)
    pool, annuity = (kept.further[summary.MeasureKey(design, SUMS)].means() for design in (0, 1))
    assert pool[0, Flow.PAID_IN].all()
    weights = cohort_weights(annuity, CHOICES.risk_aversions)
    groups = Groups(loaded, 100)
    ours, theirs = (
        np.divide(*map(groups.with_totals, worths(means, weights, CHOICES.risk_aversions)[3]))
        for means in (pool, annuity)
    )
    return np.hstack([ours, ours - theirs])


@pytest.mark.slow
@pytest.mark.parametrize(("periods", "years"), [(1, 8), (12, 2)])
def test_the_stated_errors_cover_the_true_value_as_often_as_they_should(periods, years):
    cohorts = [cohort("a", 70, 30), cohort("b", 72, 30, capital=3000), cohort("c", 82, 30)]
    keys = scenario(cohorts, pool={"periods_per_year": periods, "adjust": "each-period"}, years=years)
    runs = np.array([equivalents(keys, seed, 200) for seed in range(50)])
    errors = np.array([error(run) for run in runs])
    # The controls are held against plain paths, and the errors against a longer run, which is far surer than they are.
    plain = equivalents(keys, 98, 10_000, with_controls=False)
    assert (np.abs(runs[:, 0].mean(axis=0) - plain[0]) < 4 * error(plain)).all()
    distances = (runs[:, 0] - equivalents(keys, 99, 10_000)[0]) / errors
    covered = np.abs(distances) < 2.09  # 95 %, with 19 degrees of freedom
    assert covered.mean() > 0.9
    assert covered.mean(axis=0).min() > 0.84
    assert 0.75 < distances.std() < 1.25
    whole_pool = len(cohorts)
    assert errors[:, whole_pool].mean() < error(plain)[whole_pool] * np.sqrt(10_000 / 200) / 2


def test_the_files_are_the_same_for_any_number_of_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(summary, "_USUAL_CELLS", 1)
    keys = scenario([cohort("a", 80), cohort("b", 90)], years=3)
    one, two = (compare(keys, paths=300, out=tmp_path / str(n), workers=n).folder for n in (1, 2))
    for file in one.glob("*.csv"):
        assert file.read_bytes() == (two / file.name).read_bytes()
