"""Drives the settlement's transition over arrays of paths."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number
from ledger.model.records import Balance, Basis, Endings, Moves, Outcome, Payout, Reserves, Sharing
from simulator.drivers.engine import simulate
from simulator.drivers.studies import draws
from simulator.drivers.studies.counts import Counted, equal_members
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.members import Followed
from simulator.drivers.studies.population import Population
from simulator.errors import InputError
from simulator.scenario import MONEY, WHOLE_PORTFOLIO, Cohort, Event, Members, Scenario
from simulator.scenario.destinations import Roster
from simulator.scenario.names import Names
from simulator.settlement import Pricing, terms_of
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.checks import MAX_MONEY, too_large
from simulator.settlement.levels import Levels
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import OpenState, State, open_period, settle_period

_Record = TypeVar("_Record", Moves[Column], Endings[Column])


class PathsPeriod(NamedTuple):
    """One period on all paths of a batch. Columns are by account and path, with money in the currency."""

    accounts: Numbers
    before: Balance[Column]
    moves: Moves[Column]
    opened: OpenState
    outcome: Outcome[Column]
    endings: Endings[Column]
    sharing: Sharing[Column]
    closing: Balance[Column]
    prices: Floats | float | None
    """The price level at the opening. It is None without inflation."""


class Paths:
    """What is the same on all paths of a scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.equal = equal_members(scenario)
        """Set where only numbers of deaths are drawn."""
        self.terms = terms_of(scenario)
        self.roster = _roster(scenario)
        self.scenario = replace(scenario, document=None, members=_nobody(scenario) if self.equal else scenario.members)
        self.spans = np.array([_years_open(cohort) for cohort in self.roster.cohorts])
        """For each cohort, the first and the last year in which its accounts are open."""

    def population(self, batch: range) -> Population:
        if self.equal:
            return Counted(self.scenario, self.equal, batch)
        return Followed(self.scenario, self.roster, self.terms, batch)

    def steps(self, batch: range, population: Population | None = None) -> Iterator[PathsPeriod]:
        """Settle every period in which an account is open."""
        scenario = self.scenario
        terms = self.terms
        population = population or self.population(batch)
        pricing = self._pricing()
        known = self._known_levels(batch)
        nodes = Levels.between(known)
        accounts = np.empty(0, np.int64)
        prices: Floats | float = 1.0
        state = State(terms.first_period, Balance(), Reserves())
        for year, (growths, inflation) in enumerate(draws.market_years(scenario, batch), scenario.start_year):
            earlier = accounts
            accounts = self._accounts(year)
            levels = nodes.at(known[year - scenario.start_year])
            balances = _rearranged(state.balances, earlier, accounts, len(batch))
            state = State(Period(year, 1, terms.periods_per_year), balances, state.reserves)
            for growth in growths:
                period = state.period
                before = state.balances
                basis = pricing.basis(period, accounts, levels, self._guaranteed(period, before))
                moves = _sparing(population.moves(period, accounts, before, basis))
                opened = self._open(state, moves, basis)
                outcome = self._outcome(opened, growth)
                endings = _sparing(population.endings(opened))
                state, sharing = self._settle(opened, outcome, endings)
                population.settled(endings, sharing)
                if used(endings.surrenders):
                    state = state._replace(balances=_without_dust(state.balances))
                shown = None if inflation is None else prices
                yield PathsPeriod(accounts, before, moves, opened, outcome, endings, sharing, state.balances, shown)
                prices = prices if inflation is None else prices * (1 + inflation) ** (1 / terms.periods_per_year)
            if not (fits := np.atleast_1d(FLOATING.total(state.balances.capital) < MAX_MONEY / MONEY)).all():
                raise InputError(f"path {batch[fits.argmin()] + 1}: {too_large(period)}")

    # The designs that `compare` sets beside a pool replace these three.
    def _pricing(self) -> Pricing:
        return Pricing(self.scenario, self.roster.cohorts)

    def _open(self, state: State, moves: Moves[Column], basis: Basis[Column]) -> OpenState:
        return open_period(FLOATING, self.terms, state, moves, basis)

    def _settle(
        self, opened: OpenState, outcome: Outcome[Column], endings: Endings[Column]
    ) -> tuple[State, Sharing[Column]]:
        return settle_period(FLOATING, self.terms, opened, outcome, endings)

    def _known_levels(self, batch: range) -> Floats:
        """By year and path, the level that the basis assumes: that of the year before."""
        trend = self.scenario.longevity
        if trend is None or not trend.update:
            return np.ones((self.scenario.years, 1))
        levels = draws.levels(self.scenario, batch)
        return np.vstack([np.ones(levels.shape[1]), levels[:-1]])

    def _accounts(self, year: int) -> Numbers:
        places = np.flatnonzero((self.spans[:, 0] <= year) & (year <= self.spans[:, 1]))
        classes = np.arange(len(HealthClass) if self.scenario.health else 1)
        return account_number(places[:, None], classes).ravel()

    def _guaranteed(self, period: Period, before: Balance[Column]) -> Column:
        """The guarantee over the capital, on the paths on which a pension with money back may be fixed now."""
        if not any(cohort.money_back for cohort in self.roster.cohorts):
            return 0
        drawing = (before.payout == Payout.ANNUITY) & (before.capital > 0)
        share = np.where(drawing, FLOATING.over(before.guarantee, before.capital), before.payout != Payout.ANNUITY)
        return share if self.terms.adjusts(period) else share * (~drawing | (2 * before.pension > before.capital))

    def _outcome(self, opened: OpenState, growth: Floats) -> Outcome[Column]:
        if opened.adjustment is None:
            return Outcome(tuple(growth.T))
        credit = FLOATING.credit(self.terms, opened.adjustment.savers_capital, opened.reserves.savers_reserve)
        return Outcome((growth @ np.array(self.scenario.cohorts[0].portfolio) / WHOLE_PORTFOLIO,), credit)


