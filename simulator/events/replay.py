"""The processes that replay a history in place of the draws."""

import numpy as np
from simpy.events import ProcessGenerator

from simulator.events.lives import lives_of
from simulator.events.membership import Decide, let_go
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


def replayed_deaths(world: World, event: Event, history: Facts) -> ProcessGenerator:
    """Emit the deaths of members or of spouses.

    A life leaves at the end of the first period of its last age in any case. A member who has not died in that year
    has an `exit`.
    """
    scenario = world.scenario
    of_spouses = event == Event.SPOUSE_DEATH
    lives = world.spouse_lives if of_spouses else world.member_lives
    last_year_by_cohort = np.array([life.last_year for life in lives_of(scenario, event)])
    deaths = _by_member(history, event)
    for period in world.periods():
        yield world.turn(period, Phase.MORTALITY)
        at_last_age = lives & (last_year_by_cohort == period.year)[world.cohort]
        until = np.where(at_last_age[deaths.member], period.year + 1, period.end)
        due = deaths.only(lives[deaths.member] & (period.start <= deaths.time) & (deaths.time < until))
        world.emit_listed(event, due)
        lives[due.member] = False
        if not of_spouses:
            world.emit(Event.EXIT, np.flatnonzero(at_last_age & lives), last_instant(period))
        lives[at_last_age] = False


def replayed_surrenders(world: World, history: Facts) -> ProcessGenerator:
    """Emit each surrender at its period's end, if whoever asked for it is then alive."""
    surrenders = _by_member(history, Event.SURRENDER)
    for period in world.periods():
        yield world.turn(period, Phase.SURRENDER)
        due = surrenders.only(during(period, surrenders.time))
        world.emit_listed(Event.SURRENDER, due.only(let_go(world, due.member)))


def replayed_openings(world: World, facts: Facts) -> ProcessGenerator:
    """Emit the facts that an opening books, and follow what reinstatements and amendments say of the lives.

    A reinstatement brings back whoever was alive at the holding's last opening.
    """
    member_lived = world.member_lives.copy()
    spouse_lived = world.spouse_lives.copy()
    for period in world.periods():
        yield world.turn(period, Phase.FACTS)
        due = facts.only(during(period, facts.time))
        for event in map(Event, np.unique(due.event)):
            world.emit_listed(event, due.of_kind(event))
        reinstated = due.members(Event.REINSTATEMENT)
        world.member_lives[reinstated] = member_lived[reinstated]
        world.spouse_lives[reinstated] = spouse_lived[reinstated]
        _amend(world, due.of_kind(Event.AMENDMENT))
        np.copyto(member_lived, world.member_lives, where=world.in_pool)
        np.copyto(spouse_lived, world.spouse_lives, where=world.in_pool)


def _amend(world: World, amendments: Facts) -> None:
    """Give members the lives and the first pension that their amended rows describe."""
    scenario = world.scenario
    for member, place in zip(amendments.member.tolist(), amendments.column("cohort").tolist(), strict=True):
        cohort = scenario.cohorts[place]
        world.cohort[member] = place
        world.member_lives[member] = True
        world.spouse_lives[member] = cohort.spouse is not None
        world.first_pension[member] = cohort.first_pension(scenario.periods_per_year).start


def _by_member(history: Facts, event: Event) -> Facts:
    """Return the facts of one kind, in the order of the members."""
    of_kind = history.of_kind(event)
    return of_kind.only(np.argsort(of_kind.member, kind="stable"))


def listed_decisions(history: Facts) -> Decide:
    """Return the decisions of a history, in which silence accepts."""
    declines = history.only(history.event == Event.DECLINE)
    years = np.floor(declines.time)
    return lambda year, savers, _: ~np.isin(savers, declines.member[years == year])
