"""A pool with its members, a period at a time. It knows what it is told about them, and never their true state.

`Pool.open` and `Pool.settle` turn facts about members into each account's totals, hand those to the transition, and
give the results back to the members as bookings.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number, class_of, cohort_of
from ledger.model.records import (
    ONE,
    Balance,
    Basis,
    Books,
    Moves,
    Opened,
    Opening,
    Outcome,
    Payout,
    Reserves,
    Settled,
    Terms,
)
from simulator import portable
from simulator.scenario import WHOLE_PORTFOLIO, Scenario
from simulator.scenario.destinations import Roster
from simulator.scenario.facts import NO_FACTS, Event, Facts, events_where
from simulator.settlement import endings, refused
from simulator.settlement.amendments import amend, book_notes, reinstate
from simulator.settlement.arithmetic import EXACT, Column, to_fixed_point
from simulator.settlement.checks import check_conserved, check_opening_size, check_settled_size
from simulator.settlement.cover import Covers, Movers, exact_covers
from simulator.settlement.holdings import ERASED, NOBODY, Bookings, Holdings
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
    facts: Facts = NO_FACTS
    """The facts that this news was made of, for their dates."""

    def with_facts(self, facts: Facts) -> "News":
        """Return this news of the market with the period's facts, each under the rule that books it."""
        return self._replace(
            died=facts.members(Event.DEATH),
            spouse_died=facts.members(Event.SPOUSE_DEATH),
            surrendered=facts.members(Event.SURRENDER),
            recorded=facts.members(Event.HEALTH),
            deleted=facts.members(Event.DELETION),
            facts=facts,
        )


