"""Each example and each of the pools gives the figures that it gave in every release."""

import pytest

from tests.released.observe import assert_same_figures, figures, released

FIGURES = released("figures")
CORRECTED = {
    # It counted each year once, as of January. The certainty equivalent sums over every period and its survivors.
    ("1.1.0", "couples and benefits in half-years"): ("certainty_equivalent", "even_load"),
}
"""The columns that a version got wrong for a pool, each with the reason."""


@pytest.mark.parametrize("name", sorted({name for _, name in FIGURES}))
def test_a_pool_gives_the_figures_that_it_gave(name, tmp_path):
    now = figures(name, tmp_path)
    for (version, other), then in FIGURES.items():
        if other == name:
            assert_same_figures(now, then, version, CORRECTED.get((version, name), ()))
