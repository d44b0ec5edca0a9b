"""A population whose cohorts have interchangeable members, so that only the numbers of deaths are drawn."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period, cohort_of
from ledger.model.records import Balance, Basis, Endings, Moves, Payout
from simulator.drivers.studies import draws
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.population import Population
from simulator.scenario import MONEY, Cohort, Scenario
from simulator.scenario.rates import cohort_rates
from simulator.settlement.arithmetic import Column, used
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import OpenState


class EqualMembers(NamedTuple):
    """For each cohort, its number of members and what each of them pays, in the currency."""

    members: Floats
    capital: Floats
    premium: Floats


def equal_members(scenario: Scenario) -> EqualMembers | None:
    """The scenario's members, if nothing but the time of death tells those of one cohort apart."""
    members = scenario.members
    saving = scenario.members.premium.any()
    by_choice = (scenario.dynamics and saving) or scenario.surrender_rate
    if scenario.history or scenario.health or by_choice or any(cohort.spouse for cohort in scenario.cohorts):
        return None

    def of_one_member(column: NDArray[Any]) -> NDArray[Any]:
        values = np.zeros(len(scenario.cohorts), column.dtype)
        values[members.cohort] = column
        return values

    if any(
        (column != of_one_member(column)[members.cohort]).any()
        for column in (members.capital, members.premium, members.entry_year)
    ):
        return None
    money = (of_one_member(column)[:, None] / MONEY for column in (members.capital, members.premium))
    return EqualMembers(np.bincount(members.cohort)[:, None].astype(np.float64), *money)


def actual_rates(scenario: Scenario, cohort: Cohort) -> Floats:
    """The q by which a cohort dies, for each year from its entry that the scenario reaches."""
    return cohort_rates(cohort, cohort.actual)[: max(scenario.start_year + scenario.years - cohort.entry_year, 0)]


class Counted(Population):
    """Every member holds one unit, whatever they have paid."""

    def __init__(self, scenario: Scenario, equal: EqualMembers, batch: range) -> None:
        self._equal = equal
        self._paths = len(batch)
        self._places = np.empty(0, np.int64)
        self._entry_years = np.array([[cohort.entry_year] for cohort in scenario.cohorts])
        self._deaths: list[Iterator[Counts]] = [
            draws.deaths(scenario, place, int(equal.members[place, 0]), actual_rates(scenario, cohort), batch)
            for place, cohort in enumerate(scenario.cohorts)
        ]

    def moves(self, period: Period, accounts: Numbers, before: Balance[Column], basis: Basis[Column]) -> Moves[Column]:
        self._places = places = cohort_of(accounts)
        members, capital, premium = (column[places] for column in self._equal)
        moves: Moves[Column] = Moves()
        if period.begins_year and used(entrants := members * (self._entry_years[places] == period.year)):
            moves = Moves(entrants=entrants, paid_in=entrants * capital, units_in=entrants)
        if used(due := premium * (basis.payout == Payout.SAVING) / period.per_year):
            moves = moves._replace(premiums=due * (before.alive + moves.entrants))
        return moves

    def endings(self, opened: OpenState) -> Endings[Column]:
        dead = np.array([next(self._deaths[place]) for place in self._places.tolist()], np.float64).reshape(
            -1, self._paths
        )
        return Endings(deaths=dead, ended=dead, ended_units=dead)