class OpenPeriod(NamedTuple):
    """What an opening leaves for its settlement, and for the ledger and the register."""

    accounts: Numbers
    moves: Moves[Column]
    state: OpenState
    bookings: list[Bookings]
    forgotten: list[Bookings]
    """Bookings in the impaired class of members whose record was deleted in the last period."""

    def rows(self) -> list[Opened]:
        """Return what the contract is told, with a row for each account."""
        size = len(self.accounts)
        moves = _rows(self.moves, size)
        basis = _rows(self.state.basis, size)
        return list(map(Opened, self.accounts.tolist(), moves, basis))

    def openings(self) -> list[Opening[int]]:
        """Return each account's opening, in the order of `rows`."""
        return list(_rows(self.state.opening, len(self.accounts)))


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
        self.scenario = scenario
        self.terms = terms
        self.roster = Roster(scenario)
        self.pricing = Pricing(scenario, self.roster.cohorts)
        self.holdings = Holdings.of(scenario.members)
        self.accounts = NOBODY
        """The numbers of the accounts that have members: the rows of the state's columns."""
        self.state = State(period=terms.first_period, balances=columns_of(Balance, []), reserves=Reserves())
        self.level = 1.0
        """The factor on the forces of mortality that the basis assumes."""
        self.superseded: tuple[Pricing, float] | None = None
        """The pricing and the level of the last period, where the next has others."""
        self.covers: Covers | None = None
        """What a year's last settlement leaves for January's opening, where pensions are spread."""

    def open_on(self, facts: Facts) -> OpenPeriod:
        """Open the period on the facts of its opening, each under the rule that books it."""
        return self.open(
            entrants=facts.members(Event.ENTRY),
            retiring=facts.members(Event.RETIREMENT),
            accepted=facts.members(Event.ACCEPT),
            facts=facts.of_kind(*events_where(lambda kind: kind.is_booked_at_opening)),
        )

    def open(
        self,
        entrants: Numbers = NOBODY,
        retiring: Numbers = NOBODY,
        accepted: Numbers = NOBODY,
        facts: Facts = NO_FACTS,
    ) -> OpenPeriod:
        """Let entrants in, move members, book the money of `facts`, fix each account's basis, and pay pensions.

        Raises InputError for a fact that the books cannot take. The pool is then half open, and of no further use.
        """
        holdings = self.holdings
        now = self.state.period
        changing = np.flatnonzero(holdings.account != holdings.destination)
        was_erased = changing[class_of(holdings.account[changing]) > class_of(holdings.destination[changing])]
        if len(facts.member):
            refused.check_members(holdings, facts, entrants)
            refused.check_origins(holdings, self.accounts, self.state.balances, self.roster, facts)
        facts = reinstate(holdings, self.roster, now, facts)
        amendments = amend(holdings, self.roster, now, facts)
        self._raise_premiums(accepted)
        self.plan_retirement(retiring, now)

        accounts = self._accounts_after_moves(np.concatenate([entrants, facts.members(Event.REINSTATEMENT)]))
        before = self._balances_of(accounts)
        if self.covers is not None:
            self.covers = self.covers.with_founders(self._movers(), inhabited=self.accounts)
        basis = self._basis(accounts, before)
        refused.check_destinations(holdings, accounts, before, basis, facts)
        scheduled = self.scenario.premiums == "scheduled"
        stayers = holdings.present & ~holdings.moving
        moves, bookings = move(
            self.terms, holdings, accounts, before, basis, entrants, facts, credits_premiums=scheduled
        )
        opened = open_period(EXACT, self.terms, self.state._replace(balances=before), moves, basis)
        check_opening_size(opened)
        if len(facts.member) and not self.terms.adjusts(now):
            refused.check_held_pensions(holdings, accounts, before, moves, stayers, facts)

        leave, *later_bookings = bookings
        is_forgotten = np.isin(leave.members, was_erased)
        notes, forgotten_notes = book_notes(holdings, facts)
        return OpenPeriod(
            accounts=accounts,
            moves=moves,
            state=opened,
            bookings=[*amendments, leave.only(~is_forgotten), *later_bookings, *notes],
            forgotten=[leave.only(is_forgotten), *forgotten_notes],
        )

    def reopen(self, rows: Sequence[Opened], bookings: list[Bookings], forgotten: list[Bookings]) -> OpenPeriod:
        """Return again what `open` returned. The basis is the one that was told, on any machine."""
        accounts = np.array([row.account for row in rows], np.int64)
        moves = columns_of(Moves, [row.moves for row in rows])
        basis = columns_of(Basis, [row.basis for row in rows])
        before = self.state._replace(balances=self._balances_of(accounts))
        opened = open_period(EXACT, self.terms, before, moves, basis)
        return OpenPeriod(accounts=accounts, moves=moves, state=opened, bookings=bookings, forgotten=forgotten)

    def rebase(self, scenario: Scenario, terms: Terms) -> None:
        """From the next opening on, price by this scenario. Its cohorts stand for all of the roster's, in order."""
        self.scenario = scenario
        self.terms = terms
        self.roster = Roster(replace(scenario, cohorts=()))
        for cohort in scenario.cohorts:
            self.roster.add(cohort)
        self.pricing = Pricing(scenario, self.roster.cohorts)

    def settle(self, period: OpenPeriod, news: News) -> Settlement:
        """Share the estates. Whoever must change account for it does so at the next opening."""
        holdings = self.holdings
        accounts = period.accounts
        opened = period.state
        leavers = endings.sort_out(holdings, accounts, opened.basis, news.died, news.spouse_died, news.surrendered)
        totals = endings.count(holdings, accounts, leavers)
        outcome = self._outcome(opened, news)
        state, sharing = settle_period(EXACT, self.terms, opened, outcome, totals)
        payouts = endings.pay_out(holdings, accounts, leavers, opened.opening, totals, sharing)
        payouts = [endings.dated(bookings, news.facts) for bookings in payouts]

        records = (period.moves, opened.basis, opened.opening, totals, sharing, state.balances)
        rows_by_record = [_rows(record, len(accounts)) for record in records]
        books = Books(
            period=opened.period,
            terms=self.terms,
            outcome=outcome,
            accounts=tuple(map(Settled, accounts.tolist(), *rows_by_record)),
            adjustment=opened.adjustment,
            reserves=state.reserves if opened.adjustment else None,
        )
        check_settled_size(state, sharing.grown)
        check_conserved(self.state, opened, books)

        self._carry_forward(accounts, state)
        self._plan_moves(leavers, news)
        self._follow_longevity(opened.period, outcome)
        self._follow_salaries(opened.period)
        self.covers = exact_covers(self.scenario, books, self.roster)
        holdings.last_capital[news.deleted[~holdings.present[news.deleted]]] = ERASED
        erasures = self._erasures(news.deleted[holdings.present[news.deleted]])
        return Settlement(
            books=books,
            bookings=period.bookings + payouts + erasures,
            forgotten=period.forgotten,
            erased=news.deleted,
        )

    def pensions(self, period: OpenPeriod) -> Bookings:
        """Return what each member is paid at the opening. Ask before the period is settled."""
        members = np.flatnonzero(self.holdings.present)
        rows = self.holdings.rows_in(period.accounts, members)
        opening = period.state.opening
        amounts = split(opening.pensions, rows, self.holdings.units[members])
        return self.holdings.book("pension", members, amounts=amounts)

    def balances(self) -> Bookings:
        """Return the units of everyone who is in the pool."""
        return self.holdings.book("balance", np.flatnonzero(self.holdings.present))

    def plan_retirement(self, members: Numbers, first_pension: Period) -> None:
        """From the next opening on, put these savers in a cohort whose first pension is in this period."""
        now = self.state.period
        self._redirect(members, lambda place: self.roster.retiring(place, first_pension, now))

    def _raise_premiums(self, accepted: Numbers) -> None:
        dynamics = self.scenario.dynamics
        if dynamics is not None:
            premiums = self.holdings.premium
            premiums[accepted] = EXACT.scale(premiums[accepted], to_fixed_point(1 + dynamics.rate))

    def _accounts_after_moves(self, entrants: Numbers) -> Numbers:
        """Return the accounts that have members now, and those that get some at this opening."""
        arriving = self.holdings.moving
        arriving[entrants] = True
        arrivals_by_account = np.bincount(self.holdings.destination[arriving])
        return np.union1d(self.accounts, np.flatnonzero(arrivals_by_account))

    def _movers(self) -> Movers:
        """Return those who are about to change account, with their last closing capital."""
        holdings = self.holdings
        members = np.flatnonzero(holdings.moving)
        rows = holdings.rows_in(self.accounts, members)
        balances = self.state.balances
        capital = EXACT.quotient(balances.capital[rows] * holdings.units[members], balances.units[rows])
        return Movers(
            origins=holdings.account[members],
            destinations=holdings.destination[members],
            capital=np.array(capital, float).reshape(-1, 1),
        )

    def _balances_of(self, accounts: Numbers) -> Balance[Column]:
        """Return the last closing balances with a row for each of these accounts, some of which may be new."""
        balances = np.zeros((len(Balance._fields), len(accounts)), object)
        balances[:, np.searchsorted(accounts, self.accounts)] = self.state.balances
        return Balance._make(balances)

    def _basis(self, accounts: Numbers, before: Balance[Column]) -> Basis[Column]:
        """Return the accounts' pricing factors. Just after a change of basis, they include the old annuity factor."""
        period = self.state.period
        drawing = (before.payout == Payout.ANNUITY) & (before.capital > 0)
        guaranteed_share = np.where(drawing, EXACT.over(before.guarantee, before.capital) / ONE, 1)
        guaranteed = guaranteed_share.astype(float)[:, None]
        if self.superseded is None:
            return self.pricing.exact_basis(period, accounts, self.level, guaranteed, self.covers)
        old_pricing, old_level = self.superseded
        self.superseded = None
        old_basis = old_pricing.exact_basis(period, accounts, old_level, guaranteed)
        basis = self.pricing.exact_basis(period, accounts, self.level, guaranteed, self.covers)
        return basis._replace(prior_annuity=old_basis.annuity)

    def _outcome(self, opened: OpenState, news: News) -> Outcome[int]:
        """Return the period's market in the contract's numbers. A corridor has one fund: the cohorts' common mix."""
        growth = news.growth
        credit = 0
        if opened.adjustment:
            weights = np.divide(self.scenario.cohorts[0].portfolio, WHOLE_PORTFOLIO)
            growth = [float(portable.matmul(weights, growth))]
            credit = EXACT.credit(self.terms, opened.adjustment.savers_capital, opened.reserves.savers_reserve)
        return Outcome(
            growth=tuple(map(to_fixed_point, growth)),
            credit=credit,
            prices=to_fixed_point(news.prices),
            level=to_fixed_point(news.level),
        )

    def _carry_forward(self, accounts: Numbers, state: State) -> None:
        """Take the settled state as the pool's own, without the accounts that have no members left."""
        has_members = state.balances.alive > 0
        columns = [np.broadcast_to(np.asarray(column, object), len(has_members)) for column in state.balances]
        self.accounts = accounts[has_members]
        self.state = state._replace(balances=Balance._make(column[has_members] for column in columns))

    def _plan_moves(self, leavers: endings.Leavers, news: News) -> None:
        """Give a new destination to the bereaved, and to those whose health class changes."""
        following = self.state.period
        self._redirect(leavers.to_spouse, lambda place: self.roster.spouse_alone(place, following))
        self._redirect(leavers.to_member, lambda place: self.roster.member_alone(place, following))
        destination = self.holdings.destination
        destination[news.recorded] = account_number(cohort_of(destination[news.recorded]), HealthClass.IMPAIRED)
        destination[news.deleted] = account_number(cohort_of(destination[news.deleted]), HealthClass.STANDARD)

    def _redirect(self, members: Numbers, cohort_for: Callable[[int], int]) -> None:
        """Send members to another cohort, in the same health class. `cohort_for` maps the old place to the new one."""
        accounts = self.holdings.destination[members]
        places, which = np.unique(cohort_of(accounts), return_inverse=True)
        targets = np.array([cohort_for(place) for place in places.tolist()], np.int64)
        self.holdings.destination[members] = account_number(targets[which], class_of(accounts))

    def _follow_longevity(self, settled: Period, outcome: Outcome[int]) -> None:
        """At a year's end, take its level of mortality into the basis, if the scenario says so."""
        longevity = self.scenario.longevity
        if longevity and longevity.update and settled.ends_year:
            self.superseded = (self.pricing, self.level)
            self.level = outcome.level / ONE

    def _follow_salaries(self, settled: Period) -> None:
        """At a year's end, raise all premiums with the salaries, also those of members who are still to enter."""
        if self.scenario.salary_growth and settled.ends_year:
            self.holdings.premium = EXACT.scale(self.holdings.premium, to_fixed_point(1 + self.scenario.salary_growth))

    def _erasures(self, members: Numbers) -> list[Bookings]:
        """Book the last balance of erased members, and where their account starts again: in the standard class.

        Those who are still to move there have no units in it yet.
        """
        accounts = self.holdings.account[members]
        units = self.holdings.units[members]
        balances = self.state.balances
        rows = np.searchsorted(self.accounts, accounts)
        capital = EXACT.quotient(balances.capital[rows] * units, balances.units[rows])
        standard = account_number(cohort_of(accounts))
        fresh = Bookings(
            kind="fresh",
            members=members,
            accounts=standard,
            units=np.where(accounts == standard, units, 0),
            amounts=capital,
        )
        return [self.holdings.book("erased", members, amounts=capital), fresh]


def columns_of(record: Any, rows: Sequence[Sequence[int]]) -> Any:
    """Return rows of whole numbers as one record of columns."""
    table = np.array(rows, object).reshape(len(rows), len(record._fields))
    return record._make(table.T)


def _rows(record: Any, size: int) -> Iterator[Any]:
    """Return a record of columns as a record of whole numbers for each of `size` accounts."""
    columns = [_whole_numbers(column, size) for column in record]
    return map(type(record)._make, zip(*columns, strict=True))


def _whole_numbers(column: Column, size: int) -> list[int]:
    """Return a column as a list. A single number stands for the same value in every row."""
    if not isinstance(column, np.ndarray):
        return [int(column)] * size
    numbers: list[int] = (column.astype(int) if column.dtype == bool else column).tolist()
    return numbers
