"""Each account's basis for a period. It is made from the scenario and the past alone, and never from a life."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Account, Period, class_of, cohort_of
from ledger.model.records import ONE, Basis, Payout
from simulator.mortality.health_basis import class_basis
from simulator.scenario import Cohort, Scenario
from simulator.scenario.rates import cohort_rates
from simulator.settlement.arithmetic import FLOATING, Column, to_fixed_point, used
from simulator.settlement.benefits import money_back
from simulator.settlement.benefits.lives import Annuities, Floats, Plan
from simulator.settlement.benefits.spouse import Couples
from simulator.settlement.cohort_columns import CohortColumns, Lives, Numbers, TableRole
from simulator.settlement.cover import Covers
from simulator.settlement.levels import PLAIN, Levels
from simulator.settlement.payouts import payout_of
from simulator.settlement.payouts.way import Quote
from simulator.settlement.portfolios import pack
from simulator.settlement.terms import growth_of_period, share_of_period

_WHOLE_FIELDS = ("payout", "portfolio", "money_back")
"""The fields of a basis that are no fractions."""


class _Request(NamedTuple):
    """What is to be priced."""

    period: Period
    accounts: Numbers
    columns: CohortColumns
    """With a row for each of the accounts."""
    levels: Levels


class _Values(NamedTuple):
    """The figures of some accounts on one table and interest, by account and priced level."""

    q: Floats
    spouse_q: Floats
    now: Couples
    """The annuity factors at this opening."""
    next: Couples
    """Those at the next opening."""


class Pricing:
    """Works out the basis of a pool's accounts. `cohorts` may grow between calls.

    An annuity factor allows for escalation, costs and benefits, so a pool that goes as expected pays as planned.
    """

    def __init__(self, scenario: Scenario, cohorts: Sequence[Cohort]) -> None:
        self._scenario = scenario
        self._cohorts = cohorts
        self._way = payout_of(scenario)
        self._lives = Lives()
        self._columns = self._describe_cohorts()
        self._priced_levels = np.ones(1)
        self._annuities: dict[float, Annuities] = {}
        """By interest."""
        self._class_values: dict[tuple[int, float], Floats] = {}
        """By life and interest."""

    def basis(
        self, period: Period, accounts: Numbers, levels: Levels = PLAIN, guaranteed: Column = 1.0
    ) -> Basis[Column]:
        """Return the basis in floating point, by account and path.

        A level multiplies all present and future forces of mortality. `guaranteed` is the guarantee over the capital,
        for accounts that draw a pension with money back.
        """
        return self.basis_with(None, period, accounts, levels, guaranteed)

    def basis_with(
        self, covers: Covers | None, period: Period, accounts: Numbers, levels: Levels, guaranteed: Column
    ) -> Basis[Column]:
        """Return the basis of accounts whose last instalments are known. Without `covers`, all pensions are first."""
        self._forget_what_is_outdated(levels)
        columns = self._columns.by_account(accounts)
        request = _Request(period, accounts, columns, levels)
        interest = self._scenario.interest
        with_cost = 1 + self._scenario.costs.pensions

        expected = self._values(request, TableRole.BEST_ESTIMATE, interest)
        priced = expected if self._way.values_on_best_estimate else self._values(request, TableRole.PRICING, interest)
        once_retired = self._way.payout(period, columns.entry_year, columns.last_year)
        basis: Basis[Column] = Basis(
            payout=np.where(period.serial < columns.first_pension, Payout.SAVING, once_retired),
            q=levels.spread(expected.q),
            annuity=levels.spread(np.maximum(priced.now.annuity(), 1) * with_cost),
            portfolio=self._portfolios(request),
            bequest=columns.bequest,
        )
        if columns.spouse_share.any():
            basis = _with_spouses(request, basis, expected.spouse_q, priced.next)
        if columns.money_back.any():
            basis = self._with_money_back(request, basis, guaranteed)

        quote = Quote(
            scenario=self._scenario,
            period=period,
            annuity=basis.annuity,
            annuity_at=lambda other_interest: levels.spread(self._annuity_at(request, other_interest) * with_cost),
            yearly_parts=lambda years=None: levels.spread(self._yearly_parts(request, years) * with_cost),
            cover=None if covers is None else covers.of(accounts),
        )
        return self._way.price(quote, basis)

    def exact_basis(
        self, period: Period, accounts: Numbers, level: float, guaranteed: Column = 1.0, covers: Covers | None = None
    ) -> Basis[Column]:
        """Return the basis of one path, in the contract's whole numbers."""
        basis = self.basis_with(covers, period, accounts, Levels(np.array([level])), guaranteed)
        exact = Basis[Column]._make(
            _whole_numbers(column, len(accounts), is_fraction=name not in _WHOLE_FIELDS)
            for name, column in basis._asdict().items()
        )
        # Rounding must not take a factor below one instalment with its cost, nor a first pension's below the other.
        annuity = np.maximum(exact.annuity, ONE + to_fixed_point(self._scenario.costs.pensions))
        if not used(basis.first_annuity):
            return exact._replace(annuity=annuity)
        least = annuity if covers is None else ONE + to_fixed_point(self._scenario.costs.pensions)
        return exact._replace(annuity=annuity, first_annuity=np.maximum(exact.first_annuity, least))

    def first_ratios(self, period: Period, accounts: Numbers, interest: float) -> Floats:
        """Return the funding ratio of pensions that are bought on the pricing table at this interest."""
        request = _Request(period, accounts, self._columns.by_account(accounts), PLAIN)
        expected = self._values(request, TableRole.BEST_ESTIMATE, self._scenario.interest)
        return self._annuity_at(request, interest)[:, 0] / expected.now.annuity()[:, 0]

    def _portfolios(self, request: _Request) -> Column:
        """Return each account's packed portfolio for the year."""
        if not self._has_glide_paths:
            return request.columns.portfolio
        year = request.period.year
        if year not in self._portfolios_by_year:
            packed = [[pack(cohort.portfolio_in(year))] for cohort in self._cohorts]
            self._portfolios_by_year[year] = np.array(packed, object)
        return self._portfolios_by_year[year][cohort_of(request.accounts)]

    def _with_money_back(self, request: _Request, basis: Basis[Column], guaranteed: Column) -> Basis[Column]:
        """Add money back to a basis. A saver's heirs get all the capital, and a pensioner's what is still promised."""
        scenario = self._scenario
        columns = request.columns
        saving = basis.payout == Payout.SAVING
        promising = columns.money_back & ~saving
        shape = np.broadcast_shapes(np.shape(guaranteed), basis.annuity.shape)
        shares = np.broadcast_to(np.where(promising, guaranteed, 0.0), shape)

        annuity = basis.annuity
        rows = np.flatnonzero(shares.any(axis=1))
        if len(rows):
            members = columns.lives[rows, TableRole.PRICING, 0]
            q_by_life = self._annuities_at(scenario.interest).q(request.period.year)
            annuity = annuity + np.zeros(shape)
            annuity[rows] = money_back.annuity(
                plan=self._plan(scenario.interest),
                pension_cost=scenario.costs.pensions,
                period=request.period,
                yearly_q=request.levels.spread(q_by_life[:, members]),
                guaranteed=shares[rows],
            )
        bequest = np.where(columns.money_back, saving, columns.bequest)
        return basis._replace(annuity=annuity, bequest=bequest, money_back=promising)

    def _annuity_at(self, request: _Request, interest: float) -> Floats:
        """Return the factor on the pricing table at some interest, before costs."""
        return self._values(request, TableRole.PRICING, interest).now.annuity()

    def _yearly_parts(self, request: _Request, years: int | None) -> Floats:
        """Return the factor on the pricing table before costs, by year from now, account and priced level."""
        parts = self._annuities_at(self._scenario.interest).yearly_parts(request.period, years)
        member, spouse, joint = request.columns.lives[:, TableRole.PRICING].T
        couples = Couples(
            member=parts[:, member],
            spouse=parts[:, spouse],
            joint=parts[:, joint],
            share=request.columns.spouse_share,
        )
        return couples.annuity()

    def _values(self, request: _Request, role: TableRole, interest: float) -> _Values:
        """Return the accounts' q and annuity factors on one table and interest."""
        period = request.period
        member, spouse, joint = request.columns.lives[:, role].T
        annuities = self._annuities_at(interest)
        q_by_life = annuities.q(period.year)[0]
        by_opening = annuities.factors(period.year)

        def couples(by_life: Floats) -> Couples:
            share = request.columns.spouse_share
            return Couples(member=by_life[member], spouse=by_life[spouse], joint=by_life[joint], share=share)

        values = _Values(
            q=q_by_life[member],
            spouse_q=q_by_life[spouse],
            now=couples(by_opening[period.number - 1]),
            next=couples(by_opening[period.number]),
        )
        if self._scenario.health:
            self._put_in_health_classes(values, request, role, interest)
        return values

    def _put_in_health_classes(self, values: _Values, request: _Request, role: TableRole, interest: float) -> None:
        """Overwrite the q and the present factor of each account that is a health class with those of its class."""
        period = request.period
        members = request.columns.lives[:, role, 0]
        periods_since_entry = period.serial - request.columns.entry_year[:, 0] * period.per_year
        for row, account in enumerate(request.accounts.tolist()):
            cohort = self._cohorts[cohort_of(account)]
            if not cohort.has_classes:
                continue
            q, annuity = self._by_class(int(members[row]), interest, cohort, role)[:, class_of(account)]
            opening = min(periods_since_entry[row], len(q) - 1)
            values.q[row] = q[opening]
            values.now.member[row] = annuity[opening]

    def _by_class(self, life: int, interest: float, cohort: Cohort, role: TableRole) -> Floats:
        """Return q and the annuity factor, each by health class, period since the first January, and level."""
        health = self._scenario.health
        if health and (life, interest) not in self._class_values:
            plan = self._plan(interest)
            q = cohort_rates(cohort, role.of(cohort))
            skipped = self._scenario.periods_before_entry(cohort)
            by_level = [
                class_basis(
                    health, q, plan.discount, plan.per_year, plan.escalation, cohort.death_benefit, level, skipped
                )
                for level in self._priced_levels
            ]
            self._class_values[life, interest] = np.stack(by_level, axis=-1)
        return self._class_values[life, interest]

    def _annuities_at(self, interest: float) -> Annuities:
        if interest not in self._annuities:
            self._annuities[interest] = Annuities(self._lives.listed, self._plan(interest), self._priced_levels)
        return self._annuities[interest]

    def _plan(self, interest: float) -> Plan:
        """Return how a pension is meant to run at this yearly interest."""
        scenario = self._scenario
        per_year = scenario.periods_per_year
        asset_cost = share_of_period(scenario.costs.assets, per_year)
        growth = growth_of_period(interest, per_year) * (1 - asset_cost)
        return Plan(per_year=per_year, discount=1 / growth, escalation=1 + scenario.escalation)

    def _forget_what_is_outdated(self, levels: Levels) -> None:
        """Drop the factors that were worked out for fewer cohorts, or for other levels."""
        if len(self._cohorts) > len(self._columns.lives):
            self._columns = self._describe_cohorts()
            self._annuities = {}
        if not np.array_equal(levels.nodes, self._priced_levels):
            self._priced_levels = levels.nodes
            self._annuities = {}
            self._class_values = {}

    def _describe_cohorts(self) -> CohortColumns:
        scenario = self._scenario
        several_funds = len(scenario.market.funds) > 1 and not self._way.has_one_portfolio
        self._has_glide_paths = several_funds and any(cohort.glide_path for cohort in self._cohorts)
        self._portfolios_by_year: dict[int, Column] = {}
        return self._lives.columns(self._cohorts, scenario.periods_per_year, with_portfolios=several_funds)


