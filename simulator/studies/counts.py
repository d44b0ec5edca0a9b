"""The books of many paths at once, for pools in which a cohort's members are interchangeable.

This is settlement/books.py in floating point, step for step, with the share of the dead in place of their units.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.formats.two.records import ONE, Basis, Payout, Rule
from ledger.periods import Account, Period
from simulator.scenario import MONEY, WHOLE_PORTFOLIO, Cohort, Scenario
from simulator.settlement import Pricing, corridor, terms_of
from simulator.settlement.arithmetic import FLOATING
from simulator.settlement.rules import Stake, sharing_rule
from simulator.studies import draws
from simulator.studies.binomial import Counts
from simulator.studies.draws import Floats
from simulator.studies.figures import CohortFigures, Figures

_CEILING = corridor.CEILING / ONE
_ROUNDING = 1e-10
"""A funding ratio that is set to a bound of the corridor stays inside it, as the books round in its favour."""


def obstacle(scenario: Scenario) -> str | None:
    """Why counts do not suffice for this scenario, if they do not."""
    members = scenario.members
    if scenario.history is not None:
        return "a history names who dies"
    options = any(cohort.spouse or cohort.death_benefit or cohort.money_back for cohort in scenario.cohorts)
    if options or scenario.periods_per_year > 1 or scenario.longevity or scenario.surrender_rate:
        return "it has periods, a random trend or other ways out than death"
    if scenario.health is not None:
        return "members differ in health"
    if scenario.dynamics is not None and members.premium.any():
        return "savers decide on their premiums one by one"
    for name, column in (("capital", members.capital), ("premium", members.premium), ("entry", members.entry_year)):
        if (differs := column != _of_one_member(scenario, column)[members.cohort]).any():
            return f"the members of {scenario.cohorts[members.cohort[differs.argmax()]].name} differ in {name}"
    return None


def _of_one_member(scenario: Scenario, column: NDArray[Any]) -> NDArray[Any]:
    """For each cohort, the value of any one of its members."""
    values = np.zeros(len(scenario.cohorts), column.dtype)
    values[scenario.members.cohort] = column
    return values


class Group(NamedTuple):
    """A cohort of equal members."""

    name: str
    entry_year: int
    members: int
    capital: float
    premium: float
    retirement_year: int
    portfolio: tuple[int, ...]
    q: Floats
    """The actual one. It and the bases are for each year from the entry."""
    bases: tuple[Basis[int], ...]


@dataclass(slots=True)
class _Account:
    group: Group
    basis: Basis[int]
    alive: Counts
    capital: Floats
    pension: Floats
    """The corridor's total pension, or the fixed dividend."""

    @property
    def in_fund(self) -> bool:
        return self.basis.payout == Payout.FUND


class _Estate(NamedTuple):
    account: _Account
    pensions: Floats | None
    invested: Floats
    grown: Floats
    estate: Floats
    dead: Floats
    """The share of the members who died."""


class CountedPool:
    """What is the same on all paths of a scenario that has no `obstacle`. It holds no member, and so is small."""

    def __init__(self, scenario: Scenario) -> None:
        self.seed, self.market, self.terms = scenario.seed, scenario.market, terms_of(scenario)
        self.years = range(scenario.start_year, scenario.start_year + scenario.years)
        members, pricing = scenario.members, Pricing(scenario, scenario.cohorts)
        sizes = np.bincount(members.cohort).tolist()
        capitals, premiums = (_of_one_member(scenario, money) / MONEY for money in (members.capital, members.premium))

        def group(place: int, cohort: Cohort) -> Group:
            q = draws.actual_rates(scenario, cohort)
            return Group(
                name=cohort.name,
                entry_year=cohort.entry_year,
                members=sizes[place],
                capital=capitals[place],
                premium=premiums[place],
                retirement_year=cohort.retirement_year,
                portfolio=cohort.portfolio,
                q=q,
                bases=tuple(
                    Basis._make(
                        column[0] if np.ndim(column) else 0
                        for column in pricing.exact_basis(
                            Period(cohort.entry_year + index), np.array([Account(place).number]), 1
                        )
                    )
                    for index in range(len(q))
                ),
            )

        self.groups = [group(place, cohort) for place, cohort in enumerate(scenario.cohorts)]

    def figures(self, batch: range) -> Iterator[Figures]:
        """Draw and settle these paths."""
        deaths = [draws.deaths(self.seed, group.name, group.members, group.q, batch) for group in self.groups]
        return self.settle(len(batch), draws.growths(self.seed, self.market, len(self.years), batch), deaths)

    def settle(self, paths: int, growths: Iterable[Floats], deaths: Sequence[Iterator[Counts]]) -> Iterator[Figures]:
        """The years that follow from these returns, and from each cohort's deaths in the years since its entry."""
        books = _Books(self, paths)
        for year, growth in zip(self.years, growths, strict=True):
            capitals, ratios = books.open(year)
            alive = {place: account.alive for place, account in books.accounts.items()}
            pensions = books.settle(growth, {place: next(deaths[place]) for place in alive})
            cohorts = {
                p: CohortFigures(alive[p], capitals[p], paid, None if paid is None else paid / np.maximum(alive[p], 1))
                for p, paid in pensions.items()
            }
            yield Figures(year, cohorts, ratios)


