"""Our draws are those of NumPy 2.4's `Generator`, whichever NumPy is installed. Its own draws gave the sums below."""

import numpy as np
import pytest

from simulator import portable
from simulator.drivers.studies.numpy_binomial import binomial_of_numpy_2_5
from simulator.events import streams
from simulator.events.streams import Stream, stream

TRIALS = np.tile([3, 70, 250, 400, 10**6], 2000)
CHANCES = np.arange(1, 10_001) / 10_000
DRAWS = {
    "normal": lambda draws: np.concatenate([draws.standard_normal(size) for size in (1, 7, 40_000, 1)]),
    "exponential": lambda draws: np.concatenate([draws.standard_exponential(size) for size in (1, 7, 40_000, 1)]),
    "uniform": lambda draws: draws.random(100),
    "small": lambda draws: np.concatenate([draws.integers(bound, size=33) for bound in (97, 1, 3 << 30)]),
    "large": lambda draws: draws.integers(3 << 61, size=50),
    "permutation": lambda draws: draws.permutation(1000),
}
SUMS = {
    "normal": -6739373.643293351,
    "exponential": 799199683.4998673,
    "uniform": 2545.621729166083,
    "small": 4272707144410.0,
    "large": 4.781646895910945e21,
    "permutation": 246397518.0,
}


def weighted_sum(draws):
    return float((draws * np.arange(1.0, len(draws) + 1)).sum())


@pytest.mark.parametrize("name", DRAWS)
def test_the_draws_are_those_of_stored_runs_and_need_no_generator(name, monkeypatch):
    monkeypatch.setattr(np.random, "Generator", None)
    assert weighted_sum(DRAWS[name](Stream(np.random.PCG64(1)))) == pytest.approx(SUMS[name], rel=1e-11)


@pytest.mark.parametrize(("method", "due"), [(Stream.binomial, 6676672723173), (binomial_of_numpy_2_5, 6676652130442)])
def test_the_binomials_are_those_of_numpy_2_4_and_2_5(method, due, monkeypatch):
    monkeypatch.setattr(np.random, "Generator", None)
    assert weighted_sum(method(Stream(np.random.PCG64(7)), TRIALS, CHANCES)) == due


def test_a_study_does_without_a_generator_that_has_changed_in_its_tail(monkeypatch):
    class Changed(np.random.Generator):
        def standard_normal(self, size):
            return super().standard_normal(size).clip(-3.7, 3.7)

    due = stream(1, "any").standard_normal(50_000)
    monkeypatch.setattr(np.random, "Generator", Changed)
    monkeypatch.setattr(streams, "numpy_draws_alike", streams.numpy_draws_alike.__wrapped__)
    with portable.native():
        assert (stream(1, "any").standard_normal(50_000) == due).all()
