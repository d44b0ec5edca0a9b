"""A study acts on every fact of a history, or refuses the history."""

from dataclasses import replace

import pytest

from simulator import compare, study
from simulator.errors import InputError
from simulator.scenario.facts import KINDS, Event
from tests.pools import cohort, scenario, with_history


@pytest.mark.parametrize("driver", [study, compare])
def test_a_kind_that_studies_do_not_follow_is_refused(tmp_path, monkeypatch, driver):
    monkeypatch.setitem(KINDS, Event.DEATH, replace(KINDS[Event.DEATH], in_studies=False))
    keys = with_history(tmp_path, scenario(cohort(), years=2), "2025,a-1,death")
    with pytest.raises(InputError, match="the history has the event death"):
        driver(keys, paths=1000, out=tmp_path / "out", workers=1)
    assert not (tmp_path / "out").exists()
