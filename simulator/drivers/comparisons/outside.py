"""The two designs without a pool. They run through a study's engine, so they meet the same lives and returns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ledger.model.periods import Period, cohort_of
from ledger.model.records import Balance, Basis, Endings, Moves, Outcome, Payout, Sharing, release_share
from simulator.drivers.studies.engine import Paths
from simulator.mortality import Table
from simulator.scenario import Cohort, Scenario
from simulator.scenario.model import Costs, Spouse
from simulator.settlement import Pricing, terms_of
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.levels import PLAIN, Levels
from simulator.settlement.portfolios import growth_factor
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import OpenState, State

_Life = TypeVar("_Life", Cohort, Spouse)


def insurers_interest(scenario: Scenario) -> float:
    """Return the rate of [annuity], or else the pool's."""
    return scenario.interest if scenario.annuity.interest is None else scenario.annuity.interest


def insurers_pricing(scenario: Scenario, cohorts: Sequence[Cohort], load: float) -> Pricing:
    """Return the pricing of these cohorts on the insurer's basis, in which the load stands for all costs."""
    table = scenario.annuity.table
    priced = [replace(_on(table, cohort), spouse=cohort.spouse and _on(table, cohort.spouse)) for cohort in cohorts]
    basis = replace(_without_pool(scenario), interest=insurers_interest(scenario), costs=Costs())
    return _LoadedPricing(basis, priced, load)


def _on(table: Table | None, life: _Life) -> _Life:
    """Return a life as the insurer sees it, which knows no table but the one that it prices on."""
    if table is None:
        return replace(life, best_estimate=life.pricing)
    return replace(life, best_estimate=table, pricing=table, last_age=table.last_age)


def _without_pool(scenario: Scenario) -> Scenario:
    return replace(scenario, rule="homogeneous", corridor=None, dividend=None)


class _Unpooled(Paths):
    """The members of a pool, each on their own. Nothing is released, so the rule has nothing to share."""

    def __init__(self, pool: Paths) -> None:
        vars(self).update(vars(pool))
        self.scenario = _without_pool(pool.scenario)
        self.terms = terms_of(self.scenario)


class Drawdown(_Unpooled):
    """Pays capital over the annuity-certain for the ages up to `to_age`. A spouse takes it over, or else heirs do."""

    def __init__(self, pool: Paths, to_age: int) -> None:
        super().__init__(pool)
        self._to_age = to_age

    def _pricing(self) -> Pricing:
        return _CertainPricing(self.scenario, self.roster.cohorts, self._to_age)

    def _guaranteed(self, period: Period, before: Balance[Column]) -> Column:
        return 0


