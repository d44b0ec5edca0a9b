"""What each kind of member has at stake in the first period, as the settlement itself opens it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period, account_number
from ledger.model.records import Balance, Basis, Moves, Opening, Payout, Reserves
from simulator.gains.kinds import Kinds
from simulator.scenario import Scenario
from simulator.settlement import Pricing, terms_of
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.odds import Floats, Numbers, Odds
from simulator.settlement.transition import State, open_period


class Stakes(NamedTuple):
    """A row for each kind of member."""

    before_growth: Odds
    guarantee: Floats
    """What money back promises to heirs, for each unit of that stake."""
    in_fund: NDArray[np.bool_]
    """Marks the corridor's pensioners. Their stake is the value of their later pensions, without the fund's buffer."""

    def odds(self, growth: Floats) -> Odds:
        """Return the odds with each row's stake grown by its factor. A guarantee does not grow."""
        odds = self.before_growth
        guaranteed = FLOATING.quotient(np.minimum(self.guarantee, growth), growth)
        return odds._replace(stake=odds.stake * growth, released=odds.released - guaranteed)


class _WaysOut(NamedTuple):
    """The fields of `Odds` that say how a period can end."""

    chance: Floats
    kept: Floats
    ending: Floats


def first_stakes(scenario: Scenario, kinds: Kinds) -> Stakes:
    """Open the pool with the money of each cohort, and divide what is left of it by kind."""
    cohorts, row_of_kind = np.unique(kinds.cohort, return_inverse=True)
    period = scenario.entry_period(kinds.year)
    basis = Pricing(scenario, scenario.cohorts).basis(period, account_number(cohorts))
    opening = _first_opening(scenario, kinds, row_of_kind, period, basis)
    zeros = np.zeros((len(cohorts), 1))

    def by_kind(column: Column) -> Floats:
        return np.asarray((column + zeros)[row_of_kind, 0])

    ways_out = _ways_out(basis, by_kind)
    in_fund = basis.payout == Payout.FUND
    later_pensions = opening.pension * (basis.annuity - 1 - scenario.costs.pensions)
    invested = opening.capital - opening.pensions - opening.costs
    cohort_stake = by_kind(np.where(in_fund, later_pensions, invested))
    cohort_stake[ways_out.ending == 1] = 0  # At the last age all is paid out, and what rounding leaves is no stake.

    safety_share = scenario.corridor.safety_share if scenario.corridor else 0
    premium = kinds.premium * scenario.salary_level(period.year) / period.per_year
    net_premium = premium * (1 - scenario.costs.contributions - safety_share)
    money = kinds.capital + net_premium
    cohort_money = np.bincount(row_of_kind, kinds.members * money)[row_of_kind]
    odds = Odds(
        cohort=kinds.cohort,
        members=kinds.members,
        stake=FLOATING.part(cohort_stake, money, cohort_money),
        chance=ways_out.chance,
        kept=ways_out.kept,
        ending=ways_out.ending,
        released=1 - by_kind(basis.bequest),
    )
    guarantee = by_kind(np.maximum(opening.guarantee - opening.pensions, 0))
    return Stakes(
        before_growth=odds, guarantee=FLOATING.quotient(guarantee, cohort_stake), in_fund=by_kind(in_fund) > 0
    )


def _first_opening(
    scenario: Scenario, kinds: Kinds, row_of_kind: Numbers, period: Period, basis: Basis[Column]
) -> Opening[Column]:
    """Return the opening of an empty pool that all these members enter, with a row for each of their cohorts."""

    def by_cohort(each: Column) -> Column:
        return np.bincount(row_of_kind, kinds.members * each)[:, None]

    entrants = by_cohort(1)
    moves = Moves(
        entrants=entrants,
        paid_in=by_cohort(kinds.capital),
        premiums=by_cohort(kinds.premium * scenario.salary_level(period.year) / period.per_year),
        units_in=entrants,
    )
    no_balances: Balance[Column] = Balance._make(np.zeros((len(Balance._fields), *entrants.shape)))
    empty = State(period=period, balances=no_balances, reserves=Reserves())
    return open_period(FLOATING, terms_of(scenario), empty, moves, basis).opening


def _ways_out(basis: Basis[Column], by_kind: Callable[[Column], Floats]) -> _WaysOut:
    """Return how the period can end. Beside nobody dying, a couple may lose the member, or the spouse."""
    q = by_kind(basis.q)
    if not used(basis.spouse_share):
        return _WaysOut(chance=1 - q[None], kept=by_kind(1)[None], ending=q)
    spouse_q = by_kind(basis.spouse_q)
    spouse_keeps = by_kind(basis.spouse_keeps)
    leaves_spouse = spouse_keeps > 0
    both_live = (1 - q) * (1 - spouse_q)
    spouse_is_left = np.where(leaves_spouse, q * (1 - spouse_q), 0.0)
    member_is_left = (1 - q) * spouse_q
    return _WaysOut(
        chance=np.array([both_live, spouse_is_left, member_is_left]),
        kept=np.array([by_kind(1), spouse_keeps, by_kind(basis.member_keeps)]),
        ending=np.where(leaves_spouse, q * spouse_q, q),
    )
