"""The processes that replay a history in place of the draws."""

import numpy as np
from simpy.events import ProcessGenerator

from simulator.events.lives import lives_of
from simulator.events.membership import Decide
from simulator.events.world import Phase, Times, World, during, last_instant
from simulator.scenario import Event, History, Scenario


def listed(scenario: Scenario, history: History, event: Event) -> Times:
    """Each member's time of an event that happens at most once: infinite where it does not."""
    times = np.full(len(scenario.members), np.inf)
    rows = history.event == event
    times[history.member[rows]] = history.time[rows]
    return times


def deletion_times(scenario: Scenario, history: History) -> Times:
    """The listed deletions, and those that `delete_after` forces in an earlier period, on the living or the dead."""
    requested = listed(scenario, history, Event.DELETION)
    if scenario.health is None or scenario.health.delete_after is None:
        return requested
    forced, per_year = listed(scenario, history, Event.HEALTH) + scenario.health.delete_after, scenario.periods_per_year
    return np.where(np.floor(forced * per_year) < np.floor(requested * per_year), forced, requested)


def replayed_deaths(world: World, event: Event, times: Times) -> ProcessGenerator:
    """The deaths of members or of spouses. A life leaves at the end of the first period of its last age in any case.

    A member who has not died in that year has an `exit`.
    """
    of_spouses = event == Event.SPOUSE_DEATH
    lives = world.spouse_lives if of_spouses else world.member_lives
    years = np.array([life.last_year for life in lives_of(world.scenario, event)])
    last_year = years[world.scenario.members.cohort]
    for period in world.periods():
        yield world.turn(period, Phase.MORTALITY)
        closing = lives & (last_year == period.year)
        dead = np.flatnonzero(lives & during(period, times) | closing & (times < period.year + 1))
        world.emit(event, dead, times[dead])
        lives[dead] = False
        if not of_spouses:
            world.emit(Event.EXIT, np.flatnonzero(closing & lives), last_instant(period))
        lives[closing] = False


def listed_decisions(history: History) -> Decide:
    """Silence accepts."""
    declines = history.event == Event.DECLINE
    members, years = history.member[declines], np.floor(history.time[declines])
    return lambda year, savers, _: ~np.isin(savers, members[years == year])
