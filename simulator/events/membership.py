"""The processes of joining and leaving by choice: entry, retirement, the premium increase, and surrender."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from simulator import portable
from simulator.events.streams import stream
from simulator.events.world import Flags, Numbers, Phase, Times, World, during
from simulator.scenario import Dynamics, Event, Scenario

Decide = Callable[[int, Numbers, NDArray[np.float64]], NDArray[np.bool_]]
"""From the year, all savers and the chance that each accepts, to whether each does."""


def entry(world: World) -> ProcessGenerator:
    members = world.scenario.members
    with_entrants = set(np.flatnonzero(np.bincount(members.entry_year)).tolist())
    couples = np.array([cohort.spouse is not None for cohort in world.scenario.cohorts])
    for period in world.periods():
        yield world.turn(period, Phase.ENTRY)
        if period.begins_year and period.year in with_entrants:
            entrants = np.flatnonzero(members.entry_year == period.year)
            world.member_lives[entrants], world.spouse_lives[entrants] = True, couples[members.cohort[entrants]]
            world.emit(Event.ENTRY, entrants, period.start)


def retirement(world: World, early: Times | None) -> ProcessGenerator:
    """`early` has the openings that a history brings forward. Those who enter as pensioners have no retirement."""
    savers = np.flatnonzero(world.first_pension > world.scenario.members.entry_year)
    if early is not None:
        world.first_pension = np.minimum(world.first_pension, early)
    retiring = np.rint(world.first_pension[savers] * world.scenario.periods_per_year)
    for period in world.periods():
        yield world.turn(period, Phase.RETIREMENT)
        due = savers[retiring == period.serial]
        world.emit(Event.RETIREMENT, due[world.member_lives[due]], period.start)


def dynamics(world: World, option: Dynamics, decide: Decide) -> ProcessGenerator:
    """From their second January savers are offered the increase, until they have refused too often in a row."""
    members = world.scenario.members
    savers = np.flatnonzero(members.premium > 0)
    first_year, refusals = members.entry_year[savers].astype(np.int64), np.zeros(len(savers), np.int64)
    for period in filter(lambda period: period.begins_year, world.periods()):
        yield world.turn(period, Phase.DYNAMICS)
        year = period.year
        saving = world.member_lives[savers] & (first_year < year) & (year < world.first_pension[savers])
        accepted, declined = offer(option, saving, year - first_year + 1, refusals, partial(decide, year, savers))
        world.emit(Event.ACCEPT, savers[accepted], year)
        world.emit(Event.DECLINE, savers[declined], year)


def offer(
    option: Dynamics, saving: Flags, contract_year: Numbers, refusals: Numbers, decide: Callable[[Times], Flags]
) -> tuple[Flags, Flags]:
    """Who accepts this year's increase, and who declines it. `refusals` in a row are counted on, in place."""
    offered = saving & (refusals < option.accept.most_refusals)
    accepted = offered & decide(option.accept.chance(contract_year, refusals)) if offered.any() else offered
    declined = offered & ~accepted
    refusals[:] = (refusals + declined) * ~accepted
    return accepted, declined


def drawn_decisions(seed: int) -> Decide:
    """Every saver gets a draw each year, offered or not, so that one member's death changes no other's decision."""
    return lambda year, savers, chances: stream(seed, "dynamics", year).random(len(savers)) < chances


def surrender(world: World, times: Times, *, savers_only: bool) -> ProcessGenerator:
    """A surrender takes effect at the period's end, if whoever asked for it is then alive."""
    for period in world.periods():
        yield world.turn(period, Phase.SURRENDER)
        leavers = np.flatnonzero(during(period, times))
        if savers_only:
            leavers = leavers[world.member_lives[leavers] & (period.start < world.first_pension[leavers])]
        gone = np.concatenate([world.events.members(Event.DEATH), world.events.members(Event.EXIT)])
        leavers = leavers[(world.member_lives[leavers] | world.spouse_lives[leavers]) & ~np.isin(leavers, gone)]
        world.member_lives[leavers] = world.spouse_lives[leavers] = False
        world.emit(Event.SURRENDER, leavers, times[leavers])


def surrender_times(scenario: Scenario) -> Times:
    """When each member would give up, if they were still saving."""
    thresholds = stream(scenario.seed, "surrender").standard_exponential(len(scenario.members))
    with np.errstate(divide="ignore"):
        times: Times = scenario.members.entry_year + thresholds / -portable.log1p(-scenario.surrender_rate)
    return times