class _CertainPricing(Pricing):
    def __init__(self, scenario: Scenario, cohorts: list[Cohort], to_age: int) -> None:
        super().__init__(scenario, cohorts)
        self._last_years = np.array([[cohort.birth_year + to_age] for cohort in cohorts])

    def basis(
        self, period: Period, accounts: Numbers, levels: Levels = PLAIN, guaranteed: Column = 1.0
    ) -> Basis[Column]:
        """Whoever is past the last age of the plan draws what they have in the rest of the year."""
        pooled, plan = super().basis(period, accounts, PLAIN, 0), self._plan(self._scenario.interest)
        years_after = np.maximum(self._last_years[cohort_of(accounts)] - period.year, 0)
        periods = np.arange(period.number - 1, (years_after.max(initial=0) + 1) * plan.per_year)
        values = np.cumsum(plan.discount ** (periods - periods[0]) * plan.escalation ** (periods // plan.per_year))
        annuity = values[(years_after + 1) * plan.per_year - period.number] * (1 + self._scenario.costs.pensions)
        return pooled._replace(annuity=annuity, bequest=1, money_back=0, spouse_keeps=1, member_keeps=1)


class Insured(_Unpooled):
    """Savers hold their own capital, and buy a fixed pension with it. Its accounts are like those of a corridor's fund.

    The pension is to be discounted at the insurer's interest. So it is carried as the amount that has the same value
    when discounted at the portfolio's returns, as everything else is. The two are equal when it is bought.
    An account's capital is the insurer's reserve, from which death benefits and the value at the end are read.
    """

    def __init__(self, pool: Paths, load: float) -> None:
        super().__init__(pool)
        self._load = load
        self.terms = terms_of(replace(self.scenario, interest=insurers_interest(self.scenario)))

    def _pricing(self) -> Pricing:
        return insurers_pricing(self.scenario, self.roster.cohorts, self._load)

    def _guaranteed(self, period: Period, before: Balance[Column]) -> Column:
        return 1.0 * (before.payout != Payout.FUND)

    def _open(self, state: State, moves: Moves[Column], basis: Basis[Column]) -> OpenState:
        opened, before = super()._open(state, moves, basis), state.balances
        if not used(insured := basis.payout == Payout.FUND):
            return opened
        opening, was_insured, choose = opened.opening, before.payout == Payout.FUND, FLOATING.choose
        reserve = choose(was_insured, before.capital, 0)
        price = choose(insured, opening.capital - reserve, 0)
        pension = opening.pension + price / basis.annuity
        reserve = choose(
            basis.money_back, reserve + price / (1 + self._load), pension * basis.annuity / (1 + self._load)
        )
        return opened._replace(
            opening=opening._replace(
                capital=choose(insured, reserve, opening.capital),
                pension=pension,
                guarantee=FLOATING.scale(choose(was_insured, before.guarantee, reserve), basis.money_back),
                pensions=pension,
                costs=choose(insured, 0, opening.costs),
            )
        )

    def _settle(
        self, opened: OpenState, outcome: Outcome[Column], endings: Endings[Column]
    ) -> tuple[State, Sharing[Column]]:
        (period, basis, opening, *_), terms, choose = opened, self.terms, FLOATING.choose
        insured = basis.payout == Payout.FUND
        excess = growth_factor(FLOATING, basis.portfolio, outcome.growth) / FLOATING.factor(terms.interest)
        owed: Column = 0
        if used(basis.money_back):
            owed = np.maximum(opening.guarantee - opening.pensions, 0) * excess
            opening = opening._replace(guarantee=opening.pensions + owed)
        by_pension = basis._replace(spouse_keeps=choose(insured, basis.spouse_share, 1), member_keeps=1)
        state, sharing = super()._settle(opened._replace(basis=by_pension, opening=opening), outcome, endings)

        rise = FLOATING.factor(terms.escalation) if period.ends_year else 1
        pension = FLOATING.part(opening.pension, state.balances.units, opening.units) * (excess * rise)
        closing = state.balances._replace(pension=pension)
        is_last = period.ends_year and period.year == self.scenario.start_year + self.scenario.years - 1
        if is_last or used(basis.money_back):  # Otherwise the next opening works the reserve out from the pension.
            for_heirs = sharing.grown * basis.bequest + np.minimum(sharing.grown, owed)
            whole = FLOATING.quotient(
                sharing.grown - basis.q * for_heirs, 1 - release_share(basis, 1.0, FLOATING.scale)
            )
            lost = endings.spouse_units * (1 - basis.spouse_keeps) + endings.member_units * (1 - basis.member_keeps)
            going_on = opening.units - endings.ended_units - endings.surrendered_units - lost
            closing = closing._replace(
                capital=choose(insured, FLOATING.part(whole, going_on, opening.units), closing.capital)
            )
        return state._replace(balances=closing), sharing._replace(death_benefits=0)


class _LoadedPricing(Pricing):
    def __init__(self, scenario: Scenario, cohorts: list[Cohort], load: float) -> None:
        super().__init__(scenario, cohorts)
        self._load = load

    def basis(
        self, period: Period, accounts: Numbers, levels: Levels = PLAIN, guaranteed: Column = 1.0
    ) -> Basis[Column]:
        """A saver's heirs take all the capital."""
        pooled = super().basis(period, accounts, levels, guaranteed)
        saving, price = pooled.payout == Payout.SAVING, pooled.annuity * (1 + self._load)
        payout, bequest = np.where(saving, Payout.SAVING, Payout.FUND), np.where(saving, 1, pooled.bequest)
        return pooled._replace(payout=payout, annuity=price, first_annuity=price, bequest=bequest)
