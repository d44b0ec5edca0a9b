"""Joins events and settlement: the settlement as one more SimPy process."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from simpy.events import ProcessGenerator

from ledger.model.records import Terms
from simulator.events import PeriodEvents, Phase, Process, World, new_world
from simulator.scenario import Event, Scenario
from simulator.settlement import News, OpenPeriod, Pool, Settlement, terms_of


class SimulatedPeriod(NamedTuple):
    """One period of a simulation."""

    events: PeriodEvents
    settlement: Settlement
    pool: Pool
    """As it stands after this settlement. It changes when the next period is asked for."""


def simulate(
    scenario: Scenario, processes: Iterable[Process] = (), terms: Terms | None = None
) -> Iterator[SimulatedPeriod]:
    """Run a pool in memory, a period at a time."""
    world = new_world(scenario, processes)
    pool = Pool(scenario, terms or terms_of(scenario))
    settled: list[Settlement] = []
    world.start(_settlement(world, pool, settled))
    for events in world.run():
        yield SimulatedPeriod(events, settled.pop(), pool)


def open_on(pool: Pool, events: PeriodEvents) -> OpenPeriod:
    """Open a period on the events of its opening."""
    return pool.open(*map(events.members, (Event.ENTRY, Event.RETIREMENT, Event.ACCEPT)))


def news_of(events: PeriodEvents) -> News:
    """What the pool gets to know of a period's events."""
    died, spouse_died, surrendered = map(events.members, (Event.DEATH, Event.SPOUSE_DEATH, Event.SURRENDER))
    recorded, deleted = events.members(Event.HEALTH), np.concatenate([events.members(Event.DELETION), events.expired])
    return News(events.growth, died, spouse_died, surrendered, recorded, deleted, events.prices, events.level)


def _settlement(world: World, pool: Pool, settled: list[Settlement]) -> ProcessGenerator:
    for period in world.periods():
        yield world.turn(period, Phase.OPENING)
        opened = open_on(pool, world.events)
        yield world.turn(period, Phase.SETTLEMENT)
        settled.append(pool.settle(opened, news_of(world.events)))
