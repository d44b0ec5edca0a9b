"""The two designs without a pool. They run through a study's engine, so they meet the same lives and returns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ledger.model.periods import Period, cohort_of
from ledger.model.records import Balance, Basis, Endings, Moves, Outcome, Payout, Sharing, release_share
from simulator.drivers.studies.engine import PathSimulator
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
    priced = []
    for cohort in cohorts:
        spouse = None if cohort.spouse is None else _on(table, cohort.spouse)
        priced.append(replace(_on(table, cohort), spouse=spouse))
    insurers_scenario = replace(_without_pool(scenario), interest=insurers_interest(scenario), costs=Costs())
    return _LoadedPricing(insurers_scenario, priced, load)


def _on(table: Table | None, life: _Life) -> _Life:
    """Return a life as the insurer sees it, which knows no table but the one that it prices on."""
    if table is None:
        return replace(life, best_estimate=life.pricing)
    return replace(life, best_estimate=table, pricing=table, last_age=table.last_age)


def _without_pool(scenario: Scenario) -> Scenario:
    return replace(scenario, rule="homogeneous", corridor=None, dividend=None, payout=None)


class _Unpooled(PathSimulator):
    """The members of a pool, each on their own. Nothing is released, so the rule has nothing to share."""

    def __init__(self, pool: PathSimulator) -> None:
        # All that does not depend on the rule is shared with the pool, as it takes long to work out.
        self.equal = pool.equal
        self.script = pool.script
        self.roster = pool.roster
        self.destinations = pool.destinations
        self.spans = pool.spans
        self.scenario = _without_pool(pool.scenario)
        self.terms = terms_of(self.scenario)


class Drawdown(_Unpooled):
    """Pays capital over the annuity-certain for the ages up to `to_age`. A spouse takes it over, or else heirs do."""

    def __init__(self, pool: PathSimulator, to_age: int) -> None:
        super().__init__(pool)
        self._to_age = to_age

    def _pricing(self) -> Pricing:
        return _CertainPricing(self.scenario, self.roster.cohorts, self._to_age)

    def _guaranteed(self, period: Period, before: Balance[Column]) -> Column:
        return 0


class _CertainPricing(Pricing):
    """Prices a pension as an annuity-certain up to an age, whoever lives or dies."""

    def __init__(self, scenario: Scenario, cohorts: list[Cohort], to_age: int) -> None:
        super().__init__(scenario, cohorts)
        self._last_years = np.array([[cohort.birth_year + to_age] for cohort in cohorts])

    def basis(
        self, period: Period, accounts: Numbers, levels: Levels = PLAIN, guaranteed: Column = 1.0
    ) -> Basis[Column]:
        """Return the factors. Whoever is past the plan's last age draws all in the rest of the year."""
        pooled = super().basis(period, accounts, PLAIN, 0)
        plan = self._plan(self._scenario.interest)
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

    def __init__(self, pool: PathSimulator, load: float) -> None:
        super().__init__(pool)
        self._load = load
        self.terms = terms_of(replace(self.scenario, interest=insurers_interest(self.scenario)))

    def _pricing(self) -> Pricing:
        return insurers_pricing(self.scenario, self.roster.cohorts, self._load)

    def _guaranteed(self, period: Period, before: Balance[Column]) -> Column:
        return 1.0 * (before.payout != Payout.FUND)

    def _open(self, state: State, moves: Moves[Column], basis: Basis[Column]) -> OpenState:
        """Open a period, in which all new capital of a pensioner buys pension, and the reserve takes its place."""
        opened = super()._open(state, moves, basis)
        insured = basis.payout == Payout.FUND
        if not used(insured):
            return opened
        choose = FLOATING.choose
        before = state.balances
        opening = opened.opening
        was_insured = before.payout == Payout.FUND
        old_reserve = choose(was_insured, before.capital, 0)
        price = choose(insured, opening.capital - old_reserve, 0)
        pension = opening.pension + price / basis.annuity
        loading = 1 + self._load
        reserve = choose(basis.money_back, old_reserve + price / loading, pension * basis.annuity / loading)
        insured_opening = opening._replace(
            capital=choose(insured, reserve, opening.capital),
            pension=pension,
            guarantee=FLOATING.scale(choose(was_insured, before.guarantee, reserve), basis.money_back),
            pensions=pension,
            costs=choose(insured, 0, opening.costs),
        )
        return opened._replace(opening=insured_opening)

    def _settle(
        self, opened: OpenState, outcome: Outcome[Column], endings: Endings[Column]
    ) -> tuple[State, Sharing[Column]]:
        """Settle a period, and carry each pension on at the portfolio's return over the insurer's interest."""
        period = opened.period
        basis = opened.basis
        opening = opened.opening
        terms = self.terms
        choose = FLOATING.choose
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
            survivors_share = 1 - release_share(basis, 1.0, FLOATING.scale)
            whole = FLOATING.quotient(sharing.grown - basis.q * for_heirs, survivors_share)
            lost = endings.spouse_units * (1 - basis.spouse_keeps) + endings.member_units * (1 - basis.member_keeps)
            going_on = opening.units - endings.ended_units - endings.surrendered_units - lost
            closing = closing._replace(
                capital=choose(insured, FLOATING.part(whole, going_on, opening.units), closing.capital)
            )
        return state._replace(balances=closing), sharing._replace(death_benefits=0)


class _LoadedPricing(Pricing):
    """Prices as the insurer does: the factor with a load on top."""

    def __init__(self, scenario: Scenario, cohorts: list[Cohort], load: float) -> None:
        super().__init__(scenario, cohorts)
        self._load = load

    def basis(
        self, period: Period, accounts: Numbers, levels: Levels = PLAIN, guaranteed: Column = 1.0
    ) -> Basis[Column]:
        """Return the factors, with every pensioner insured. A saver's heirs take all the capital."""
        pooled = super().basis(period, accounts, levels, guaranteed)
        saving = pooled.payout == Payout.SAVING
        price = pooled.annuity * (1 + self._load)
        payout = np.where(saving, Payout.SAVING, Payout.FUND)
        bequest = np.where(saving, 1, pooled.bequest)
        return pooled._replace(payout=payout, annuity=price, first_annuity=price, bequest=bequest)
