"""Each account's basis for a period. It is made from the scenario and the past alone, and never from a life."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Account, Period, class_of, cohort_of
from ledger.model.records import ONE, Basis, Payout
from simulator.mortality import Table
from simulator.mortality.health_basis import class_basis
from simulator.scenario import Cohort, Scenario
from simulator.scenario.destinations import spouse_alone
from simulator.scenario.rates import cohort_forces, cohort_rates
from simulator.settlement.arithmetic import FLOATING, Column, to_fixed_point
from simulator.settlement.benefits import money_back
from simulator.settlement.benefits.lives import Annuities, Floats, Life, Plan
from simulator.settlement.benefits.spouse import Couples
from simulator.settlement.corridor import first_pension
from simulator.settlement.levels import PLAIN, Levels
from simulator.settlement.portfolios import pack
from simulator.settlement.terms import growth_of_period, share_of_period

Numbers = NDArray[np.int64]
_BEST_ESTIMATE, _PRICING = 0, 1


class _Columns(NamedTuple):
    """What pricing needs to know, with a row for each cohort."""

    lives: Numbers
    """For the best estimate and the pricing table: the places of member, spouse and both among the lives."""
    first_pension: Numbers
    entry_year: Numbers
    last_year: Numbers
    bequest: Floats
    money_back: NDArray[np.bool_]
    spouse_share: Floats
    portfolio: NDArray[np.object_]

    def of(self, accounts: Numbers) -> "_Columns":
        """With a row for each of these accounts."""
        return _Columns._make(column[cohort_of(accounts)] for column in self)


class Pricing:
    """An annuity factor allows for escalation, costs and benefits, so a pool that goes as expected pays as planned.

    `cohorts` may grow between calls.
    """

    def __init__(self, scenario: Scenario, cohorts: Sequence[Cohort]) -> None:
        self._scenario, self._cohorts = scenario, cohorts
        self._lives: list[Life] = []
        self._places: dict[object, int] = {}
        self._levels = np.ones(1)
        self._annuities: dict[float, Annuities] = {}
        self._classes: dict[tuple[int, float], Floats] = {}
        self._columns = self._describe()

    def basis(
        self, period: Period, accounts: Numbers, levels: Levels = PLAIN, guaranteed: Column = 1.0
    ) -> Basis[Column]:
        """In floating point, by account and path. A level multiplies all present and future forces of mortality.

        `guaranteed` is the guarantee over the capital, for accounts that draw a pension with money back.
        """
        self._prepare(levels.nodes)
        scenario, of, spread = self._scenario, self._columns.of(accounts), levels.spread
        payout, with_cost = self._payout(period, of), 1 + scenario.costs.pensions
        q, spouse_q, now, then = self._values(period, accounts, of, _BEST_ESTIMATE, scenario.interest)
        if not scenario.corridor:
            now, then = self._values(period, accounts, of, _PRICING, scenario.interest)[2:]
        annuity, saving = spread(np.maximum(now.annuity(), 1) * with_cost), payout == Payout.SAVING
        basis = Basis(payout, spread(q), annuity, portfolio=of.portfolio, bequest=of.bequest)
        if scenario.corridor:
            first_annuity = spread(self._first_annuity(period, accounts, of) * with_cost)
            basis = basis._replace(first_annuity=np.maximum(first_annuity, annuity))
        if (couples := of.spouse_share > 0).any():
            spouse_keeps, member_keeps = then.keeps()
            basis = basis._replace(
                spouse_q=spread(spouse_q * couples),
                spouse_share=of.spouse_share,
                spouse_keeps=spread(np.where(saving, of.spouse_share, spouse_keeps)),
                member_keeps=spread(np.where(saving, couples, member_keeps)),
            )
        if of.money_back.any():
            promising = of.money_back & ~saving
            shares = np.broadcast_to(guaranteed * promising, np.broadcast_shapes(np.shape(guaranteed), annuity.shape))
            if len(rows := np.flatnonzero(shares.any(axis=1))):
                yearly_q = spread(self._at(scenario.interest).q(period.year)[:, of.lives[rows, _PRICING, 0]])
                annuity, plan = annuity + np.zeros(shares.shape), self._plan(scenario.interest)
                annuity[rows] = money_back.annuity(plan, scenario.costs.pensions, period, yearly_q, shares[rows])
            bequest = np.where(of.money_back, saving, of.bequest)
            basis = basis._replace(annuity=annuity, bequest=bequest, money_back=promising)
        return basis

    def exact_basis(self, period: Period, accounts: Numbers, level: float, guaranteed: Column = 1.0) -> Basis[Column]:
        """The same for one path, in the contract's whole numbers."""
        basis = self.basis(period, accounts, Levels(np.array([level])), guaranteed)
        whole = {"payout", "portfolio", "money_back"}
        exact = Basis[Column]._make(
            _whole_numbers(column, len(accounts), 1 if name in whole else ONE)
            for name, column in basis._asdict().items()
        )
        annuity = np.maximum(exact.annuity, ONE + to_fixed_point(self._scenario.costs.pensions))
        first_annuity = np.maximum(exact.first_annuity, annuity) if self._scenario.corridor else exact.first_annuity
        return exact._replace(annuity=annuity, first_annuity=first_annuity)

    def first_ratios(self, period: Period, accounts: Numbers) -> Floats:
        """The funding ratio at which the corridor's first pensions would start, if it had no bounds."""
        of = self._columns.of(accounts)
        best = self._values(period, accounts, of, _BEST_ESTIMATE, self._scenario.interest)[2].annuity()
        return self._first_annuity(period, accounts, of)[:, 0] / best[:, 0]

    def _first_annuity(self, period: Period, accounts: Numbers, of: _Columns) -> Floats:
        margin = self._scenario.corridor.interest_margin if self._scenario.corridor else 0
        return self._values(period, accounts, of, _PRICING, self._scenario.interest - margin)[2].annuity()

    def _payout(self, period: Period, of: _Columns) -> Numbers:
        drawing = np.full(of.entry_year.shape, Payout.FUND if self._scenario.corridor else Payout.ANNUITY)
        if self._scenario.dividend is not None:
            dividend = np.where(of.entry_year == period.year, Payout.SAVING, Payout.DIVIDEND)
            drawing = np.where(of.last_year == period.year, drawing, dividend)
        return np.where(period.serial < of.first_pension, Payout.SAVING, drawing)

    def _values(
        self, period: Period, accounts: Numbers, of: _Columns, table: int, interest: float
    ) -> tuple[Floats, Floats, Couples, Couples]:
        """The q of member and spouse, and the factors at this opening and at the next."""
        lives = of.lives[:, table].T
        annuities = self._at(interest)
        yearly_q, factors = annuities.q(period.year)[0], annuities.factors(period.year)
        now, then = (
            Couples(row[lives[0]], row[lives[1]], row[lives[2]], of.spouse_share)
            for row in factors[period.number - 1 : period.number + 1]
        )
        q, since = yearly_q[lives[0]], period.serial - of.entry_year[:, 0] * period.per_year
        for row, account in enumerate(accounts.tolist() if self._scenario.health else ()):
            if self._cohorts[cohort_of(account)].has_classes:
                by_class = self._by_class(int(lives[0, row]), interest, cohort_of(account), table)
                q[row], now.member[row] = by_class[:, class_of(account), min(since[row], by_class.shape[2] - 1)]
        return q, yearly_q[lives[1]], now, then

    def _at(self, interest: float) -> Annuities:
        if interest not in self._annuities:
            self._annuities[interest] = Annuities(self._lives, self._plan(interest), self._levels)
        return self._annuities[interest]

    def _by_class(self, life: int, interest: float, place: int, table: int) -> Floats:
        """q and annuity factor, by health class, period since the cohort's entry, and level."""
        if (life, interest) not in self._classes and (health := self._scenario.health):
            cohort, plan = self._cohorts[place], self._plan(interest)
            q = cohort_rates(cohort, _tables(cohort)[table])
            by_level = [
                class_basis(health, q, plan.discount, plan.per_year, plan.escalation, cohort.death_benefit, level)
                for level in self._levels
            ]
            self._classes[life, interest] = np.stack(by_level, axis=-1)
        return self._classes[life, interest]

    def _plan(self, interest: float) -> Plan:
        scenario, per_year = self._scenario, self._scenario.periods_per_year
        growth = growth_of_period(interest, per_year) * (1 - share_of_period(scenario.costs.assets, per_year))
        return Plan(per_year, 1 / growth, 1 + scenario.escalation)

    def _prepare(self, levels: Floats) -> None:
        if len(self._cohorts) > len(self._columns.lives):
            self._columns, self._annuities = self._describe(), {}
        if not np.array_equal(levels, self._levels):
            self._levels, self._annuities, self._classes = levels, {}, {}

    def _describe(self) -> _Columns:
        cohorts, scenario = self._cohorts, self._scenario
        several = len(scenario.market.funds) > 1 and not scenario.corridor
        return _Columns(
            np.array([[self._couple(cohort, table) for table in (_BEST_ESTIMATE, _PRICING)] for cohort in cohorts]),
            np.array([[cohort.first_pension(scenario.periods_per_year).serial] for cohort in cohorts]),
            np.array([[cohort.entry_year] for cohort in cohorts]),
            np.array([[cohort.last_year] for cohort in cohorts]),
            np.array([[cohort.death_benefit] for cohort in cohorts]),
            np.array([[cohort.money_back] for cohort in cohorts]),
            np.array([[cohort.spouse.share if cohort.spouse else 0.0] for cohort in cohorts]),
            np.array([[pack(cohort.portfolio) if several else 0] for cohort in cohorts], object),
        )

    def _couple(self, cohort: Cohort, table: int) -> tuple[int, int, int]:
        member = self._life(cohort, table)
        if cohort.spouse is None:
            return member, member, member
        spouse = self._life(spouse_alone(cohort, cohort.spouse), table)
        if (member, spouse) not in self._places:
            self._add((member, spouse), self._lives[member].jointly(self._lives[spouse]))
        return member, spouse, self._places[member, spouse]

    def _life(self, cohort: Cohort, table: int) -> int:
        rates = _tables(cohort)[table]
        key = rates, cohort.birth_year, cohort.entry_year, cohort.last_age, cohort.death_benefit
        if key not in self._places:
            self._add(key, Life(cohort.entry_year, cohort_forces(cohort, rates), cohort.death_benefit))
        return self._places[key]

    def _add(self, key: object, life: Life) -> None:
        self._places[key] = len(self._lives)
        self._lives.append(life)


def pension_price(scenario: Scenario, place: int, year: int) -> float:
    """The capital that buys a first pension of 1 a year in one of the scenario's cohorts, in January of a year."""
    period = Period(year, 1, scenario.periods_per_year)
    basis = Pricing(scenario, [scenario.cohorts[place]]).basis(period, np.array([Account(0).number]))
    instalment = first_pension(FLOATING, 1.0, basis) if scenario.corridor else 1 / basis.annuity
    return 1 / (period.per_year * float(instalment.item()))


def _tables(cohort: Cohort) -> tuple[Table, Table]:
    return cohort.best_estimate, cohort.pricing


def _whole_numbers(column: Column, rows: int, one: int) -> NDArray[np.object_]:
    figures = np.broadcast_to(column, (rows, 1))[:, 0]
    if one == 1:
        return np.array(list(map(int, figures.tolist())), object)
    return np.array(list(map(round, (figures * float(one)).tolist())), object)
