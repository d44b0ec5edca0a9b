"""What the simulator's SimPy processes draw for a lesson, whose members are not known in advance."""

from collections.abc import Iterator

from simulator.demonstration.stage import demo_scenario
from simulator.events import PeriodEvents, simulate_events, stream
from simulator.scenario import Event, Scenario


def time_of_death(scenario: Scenario, number: int, age: int, entry_year: int) -> float:
    """Return when the lesson's member of this number dies, in calendar years."""
    years = _life(scenario, "life", number, age, entry_year)
    return next(float(time) for events in years for time in events.batches[Event.DEATH].times)


def growth(scenario: Scenario, year: int) -> float:
    """Return one plus the market's return in a year."""
    return next(_life(scenario, "market", year, scenario.cohorts[0].last_age, year)).growth[0]


def _life(scenario: Scenario, purpose: str, number: int, age: int, year: int) -> Iterator[PeriodEvents]:
    """Simulate one life alone, with a seed of its own for this purpose and number."""
    seed = int(stream(scenario.seed, f"classroom {purpose}", number).integers(2**31))
    life = {"name": "life", "age": age, "members": 1, "capital": 1, "table": "law"}
    alone = {"start_year": year, "pool.members": None, "cohorts": [life]}
    return simulate_events(demo_scenario(scenario.rule, seed, alone))
