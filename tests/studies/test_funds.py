"""Spreading, glide paths, salaries and an open fund: in studies against runs, and in comparisons."""

import numpy as np
import pytest

from simulator.drivers.comparisons.flows import Flow, Flows
from simulator.drivers.studies.engine import PathSimulator
from simulator.inputs.load import load_scenario
from tests.studies.test_same_as_run import assert_same

SPOUSE = {"age": 62, "table": "law", "share": 0.6}
TWO_FUNDS = {
    "stocks": {"expected_return": 0.06, "volatility": 0.2},
    "bonds": {"expected_return": 0.02, "volatility": 0.05},
}


def block(name, age, members=8, **keys):
    keys = {"capital": 1000, "table": "law", "portfolio": "lifecycle", **keys}
    return {"name": name, "age": age, "members": members, **keys}


def fund(*cohorts, years=10, pool=None, **keys):
    return load_scenario(
        {
            "years": years,
            "pool": {"rule": "overlay", "interest": 0.02, "spread": 4, "salary_growth": 0.03, **(pool or {})},
            "market": {"funds": TWO_FUNDS},
            "glide_paths": {"lifecycle": {"62": {"stocks": 1.0}, "69": {"stocks": 0.3, "bonds": 0.7}}},
            "tables": {"law": {"makeham": [0.04, 3e-6, 1.12], "last_age": 110}},
            "cohorts": list(cohorts),
            **keys,
        }
    )


SINGLES = (
    block("retired", 66, death_benefit=0.3),
    block("hires", 62, premium=100, retirement_age=65, repeat="always"),
)
COUPLES = (
    block("couples", 66, spouse=SPOUSE),
    block("saving couples", 63, premium=100, retirement_age=66, spouse=SPOUSE),
    block("singles", 62),
)
FUNDS = {
    "counted": lambda: fund(*SINGLES, pool={"escalation": 0.01}, costs={"pensions": 0.02, "assets": 0.005}),
    "with a trend": lambda: fund(*SINGLES, longevity={"volatility": 0.1}, pool={"rule": "super-collective"}),
    "couples": lambda: fund(*COUPLES, pool={"rule": "nominal-gain"}, dynamics={"rate": 0.05, "accept": [0.7, 0.4]}),
    "couples by half-years": lambda: fund(*COUPLES, pool={"periods_per_year": 2, "surrender_rate": 0.1}),
}


@pytest.mark.parametrize("name", FUNDS)
def test_a_path_has_the_books_of_its_run(name):
    loaded = FUNDS[name]()
    for column in (0, 7):
        assert_same(loaded, range(8), column)


def moneys_worth(loaded, paths):
    """By cohort: the mean of all that it gets over all that it pays, and the error of that mean."""
    flows = Flows(PathSimulator(loaded), range(paths))
    for _ in flows.steps():
        pass
    values = flows.values()[:, : len(loaded.cohorts)]
    paid_in = values[Flow.PAID_IN]
    gain = (values.sum(axis=0) - 2 * paid_in) / paid_in.mean(axis=1, keepdims=True)
    return 1 + gain.mean(axis=1), gain.std(axis=1) / np.sqrt(paths)


def test_spreading_leaves_every_cohorts_moneys_worth_at_one_on_every_path():
    """A cohort that shares only its own estates gets exactly what it paid, whatever its path and its glide path."""
    worth, error = moneys_worth(fund(*SINGLES, years=25, pool={"rule": "homogeneous"}), 32)
    assert worth == pytest.approx(1, abs=1e-9)
    assert error.max() < 1e-9


def test_spreading_leaves_every_cohorts_moneys_worth_at_one_where_estates_are_shared():
    cohorts = [{**each, "members": 60, "portfolio": "stocks"} for each in COUPLES]
    worth, error = moneys_worth(fund(*cohorts, years=25, pool={"rule": "nominal-gain"}), 256)
    assert error.max() < 0.01
    assert (np.abs(worth - 1) < 4 * error).all()


def test_premiums_that_grow_count_for_their_own_cohort_when_a_saver_moves():
    """Without growth of capital or deaths of members, each pays the same whether or not their spouse dies."""
    spouse = {"age": 62, "table": "law", "share": 0.6}
    couples = block("couples", 60, premium=100, retirement_age=70, spouse=spouse, portfolio="bonds", table="never")
    tables = {"law": {"makeham": [0.3, 3e-6, 1.12], "last_age": 110}, "never": {"q": [0] * 50 + [1], "first_age": 60}}
    market = {"funds": {"stocks": {"expected_return": 0.0}, "bonds": {"expected_return": 0.0}}}
    flows = Flows(PathSimulator(fund(couples, years=5, tables=tables, market=market)), range(4))
    for _ in flows.steps():
        pass
    assert flows.values()[Flow.PAID_IN, 0] == pytest.approx(8 * (1000 + 100 * (1.03**5 - 1) / 0.03))
