import pickle

import numpy as np
import pytest
from scipy import stats

from simulator.drivers.studies.tally import QUANTILE_ERROR, Sample, Tally

LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
RANDOM = np.random.default_rng(5)
SAMPLES = {
    "wide": RANDOM.lognormal(5, 3, 20_000),
    "narrow": RANDOM.normal(44, 0.01, 20_000),
    "often zero": RANDOM.exponential(9, 20_000) * (RANDOM.random(20_000) < 0.6),
    "all zero": np.zeros(2000),
    "two points": RANDOM.choice([1.0, 1.0009, 7e12], 20_000),
    "counts": RANDOM.binomial(10**7, 0.4, 20_000),
    "few": RANDOM.lognormal(0, 1, 1000),
}


def tally(*batches, paths=None):
    """The values are the third row, after one of other values and one of none, and before one of their first half."""
    total = Tally(4, paths or sum(map(len, batches)), batches[0].dtype.kind == "i")
    for batch in batches:
        among = np.arange(len(batch)) < np.array([[len(batch)], [0], [len(batch)], [len(batch) // 2]])
        total.add(Sample.of(np.array([batch // 2 + 1, batch, batch, batch]), among))
    return total


def figures(total):
    quantiles = tuple(figure[:, 2].tolist() for figure in total.quantiles(LEVELS))
    return total.moments.mean[2], total.moments.error[2], quantiles


@pytest.mark.parametrize("name", SAMPLES)
def test_it_agrees_with_all_values_sorted(name):
    values = SAMPLES[name]
    mean, error, (quantiles, _) = figures(tally(*np.array_split(values, 41)))
    bound = 0 if name in ("counts", "few") else QUANTILE_ERROR
    assert QUANTILE_ERROR < 0.001
    assert quantiles == pytest.approx(np.quantile(values, LEVELS, method="inverted_cdf"), rel=bound, abs=0)
    assert (mean, error) == pytest.approx((values.mean(), stats.sem(values)), rel=1e-9)


@pytest.mark.parametrize("name", SAMPLES)
def test_batches_merge_to_the_same_bits_in_any_order_and_grouping(name):
    batches = np.array_split(SAMPLES[name], 41)
    merged = tally(batches[40], paths=len(SAMPLES[name]))
    for part in (batches[3:40][::-1], batches[:1], batches[1:3]):
        merged.merge(pickle.loads(pickle.dumps(tally(*part, paths=len(SAMPLES[name])))))
    assert figures(merged) == figures(tally(*batches))


def test_a_constant_keeps_its_digits_and_has_no_error():
    assert figures(tally(np.full(3000, 62.07), np.full(77, 62.07))) == (62.07, 0, ([62.07] * 5, [0] * 5))


def test_a_quantiles_error_is_that_of_theory():
    values = np.random.default_rng(6).normal(10, 1, 200_000)
    levels = np.array(LEVELS)
    theory = np.sqrt(levels * (1 - levels) / len(values)) / stats.norm.pdf(stats.norm.ppf(levels))
    assert figures(tally(values))[2][1] == pytest.approx(theory, rel=0.15)


def test_a_hundred_times_the_values_take_hardly_more_memory():
    random = np.random.default_rng(7)
    few, many = (tally(*random.lognormal(0, 0.5, (batches, 10_000)), paths=10**6) for batches in (1, 100))
    assert len(pickle.dumps(many)) < 1.5 * len(pickle.dumps(few))
