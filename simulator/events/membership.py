"""The processes of joining and leaving by choice: entry, retirement, the premium increase, and surrender."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from simulator import portable
from simulator.events.streams import stream
from simulator.events.world import Flags, Numbers, Phase, Times, World, during, entry_times
from simulator.scenario import Dynamics, Event, Scenario
from simulator.scenario.refusals import Answers, offer_increase

Decide = Callable[[int, Numbers, NDArray[np.float64]], NDArray[np.bool_]]
"""From the year, all savers and the chance that each accepts, to whether each does."""


def entry(world: World) -> ProcessGenerator:
    """Let members in, with their spouses, at the first opening of their year of entry."""
    members = world.scenario.members
    years_with_entrants = set(np.flatnonzero(np.bincount(members.entry_year)).tolist())
    has_spouse = np.array([cohort.spouse is not None for cohort in world.scenario.cohorts])
    for period in world.periods():
        yield world.turn(period, Phase.ENTRY)
        opens_year = period.begins_year or period == world.scenario.first_period
        if opens_year and period.year in years_with_entrants:
            entrants = np.flatnonzero(members.entry_year == period.year)
            world.member_lives[entrants] = True
            world.spouse_lives[entrants] = has_spouse[members.cohort[entrants]]
            world.emit(Event.ENTRY, entrants, period.start)


def retirement(world: World, early: Times | None) -> ProcessGenerator:
    """Emit each saver's retirement. Those who enter as pensioners have none.

    `early` has the openings to which a history brings retirements forward.
    """
    scenario = world.scenario
    is_saver = world.first_pension > entry_times(scenario)
    if early is not None:
        world.first_pension = np.minimum(world.first_pension, early)
    for period in world.periods():
        yield world.turn(period, Phase.RETIREMENT)
        amended = world.events.members(Event.AMENDMENT)
        if early is not None:  # An amendment has set the first pension anew, but an early retirement still holds.
            world.first_pension[amended] = np.minimum(world.first_pension[amended], early[amended])
        due = np.flatnonzero(world.first_pension == period.start)
        world.emit(Event.RETIREMENT, due[is_saver[due] & world.member_lives[due]], period.start)
        is_saver[due] = False


def dynamics(world: World, option: Dynamics, decide: Decide) -> ProcessGenerator:
    """Offer savers the increase from their second January on, until they have refused too often in a row."""
    members = world.scenario.members
    savers = np.flatnonzero(members.premium > 0)
    entry_year = members.entry_year[savers].astype(np.int64)
    refusals = np.zeros(len(savers), np.int64)
    for period in world.periods():
        if not period.begins_year:
            continue
        yield world.turn(period, Phase.DYNAMICS)
        year = period.year
        saving = world.member_lives[savers] & (entry_year < year) & (year < world.first_pension[savers])
        contract_year = year - entry_year + 1
        answers = offer(option, saving, contract_year, refusals, partial(decide, year, savers))
        world.emit(Event.ACCEPT, savers[answers.accepted], year)
        world.emit(Event.DECLINE, savers[answers.declined], year)


def offer(
    option: Dynamics, saving: Flags, contract_year: Numbers, refusals: Numbers, decide: Callable[[Times], Flags]
) -> Answers:
    """Offer this year's increase to savers who `decide` by their chance of accepting. `refusals` are counted on."""
    acceptance = option.accept
    return offer_increase(
        saving=saving,
        refusals=refusals,
        most_refusals=acceptance.most_refusals,
        would_accept=lambda: decide(acceptance.chance(contract_year, refusals)),
    )


def drawn_decisions(seed: int) -> Decide:
    """Return decisions by chance.

    Every saver gets a draw each year, offered or not, so that one member's death changes no other's decision.
    """
    return lambda year, savers, chances: stream(seed, "dynamics", year).random(len(savers)) < chances


def surrender(world: World, times: Times) -> ProcessGenerator:
    """Emit each drawn surrender at its period's end, if whoever asked for it is then alive and still saving."""
    for period in world.periods():
        yield world.turn(period, Phase.SURRENDER)
        leavers = np.flatnonzero(during(period, times))
        leavers = leavers[world.member_lives[leavers] & (period.start < world.first_pension[leavers])]
        leavers = leavers[let_go(world, leavers)]
        world.emit(Event.SURRENDER, leavers, times[leavers])


def let_go(world: World, asking: Numbers) -> Flags:
    """Take those who ask to surrender out of the pool, and mark them. A death in the same period comes first."""
    just_gone = np.concatenate([world.events.members(Event.DEATH), world.events.members(Event.EXIT)])
    may_leave: Flags = (world.member_lives[asking] | world.spouse_lives[asking]) & ~np.isin(asking, just_gone)
    world.member_lives[asking[may_leave]] = False
    world.spouse_lives[asking[may_leave]] = False
    return may_leave


def surrender_times(scenario: Scenario) -> Times:
    """Draw when each member would give up, if they were still saving."""
    thresholds = stream(scenario.seed, "surrender").standard_exponential(len(scenario.members))
    with np.errstate(divide="ignore"):
        force = -portable.log1p(-scenario.surrender_rate)
        times: Times = entry_times(scenario) + thresholds / force
    return times
