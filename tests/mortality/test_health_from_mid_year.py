"""A cohort that enters in mid-year is healthy at its first opening, and not in the January before."""

import numpy as np
from pytest import approx

from ledger.model.periods import account_number
from simulator import load_scenario
from simulator.mortality import Health
from simulator.mortality.health_basis import class_basis
from simulator.settlement import Pricing

Q = [0.2, 0.2, 0.2, 0.2, 1.0]
HEALTH = {"onset": 0.5, "excess": 4.0, "deletion_rate": 2.0}


def test_under_a_constant_force_the_rates_go_by_the_time_since_entry():
    def rates(start_period):
        cohort = {"name": "a", "age": 60, "members": 1, "capital": 1, "table": "t"}
        tables = {"t": {"q": Q, "first_age": 60}}
        keys = {"pool": {"periods_per_year": 4}, "tables": tables, "cohorts": [cohort], "health": HEALTH}
        scenario = load_scenario(keys | {"start_period": start_period})
        pricing = Pricing(scenario, scenario.cohorts)
        periods = [scenario.first_period.after(count) for count in range(6)]
        return [pricing.basis(period, account_number(np.array([0]))).q.item() for period in periods]

    assert rates(4) == approx(rates(1), rel=1e-7)


def test_a_calibrated_cohort_dies_by_the_table_from_its_first_opening():
    everyone_is_standard = Health(onset=0.5, excess=4.0, delete_after=1e-9, calibrate=True)
    q, _ = class_basis(everyone_is_standard, np.array(Q), 1.0, per_year=4, skipped=2)
    assert np.prod(1 - q[0, 2:4]) == approx(0.8**0.5, rel=1e-6)
    assert np.prod(1 - q[0, 4:8]) == approx(0.8, rel=1e-6)
