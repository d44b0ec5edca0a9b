"""Each example and each of the pools gives the figures that it gave in every release."""

import math

import pytest

from tests.released.observe import assert_same_figures, figures, released

FIGURES = released("figures")
CORRECTED = {
    # It counted each year once, as of January. The certainty equivalent sums over every period and its survivors.
    ("1.1.0", "couples and benefits in half-years"): ("certainty_equivalent", "even_load"),
}
"""The columns that a version got wrong for a pool, each with the reason."""


@pytest.mark.parametrize("name", sorted({name for _, name in FIGURES}))
def test_a_pool_gives_the_figures_that_it_gave(name, tmp_path, monkeypatch):
    """Control variates give another estimate from the same paths, so they are off here, and have the next test."""
    monkeypatch.setattr("simulator.drivers.comparisons.controls._FEWEST_PATHS", math.inf)
    now = figures(name, tmp_path)
    for (version, other), then in FIGURES.items():
        if other == name:
            assert_same_figures(now, then, version, CORRECTED.get((version, name), ()))


def test_control_variates_move_a_released_estimate_only_within_its_error(tmp_path):
    then = FIGURES["1.1.0", "years with inflation"]["pool"]
    now = figures("years with inflation", tmp_path)["pool"]
    assert now["certainty_equivalent"] != then["certainty_equivalent"]
    for measure in ("first_pension", "certainty_equivalent"):
        for today, released_figure, error in zip(now[measure], then[measure], then[f"{measure}_error"], strict=True):
            assert today == pytest.approx(released_figure, abs=3 * error)
