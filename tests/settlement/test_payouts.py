"""A way to pay pensions that is one new file is priced by, stored, and told what it needs."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest

from ledger.model.periods import Period, account_number
from simulator.errors import InputError
from simulator.scenario.model import PayoutChoice
from simulator.scenario.stored import restored, stored
from simulator.settlement import Pricing, payouts
from simulator.settlement.payouts.annuity import Annuity
from tests.designs.pools import cohort, figures, pool_of

LOADED = """
from simulator.settlement.payouts.annuity import Annuity

class Loaded(Annuity):
    def annuity_factor(self, quote):
        return quote.annuity * quote.scenario.payout.settings["load"]
"""
SURVIVAL = [1, 0.9, 0.9 * 0.8, 0.9 * 0.8 * 0.65, 0.9 * 0.8 * 0.65 * 0.5]


@pytest.fixture
def loaded(tmp_path, monkeypatch):
    """A pool that is paid by a way whose file lies beside the shipped ones."""
    (tmp_path / "loaded.py").write_text(LOADED)
    monkeypatch.setattr(payouts, "__path__", [*payouts.__path__, str(tmp_path)])
    monkeypatch.setattr(payouts, "PAYOUT_NAMES", (*payouts.PAYOUT_NAMES, "loaded"))
    plain = pool_of("homogeneous", cohort("a", 60, 1, 1000, actual_table="immortal"))
    yield replace(plain, payout=PayoutChoice("loaded", {"load": 2.0}))
    sys.modules.pop(f"{payouts.__name__}.loaded", None)


def quote_of(scenario, period, monkeypatch):
    quotes = []
    monkeypatch.setattr(Annuity, "annuity_factor", lambda _, quote: quotes.append(quote) or quote.annuity)
    Pricing(scenario, scenario.cohorts).basis(period, account_number(np.arange(len(scenario.cohorts))))
    return quotes[0]


def test_a_new_way_sets_the_pension_and_all_is_still_paid_by_the_last_age(loaded):
    pensions = [period["pensions"] for period in figures(loaded)]
    assert pensions[0] == pytest.approx(1000 / (2 * sum(SURVIVAL)))
    assert sum(pensions) == pytest.approx(1000)


def test_the_choice_is_stored_only_where_there_is_one(loaded):
    again, _ = restored(json.loads(json.dumps(stored(loaded))))
    assert again.payout == loaded.payout
    assert "payout" not in stored(replace(loaded, payout=None))


def test_a_way_that_this_version_lacks_is_refused(loaded):
    with pytest.raises(InputError, match="no payout 'other'"):
        payouts.payout_of(replace(loaded, payout=PayoutChoice("other")))


def test_the_yearly_parts_are_the_discounted_chances_of_survival(monkeypatch):
    scenario = pool_of("homogeneous", cohort("a", 60, 1, 1000), pool={"interest": 0.25})
    parts = quote_of(scenario, Period(2025, 1, 1), monkeypatch).yearly_parts()[:, 0, 0]
    assert np.trim_zeros(parts) == pytest.approx([alive * 0.8**year for year, alive in enumerate(SURVIVAL)])


def test_the_yearly_parts_add_up_to_the_factor_with_benefits_and_costs(monkeypatch):
    couples = cohort("a", 61, 1, 1000, spouse={"age": 60, "table": "t", "share": 0.6})
    heirs = cohort("b", 60, 1, 1000, death_benefit=0.3)
    pool = {"interest": 0.03, "escalation": 0.02, "periods_per_year": 4}
    scenario = pool_of("homogeneous", couples, heirs, pool=pool, costs={"pensions": 0.02, "assets": 0.01})
    quote = quote_of(scenario, Period(2026, 3, 4), monkeypatch)
    assert quote.yearly_parts().sum(axis=0) == pytest.approx(quote.annuity, rel=1e-12)
