import numpy as np
import pytest
from scipy import stats

from simulator.drivers.studies.binomial import binomial


def words(size, seed=1):
    return np.random.PCG64(seed).random_raw(size).view(np.int64)


@pytest.mark.parametrize("q", [1e-7, 0.004, 0.3, 0.97, 1 - 1e-9])
@pytest.mark.parametrize(("fewest", "most"), [(0, 70), (9_900, 10_100), (9_999_990, 10_000_000)])
def test_each_draw_is_scipys_quantile_of_its_uniform(q, fewest, most):
    lives = np.random.default_rng(2).integers(fewest, most + 1, 2000)
    drawn = words(2000)
    uniform = ((drawn.view(np.uint64) >> 32) + 0.5) / 2**32
    deaths = binomial(lives, q, 1, drawn)  # so few are expected that the lives are not split
    assert (stats.binom.cdf(deaths - 1, lives, q) <= uniform + 1e-9).all()
    assert (uniform <= stats.binom.cdf(deaths, lives, q) + 1e-9).all()


@pytest.mark.parametrize(("lives", "q"), [(101, 0.2), (9_999, 0.006), (1_234_567, 0.05)])
def test_split_lives_die_by_the_binomial_law(lives, q):
    deaths = binomial(np.full(200_000, lives), q, lives, words(200_000))
    edges = np.unique(stats.binom.ppf(np.linspace(0.001, 0.999, 30), lives, q))
    expected = np.diff(stats.binom.cdf(edges, lives, q), prepend=0, append=1) * len(deaths)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, deaths)), expected).pvalue > 0.001


def test_the_extreme_words_stay_among_the_living():
    lives = np.arange(200)
    for q in (0.0, 1e-12, 0.5, 1 - 1e-9, 1.0):
        low, high = (binomial(lives, q, 200, np.full(200, word)) for word in (0, -1))
        assert ((low >= 0) & (low <= high) & (high <= lives)).all()
    assert (binomial(lives, 1.0, 200, words(200)) == lives).all()


def test_a_draw_does_not_depend_on_its_neighbours():
    lives = np.random.default_rng(3).integers(3000, 5000, 50)
    drawn = words(50)
    alone = [binomial(lives[k : k + 1], 0.07, 4000, drawn[k : k + 1])[0] for k in range(50)]
    assert binomial(lives, 0.07, 4000, drawn).tolist() == alone
