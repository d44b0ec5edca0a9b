"""Starts one process for each source of events."""

from collections.abc import Callable, Generator, Iterable, Iterator

from simpy.events import ProcessGenerator

from simulator.errors import InputError
from simulator.events import health, membership, replay
from simulator.events.lives import kinds_of_death, mortality
from simulator.events.market import longevity, market
from simulator.events.world import PeriodEvents, Phase, Times, World
from simulator.scenario import Scenario
from simulator.scenario.facts import Event, Facts, events_where

Process = Callable[[World], ProcessGenerator]


def new_world(scenario: Scenario, processes: Iterable[Process]) -> World:
    """Return a world at its first opening, with the engine's processes and the user's."""
    world = World(scenario)
    generators = [membership.entry(world), market(world)]
    if scenario.history is None:
        generators += _drawn(world)
        decide = membership.drawn_decisions(scenario.seed)
    else:
        generators += _replayed(world, scenario.history)
        decide = replay.listed_decisions(scenario.history)
    if scenario.longevity:
        generators.append(longevity(world, scenario.longevity))
    if scenario.dynamics:
        generators.append(membership.dynamics(world, scenario.dynamics, decide))
    generators += [_users_generator(world, process) for process in processes]
    for generator in generators:
        world.start(generator)
    return world


def simulate_events(scenario: Scenario, processes: Iterable[Process] = ()) -> Iterator[PeriodEvents]:
    """Return each period's events, with nothing settled."""
    return new_world(scenario, processes).run()


def _users_generator(world: World, process: Process) -> ProcessGenerator:
    """Call a user's process, and refuse it if it is no generator function."""
    generator = process(world)
    if not isinstance(generator, Generator):
        raise InputError(f"the process {process!r} never yields. Make it wait, as in `yield world.at(2030)`.")
    return generator


def _drawn(world: World) -> Iterator[ProcessGenerator]:
    """Yield the processes that draw what happens to the members."""
    scenario = world.scenario
    onset = None
    yield membership.retirement(world, early=None)
    if scenario.health:
        onset, deletion = health.health_times(scenario, scenario.health)
        yield from _health(world, onset, deletion)
        if scenario.health.delete_after:
            yield health.expiry(world, onset + scenario.health.delete_after)
    for event in kinds_of_death(scenario):
        yield mortality(world, event, onset)
    if scenario.surrender_rate:
        yield membership.surrender(world, membership.surrender_times(scenario))


def _replayed(world: World, history: Facts) -> Iterator[ProcessGenerator]:
    """Yield the processes that take what happens to the members from a history."""
    scenario = world.scenario

    def listed(event: Event) -> Times:
        return replay.listed(scenario, history, event)

    yield membership.retirement(world, early=listed(Event.RETIREMENT))
    if scenario.health:
        deletion = replay.deletion_times(scenario, history)
        yield from _health(world, listed(Event.HEALTH), deletion)
        yield health.expiry(world, deletion)
    for event in kinds_of_death(scenario):
        yield replay.replayed_deaths(world, event, history)
    yield replay.replayed_surrenders(world, history)
    at_openings = history.of_kind(*events_where(lambda kind: kind.is_booked_at_opening))
    if len(at_openings.member):
        yield replay.replayed_openings(world, at_openings)


def _health(world: World, onset: Times, deletion: Times) -> Iterator[ProcessGenerator]:
    """Yield the processes that emit health events and deletions at these times."""
    yield health.while_alive(world, Event.HEALTH, Phase.HEALTH, onset)
    yield health.while_alive(world, Event.DELETION, Phase.DELETION, deletion)
