"""Drives the settlement's transition over arrays of paths."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number, cohort_of
from ledger.model.records import Balance, Basis, Endings, Moves, Outcome, Payout, Reserves, Sharing
from simulator.drivers.studies import draws
from simulator.drivers.studies.carried import CarriedMembers, as_booked
from simulator.drivers.studies.counts import CountedMembers, equal_members
from simulator.drivers.studies.destinations import Destinations
from simulator.drivers.studies.drawn_members import DrawnMembers
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.listed_members import ListedMembers
from simulator.drivers.studies.population import Population
from simulator.drivers.studies.script import rehearse
from simulator.errors import InputError
from simulator.scenario import MONEY, WHOLE_PORTFOLIO, Cohort, Members, Scenario
from simulator.scenario.carried import CarriedBooks
from simulator.scenario.destinations import Roster
from simulator.scenario.facts import check_fit_for_study
from simulator.scenario.names import Names
from simulator.settlement import Pricing, terms_of
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.checks import MAX_MONEY, too_large
from simulator.settlement.cover import Covers, YearEnd, covers_after
from simulator.settlement.levels import Levels
from simulator.settlement.payouts import payout_of
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import OpenState, State, open_period, settle_period

_Record = TypeVar("_Record", Moves[Column], Endings[Column])


class BatchPeriod(NamedTuple):
    """One period on all paths of a batch. Columns are by account and path, with money in the currency."""

    accounts: Numbers
    starts_year: bool
    """Whether it is the pool's first period in its year. Only then do the open accounts change."""
    before: Balance[Column]
    moves: Moves[Column]
    voided: Column
    """Marks the accounts whose units were cancelled at the opening, since they were worth nothing."""
    opened: OpenState
    outcome: Outcome[Column]
    endings: Endings[Column]
    sharing: Sharing[Column]
    closing: Balance[Column]
    prices: Floats | float | None
    """The price level at the opening. It is None without inflation."""

    def as_year_end(self) -> YearEnd:
        """Return the records from which the accounts' cover follows."""
        return YearEnd(
            accounts=self.accounts,
            basis=self.opened.basis,
            opening=self.opened.opening,
            endings=self.endings,
            sharing=self.sharing,
            closing=self.closing,
        )

    def retiring(self) -> Numbers:
        """Return the places of the cohorts that were saving until this opening, and now pay a pension.

        A cohort stands once for each of its classes.
        """
        begins_to_pay = (self.before.payout == Payout.SAVING) & (self.opened.basis.payout != Payout.SAVING)
        accounts: Numbers = self.accounts[begins_to_pay[:, 0]]
        return cohort_of(accounts)


