"""A pool with its members, a period at a time. It knows what it is told about them, and never their true state."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number, class_of, cohort_of
from ledger.model.records import ONE, Balance, Basis, Books, Moves, Opened, Outcome, Payout, Reserves, Settled, Terms
from simulator import portable
from simulator.scenario import WHOLE_PORTFOLIO, Scenario
from simulator.scenario.destinations import Roster
from simulator.settlement import endings
from simulator.settlement.arithmetic import EXACT, Column, to_fixed_point
from simulator.settlement.checks import check_conserved, check_size
from simulator.settlement.holdings import NOBODY, Bookings, Holdings
from simulator.settlement.moves import move
from simulator.settlement.pricing import Pricing
from simulator.settlement.shares import Numbers, split
from simulator.settlement.transition import OpenState, State, open_period, settle_period


class News(NamedTuple):
    """What a pool is told at the end of a period. Members go by their numbers."""

    growth: Sequence[float]
    """One plus each fund's return."""
    died: Numbers = NOBODY
    spouse_died: Numbers = NOBODY
    surrendered: Numbers = NOBODY
    recorded: Numbers = NOBODY
    """Those with a new health record."""
    deleted: Numbers = NOBODY
    """Those whose health record is deleted, whether they are still in the pool or not."""
    prices: float = 0.0
    level: float = 0.0
    """These two are as in `Outcome`."""


class OpenPeriod(NamedTuple):
    """What an opening leaves for its settlement, and for the ledger and the register."""

    accounts: Numbers
    moves: Moves[Column]
    state: OpenState
    bookings: list[Bookings]
    forgotten: list[Bookings]
    """Changes in the impaired class of members whose record was deleted in the last period."""

    def rows(self) -> list[Opened]:
        """What the contract is told."""
        size = len(self.accounts)
        return list(map(Opened, self.accounts.tolist(), _rows(self.moves, size), _rows(self.state.basis, size)))


class Settlement(NamedTuple):
    """What a period leaves for the ledger and the register."""

    books: Books
    bookings: list[Bookings]
    forgotten: list[Bookings]
    erased: Numbers
    """The members whose record was deleted in this period."""


