"""The processes of an opening: entry, retirement, and the savers' decisions on the premium increase."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from simulator.events.streams import stream
from simulator.events.world import Numbers, Phase, World
from simulator.scenario import Dynamics, Event, Scenario

Decide = Callable[[int, Numbers, NDArray[np.float64]], NDArray[np.bool_]]
"""From the year, all savers and the chance that each accepts, to whether each does."""


def entry(world: World) -> ProcessGenerator:
    entry_years = world.scenario.members.entry_year
    with_entrants = set(np.flatnonzero(np.bincount(entry_years)).tolist())
    for year in world.years():
        yield world.turn(year, Phase.ENTRY)
        if year in with_entrants:
            entrants = np.flatnonzero(entry_years == year)
            world.in_pool[entrants] = True
            world.emit(Event.ENTRY, entrants, year)


def retirement(world: World) -> ProcessGenerator:
    """Those who enter as pensioners have no retirement."""
    members = world.scenario.members
    retiring = _retirement_years(world.scenario)
    first_years = np.array([cohort.entry_year for cohort in world.scenario.cohorts])
    for year in world.years():
        yield world.turn(year, Phase.RETIREMENT)
        due = (retiring == year) & (first_years < year)
        if due.any():
            retirees = world.in_pool & due[members.cohort] & (members.entry_year < year)
            world.emit(Event.RETIREMENT, np.flatnonzero(retirees), year)


def dynamics(world: World, option: Dynamics, decide: Decide) -> ProcessGenerator:
    """From their second year savers are offered the increase, until they have refused too often in a row."""
    members = world.scenario.members
    savers = np.flatnonzero(members.premium > 0)
    first_year, retiring = members.entry_year[savers], _retirement_years(world.scenario)[members.cohort[savers]]
    refusals = np.zeros(len(savers), np.int64)
    most_refusals = option.accept.most_refusals
    for year in world.years():
        yield world.turn(year, Phase.DYNAMICS)
        offered = world.in_pool[savers] & (first_year < year) & (year < retiring) & (refusals < most_refusals)
        if offered.any():
            accepts = decide(year, savers, option.accept.chance(year - first_year + 1, refusals))
            refusals = np.where(offered, np.where(accepts, 0, refusals + 1), refusals)
            world.emit(Event.ACCEPT, savers[offered & accepts], year)
            world.emit(Event.DECLINE, savers[offered & ~accepts], year)


def drawn_decisions(seed: int) -> Decide:
    """Every saver gets a draw each year, offered or not, so that one member's death changes no other's decision."""
    return lambda year, savers, chances: stream(seed, "dynamics", year).random(len(savers)) < chances


def _retirement_years(scenario: Scenario) -> Numbers:
    return np.array([cohort.retirement_year for cohort in scenario.cohorts])