def pension_price(scenario: Scenario, place: int, year: int) -> float:
    """Return the capital that buys a first pension of 1 a year in one of the scenario's cohorts, on entry in a year."""
    period = scenario.entry_period(year)
    basis = Pricing(scenario, [scenario.cohorts[place]]).basis(period, np.array([Account(0).number]))
    instalment = payout_of(scenario).first_instalment(FLOATING, 1.0, basis)
    return 1 / (period.per_year * float(instalment.item()))


def _with_spouses(request: _Request, basis: Basis[Column], spouse_q: Floats, next_factors: Couples) -> Basis[Column]:
    """Add the second lives to a basis. Of a saver's capital, a spouse keeps their share and a member all."""
    spread = request.levels.spread
    share = request.columns.spouse_share
    is_couple = share > 0
    saving = basis.payout == Payout.SAVING
    spouse_keeps, member_keeps = next_factors.keeps()
    return basis._replace(
        spouse_q=spread(np.where(is_couple, spouse_q, 0.0)),
        spouse_share=share,
        spouse_keeps=spread(np.where(saving, share, spouse_keeps)),
        member_keeps=spread(np.where(saving, is_couple, member_keeps)),
    )


def _whole_numbers(column: Column, rows: int, *, is_fraction: bool) -> NDArray[np.object_]:
    """Return a column of one path as Python integers. Fractions become fixed-point numbers."""
    figures = np.broadcast_to(column, (rows, 1))[:, 0]
    if is_fraction:
        return np.array(list(map(round, (figures * float(ONE)).tolist())), object)
    return np.array(list(map(int, figures.tolist())), object)
