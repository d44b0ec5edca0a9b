"""The processes of health events, and of the deletion of their records."""

import numpy as np
from simpy.events import ProcessGenerator

from simulator.events.streams import stream
from simulator.events.world import Phase, Times, World, during, entry_times
from simulator.mortality import Health
from simulator.scenario import Event, Scenario


def health_times(scenario: Scenario, health: Health) -> tuple[Times, Times]:
    """Draw when each member would fall ill and have the record deleted, if they lived that long."""

    def wait(name: str, rate: float) -> Times:
        thresholds = stream(scenario.seed, name).standard_exponential(len(scenario.members))
        return thresholds / rate if rate else np.full_like(thresholds, np.inf)

    members = scenario.members
    cohort_has_classes = np.array([cohort.has_classes for cohort in scenario.cohorts])
    onset = entry_times(scenario) + wait("health", health.onset)
    onset[~cohort_has_classes[members.cohort]] = np.inf
    time_on_record = np.minimum(wait("deletion", health.deletion_rate), health.delete_after or np.inf)
    if books := scenario.carried:
        onset[books.impaired] = scenario.first_period.start
        time_left = books.record_expires - scenario.first_period.start
        time_on_record = np.where(books.impaired, np.minimum(time_on_record, time_left), time_on_record)
    return onset, onset + time_on_record


def while_alive(world: World, event: Event, phase: Phase, times: Times) -> ProcessGenerator:
    """Emit an event for each member who lives to see their time."""
    for period in world.periods():
        yield world.turn(period, phase)
        due = during(period, times)
        reached = due & world.member_lives
        for ending in (Event.DEATH, Event.EXIT):  # Those who went in this period may have reached their time first.
            gone = world.events.batches[ending]
            reached[gone.members] = due[gone.members] & (times[gone.members] <= gone.times)
        members = np.flatnonzero(reached)
        world.emit(event, members, times[members])


def expiry(world: World, times: Times) -> ProcessGenerator:
    """Let each record expire at its time, even if the member has died or left before it."""
    on_record = np.zeros(len(times), bool)
    for period in world.periods():
        yield world.turn(period, Phase.EXPIRY)
        on_record[world.events.members(Event.HEALTH)] = True
        on_record[world.events.members(Event.DELETION)] = False
        world.events.expired = np.flatnonzero(on_record & during(period, times))