class PathSimulator:
    """Simulates batches of paths of one scenario. It holds only what is the same on all paths."""

    _booked: CarriedBooks | None = None
    """The books whose opening is the first. A design without the pool takes over only the members' capital."""

    def __init__(self, scenario: Scenario) -> None:
        check_fit_for_study(scenario.history)
        self._booked = scenario.carried
        self.equal = equal_members(scenario)
        """The members by cohort, where they are so alike that only numbers of deaths are drawn. Otherwise None."""
        self.terms = terms_of(scenario)
        self.script = None if scenario.history is None else rehearse(scenario, scenario.history)
        self.roster = self.script.roster if self.script else Roster(scenario)
        self.destinations = Destinations(self.roster, self.terms.periods_per_year)
        members = _no_members(scenario) if self.equal else scenario.members
        self.scenario = replace(scenario, document=None, members=members)
        self.spans = np.array([_years_open(cohort) for cohort in self.roster.cohorts])
        """For each cohort, the first and the last year in which its accounts are open."""
        self._has_money_back = any(cohort.money_back for cohort in self.roster.cohorts)

    def population(self, batch: range, lives_of: Population | None = None) -> Population:
        """Return the members of a batch: as numbers if they are alike, and otherwise one by one.

        `lives_of` may be the same members on the same paths in another design, whose events are then not drawn again.
        """
        if self.equal:
            return CountedMembers(self.scenario, self.equal, batch)
        if self.script and self.scenario.history:
            return ListedMembers(self.scenario, self.scenario.history, self.script, self.terms, len(batch))
        schedule = lives_of.schedule if isinstance(lives_of, DrawnMembers) else None
        if self.scenario.carried:
            return CarriedMembers(self.scenario, self.scenario.carried, self.destinations, self.terms, batch, schedule)
        return DrawnMembers(self.scenario, self.destinations, self.terms, batch, schedule)

    def steps(self, batch: range, population: Population | None = None) -> Iterator[BatchPeriod]:
        """Settle the batch period by period, and yield each period's figures."""
        scenario = self.scenario
        per_year = self.terms.periods_per_year
        population = population or self.population(batch)
        pricing = self._pricing()
        known_levels = self._known_levels(batch)
        level_grid = Levels.between(known_levels)
        accounts: Numbers = np.empty(0, np.int64)
        prices: Floats | float = 1.0
        state = State(self.terms.first_period, Balance(), Reserves())
        needs_cover = payout_of(scenario).needs_cover
        covers: Covers | None = None

        for year, market in enumerate(draws.market_years(scenario, batch), scenario.start_year):
            last_accounts = accounts
            accounts = self._accounts(year)
            levels = level_grid.at(known_levels[year - scenario.start_year])
            balances = _rearranged(state.balances, last_accounts, accounts, len(batch))
            state = state._replace(balances=balances)
            for growth in market.growth[state.period.number - 1 :]:
                period = state.period
                guaranteed = self._guaranteed(period, state.balances)
                if covers is not None and period.begins_year:
                    covers = population.covers_at(period, covers, accounts, state.balances)
                    basis = pricing.basis_with(covers, period, accounts, levels, guaranteed)
                else:
                    basis = pricing.basis(period, accounts, levels, guaranteed)
                opening_prices = None if market.inflation is None else prices
                state, step = self._step(state, population, accounts, basis, growth, opening_prices)
                if used(step.moves.premiums_back):
                    _check_reserve(step.opened, batch)
                yield step
                if market.inflation is not None:
                    prices = prices * (1 + market.inflation) ** (1 / per_year)
            _check_size(state.balances, batch, period)
            if needs_cover and len(accounts):
                covers = covers_after(step.as_year_end(), self.roster, state.period)

    def _step(
        self,
        state: State,
        population: Population,
        accounts: Numbers,
        basis: Basis[Column],
        growth: Floats,
        prices: Floats | float | None,
    ) -> tuple[State, BatchPeriod]:
        """Open and settle one period. Return the state after it, and its figures."""
        before = state.balances
        moves = _with_cheap_zeros(population.moves(state.period, accounts, before, basis))
        opened = self._open(state, moves, basis)
        if self._booked and state.period == self.terms.first_period:
            opened = as_booked(opened, accounts, self._booked, paths=before.capital.shape[1])
        outcome = self._outcome(opened, growth)
        endings = _with_cheap_zeros(population.endings(opened))
        state, sharing = self._settle(opened, outcome, endings)
        population.settled(endings, sharing)
        if used(endings.surrenders):
            state = state._replace(balances=_without_dust(state.balances))
        step = BatchPeriod(
            accounts=accounts,
            starts_year=self.terms.starts_year(opened.period),
            before=before,
            moves=moves,
            voided=population.voided,
            opened=opened,
            outcome=outcome,
            endings=endings,
            sharing=sharing,
            closing=state.balances,
            prices=prices,
        )
        return state, step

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
        """Return by year and path the level of mortality that pricing assumes, which is that of the year before."""
        trend = self.scenario.longevity
        if trend is None or not trend.update:
            return np.ones((self.scenario.years, 1))
        levels = draws.levels(self.scenario, batch)
        return np.vstack([np.ones(levels.shape[1]), levels[:-1]])

    def _accounts(self, year: int) -> Numbers:
        """Return the accounts that are open in a year, in ascending order."""
        first_years, last_years = self.spans.T
        places = np.flatnonzero((first_years <= year) & (year <= last_years))
        classes = np.arange(len(HealthClass) if self.scenario.health else 1)
        return account_number(places[:, None], classes).ravel()

    def _guaranteed(self, period: Period, before: Balance[Column]) -> Column:
        """Return the guarantee over the capital, on the paths on which a pension with money back may be repriced."""
        if not self._has_money_back:
            return 0
        drawing = (before.payout == Payout.ANNUITY) & (before.capital > 0)
        share = np.where(drawing, FLOATING.over(before.guarantee, before.capital), before.payout != Payout.ANNUITY)
        if self.terms.adjusts(period):
            return share
        exceeds_half_of_capital = 2 * before.pension > before.capital
        return share * (~drawing | exceeds_half_of_capital)

    def _outcome(self, opened: OpenState, growth: Floats) -> Outcome[Column]:
        """Return what the market did. In a corridor the whole pool has one portfolio, and savers get a credit."""
        if opened.adjustment is None:
            return Outcome(tuple(growth.T))
        credit = FLOATING.credit(self.terms, opened.adjustment.savers_capital, opened.reserves.savers_reserve)
        portfolio_growth = growth @ np.array(self.scenario.cohorts[0].portfolio) / WHOLE_PORTFOLIO
        return Outcome((portfolio_growth,), credit)


