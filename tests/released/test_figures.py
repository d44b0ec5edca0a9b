"""Each example of version 1.0.0 gives the figures that it gave then. New columns may follow the old ones."""

import json
from pathlib import Path

import pytest

from tests.released.observe import figures

FIGURES = json.loads((Path(__file__).parent / "figures.json").read_text())
ROUNDING = 1e-4
"""Money is rounded to a millionth in each account and year, and a later format may round in another place."""
RATES = {"q", "return", "funding_ratio", "adjustment", "credited_return", "expected_gain", "spread", "annuity"}


@pytest.mark.parametrize("example", FIGURES)
def test_an_example_gives_the_figures_that_it_gave(example, tmp_path):
    now = figures(example, tmp_path)
    for table, then in FIGURES[example].items():
        assert list(now[table])[: len(then)] == list(then), table
        for column, cells in then.items():
            slack = 1e-10 if column in RATES else ROUNDING
            near = [pytest.approx(cell, rel=1e-9, abs=slack) if isinstance(cell, float) else cell for cell in cells]
            assert now[table][column] == near, f"{table}.{column}"
