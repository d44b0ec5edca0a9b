"""Works out a whole step in memory: a settlement, and the opening after it. Nothing is written here."""

from collections.abc import Mapping
from copy import copy, deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ledger.model.pension_changes import PensionChange
from simulator.drivers.operation import opening
from simulator.drivers.operation.assumptions import amend
from simulator.drivers.operation.events import MONEY_IN, Reports
from simulator.drivers.operation.fund_value import Reconciliation, Value, doubts_about, reconcile
from simulator.drivers.operation.market import growth_of, price_level
from simulator.drivers.operation.members import MemberNews, entrants_in, take_members
from simulator.drivers.operation.past import Past
from simulator.drivers.operation.payments import Payment, Recovery, payments_due
from simulator.drivers.operation.recoveries import recoveries
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.told import Told
from simulator.errors import InputError
from simulator.scenario import MONEY, Cohort
from simulator.scenario.facts import NO_FACTS, Event, Facts
from simulator.scenario.limits import MAX_AMOUNT
from simulator.scenario.refusals import offer_increase
from simulator.settlement import Bookings, News, Pricing, Settlement
from simulator.settlement.holdings import NOBODY
from simulator.settlement.shares import Amounts, Numbers

_TRIAL_CAPITAL = 20
"""The first guess at the capital that buys a pension, as a multiple of the yearly pension."""
_SPARE = 3
"""The millionths by which a bought pension is aimed high, so that rounding leaves no cent of it unpaid."""


class Plans(NamedTuple):
    """Each member's yearly premium, and the serial number of the period of their first pension."""

    premium: Amounts
    first_pension: Numbers

    @classmethod
    def of(cls, pool: OpenPool, announced: Numbers) -> "Plans":
        """Return the pool's plans. `announced` has the early retirements, which come before those of the cohorts."""
        holdings = pool.bookkeeper.holdings
        planned = pool.first_pensions(holdings.destination)
        return cls(premium=holdings.premium.copy(), first_pension=np.where(announced > 0, announced, planned))


@dataclass(frozen=True)
class OperatedPeriod:
    """A settled period, and what is due at the opening after it."""

    news: News
    reconciliation: list[Reconciliation]
    """Empty unless the fund's value was given."""
    settlement: Settlement
    balances: Bookings
    changes: Mapping[int, PensionChange]
    """Why each account's pension has changed."""
    prices: int
    """The price level at the settled period's opening."""
    payments: list[Payment]
    has_late_deaths: bool
    recoveries: list[Recovery]
    plans: tuple[Plans, Plans]
    """As they were, and as this settlement's files have left them."""
    notes: list[str]
    warnings: list[str]


def first_opening(pool: OpenPool) -> list[Payment]:
    """Open the first period, and return the payments that are due."""
    _open(pool, MemberNews(), NO_FACTS)
    return payments_due(pool, settled=[], released={})


def advance(pool: OpenPool, told: Told, past: Past) -> OperatedPeriod:
    """Settle the open period, change the basis, take the members file and open the next period, in this order."""
    bookkeeper = pool.bookkeeper
    settled = pool.period
    opening_prices = pool.tracker.prices
    announced_before = pool.particulars.retirement.copy()

    reports = _reports(pool, told, past)
    within, late = reports.take_period()
    reconciliation = [] if told.value is None else _reconciled(pool, told.value, reports, past)
    news = _news(pool, told, reconciliation, within)
    settlement = bookkeeper.settle(pool.current, news)
    balances = bookkeeper.balances()
    pension_changes = pool.tracker.follow(settlement.books)

    old_plans = Plans.of(pool, announced_before)
    old_pricing = bookkeeper.pricing
    old_cohorts = bookkeeper.roster.cohorts
    basis_warnings = amend(pool, told.changes) if told.changes else []
    amended = reports.members_with(Event.AMENDMENT)
    returning = reports.members_with(Event.REINSTATEMENT)
    listed = take_members(pool, told.members, past, amended, returning) if told.members else MemberNews()
    at_opening = reports.take_opening()
    new_plans = Plans.of(pool, pool.particulars.retirement)
    _retire(pool)
    returned = opening.returned_payments(pool, at_opening.of_kind(Event.RETURNED), settled, past)
    at_opening = opening.completed(pool, at_opening, listed.amended, returned)
    if told.changes:
        _keep_old_basis(pool, old_pricing, old_cohorts)

    last_opening = pool.current
    _open(pool, listed, at_opening)
    released = opening.follow_holds(pool, at_opening, returned)
    payments = payments_due(pool, settlement.bookings, released)
    recovered = recoveries(pool, late, settled, past)
    warnings = [
        *reports.warnings,
        *doubts_about(reconciliation, settled.per_year),
        *basis_warnings,
        *listed.warnings,
        *opening.warnings_of(pool, last_opening),
        *opening.missing_payroll(pool, at_opening),
    ]
    _forget(pool, settlement.erased, payments, past)
    return OperatedPeriod(
        news=news,
        reconciliation=reconciliation,
        settlement=settlement,
        balances=balances,
        changes=pension_changes,
        prices=opening_prices,
        payments=payments,
        has_late_deaths=bool(late),
        recoveries=recovered,
        plans=(old_plans, new_plans),
        notes=[*reports.notes, *listed.notes],
        warnings=warnings,
    )