def _check_size(balances: Balance[Column], batch: range, period: Period) -> None:
    """Refuse a path on which the pool has more money than the books of a run could hold."""
    fits = np.atleast_1d(FLOATING.total(balances.capital) < MAX_MONEY / MONEY)
    if not fits.all():
        raise InputError(f"path {batch[fits.argmin()] + 1}: {too_large(period)}")


def _check_reserve(opened: OpenState, batch: range) -> None:
    """Refuse a path on which contributions are taken back whose safety share has been spent."""
    if opened.adjustment is None:
        return
    is_overdrawn = np.atleast_1d(opened.reserves.safety_reserve + opened.adjustment.safety_released < -1 / MONEY)
    if is_overdrawn.any():
        raise InputError(
            f"path {batch[is_overdrawn.argmax()] + 1}: in {opened.period} the safety reserve no longer holds its share "
            "of the contributions that are taken back. Remove these rows, and lower the contributions that they undo."
        )


def _years_open(cohort: Cohort) -> tuple[int, int]:
    """Return a cohort's first and last year. Whoever is left of a couple at a last age moves out after it."""
    if cohort.spouse is None:
        return cohort.entry_year, cohort.last_year
    return cohort.entry_year, min(cohort.last_year, cohort.spouse.birth_year + cohort.spouse.last_age) + 1


def _no_members(scenario: Scenario) -> Members:
    """Return an empty list of members, so that what goes to a worker is small."""
    members = scenario.members
    return Members(Names(), members.cohort[:0], members.entry_year[:0], members.capital[:0], members.premium[:0])


def _rearranged(balances: Balance[Column], earlier: Numbers, accounts: Numbers, paths: int) -> Balance[Column]:
    """Return the balances with a row for each of the accounts that are now open."""
    if len(earlier) and np.array_equal(earlier, accounts):
        return balances
    _, old, new = np.intersect1d(earlier, accounts, assume_unique=True, return_indices=True)

    def _in_new_rows(column: Column, width: int) -> Column:
        """Return a column in the rows of the open accounts, with zeros for those that are new."""
        figures = np.zeros((len(accounts), width))
        figures[new] = np.broadcast_to(column, (len(earlier), width))[old]
        return figures

    return Balance._make(
        _in_new_rows(column, 1 if name == "payout" else paths) for name, column in balances._asdict().items()
    )


def _with_cheap_zeros(record: _Record) -> _Record:
    """Return the record with each plain 0 replaced by the zero that costs no work."""
    return type(record)._make(FLOATING.nothing if isinstance(column, int) else column for column in record)


def _without_dust(balances: Balance[Column]) -> Balance[Column]:
    """Clear the trace that floating point leaves where the last members of an account have taken all of it."""
    left = balances.alive > 0
    return balances._replace(
        capital=balances.capital * left, units=balances.units * left, pension=balances.pension * left
    )
