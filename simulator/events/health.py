"""The processes of health events, and of the deletion of their records."""

import numpy as np
from simpy.events import ProcessGenerator

from simulator.events.streams import stream
from simulator.events.world import Phase, Times, World, during
from simulator.mortality import Health
from simulator.scenario import Event, Scenario


def health_times(scenario: Scenario, health: Health) -> tuple[Times, Times]:
    """When each member would fall ill and have the record deleted, if they lived that long."""

    def wait(name: str, rate: float) -> Times:
        thresholds = stream(scenario.seed, name).standard_exponential(len(scenario.members))
        return thresholds / rate if rate else np.full_like(thresholds, np.inf)

    onset = scenario.members.entry_year + wait("health", health.onset)
    onset[~np.array([cohort.has_classes for cohort in scenario.cohorts])[scenario.members.cohort]] = np.inf
    return onset, onset + np.minimum(wait("deletion", health.deletion_rate), health.delete_after or np.inf)


def while_alive(world: World, event: Event, phase: Phase, times: Times) -> ProcessGenerator:
    """Emits an event for each member who lives to see their time."""
    for period in world.periods():
        yield world.turn(period, phase)
        due = during(period, times)
        reached = due & world.member_lives
        for members, left in (world.events.batches[Event.DEATH], world.events.batches[Event.EXIT]):
            reached[members] = due[members] & (times[members] <= left)
        members = np.flatnonzero(reached)
        world.emit(event, members, times[members])


def expiry(world: World, times: Times) -> ProcessGenerator:
    """A record is deleted at its time even if the member has died or left before it."""
    on_record = np.zeros(len(times), bool)
    for period in world.periods():
        yield world.turn(period, Phase.EXPIRY)
        on_record[world.events.members(Event.HEALTH)] = True
        on_record[world.events.members(Event.DELETION)] = False
        world.events.expired = np.flatnonzero(on_record & during(period, times))
