"""The funding ratio is inside the corridor after every adjustment."""

import pytest
from pytest import approx

from ledger.model.records import ONE, Payout
from simulator.drivers.engine import simulate
from simulator.inputs.load import load_scenario

PENSIONERS = {"name": "old", "age": 70, "members": 60, "capital": 90000, "table": "de-male"}
ENTRANTS = {**PENSIONERS, "name": "new", "age": 65, "members": 10, "entry_year": 2027, "repeat": 5}
SAVERS = {**PENSIONERS, "name": "savers", "age": 55, "capital": 30000, "premium": 3000, "retirement_age": 67}
FEATURES = {
    "entrants": {"cohorts": [PENSIONERS, ENTRANTS, SAVERS]},
    "costs": {"costs": {"contributions": 0.03, "assets": 0.01, "pensions": 0.02}},
    "health": {"health": {"onset": 0.05, "excess": 4, "fade": 0.1, "deletion_rate": 0.2}},
    "escalation": {"pool": {"rule": "corridor", "interest": 0.02, "escalation": 0.02}},
}
FEATURES |= {"plain": {}, "all": {key: value for keys in FEATURES.values() for key, value in keys.items()}}


@pytest.mark.parametrize("feature", FEATURES)
def test_the_ratio_is_inside_the_corridor_after_every_adjustment(feature):
    keys = {
        "years": 24,
        "pool": {"rule": "corridor", "interest": 0.02},
        "corridor": {"interest_margin": 0.01, "cut_to": 1.03, "raise_to": 1.15, "safety_share": 0.02},
        "market": {"returns": [0.02, 0.45, 0.05, -0.35, -0.02, 0.1] * 4},
        "cohorts": [PENSIONERS],
    }
    cuts = rises = 0
    for year in simulate(load_scenario(keys | FEATURES[feature])):
        books = year.settlement.books
        paid = [(row.basis, row.opening) for row in books.accounts if row.basis.payout != Payout.SAVING]
        # From the pensions that were paid, and not from the books' own liabilities.
        ratio = sum(e.capital for _, e in paid) / sum(e.pensions * basis.annuity / ONE for basis, e in paid)
        assert 1 - 1e-8 <= ratio <= 1.25 + 1e-8
        if books.adjustment.factor < ONE:
            cuts += 1
            assert ratio == approx(1.03)
        elif books.adjustment.factor > ONE:
            rises += 1
            assert ratio == approx(1.15)
    assert cuts >= 2
    assert rises >= 2
