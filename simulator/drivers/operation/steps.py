"""Works out a whole step in memory: a settlement, and the opening after it. Nothing is written here."""

from collections.abc import Mapping
from copy import copy, deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ledger.model.pension_changes import PensionChange
from ledger.model.periods import cohort_of
from simulator.drivers.operation.basis import amend
from simulator.drivers.operation.events import LateDeath, Reported
from simulator.drivers.operation.known import Past
from simulator.drivers.operation.members import MemberNews, take_members
from simulator.drivers.operation.payments import Payment, payments_due
from simulator.drivers.operation.state import OpenPool
from simulator.errors import InputError
from simulator.inputs.files import FileOptions
from simulator.scenario import MONEY
from simulator.scenario.limits import MAX_AMOUNT
from simulator.settlement import Bookings, News, Settlement
from simulator.settlement.holdings import NOBODY
from simulator.settlement.shares import Amounts, Numbers

_TRIAL_CAPITAL = 20
"""As a multiple of the yearly pension."""
_SPARE = 3
"""The millionths by which a bought pension is aimed high, so that rounding leaves no cent of it unpaid."""


class Plans(NamedTuple):
    """Each member's yearly premium, and the serial number of the period of their first pension."""

    premium: Amounts
    first_pension: Numbers

    @classmethod
    def of(cls, standing: OpenPool, announced: Numbers) -> "Plans":
        """`announced` has the early retirements, which come before those of the cohorts."""
        pool = standing.bookkeeper
        firsts = np.array([cohort.first_pension(standing.period.per_year).serial for cohort in pool.roster.cohorts])
        planned = firsts[cohort_of(pool.holdings.destination)]
        return cls(pool.holdings.premium.copy(), np.where(announced > 0, announced, planned))


@dataclass(frozen=True)
class OperatedPeriod:
    """A settled period, and what is due at the opening after it."""

    settlement: Settlement
    balances: Bookings
    changes: Mapping[int, PensionChange]
    prices: int
    """The price level at the settled period's opening."""
    payments: list[Payment]
    late: list[LateDeath]
    plans: tuple[Plans, Plans]
    """As they were, and as this settlement's files have left them."""
    notes: list[str]
    warnings: list[str]


def first_opening(standing: OpenPool) -> list[Payment]:
    """Open the first period."""
    _open(standing, MemberNews())
    return payments_due(standing, [])


def advance(
    standing: OpenPool,
    news: News,
    events: FileOptions | None,
    members: FileOptions | None,
    changes: Mapping[str, object],
    past: Past,
) -> OperatedPeriod:
    """Settle the open period, change the basis, enrol the entrants and open the next period, in this order."""
    announced = standing.particulars.retirement.copy()
    pool, prices, reported = standing.bookkeeper, standing.tracker.prices, Reported(standing, events)
    settlement = pool.settle(standing.current, reported.added_to(news))
    balances, why = pool.balances(), standing.tracker.follow(settlement.books)
    pricing, cohorts, planned = pool.pricing, pool.roster.cohorts, Plans.of(standing, announced)
    warnings = [*reported.warnings, *(amend(standing, changes) if changes else ())]
    listed = take_members(standing, members, past) if members else MemberNews()
    plans = planned, Plans.of(standing, standing.particulars.retirement)
    _retire(standing)
    if changes:  # The old basis is asked once more, to say how much of a pension's change is due to the new one.
        cohorts += pool.roster.cohorts[len(cohorts) :]
        pool.superseded = pricing, pool.level
    _open(standing, listed)
    payments = payments_due(standing, settlement.bookings)
    standing.forget(settlement.erased)
    erased = set(standing.members.take(settlement.erased))
    standing.to_strike = [row.member for row in payments if row.member in erased and row.kind != "pension"]
    notes = [*reported.notes, *listed.notes]
    return OperatedPeriod(
        settlement, balances, why, prices, payments, reported.late, plans, notes, [*warnings, *listed.warnings]
    )


def _retire(standing: OpenPool) -> None:
    """Begin the early retirements that were announced for the coming opening."""
    holdings, due = standing.bookkeeper.holdings, standing.particulars.retirement == standing.period.serial
    standing.bookkeeper.plan_retirement(np.flatnonzero(due & holdings.present & ~holdings.widowed), standing.period)
    standing.particulars.retirement[due] = 0


def _open(standing: OpenPool, listed: MemberNews) -> None:
    entrants = np.flatnonzero(standing.particulars.entry == standing.period.serial)
    accepted = np.setdiff1d(_accepting(standing), listed.new_premiums)
    if len(listed.bought):
        _price_pensions(standing, listed, entrants, accepted)
    standing.current = standing.bookkeeper.open(entrants, NOBODY, accepted)


def _accepting(standing: OpenPool) -> Numbers:
    """From their second January savers are offered the increase, and silence accepts."""
    pool, period, known = standing.bookkeeper, standing.period, standing.particulars
    if pool.scenario.dynamics is None or not period.begins_year:
        return NOBODY
    firsts = np.array([cohort.first_pension(period.per_year).serial for cohort in pool.roster.cohorts])
    saving = pool.holdings.present & (firsts[cohort_of(pool.holdings.destination)] > period.serial)
    offered = saving & pool.holdings.has_premium & (known.refusals < pool.scenario.dynamics.accept.most_refusals)
    accepts = offered & ~known.declined
    known.refusals[offered] = np.where(accepts, 0, known.refusals + 1)[offered]
    known.declined[:] = False
    return np.flatnonzero(accepts)


def _price_pensions(standing: OpenPool, listed: MemberNews, entrants: Numbers, accepted: Numbers) -> None:
    """Find the capital that buys each pension, by opening a copy of the pool: a pension is linear in capital.

    So it is right within the year too, when an entrant gets the pension that their account holds for each unit.
    """
    pool, wanted = standing.bookkeeper, listed.pensions.astype(object) // standing.period.per_year + _SPARE
    capital = listed.pensions.astype(object) * _TRIAL_CAPITAL
    for _ in range(2):
        trial = copy(pool)
        trial.holdings = deepcopy(pool.holdings)
        trial.holdings.brought_in[listed.bought] = np.minimum(capital, MAX_AMOUNT * MONEY)
        paid = trial.pensions(trial.open(entrants, NOBODY, accepted))
        got = paid.amounts[np.searchsorted(paid.members, listed.bought)]
        capital = trial.holdings.brought_in[listed.bought].astype(object) * wanted // np.maximum(got, 1)
        if not got.all() or capital.max() > MAX_AMOUNT * MONEY:
            raise InputError(f"an entrant's pension cannot be priced in {standing.period}. Give their capital.")
    pool.holdings.brought_in[listed.bought] = capital
