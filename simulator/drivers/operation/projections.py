"""Projects a saver's first pension by formula, on the pool's own basis.

A pension is linear in the capital and in each premium. So the periods up to retirement are gone through once for each
account, and a member then costs a sum over years.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ledger.model.periods import cohort_of
from ledger.model.records import ONE, Basis, Rule, release_share
from simulator.output.letters.outlook import Projection
from simulator.scenario import WHOLE_PORTFOLIO, Scenario
from simulator.settlement import Pool
from simulator.settlement.arithmetic import FLOATING, Column
from simulator.settlement.levels import Levels
from simulator.settlement.odds import Floats
from simulator.settlement.payouts import payout_of
from simulator.settlement.rules import sharing_rule
from simulator.settlement.shares import Numbers

_BAD_CASE = NormalDist().inv_cdf(1 / 20)
SHORTFALL_WITHOUT_RISK = 0.02
"""Where the scenario states no volatility, the bad case earns so much less a year."""


class _Case(NamedTuple):
    """The first pension that money buys in one account, under one assumption about returns."""

    of_capital: float
    """For 1 that is in the account now."""
    of_premiums: Floats
    """For a premium of 1 at each later opening of a year, by year from this one on."""
    yearly_return: float

    def projection(self, capital: float, premiums: Floats) -> Projection:
        """Return the pension from this capital, and from a period's premium in each year."""
        pension = capital * self.of_capital + float(premiums @ self.of_premiums)
        return Projection(pension=pension, yearly_return=self.yearly_return)


@dataclass
class _Way:
    """An account's periods from the open one up to its first pension."""

    inheritance: list[float] = field(default_factory=list)
    """The factor by which a survivor's capital is expected to grow through the deaths of others."""
    drift: list[float] = field(default_factory=list)
    variance: list[float] = field(default_factory=list)
    """These two are of the logarithm of a year's growth."""
    pension: float = 0.0
    """What a capital of 1 buys at the end."""


class Projector:
    """Projects the pensions of the savers in some accounts of an open pool."""

    def __init__(self, bookkeeper: Pool, accounts: Numbers) -> None:
        self._bookkeeper = bookkeeper
        self._period = bookkeeper.state.period
        self._cases = {account: self._cases_of(way) for account, way in self._ways(accounts).items()}

    def projections(self, account: int, capital: float, premiums: Sequence[float]) -> dict[str, Projection]:
        """Return a saver's four projections. `premiums` has one period's premium for each year from this one on."""
        cases = self._cases[account]
        by_year = np.array(premiums[: len(cases["no_return"].of_premiums)])
        projections = {name: case.projection(capital, by_year) for name, case in cases.items()}
        return projections | {"paid_up": cases["no_return"].projection(capital, 0 * by_year)}

    def _ways(self, accounts: Numbers) -> dict[int, _Way]:
        """Price each period from now on, for the accounts that have not drawn their first pension before it."""
        bookkeeper = self._bookkeeper
        scenario = bookkeeper.scenario
        period = self._period
        cohorts = [bookkeeper.roster.cohorts[place] for place in cohort_of(accounts).tolist()]
        ends = np.array([cohort.first_pension(period.per_year).serial for cohort in cohorts])
        levels = Levels(np.array([bookkeeper.level]))
        ways: dict[int, _Way] = defaultdict(_Way)
        while (is_left := ends >= period.serial).any():
            left = accounts[is_left]
            basis = bookkeeper.pricing.basis(period, left, levels)
            drift, variance = law_of_returns(scenario, weights_of(bookkeeper, left, period.year))
            inheritance = _inheritance(scenario, basis)[:, 0]
            pension = payout_of(scenario).first_instalment(FLOATING, 1.0, basis)[:, 0]
            for row, (account, end) in enumerate(zip(left.tolist(), ends[is_left].tolist(), strict=True)):
                way = ways[account]
                if end == period.serial:
                    way.pension = float(pension[row])
                else:
                    way.inheritance.append(inheritance[row])
                    way.drift.append(drift[row])
                    way.variance.append(variance[row])
            period = period.after()
        return ways

    def _cases_of(self, way: _Way) -> dict[str, _Case]:
        """Return an account's cases. In the bad one, the growth up to retirement is at its quantile of 5 %."""
        drift = np.array(way.drift)
        variance = np.array(way.variance)
        cases = {"best": self._case(way, drift)}
        if variance.any():
            spread_of_total = np.sqrt(variance.sum() / self._period.per_year)
            cases["bad"] = self._case(way, drift + _BAD_CASE * variance / spread_of_total)
        else:
            cases["lower"] = self._case(way, np.log(np.exp(drift) - SHORTFALL_WITHOUT_RISK))
        return cases | {"no_return": self._case(way, 0 * drift)}

    def _case(self, way: _Way, log_returns: Floats) -> _Case:
        """Return the case in which each period earns the yearly return with this logarithm."""
        terms = self._bookkeeper.terms
        period = self._period
        growth = np.exp(log_returns / period.per_year) * (1 - terms.asset_cost / ONE) * way.inheritance
        pension_by_opening = np.cumprod(growth[::-1])[::-1] * way.pension
        credited = 1 - (terms.contribution_cost + terms.safety_share) / ONE
        years_from_now = (period.number - 1 + np.arange(1, len(growth))) // period.per_year
        return _Case(
            of_capital=float(pension_by_opening[0]),
            of_premiums=np.bincount(years_from_now, credited * pension_by_opening[1:]).astype(np.float64),
            yearly_return=float(np.expm1(log_returns.mean())),
        )


def weights_of(bookkeeper: Pool, accounts: Numbers, year: int) -> Floats:
    """Return the portfolios of some accounts in a year, by account and fund."""
    cohorts = bookkeeper.roster.cohorts
    portfolios = [cohorts[place].portfolio_in(year) for place in cohort_of(accounts).tolist()]
    return np.asarray(np.divide(portfolios, WHOLE_PORTFOLIO), np.float64)


def law_of_returns(scenario: Scenario, weights: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the logarithm of each portfolio's yearly growth."""
    market = scenario.market
    risks = weights * [fund.volatility for fund in market.funds]
    variance = np.maximum(((risks @ np.array(market.correlation)) * risks).sum(axis=1), 0)
    expected = weights @ np.array([fund.expected_return for fund in market.funds])
    return np.log1p(expected) - variance / 2, variance


def _inheritance(scenario: Scenario, basis: Basis[Column]) -> Floats:
    """Return the factor on a survivor's capital in a large pool that shares fairly, by account."""
    is_couple = np.asarray(basis.spouse_share) > 0
    released = np.where(is_couple, release_share(basis, 1.0, np.multiply), basis.q)
    if sharing_rule(Rule.named(scenario.rule)).the_dead_inherit:
        return np.asarray(1 + released * (1 - basis.bequest))
    ended = np.where(is_couple, basis.q * basis.spouse_q, basis.q)
    return np.asarray((1 - ended * basis.bequest) / np.maximum(1 - released, np.finfo(float).eps))
