"""Joins events and settlement: the settlement runs as one more SimPy process, and is told each period's facts."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from simpy.events import ProcessGenerator

from ledger.model.records import Terms
from simulator.events import PeriodEvents, Phase, Process, World, new_world
from simulator.scenario import Scenario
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
    world.start(_keep_books(world, pool, settled))
    for events in world.run():
        yield SimulatedPeriod(events=events, settlement=settled.pop(), pool=pool)


def open_on(pool: Pool, events: PeriodEvents) -> OpenPeriod:
    """Open a period on the facts of its opening."""
    return pool.open_on(events.facts())


def news_of(events: PeriodEvents) -> News:
    """Return what the pool gets to know at the end of a period. A record that has expired counts as deleted."""
    market = News(growth=events.growth, prices=events.prices, level=events.level)
    news = market.with_facts(events.facts())
    return news._replace(deleted=np.concatenate([news.deleted, events.expired]))


def _keep_books(world: World, pool: Pool, settled: list[Settlement]) -> ProcessGenerator:
    """Open and settle each period in its turn, and append the settlement to `settled`."""
    for period in world.periods():
        yield world.turn(period, Phase.OPENING)
        opened = open_on(pool, world.events)
        yield world.turn(period, Phase.SETTLEMENT)
        settled.append(pool.settle(opened, news_of(world.events)))
