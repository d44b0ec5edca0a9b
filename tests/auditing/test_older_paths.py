"""Version 1.0.0 drew a path's deaths by the installed NumPy. Either set of deaths passes, and no third one."""

from dataclasses import replace

import pytest

from simulator import audit, load_scenario, run
from simulator.drivers.studies.numpy_binomial import binomial_of_numpy_2_5
from simulator.drivers.studies.paths import path_history, path_scenario
from simulator.events.streams import Stream
from tests.auditing.cheating import fired, verdict
from tests.pools import cohort

KEYS = {
    "years": 2,
    "tables": {"half": {"q": [0.5, 0.5, 1.0], "first_age": 65}},
    "longevity": {"volatility": 0.01},
    "cohorts": [cohort(members=300, table="half")],
}
PATH = 24314
"""The first on which NumPy 2.4 and 2.5 differ."""


def one_more(draws, lives, chances):
    return binomial_of_numpy_2_5(draws, lives, chances) + 1


@pytest.mark.parametrize(
    ("method", "events"), [(Stream.binomial, "passed"), (binomial_of_numpy_2_5, "passed"), (one_more, "failed")]
)
def test_a_path_must_have_the_deaths_of_one_numpy(method, events, tmp_path):
    loaded = load_scenario(KEYS)
    today = path_scenario(loaded, PATH)
    history = path_history(loaded, PATH, method)
    assert (history.time.tolist() == today.history.time.tolist()) == (method is Stream.binomial)
    result = audit(run(replace(today, history=history), tmp_path / "run"))
    assert verdict(result, "events").result == events
    assert set(fired(result)) <= {"events"}
