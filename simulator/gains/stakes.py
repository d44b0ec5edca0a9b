"""What each kind of member has at stake in the first period, as the settlement itself opens it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period, account_number
from ledger.model.records import Balance, Moves, Payout, Reserves
from simulator.gains.kinds import Kinds
from simulator.scenario import Scenario
from simulator.settlement import Pricing, terms_of
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.odds import Floats, Odds
from simulator.settlement.transition import State, open_period


class Stakes(NamedTuple):
    """A row for each kind of member."""

    before_growth: Odds
    guarantee: Floats
    """What money back promises to heirs, for each unit of that stake."""
    in_fund: NDArray[np.bool_]
    """Marks the corridor's pensioners. Their stake is the value of their later pensions, without the fund's buffer."""

    def odds(self, growth: Floats) -> Odds:
        """With each row's stake grown by its factor. A guarantee does not grow."""
        odds = self.before_growth
        guaranteed = FLOATING.quotient(np.minimum(self.guarantee, growth), growth)
        return odds._replace(stake=odds.stake * growth, released=odds.released - guaranteed)


def first_stakes(scenario: Scenario, kinds: Kinds) -> Stakes:
    """Open the pool with the money of each cohort, and divide what is left of it by kind."""
    cohorts, place = np.unique(kinds.cohort, return_inverse=True)
    terms, period = terms_of(scenario), Period(kinds.year, 1, scenario.periods_per_year)
    basis = Pricing(scenario, scenario.cohorts).basis(period, account_number(cohorts))
    premium = kinds.premium / period.per_year
    members, paid_in, premiums = (
        np.bincount(place, kinds.members * each)[:, None] for each in (1, kinds.capital, premium)
    )
    nothing = np.zeros(members.shape)
    empty = State(period, Balance._make([nothing] * len(Balance._fields)), Reserves())
    opening = open_period(FLOATING, terms, empty, Moves(members, paid_in, premiums, units_in=members), basis).opening

    def by_kind(column: Column) -> Floats:
        return np.asarray((column + nothing)[place, 0])

    in_fund = basis.payout == Payout.FUND
    later_pensions = opening.pension * (basis.annuity - 1 - scenario.costs.pensions)
    left = by_kind(np.where(in_fund, later_pensions, opening.capital - opening.pensions - opening.costs))
    q, spouse_q = by_kind(basis.q), by_kind(basis.spouse_q)
    if used(basis.spouse_share):
        chance = np.array([(1 - q) * (1 - spouse_q), q * (1 - spouse_q), (1 - q) * spouse_q])
        kept = np.array([by_kind(1), by_kind(basis.spouse_keeps), by_kind(basis.member_keeps)])
        chance[1] *= kept[1] > 0  # A single life leaves no spouse.
        ending = np.where(kept[1] > 0, q * spouse_q, q)
    else:
        chance, kept, ending = 1 - q[None], by_kind(1)[None], q
    left[ending == 1] = 0  # At the last age all is paid out, and what rounding leaves is no stake.

    corridor_share = scenario.corridor.safety_share if scenario.corridor else 0
    money = kinds.capital + premium * (1 - scenario.costs.contributions - corridor_share)
    stake = FLOATING.part(left, money, np.bincount(place, kinds.members * money)[place])
    guarantee = FLOATING.quotient(by_kind(np.maximum(opening.guarantee - opening.pensions, 0)), left)
    odds = Odds(kinds.cohort, kinds.members, stake, chance, kept, ending, 1 - by_kind(basis.bequest))
    return Stakes(odds, guarantee, by_kind(in_fund) > 0)
