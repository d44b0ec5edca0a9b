"""Starts one process for each source of events."""

import inspect
from collections.abc import Callable, Iterable, Iterator

from simpy.events import ProcessGenerator

from simulator.errors import InputError
from simulator.events import health, membership, replay
from simulator.events.lives import kinds_of_death, mortality
from simulator.events.market import longevity, market
from simulator.events.world import PeriodEvents, Phase, Times, World
from simulator.scenario import Event, History, Scenario

Process = Callable[[World], ProcessGenerator]


def new_world(scenario: Scenario, processes: Iterable[Process]) -> World:
    """A world at its first opening, with the engine's processes and these."""
    world = World(scenario)
    history = scenario.history
    generators = [membership.entry(world), market(world)]
    generators += _drawn(world) if history is None else _replayed(world, history)
    if scenario.longevity:
        generators.append(longevity(world, scenario.longevity))
    if scenario.dynamics:
        decide = membership.drawn_decisions(scenario.seed) if history is None else replay.listed_decisions(history)
        generators.append(membership.dynamics(world, scenario.dynamics, decide))
    for process in processes:
        generators.append(process(world))
        if not inspect.isgenerator(generators[-1]):
            raise InputError(f"the process {process!r} never yields. Make it wait, as in `yield world.at(2030)`.")
    for generator in generators:
        world.start(generator)
    return world


def simulate_events(scenario: Scenario, processes: Iterable[Process] = ()) -> Iterator[PeriodEvents]:
    """Each period's events, with nothing settled."""
    return new_world(scenario, processes).run()


def _drawn(world: World) -> Iterator[ProcessGenerator]:
    scenario, onset = world.scenario, None
    yield membership.retirement(world, None)
    if scenario.health:
        onset, deletion = health.health_times(scenario, scenario.health)
        yield from _health(world, onset, deletion)
        if scenario.health.delete_after:
            yield health.expiry(world, onset + scenario.health.delete_after)
    for event in kinds_of_death(scenario):
        yield mortality(world, event, onset)
    if scenario.surrender_rate:
        yield membership.surrender(world, membership.surrender_times(scenario), savers_only=True)


def _replayed(world: World, history: History) -> Iterator[ProcessGenerator]:
    scenario = world.scenario

    def listed(event: Event) -> Times:
        return replay.listed(scenario, history, event)

    yield membership.retirement(world, listed(Event.RETIREMENT))
    if scenario.health:
        deletion = replay.deletion_times(scenario, history)
        yield from _health(world, listed(Event.HEALTH), deletion)
        yield health.expiry(world, deletion)
    for event in kinds_of_death(scenario):
        yield replay.replayed_deaths(world, event, listed(event))
    yield membership.surrender(world, listed(Event.SURRENDER), savers_only=False)


def _health(world: World, onset: Times, deletion: Times) -> Iterator[ProcessGenerator]:
    yield health.while_alive(world, Event.HEALTH, Phase.HEALTH, onset)
    yield health.while_alive(world, Event.DELETION, Phase.DELETION, deletion)