class Pool:
    """Open a period, and hand what that returns to `settle`. The attributes but `pricing` are plain data."""

    def __init__(self, scenario: Scenario, terms: Terms) -> None:
        self.scenario, self.terms = scenario, terms
        self.roster = Roster(scenario)
        self.pricing = Pricing(scenario, self.roster.cohorts)
        self.holdings = Holdings.of(scenario.members)
        self.accounts = NOBODY
        """The numbers of the accounts that have members: the rows of the state's columns."""
        self.state = State(terms.first_period, Balance._make(np.zeros((len(Balance._fields), 0), object)), Reserves())
        self.level = 1.0
        """The factor on the forces of mortality that the basis assumes."""
        self.superseded: tuple[Pricing, float] | None = None
        """The pricing and the level of the last period, where the next has others."""

    def open(self, entrants: Numbers = NOBODY, retiring: Numbers = NOBODY, accepted: Numbers = NOBODY) -> OpenPeriod:
        """Let entrants in, move members, take the premiums, fix each account's basis, and pay the pensions."""
        holdings, period = self.holdings, self.state.period
        if dynamics := self.scenario.dynamics:
            holdings.premium[accepted] = EXACT.scale(holdings.premium[accepted], to_fixed_point(1 + dynamics.rate))
        self.plan_retirement(retiring, period)
        arriving = holdings.present & (holdings.destination != holdings.account)
        arriving[entrants] = True
        accounts = np.union1d(self.accounts, np.flatnonzero(np.bincount(holdings.destination[arriving])))
        before = self._before(accounts)
        basis = self._basis(accounts, before)
        moves, (leave, *others) = move(self.terms, holdings, accounts, before, basis, entrants)
        opened = open_period(EXACT, self.terms, self.state._replace(balances=before), moves, basis)
        check_size(opened)
        recovered = class_of(leave.accounts) > class_of(holdings.account[leave.members])
        return OpenPeriod(accounts, moves, opened, [leave.only(~recovered), *others], [leave.only(recovered)])

    def reopen(self, rows: Sequence[Opened], changes: list[Bookings], forgotten: list[Bookings]) -> OpenPeriod:
        """What `open` returned, from its rows and changes. The basis is the one that was told, on any machine."""
        accounts = np.array([row.account for row in rows], np.int64)
        moves, basis = columns_of(Moves, [row.moves for row in rows]), columns_of(Basis, [row.basis for row in rows])
        opened = open_period(EXACT, self.terms, self.state._replace(balances=self._before(accounts)), moves, basis)
        return OpenPeriod(accounts, moves, opened, changes, forgotten)

    def rebase(self, scenario: Scenario, terms: Terms) -> None:
        """From the next opening on, price by this scenario. Its cohorts stand for all of the roster's, in order."""
        self.scenario, self.terms, self.roster = scenario, terms, Roster(replace(scenario, cohorts=()))
        for cohort in scenario.cohorts:
            self.roster.add(cohort)
        self.pricing = Pricing(scenario, self.roster.cohorts)

    def settle(self, period: OpenPeriod, news: News) -> Settlement:
        """Share the estates. Whoever must change account for it does so at the next opening."""
        holdings, (accounts, moves, opened, *_) = self.holdings, period
        leavers = endings.sort_out(holdings, accounts, opened.basis, news.died, news.spouse_died, news.surrendered)
        counted, outcome = endings.count(holdings, accounts, leavers), self._outcome(opened, news)
        state, sharing = settle_period(EXACT, self.terms, opened, outcome, counted)
        changes = endings.pay_out(holdings, accounts, leavers, counted, sharing)

        records = moves, opened.basis, opened.opening, counted, sharing, state.balances
        rows = tuple(map(Settled, accounts.tolist(), *(_rows(record, len(accounts)) for record in records)))
        reserves = state.reserves if opened.adjustment else None
        books = Books(opened.period, self.terms, outcome, rows, opened.adjustment, reserves)
        check_size(state, sharing.grown)
        check_conserved(self.state, opened, books)
        left = state.balances.alive > 0
        balances: Balance[Column] = Balance._make(
            np.broadcast_to(np.asarray(column, object), len(left))[left] for column in state.balances
        )
        self.accounts, self.state = accounts[left], state._replace(balances=balances)

        self._plan_moves(leavers, news)
        longevity = self.scenario.longevity
        if longevity and longevity.update and opened.period.ends_year:
            self.superseded, self.level = (self.pricing, self.level), outcome.level / ONE
        changes += self._erasures(news.deleted[holdings.present[news.deleted]])
        return Settlement(books, period.bookings + changes, period.forgotten, news.deleted)

    def pensions(self, period: OpenPeriod) -> Bookings:
        """What each member is paid at the opening. Ask before the period is settled."""
        members = np.flatnonzero(self.holdings.present)
        rows = np.searchsorted(period.accounts, self.holdings.account[members])
        amounts = split(period.state.opening.pensions, rows, self.holdings.units[members])
        return self.holdings.book("pension", members, amounts=amounts)

    def balances(self) -> Bookings:
        """The units of everyone who is in the pool."""
        return self.holdings.book("balance", np.flatnonzero(self.holdings.present))

    def plan_retirement(self, members: Numbers, first_pension: Period) -> None:
        """From the next opening these savers are in a cohort whose first pension is in this period."""
        now = self.state.period
        self._redirect(members, lambda place: self.roster.retiring(place, first_pension, now))

    def _before(self, accounts: Numbers) -> Balance[Column]:
        """The balances with a row for each of these accounts, some of which may be new."""
        balances = np.zeros((len(Balance._fields), len(accounts)), object)
        balances[:, np.searchsorted(accounts, self.accounts)] = self.state.balances
        return Balance._make(balances)

    def _redirect(self, members: Numbers, cohort_for: Callable[[int], int]) -> None:
        accounts = self.holdings.destination[members]
        places, which = np.unique(cohort_of(accounts), return_inverse=True)
        targets = np.array([cohort_for(place) for place in places.tolist()], np.int64)
        self.holdings.destination[members] = account_number(targets[which], class_of(accounts))

    def _plan_moves(self, leavers: endings.Leavers, news: News) -> None:
        destination, following = self.holdings.destination, self.state.period
        self._redirect(leavers.to_spouse, lambda place: self.roster.spouse_alone(place, following))
        self._redirect(leavers.to_member, lambda place: self.roster.member_alone(place, following))
        for members, health_class in ((news.recorded, HealthClass.IMPAIRED), (news.deleted, HealthClass.STANDARD)):
            destination[members] = account_number(cohort_of(destination[members]), health_class)

    def _basis(self, accounts: Numbers, before: Balance[Column]) -> Basis[Column]:
        period, drawing = self.state.period, (before.payout == Payout.ANNUITY) & (before.capital > 0)
        guaranteed = np.where(drawing, EXACT.over(before.guarantee, before.capital) / ONE, 1).astype(float)[:, None]
        prior = None
        if self.superseded:
            pricing, level = self.superseded
            prior, self.superseded = pricing.exact_basis(period, accounts, level, guaranteed).annuity, None
        basis = self.pricing.exact_basis(period, accounts, self.level, guaranteed)
        return basis if prior is None else basis._replace(prior_annuity=prior)

    def _outcome(self, opened: OpenState, news: News) -> Outcome[int]:
        growth, credit = news.growth, 0
        if opened.adjustment:
            weights = self.scenario.cohorts[0].portfolio
            growth = [float(portable.matmul(np.divide(weights, WHOLE_PORTFOLIO), growth))]
            credit = EXACT.credit(self.terms, opened.adjustment.savers_capital, opened.reserves.savers_reserve)
        return Outcome(
            tuple(map(to_fixed_point, growth)), credit, to_fixed_point(news.prices), to_fixed_point(news.level)
        )

    def _erasures(self, members: Numbers) -> list[Bookings]:
        """The last balance of erased members, and where their account starts again: in the standard class.

        Those who are still to move there have no units in it yet.
        """
        accounts, units, balances = self.holdings.account[members], self.holdings.units[members], self.state.balances
        rows = np.searchsorted(self.accounts, accounts)
        capital = EXACT.quotient(balances.capital[rows] * units, balances.units[rows])
        standard = account_number(cohort_of(accounts))
        fresh = Bookings("fresh", members, standard, np.where(accounts == standard, units, 0), capital)
        return [self.holdings.book("erased", members, amounts=capital), fresh]


def columns_of(record: Any, rows: Sequence[Sequence[int]]) -> Any:
    """Rows of whole numbers as one record of columns."""
    return record._make(np.array(rows, object).reshape(len(rows), len(record._fields)).T)


def _rows(record: Any, size: int) -> Iterator[Any]:
    """A record of columns as a record of whole numbers for each account."""
    columns = (
        (column.astype(int) if column.dtype == bool else column).tolist()
        if isinstance(column, np.ndarray)
        else [int(column)] * size
        for column in record
    )
    return map(type(record)._make, zip(*columns, strict=True))
