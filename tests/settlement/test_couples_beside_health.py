"""In a pool with health classes, couples are priced and drawn as they are in a pool without."""

import numpy as np
import pytest

from simulator import InputError, load_scenario
from simulator.drivers.engine import simulate
from simulator.scenario import Event
from tests.pools import HEALTH, cohort, scenario, with_history

COUPLES = cohort("couples", members=60, spouse={"age": 64, "table": "short", "share": 0.6})
KEYS = scenario(COUPLES, cohort("singles", members=60), years=4, pool={"rule": "homogeneous"})
ILL = KEYS | {"health": HEALTH | {"calibrate": True}}


def test_health_changes_nothing_for_couples():
    for plain, ill in zip(simulate(load_scenario(KEYS)), simulate(load_scenario(ILL)), strict=True):
        assert plain.settlement.books.accounts[0] == ill.settlement.books.accounts[0]
        assert np.all(ill.events.members(Event.HEALTH) >= 60)
        for row in ill.settlement.books.accounts:
            if (alone := ill.pool.roster.cohorts[row.account // 2]).left_alone:
                age = ill.events.period.year - alone.birth_year
                assert row.basis.q / 1e12 == pytest.approx(KEYS["tables"]["short"]["q"][age - 63])
    assert sum(cohort.left_alone for cohort in ill.pool.roster.cohorts) == 2


def test_a_history_gives_a_couple_no_health_record(tmp_path):
    with pytest.raises(InputError, match="couples have no health classes"):
        load_scenario(with_history(tmp_path, ILL, "2025,couples-1,health"))
