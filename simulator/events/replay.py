"""The processes that replay a history in place of the draws."""

import numpy as np
from simpy.events import ProcessGenerator

from simulator.events.lives import lives_of
from simulator.events.membership import Decide
from simulator.events.world import Phase, Times, World, during, last_instant
from simulator.scenario import Scenario
from simulator.scenario.facts import Event, Facts


def listed(scenario: Scenario, history: Facts, event: Event) -> Times:
    """Return each member's time of an event that happens at most once. It is infinite where there is none."""
    times = np.full(len(scenario.members), np.inf)
    rows = history.event == event
    times[history.member[rows]] = history.time[rows]
    return times


def deletion_times(scenario: Scenario, history: Facts) -> Times:
    """Return when each record is deleted, of the living or the dead.

    That is the listed time, unless `delete_after` forces the deletion in an earlier period.
    """
    requested = listed(scenario, history, Event.DELETION)
    if scenario.health is None or scenario.health.delete_after is None:
        return requested
    forced = listed(scenario, history, Event.HEALTH) + scenario.health.delete_after
    per_year = scenario.periods_per_year
    is_forced_earlier = np.floor(forced * per_year) < np.floor(requested * per_year)
    return np.where(is_forced_earlier, forced, requested)


def replayed_deaths(world: World, event: Event, times: Times) -> ProcessGenerator:
    """Emit the deaths of members or of spouses.

    A life leaves at the end of the first period of its last age in any case. A member who has not died in that year
    has an `exit`.
    """
    scenario = world.scenario
    of_spouses = event == Event.SPOUSE_DEATH
    lives = world.spouse_lives if of_spouses else world.member_lives
    last_year_by_cohort = np.array([life.last_year for life in lives_of(scenario, event)])
    last_year = last_year_by_cohort[scenario.members.cohort]
    for period in world.periods():
        yield world.turn(period, Phase.MORTALITY)
        at_last_age = lives & (last_year == period.year)
        dies_now = lives & during(period, times)
        dies_at_last_age = at_last_age & (times < period.year + 1)
        dead = np.flatnonzero(dies_now | dies_at_last_age)
        world.emit(event, dead, times[dead])
        lives[dead] = False
        if not of_spouses:
            world.emit(Event.EXIT, np.flatnonzero(at_last_age & lives), last_instant(period))
        lives[at_last_age] = False


def replayed_deposits(world: World, event: Event, history: Facts) -> ProcessGenerator:
    """Emit the facts of a kind that buys units, each at its opening. The validator has made sure of the member."""
    of_kind = history.only(history.event == event)
    for period in world.periods():
        yield world.turn(period, Phase.DEPOSITS)
        due = of_kind.only(during(period, of_kind.time))
        world.emit(event, due.member, due.time, due.amount)


def listed_decisions(history: Facts) -> Decide:
    """Return the decisions of a history, in which silence accepts."""
    declines = history.only(history.event == Event.DECLINE)
    years = np.floor(declines.time)
    return lambda year, savers, _: ~np.isin(savers, declines.member[years == year])
