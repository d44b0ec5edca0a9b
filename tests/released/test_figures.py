"""Each example and each of the pools gives the figures that it gave in every release."""

import pytest

from tests.released.observe import assert_same_figures, figures, released

FIGURES = released("figures")


@pytest.mark.parametrize("name", sorted({name for _, name in FIGURES}))
def test_a_pool_gives_the_figures_that_it_gave(name, tmp_path):
    now = figures(name, tmp_path)
    for (version, other), then in FIGURES.items():
        if other == name:
            assert_same_figures(now, then, version)