class _Books:
    """No array is changed in place, since the figures of earlier years share them."""

    def __init__(self, pool: CountedPool, paths: int) -> None:
        self._groups, self._terms = pool.groups, pool.terms
        self._nothing: Floats = np.zeros(paths)
        self._savers_capital = self._savers_reserve = self._safety_reserve = self._nothing
        self.accounts: dict[int, _Account] = {}

    def open(self, year: int) -> tuple[dict[int, Floats], Floats | None]:
        """Let entrants in and take the premiums. Returns the capitals before premiums, and the funding ratios."""
        terms, capitals = self._terms, {}
        for place, group in enumerate(self._groups):
            if not 0 <= year - group.entry_year < len(group.bases):
                self.accounts.pop(place, None)
                continue
            basis, entering = group.bases[year - group.entry_year], year == group.entry_year
            if entering:
                alive, capital = np.full(len(self._nothing), group.members), group.members * group.capital
                paid_in = self._nothing + capital
                self.accounts[place] = _Account(group, basis, alive, paid_in, paid_in * (terms.dividend / ONE))
            account = self.accounts[place]
            account.basis, capitals[place] = basis, account.capital
            if group.premium and year < group.retirement_year:
                premiums = account.alive * group.premium
                new_money = premiums * (1 - (terms.safety_share + terms.contribution_cost) / ONE)
                account.capital = account.capital + new_money
                account.pension = account.pension + new_money * (terms.dividend / ONE)
                self._safety_reserve = self._safety_reserve + premiums * (terms.safety_share / ONE)
            if basis.payout == Payout.FUND and year == max(group.entry_year, group.retirement_year):
                account.pension = account.capital * (ONE / min(basis.first_annuity, basis.annuity * _CEILING))
        if terms.rule != Rule.CORRIDOR:
            return capitals, None
        ratios = self._adjust()
        return capitals | {place: a.capital for place, a in self.accounts.items() if a.in_fund}, ratios

    def settle(self, growth: Floats, deaths: Mapping[int, Counts]) -> dict[int, Floats | None]:
        """Pay, grow and share the estates. Returns the pensions."""
        factors = {p: _growth_factor(p, growth) for p in {a.group.portfolio for a in self.accounts.values()}}
        in_corridor = self._terms.rule == Rule.CORRIDOR
        if in_corridor:
            earned = _growth_factor(self._groups[0].portfolio, growth)
            credited = self._credited(earned)
        estates = {}
        for place, account in self.accounts.items():
            factor = credited if in_corridor and not account.in_fund else factors[account.group.portfolio]
            estates[place] = self._estate(account, deaths[place], factor)
        own_capital = [estate for estate in estates.values() if not estate.account.in_fund]
        self._share(False, own_capital)
        self._share(True, [estate for estate in estates.values() if estate.account.in_fund])
        if in_corridor:
            assets = (self._savers_reserve + self._sum(estate.invested for estate in own_capital)) * earned
            self._savers_reserve = assets - self._sum(estate.grown for estate in own_capital)
            self._safety_reserve = self._safety_reserve * earned
        return {place: estate.pensions for place, estate in estates.items()}

    def _adjust(self) -> Floats:
        pensioners = [account for account in self.accounts.values() if account.in_fund]
        self._savers_capital = self._sum(a.capital for a in self.accounts.values() if not a.in_fund)
        owed = [account.pension * (account.basis.annuity / ONE) for account in pensioners]
        liabilities = self._sum(owed)
        some = liabilities > 0
        released = self._savers_reserve * (some & (self._savers_capital == 0))
        fund = self._sum(account.capital for account in pensioners) + released
        funding_ratio = _ratio(fund, liabilities)
        safety = np.minimum(self._safety_reserve, liabilities - fund) * (some & (funding_ratio < 1 - _ROUNDING))
        ratio = _ratio(fund + safety, liabilities)
        factor = np.where(some & (ratio < 1 - _ROUNDING), ratio * (ONE / self._terms.cut_to), 1)
        factor = np.where(ratio > _CEILING + _ROUNDING, ratio * (ONE / self._terms.raise_to), factor)
        for account, liability in zip(pensioners, owed, strict=True):
            account.capital = np.where(some, liability * ratio, account.capital)
            account.pension = account.pension * factor
        self._savers_reserve, self._safety_reserve = self._savers_reserve - released, self._safety_reserve - safety
        return funding_ratio[some]

    def _credited(self, earned: Floats) -> Floats:
        terms = self._terms
        cover = np.maximum(1 + _ratio(self._savers_reserve, self._savers_capital), 0)
        speed = terms.reserve_speed / ONE
        asked = np.exp((terms.drift - speed * terms.reserve_target) / ONE) * cover**speed
        credited: Floats = np.minimum(asked, earned * cover)
        return credited

    def _estate(self, account: _Account, deaths: Counts, factor: Floats) -> _Estate:
        terms, basis, invested, pensions = self._terms, account.basis, account.capital, None
        if basis.payout != Payout.SAVING:
            with_costs = ONE + terms.pension_cost
            if basis.payout == Payout.ANNUITY:
                spent = account.capital * (with_costs / basis.annuity)
            else:
                spent = np.minimum(account.pension * (with_costs / ONE), account.capital)
            invested, pensions = account.capital - spent, spent * (ONE / with_costs)
        if terms.asset_cost:
            invested = invested * (1 - terms.asset_cost / ONE)
        grown, dead = invested * factor, deaths / np.maximum(account.alive, 1)
        account.alive = account.alive - deaths
        return _Estate(account, pensions, invested, grown, grown * dead, dead)

    def _share(self, in_fund: bool, estates: Sequence[_Estate]) -> None:
        shares = [estate.estate for estate in estates]
        if len(estates) > 1:
            stakes = [Stake(e.account.basis.q / ONE, e.grown, 0, e.grown - e.estate, e.estate) for e in estates]
            weights = [s.kept if in_fund else sharing_rule(self._terms.rule).weight(FLOATING, s) for s in stakes]
            all_weights = self._sum(weights)
            rate, unclaimed = _ratio(self._sum(shares), all_weights), (all_weights == 0).astype(float)
            shares = [claim * rate + own * unclaimed for claim, own in zip(weights, shares, strict=True)]
        for (account, _, _, grown, estate, dead), inherited in zip(estates, shares, strict=True):
            kept = 1 - dead if self._terms.rule == Rule.OVERLAY else account.alive > 0
            account.capital = grown - estate + inherited * kept
            if account.in_fund:
                account.pension = account.pension * (1 - dead) * (self._terms.escalation / ONE)

    def _sum(self, arrays: Iterable[Floats]) -> Floats:
        return sum(arrays, self._nothing)


def _ratio(above: Floats, below: Floats) -> Floats:
    """Zero where there is nothing to divide by."""
    ratio: Floats = np.divide(above, below, out=np.zeros(len(below)), where=below > 0)
    return ratio


def _growth_factor(portfolio: Sequence[int], growth: Floats) -> Floats:
    first, *others = (growth[:, fund] * (weight / WHOLE_PORTFOLIO) for fund, weight in enumerate(portfolio) if weight)
    return sum(others, first)
