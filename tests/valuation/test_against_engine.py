"""The event engine's averages agree with the reserves and the expected premiums, within four standard errors."""

import math

import numpy as np
import pytest

from simulator.events import simulate_events
from simulator.inputs.load import load_scenario
from simulator.scenario import Event
from simulator.valuation import dynamics, dynamics_distribution, estimate_acceptance, reserve
from tests.valuation.models import figure

LIVES, START = 200_000, 2025
TABLE = {"q": [0.02 * 1.15**k for k in range(20)] + [1], "first_age": 65}
ACCEPT = [0.9, 0.5, 0.3]


def simulated(years, members=LIVES, cohort=(), **sections):
    cohorts = [{"name": "a", "age": 65, "members": members, "capital": 1, "table": "t", **dict(cohort)}]
    keys = {"seed": 7, "start_year": START, "years": years, "tables": {"t": TABLE}, "cohorts": cohorts}
    return list(simulate_events(load_scenario(keys | sections)))


def times_of(event, years):
    times = np.full(LIVES, np.inf)
    for year in years:
        times[year.batches[event].members] = year.batches[event].times - START
    return times


def mean_of(sample):
    return pytest.approx(sample.mean(), rel=1e-12, abs=4 * sample.std() / math.sqrt(len(sample)))


@pytest.mark.parametrize(
    "deletion",
    [{"deletion_rate": 0.1}, {"delete_after": 2.5}, {"deletion_rate": 0.1, "delete_after": 4, "calibrate": True}],
)
def test_the_lives_in_each_state_cost_its_reserve(deletion):
    health = {"onset": 0.06, "excess": 4.0, "fade": 0.1, **deletion}
    years = simulated(20, health=health)
    death, onset, deleted = (times_of(event, years) for event in (Event.DEATH, Event.HEALTH, Event.DELETION))
    annuity = {"mortality": TABLE, "pension": 1000, "death_benefit": 2000}
    model = {"age": 65, "horizon": 20, "interest": 0.02, "annuity": annuity, "health": health}
    rows = reserve(model, [5, 10.5], detail=True)
    for now in (5, 10.5):
        discount = 1.02 ** (now - np.minimum(death, 20))
        cost = 1000 * (1 - discount) / math.log(1.02) + 2000 * discount * (death <= 20)
        healthy, gone = onset > now, deleted <= now
        states = {"healthy": healthy, "deleted": gone, "impaired": ~healthy & ~gone, "standard": healthy | gone}
        for state, members in states.items():
            assert figure(rows, now, state) == mean_of(cost[members & (death > now)])
            assert figure(rows, now, state, "probability") == mean_of(members & (death > now))
        # The sample is large enough to tell the standard class from the healthy.
        assert figure(rows, now, "healthy") != mean_of(cost[states["standard"] & (death > now)])


def savers(members):
    cohort = {"premium": 100, "retirement_age": 80}
    return simulated(12, members, cohort, dynamics={"rate": 0.03, "accept": ACCEPT})


def test_the_savers_pay_the_expected_premiums():
    expected = dynamics(0.03, ACCEPT, 12, table=TABLE, age=65)
    increases, alive, paid = np.zeros(LIVES), np.ones(LIVES, bool), np.zeros(LIVES)
    for year, row in zip(savers(LIVES), expected.itertuples(), strict=True):
        increases[year.members(Event.ACCEPT)] += 1
        paid += alive * 1.03**increases
        assert row.premium == mean_of(alive * 1.03**increases)
        assert row.premium_sum == mean_of(paid)
        alive[year.members(Event.DEATH)] = False
    for row in dynamics_distribution(0.03, ACCEPT, 12).itertuples():
        assert row.probability == mean_of(increases[alive] == row.increases)


def test_the_savers_decisions_give_back_their_probabilities(tmp_path):
    lines = [
        f"{member},{year.period.year},{event.name.lower()}"
        for year in savers(2000)
        for event in Event
        for member in year.members(event)
    ]
    (tmp_path / "events.csv").write_text("\n".join(["member,year,event", *lines]))
    rows = estimate_acceptance(tmp_path / "events.csv", confidence=0.9999)
    assert ((rows.low < ACCEPT) & (rows.high > ACCEPT) & (rows.high - rows.low < 0.15)).all()
