"""What each kind of member stands to lose by dying in the first year, as the engine's own books have it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.records import ONE, Payout
from simulator.gains.kinds import Floats, Kinds, Numbers
from simulator.scenario import MONEY, Scenario
from simulator.settlement import Pool, terms_of


class Stakes(NamedTuple):
    """A row for each kind of member."""

    cohort: Numbers
    members: Numbers
    q: Floats
    stake: Floats
    """One member's capital after the premium, the pension and the costs."""
    in_fund: NDArray[np.bool_]
    """Marks the corridor's pensioners. Their stake is the value of their later pensions, without the fund's buffer."""

    def only(self, rows: NDArray[np.bool_]) -> "Stakes":
        return Stakes(self.cohort[rows], self.members[rows], self.q[rows], self.stake[rows], self.in_fund[rows])


def first_stakes(scenario: Scenario, kinds: Kinds) -> Stakes:
    """Open the pool with one member for each cohort, who holds all its money, and divide what is left by kind."""
    cohorts, place = np.unique(kinds.cohort, return_inverse=True)
    capital, premium = (
        np.array([round(total * MONEY) for total in np.bincount(place, kinds.members * amount).tolist()], object)
        for amount in (kinds.capital, kinds.premium)
    )
    entry_year = np.full(len(cohorts), kinds.year, np.int32)
    holders = replace(
        scenario.members, cohort=cohorts.astype(np.int32), entry_year=entry_year, capital=capital, premium=premium
    )
    terms = terms_of(scenario)._replace(start_year=kinds.year)
    pool = Pool(replace(scenario, members=holders), terms)
    everyone, nobody = np.arange(len(cohorts)), np.empty(0, np.int64)
    pool.open(everyone, nobody)
    year = pool.settle([1.0] * len(scenario.market.funds), everyone, nobody, nobody, nobody).books

    q = np.array([opening.basis.q / ONE for opening in year.openings])
    in_fund = np.array([opening.basis.payout == Payout.RETIRING for opening in year.openings])
    later_pensions = [o.pension * (o.basis.annuity - ONE - terms.pension_cost) / ONE for o in year.openings]
    left = np.where(in_fund, later_pensions, [float(estate.grown) for estate in year.estates]) / MONEY
    left[q == 1] = 0  # At the last age all is paid out, and a millionth that rounding leaves is no stake.

    money = kinds.capital + kinds.premium * (1 - (terms.contribution_cost + terms.safety_share) / ONE)
    total = np.bincount(place, kinds.members * money)[place]
    stake = np.divide(money * left[place], total, out=np.zeros(len(money)), where=total > 0)
    return Stakes(kinds.cohort, kinds.members, q[place], stake, in_fund[place])
