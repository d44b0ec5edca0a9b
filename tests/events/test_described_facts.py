"""A kind of fact works from its description alone. Here `decline` is described anew, as money that buys units."""

import io

import numpy as np
import pytest

from simulator import InputError, load_scenario, study
from simulator.drivers.engine import simulate
from simulator.drivers.runs.event_log import EventLog
from simulator.scenario.facts import KINDS, Effect, Event, FactKind, Repeats, Timing
from simulator.scenario.timing import opening_from, period_at

MONEY = 10**6


@pytest.fixture
def with_top_ups(tmp_path, monkeypatch):
    """Gives the keys of a quarterly pool of two savers with 1,000 each, without returns, and with these facts."""
    kind = FactKind(
        noun="top-up",
        timing=Timing.OPENING,
        repeats=Repeats.FREELY,
        effect=Effect.BUYS_UNITS,
        has_amount=True,
        entry="top_up",
    )
    monkeypatch.setitem(KINDS, Event.DECLINE, kind)

    def keys(*rows):
        history = tmp_path / "history.csv"
        history.write_text("\n".join(["member,event,date,amount", *rows]).replace("top_up", "decline"))
        return {
            "start_year": 2025,
            "years": 1,
            "tables": {"t": {"q": [0.1] * 9 + [1.0], "first_age": 60}},
            "cohorts": [{"name": "a", "age": 60, "members": 2, "capital": 1000, "table": "t", "retirement_age": 66}],
            "market": {"returns": [0.0]},
            "pool": {"periods_per_year": 4, "history": history},
        }

    return keys


def test_every_kind_is_described():
    assert list(KINDS) == list(Event)


def test_amounts_buy_units_at_the_next_opening_and_stand_in_the_log(with_top_ups):
    scenario = load_scenario(with_top_ups("a-1,top_up,2025-02-10,300", "a-1,top_up,2025-04-01,200"))
    steps = list(simulate(scenario))
    accounts = [step.settlement.books.accounts[0] for step in steps]
    assert [account.closing.capital // MONEY for account in accounts] == [2000, 2500, 2500, 2500]
    units = steps[-1].pool.holdings.units
    assert 2 * units[0] == 3 * units[1]
    (booked,) = (bookings for bookings in steps[1].settlement.bookings if bookings.kind == "top_up")
    assert booked.amounts.tolist() == [500 * MONEY]

    file = io.BytesIO()
    EventLog(file, scenario).write([step.events for step in steps])
    assert file.getvalue().decode().splitlines()[2:] == [
        "2025.000000,2025,a-2,entry,",
        "2025.250000,2025,a-1,decline,300.000000",
        "2025.250000,2025,a-1,decline,200.000000",
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["a-1,top_up,2025-02-10,"], "needs an amount"),
        (["a-1,death,2025-02-10,5"], "takes no amount"),
        (["a-1,top_up,2025-02-10,5", "a-1,death,2025-03-10,"], "line 2: 'a-1' has already died"),
        (["a-1,top_up,2025-02-10,5", "a-1,surrender,2025-03-10,"], "line 2: 'a-1' has already left"),
        (["a-1,top_up,2034-02-10,5"], "is gone by the opening of 2034-02"),
    ],
)
def test_money_that_nobody_can_take_is_refused(with_top_ups, rows, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(with_top_ups(*rows))


def test_a_study_refuses_a_kind_that_it_does_not_know(with_top_ups, tmp_path):
    with pytest.raises(InputError, match="cannot follow"):
        study(with_top_ups("a-1,top_up,2025-02-10,300"), out=tmp_path / "study", paths=2, workers=1)


def test_a_time_has_one_period_and_one_next_opening():
    march = 2025 * 12 + 2
    opening = 2025 + 2 / 12
    times = np.array([np.nextafter(opening, 0), opening, 2025.167, 2025.17])
    assert (period_at(times, 12) - march).tolist() == [-1, 0, 0, 0]
    assert (opening_from(times, 12) - march).tolist() == [0, 0, 0, 1]
