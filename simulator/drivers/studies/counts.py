"""A population whose cohorts have interchangeable members, so that only the numbers of deaths are drawn."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period, cohort_of
from ledger.model.records import Balance, Basis, Endings, Moves, Payout
from simulator import portable
from simulator.drivers.studies import draws
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.population import Population
from simulator.scenario import MONEY, Cohort, Scenario
from simulator.scenario.futures import mortality_factors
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
    """Return the members by cohort if nothing but the time of death tells those of one cohort apart, or else None."""
    members = scenario.members
    make_choices = (scenario.dynamics and members.premium.any()) or scenario.surrender_rate
    has_couples = any(cohort.spouse for cohort in scenario.cohorts)
    if scenario.history or scenario.carried or scenario.health or make_choices or has_couples:
        return None

    def of_one_member(column: NDArray[Any]) -> NDArray[Any]:
        """Return for each cohort the value of one of its members."""
        values = np.zeros(len(scenario.cohorts), column.dtype)
        values[members.cohort] = column
        return values

    for column in (members.capital, members.premium, members.entry_year):
        if (column != of_one_member(column)[members.cohort]).any():
            return None
    return EqualMembers(
        members=np.bincount(members.cohort)[:, None].astype(np.float64),
        capital=of_one_member(members.capital)[:, None] / MONEY,
        premium=of_one_member(members.premium)[:, None] / MONEY,
    )


def actual_rates(scenario: Scenario, cohort: Cohort) -> Floats:
    """Return the q by which a cohort dies, for each year from its entry that the scenario reaches."""
    q = cohort_rates(cohort, cohort.actual)[: max(scenario.start_year + scenario.years - cohort.entry_year, 0)]
    factors = mortality_factors(scenario.stress, cohort.entry_year, len(q))
    is_stressed = (factors != 1) & (q < 1)
    q[is_stressed] = -portable.expm1(portable.log1p(-q[is_stressed]) * factors[is_stressed])
    return q


class CountedMembers(Population):
    """The members as a number for each cohort. Every member holds one unit, whatever they have paid."""

    def __init__(self, scenario: Scenario, equal: EqualMembers, batch: range) -> None:
        self._equal = equal
        self._paths = len(batch)
        self._first_period = scenario.first_period
        self._salary_level = scenario.salary_level
        self._places = np.empty(0, np.int64)
        self._entry_years = np.array([[cohort.entry_year] for cohort in scenario.cohorts])
        self._deaths: list[Iterator[Counts]] = [
            draws.deaths(scenario, place, int(equal.members[place, 0]), actual_rates(scenario, cohort), batch)
            for place, cohort in enumerate(scenario.cohorts)
        ]

    def moves(self, period: Period, accounts: Numbers, before: Balance[Column], basis: Basis[Column]) -> Moves[Column]:
        """Let cohorts enter at their first opening, and take the savers' premiums."""
        places = cohort_of(accounts)
        self._places = places
        moves: Moves[Column] = Moves()
        if period.begins_year or period == self._first_period:
            entrants = np.where(self._entry_years[places] == period.year, self._equal.members[places], 0.0)
            if used(entrants):
                moves = Moves(entrants=entrants, paid_in=entrants * self._equal.capital[places], units_in=entrants)
        premium = np.where(basis.payout == Payout.SAVING, self._equal.premium[places], 0.0) / period.per_year
        if used(premium):
            moves = moves._replace(premiums=premium * self._salary_level(period.year) * (before.alive + moves.entrants))
        return moves

    def endings(self, opened: OpenState) -> Endings[Column]:
        """Draw each open cohort's deaths of the period."""
        by_cohort = [next(self._deaths[place]) for place in self._places.tolist()]
        dead = np.array(by_cohort, np.float64).reshape(-1, self._paths)
        return Endings(deaths=dead, ended=dead, ended_units=dead)
