"""Every way in which the first period of a small pool can go, each settled by the real books."""

import copy
import itertools
from typing import NamedTuple

import numpy as np

from ledger.model.records import Payout
from simulator.scenario import MONEY
from simulator.settlement import News, Pool, terms_of


class Outcomes(NamedTuple):
    """A row for each pattern of deaths, and a column for each member."""

    chance: np.ndarray
    bereaved: np.ndarray
    stake: np.ndarray
    wealth: np.ndarray
    """What the member, their spouse and their heirs have at the end."""

    def gain(self):
        return self.chance @ self.wealth - self.stake

    def inheritance(self, member):
        """The mean and the standard deviation, if the member and their spouse survive."""
        chance = self.chance * ~self.bereaved[:, member]
        chance, inherited = chance / chance.sum(), self.wealth[:, member] - self.stake[member]
        mean = chance @ inherited
        return mean, np.sqrt(chance @ (inherited - mean) ** 2)


def lives(scenario):
    """Each life's member number, whether it is the spouse, and its q for a period, straight from the table."""
    for number, place in enumerate(scenario.members.cohort):
        cohort = scenario.cohorts[place]
        for life in filter(None, (cohort, cohort.spouse)):
            yearly = life.best_estimate.rates(scenario.start_year - life.birth_year, life.birth_year)[0]
            yield number, life is not cohort, 1 - (1 - yearly) ** (1 / scenario.periods_per_year)


def held(holdings, accounts, amounts, units):
    """Each member's part of their account's amount."""
    prices = {int(n): amount / total for n, amount, total in zip(accounts, amounts, units, strict=True) if total}
    each = [prices.get(int(n), 0) * own for n, own in zip(holdings.account, holdings.units, strict=True)]
    return np.array(each, float) * holdings.present / MONEY


def outcomes(scenario, growth=(1.0,), leavers=()):
    """The `leavers` surrender if they are alive at the end."""
    start = Pool(scenario, terms_of(scenario))
    period = start.open(np.arange(len(scenario.members)))
    rows = np.searchsorted(period.accounts, start.holdings.account)
    in_fund = period.state.basis.payout[rows] == Payout.FUND
    member, is_spouse, q = map(np.array, zip(*lives(scenario), strict=True))
    chances, patterns, wealths = [], [], []
    for dead in map(np.array, itertools.product([False, True], repeat=len(q))):
        if not (chance := np.where(dead, q, 1 - q).prod()):
            continue
        shared = [scenario, *scenario.cohorts, *([] if in_fund.any() else [start.pricing])]
        pool, died = copy.deepcopy(start, {id(part): part for part in shared}), member[dead & ~is_spouse]
        news = News(growth, died, member[dead & is_spouse], np.setdiff1d(np.array(leavers, np.int64), died))
        settled, balances = pool.settle(period, news), pool.state.balances
        wealth = held(pool.holdings, pool.accounts, balances.capital, balances.units)
        if in_fund.any() and len(pool.accounts):  # The corridor's fund is divided anew at the next opening.
            following = pool.open()
            opening = following.state.opening
            wealth[in_fund] = held(pool.holdings, following.accounts, opening.capital, opening.units)[in_fund]
        for changes in settled.bookings:
            if changes.kind in ("death", "exit", "surrender"):
                np.add.at(wealth, changes.members, changes.amounts.astype(float) / MONEY)
        chances.append(chance)
        patterns.append(np.isin(np.arange(len(wealth)), member[dead]))
        wealths.append(wealth)
    grown = [row.sharing.grown for row in settled.books.accounts]
    stake = held(start.holdings, period.accounts, grown, period.state.opening.units)
    return Outcomes(np.array(chances), np.array(patterns), stake, np.array(wealths))