def _reports(pool: OpenPool, told: Told, past: Past) -> Reports:
    """Read the events files, and refuse what an earlier settlement has already booked."""
    files = [*told.events, *told.again]
    entrants = entrants_in(pool, told.members) if told.members and files else []
    reports = Reports(pool, files, entrants, books_all_facts=past.books_all_facts)
    reports.refuse_repeats(past, but_in=told.again)
    return reports


def _keep_old_basis(pool: OpenPool, pricing: Pricing, cohorts: list[Cohort]) -> None:
    """Let the opening ask the old basis once more, to say how much of a pension's change is due to the new one.

    The old pricing reads the old list of cohorts, so that list gets those that have been added since.
    """
    bookkeeper = pool.bookkeeper
    cohorts.extend(bookkeeper.roster.cohorts[len(cohorts) :])
    bookkeeper.superseded = (pricing, bookkeeper.level)


def _news(pool: OpenPool, told: Told, reconciliation: list[Reconciliation], facts: Facts) -> News:
    """Return what the market did in the period, with its facts and the health records that expire in it."""
    growth = [fund.growth for fund in reconciliation] if told.returns is None else growth_of(pool, told.returns)
    news = News(growth, prices=price_level(pool, told.inflation)).with_facts(facts)
    expired = np.flatnonzero(pool.particulars.expiry == pool.period.serial)
    return news._replace(deleted=np.union1d(news.deleted, expired))


def _reconciled(
    pool: OpenPool, value: Value | Mapping[str, Value], reports: Reports, past: Past
) -> list[Reconciliation]:
    """Lead from the fund's value to its return. The files say what has come in during the period."""
    facts = reports.before_opening()
    received = sum(facts.of_kind(*MONEY_IN).amounts().tolist())
    returned = opening.returned_payments(pool, facts.of_kind(Event.RETURNED), pool.period, past)
    return reconcile(pool, value, received=received, returned=sum(payment.amount for payment in returned))


def _forget(pool: OpenPool, erased: Numbers, payments: list[Payment], past: Past) -> None:
    """Forget what need not be kept, and note who was erased as they left and still has a last payment."""
    pool.forget(erased, can_reinstate=past.books_all_facts)
    is_present = pool.bookkeeper.holdings.present[erased]
    names = set(pool.members.take(erased[~is_present]))
    pool.to_strike = [payment.member for payment in payments if payment.member in names and payment.kind != "pension"]


def _retire(pool: OpenPool) -> None:
    """Begin the early retirements that were announced for the coming opening."""
    holdings = pool.bookkeeper.holdings
    is_due = pool.particulars.retirement == pool.period.serial
    retiring = np.flatnonzero(is_due & holdings.present & ~holdings.widowed)
    pool.bookkeeper.plan_retirement(retiring, pool.period)
    pool.particulars.retirement[is_due] = 0


def _open(pool: OpenPool, listed: MemberNews, reported: Facts) -> None:
    """Open the coming period on the reported facts, and on those that the pool works out itself."""
    period = pool.period
    entrants = np.flatnonzero(pool.particulars.entry == period.serial)
    accepted = np.setdiff1d(_accepting(pool), listed.new_premiums)
    entries = Facts.of(Event.ENTRY, entrants, period.start)
    increases = Facts.of(Event.ACCEPT, accepted, period.start)
    facts = Facts.joined([entries, increases, reported])
    if len(listed.bought):
        _price_pensions(pool, listed, facts)
    pool.current = pool.bookkeeper.open_on(facts)


def _accepting(pool: OpenPool) -> Numbers:
    """Offer the increase, and return who takes it. Savers have the offer from their second January. Silence accepts."""
    dynamics = pool.bookkeeper.scenario.dynamics
    if dynamics is None or not pool.period.begins_year:
        return NOBODY
    holdings = pool.bookkeeper.holdings
    particulars = pool.particulars
    before_pension = pool.first_pensions(holdings.destination) > pool.period.serial
    answers = offer_increase(
        saving=holdings.present & holdings.has_premium & before_pension,
        refusals=particulars.refusals,
        most_refusals=dynamics.accept.most_refusals,
        would_accept=lambda: ~particulars.declined,
    )
    particulars.declined[:] = False
    return np.flatnonzero(answers.accepted)


def _price_pensions(pool: OpenPool, listed: MemberNews, facts: Facts) -> None:
    """Find the capital that buys each entrant's pension, by opening a copy of the pool: a pension is linear in capital.

    So it is right within the year too, when an entrant gets the pension that their account holds for each unit.
    """
    bookkeeper = pool.bookkeeper
    buyers = listed.bought
    yearly_pensions = listed.pensions.astype(object)
    wanted = yearly_pensions // pool.period.per_year + _SPARE
    most_capital = MAX_AMOUNT * MONEY
    capital = yearly_pensions * _TRIAL_CAPITAL
    for _ in range(2):
        trial = copy(bookkeeper)
        trial.holdings = deepcopy(bookkeeper.holdings)
        trial.holdings.brought_in[buyers] = np.minimum(capital, most_capital)
        tried = trial.holdings.brought_in[buyers].astype(object)
        pensions = trial.pensions(trial.open_on(facts))
        paid = pensions.amounts[np.searchsorted(pensions.members, buyers)]
        capital = tried * wanted // np.maximum(paid, 1)
        if not paid.all() or capital.max() > most_capital:
            raise InputError(f"an entrant's pension cannot be priced in {pool.period}. Give their capital.")
    bookkeeper.holdings.brought_in[buyers] = capital