def _roster(scenario: Scenario) -> Roster:
    """With every cohort that a path can reach. Those of a history's early retirements are the same on all paths."""
    if scenario.history is None or Event.RETIREMENT not in scenario.history.event:
        return Roster(scenario)
    *_, last = (step.pool.roster for step in simulate(scenario))
    return last


def _years_open(cohort: Cohort) -> tuple[int, int]:
    """Whoever is left of a couple at a last age moves out in the period after it."""
    if cohort.spouse is None:
        return cohort.entry_year, cohort.last_year
    return cohort.entry_year, min(cohort.last_year, cohort.spouse.birth_year + cohort.spouse.last_age) + 1


def _nobody(scenario: Scenario) -> Members:
    """No members, so that what goes to a worker is small."""
    members = scenario.members
    return Members(Names(), members.cohort[:0], members.entry_year[:0], members.capital[:0], members.premium[:0])


def _rearranged(balances: Balance[Column], earlier: Numbers, accounts: Numbers, paths: int) -> Balance[Column]:
    """The balances with a row for each of the accounts that are now open."""
    if len(earlier) and np.array_equal(earlier, accounts):
        return balances
    _, old, new = np.intersect1d(earlier, accounts, assume_unique=True, return_indices=True)

    def moved(column: Column, width: int) -> Column:
        figures = np.zeros((len(accounts), width))
        figures[new] = np.broadcast_to(column, (len(earlier), width))[old]
        return figures

    return Balance._make(moved(column, 1 if name == "payout" else paths) for name, column in balances._asdict().items())


def _sparing(record: _Record) -> _Record:
    """With each plain 0 as the zero that costs no work."""
    return type(record)._make(FLOATING.nothing if isinstance(column, int) else column for column in record)


def _without_dust(balances: Balance[Column]) -> Balance[Column]:
    """Floating point leaves a trace where the last members of an account have taken all of it."""
    left = balances.alive > 0
    return balances._replace(
        capital=balances.capital * left, units=balances.units * left, pension=balances.pension * left
    )
