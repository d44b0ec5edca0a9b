"""What each cohort pays in and gets on each path, discounted at that path's returns on its own portfolio.

Flows are summed by account. A *mover* is a member who sits in another cohort than their own: a widow, a widower, or
one who retired early or was amended. Their flows are moved back to the cohort that they came from, by way of each
account's running sums for one unit and for a premium of 1, which are read only when a mover's holding changes.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ledger.model.periods import account_number, cohort_of
from ledger.model.records import Payout
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.engine import BatchPeriod, PathSimulator
from simulator.drivers.studies.listed_members import ListedMembers, Payment
from simulator.drivers.studies.members import IndividualMembers
from simulator.drivers.studies.path_holdings import Holders, HoldingChange
from simulator.drivers.studies.population import Population
from simulator.scenario import WHOLE_PORTFOLIO
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.payouts import corridor
from simulator.settlement.shares import Numbers


class Flow(IntEnum):
    """The first is what comes in, and the others are where it goes."""

    PAID_IN = 0
    PENSIONS = 1
    HEIRS = 2
    SURRENDERED = 3
    """With lump sums."""
    LEFT = 4
    COSTS = 5
    PASSED_ON = 6
    """To a member of another cohort, in a split. That cohort counts it as paid in."""
    WIND_UP = 7
    """The reserves that are handed out because the fund ends. They are a part of the flows above."""


class Movers(NamedTuple):
    """By cohort and path, the movers at the latest opening, and their yearly pensions when any last began."""

    alive: Floats
    pensions: Floats


class _ByAccount:
    """Some sums by account and path. Those of the open accounts are kept in an array of their own, for speed."""

    def __init__(self, sums: int, cohorts: int, paths: int) -> None:
        self._all = np.zeros((sums, account_number(cohorts), paths))
        self._accounts: Numbers = np.empty(0, np.int64)
        self.open: Floats = self._all[:, self._accounts]

    def turn_to(self, accounts: Numbers) -> None:
        """Put the open sums away, and take out those of the accounts that are open from now on."""
        self._all[:, self._accounts] = self.open
        self._accounts = accounts
        self.open = self._all.take(accounts, axis=1)

    def add(self, which: int, amount: Column, factor: Column) -> None:
        """Add an amount times a factor to one of the open sums."""
        if used(amount):
            self.open[which] += amount * factor

    def by_cohort(self) -> Floats:
        """Return the sums with each cohort's accounts added together."""
        self.turn_to(self._accounts)
        return np.add.reduceat(self._all, np.arange(0, self._all.shape[1], account_number(1)), axis=1)


class Flows:
    """Follows one design through one batch."""

    def __init__(self, pool: PathSimulator, batch: range, lives_of: Population | None = None) -> None:
        self._pool = pool
        self._batch = batch
        self.population = pool.population(batch, lives_of)
        cohorts = pool.roster.cohorts
        self._sums = _ByAccount(len(Flow), len(cohorts), len(batch))
        self._weights_by_year: dict[int, Floats] = {}
        self._mover_flows = None
        if isinstance(self.population, IndividualMembers) and (pool.scenario.history or any(c.spouse for c in cohorts)):
            self._mover_flows = _MoverFlows(pool, self.population, len(batch))

    @property
    def movers(self) -> Movers | None:
        """The movers at the latest opening, or None where nobody can change their cohort."""
        return self._mover_flows.movers if self._mover_flows else None

    def steps(self) -> Iterator[BatchPeriod]:
        """Yield the design's steps, each after its flows have been counted."""
        discount: Floats = np.ones((1, len(self._batch)))
        for step in self._pool.steps(self._batch, self.population):
            growth = step.outcome.growth
            portfolio_growth = growth[0] if len(growth) == 1 else self._weights(step) @ np.array(growth)
            later = discount / portfolio_growth
            opening = _for_accounts(discount, step.accounts)
            closing = _for_accounts(later, step.accounts)
            self._count(step, opening, closing)
            if self._mover_flows:
                self._mover_flows.follow(step, opening, closing)
            discount = later
            yield step
        reserves = self._reserves_left(step) * closing
        left = step.closing.capital * closing + reserves
        self._sums.add(Flow.LEFT, left, 1)
        self._sums.add(Flow.WIND_UP, reserves, 1)
        if self._mover_flows:
            self._mover_flows.end(step, left, reserves)

    def _weights(self, step: BatchPeriod) -> Floats:
        """Return each cohort's portfolio in this period, by cohort and fund."""
        year = step.opened.period.year
        if year not in self._weights_by_year:
            portfolios = [cohort.portfolio_in(year) for cohort in self._pool.roster.cohorts]
            self._weights_by_year[year] = np.array(portfolios) / WHOLE_PORTFOLIO
        return self._weights_by_year[year]

    def values(self) -> Floats:
        """Return the discounted flows by `Flow`, cohort and path, once all steps are done."""
        sums = self._sums.by_cohort()
        return sums + self._mover_flows.moved if self._mover_flows else sums

    def _count(self, step: BatchPeriod, opening_discount: Floats, closing_discount: Floats) -> None:
        """Add one period's flows, each at the discount of its time."""
        sums = self._sums
        opening = step.opened.opening
        sharing = step.sharing
        if step.starts_year:
            sums.turn_to(step.accounts)
        sums.add(Flow.PAID_IN, step.moves.paid_in + step.moves.premiums - step.moves.premiums_back, opening_discount)
        sums.add(Flow.SURRENDERED, step.moves.paid_out, opening_discount)
        sums.add(Flow.PENSIONS, opening.pensions, opening_discount)
        sums.add(Flow.COSTS, opening.costs + opening.premium_costs, opening_discount)
        sums.add(Flow.WIND_UP, _reserve_released(step), opening_discount)
        sums.add(Flow.HEIRS, sharing.bequests + sharing.death_benefits, closing_discount)
        sums.add(Flow.SURRENDERED, sharing.surrendered, closing_discount)
        sums.add(Flow.COSTS, sharing.surrender_costs, closing_discount)

    def _reserves_left(self, step: BatchPeriod) -> Column:
        """Return each account's part of the corridor's reserves at the end, which goes by capital.

        The savers' reserve is theirs while any is left. What is there when everyone has died counts for nobody.
        """
        opened = step.opened
        capital = step.closing.capital
        if opened.adjustment is None:
            return 0
        in_fund = opened.basis.payout == Payout.FUND
        invested = opened.opening.capital - opened.opening.pensions - opened.opening.costs
        _, reserves = corridor.grow(
            FLOATING,
            self._pool.terms,
            opened.period,
            in_fund,
            invested,
            step.outcome,
            opened.adjustment,
            opened.reserves,
        )
        of_all = FLOATING.share_out(1, capital, 0)
        of_savers = FLOATING.share_out(1, capital * ~in_fund, of_all)
        return of_savers * reserves.savers_reserve + of_all * reserves.safety_reserve


def _reserve_released(step: BatchPeriod) -> Column:
    """Return each account's part of the savers' reserve, which joins the pensioners' fund once no saver is left."""
    opened = step.opened
    if opened.adjustment is None or not used(opened.adjustment.reserve_released):
        return 0
    in_fund = opened.basis.payout == Payout.FUND
    return FLOATING.share_out(1, opened.opening.capital * in_fund, 0) * opened.adjustment.reserve_released


def _for_accounts(discount: Floats, accounts: Numbers) -> Floats:
    """Return each account's discount from that of the cohorts. A single row holds for all."""
    return discount if len(discount) == 1 else discount[cohort_of(accounts)]


class _Running(IntEnum):
    """What an account's running sums are of. The first five are discounted."""

    UNIT_PENSIONS = 0
    UNIT_COSTS = 1
    PREMIUMS = 2
    PREMIUM_COSTS = 3
    """Of a premium of 1, and of the units that it has bought."""
    UNIT_WIND_UP = 4
    MOVERS = 5
    MOVERS_OFFSET = 6
    MOVERS_PREMIUM = 7


class _MoverFlows:
    """Moves the flows of movers from the cohort that they are in to the one that they came from."""

    def __init__(self, pool: PathSimulator, population: IndividualMembers, paths: int) -> None:
        self._population = population
        self._holdings = population.holdings
        self._paths = paths
        self._homes = pool.scenario.members.cohort.astype(np.int64)
        """The cohort with which each member entered."""
        self._salary_level = pool.scenario.salary_level
        self._premium_cost = FLOATING.factor(pool.terms.contribution_cost)
        self._changes: list[HoldingChange] = []
        self._holdings.changes = self._changes
        cohorts = len(pool.roster.cohorts)
        self._running = _ByAccount(len(_Running), cohorts, paths)
        self._bought = np.zeros((0, paths))
        self.moved = np.zeros((len(Flow), cohorts, paths))
        """What is to be added to each cohort's flows."""
        self.movers: Movers | None = None

    def follow(self, step: BatchPeriod, opening_discount: Floats, closing_discount: Floats) -> None:
        """Count a period. Whoever moves at its opening has none of its flows where they were before."""
        if step.starts_year:
            self._running.turn_to(step.accounts)
        self._bought = self._holdings.bought()
        moves = [self._of_movers(change) for change in self._changes]
        self._changes.clear()
        for move in moves:
            if move.occasion == "opening":
                self._read(move)
        if isinstance(self._population, ListedMembers):
            for payment in self._population.payments:
                self._count_payment(payment, opening_discount)
        if step.starts_year or len(step.retiring()):
            self.movers = self._census(step)
        elif self.movers:
            self.movers = self.movers._replace(alive=self._by_cohort(step, self._running.open[_Running.MOVERS]))
        self._advance_sums(step, opening_discount)
        for move in moves:
            if move.occasion != "opening":
                self._share_payments(step, move, closing_discount)
                self._read(move)

    def _count_payment(self, payment: Payment, discount: Floats) -> None:
        """Count a history's payments for their members' own cohorts. The accounts' sums have all but the splits."""
        group = payment.group
        values = payment.amounts * group.own(discount)
        if payment.recipients is not None:
            recipients = payment.recipients
            leaves_cohort = self._home_cells(group) != self._home_cells(recipients)
            received = payment.amounts * recipients.own(discount)
            # Within one cohort nothing changes hands. Only the discount may differ, by the portfolio.
            np.add.at(self.moved[Flow.PASSED_ON].ravel(), self._home_cells(group), values * leaves_cohort)
            np.add.at(
                self.moved[Flow.PAID_IN].ravel(), self._home_cells(recipients), received - values * ~leaves_cohort
            )
        elif payment.kind == "withdrawal":
            self._move(Flow.SURRENDERED, group, values)
        else:
            self._move(Flow.PAID_IN, group, values)
        if payment.kind == "contribution":
            self._move(Flow.COSTS, group, values * self._premium_cost)

    def _advance_sums(self, step: BatchPeriod, discount: Floats) -> None:
        """Add what one unit, and a premium of 1, pay and get at this opening."""
        running = self._running
        opening = step.opened.opening
        per_unit = FLOATING.quotient(discount, opening.units)
        pays_premium = (step.opened.basis.payout == Payout.SAVING) & self._population.credits_premiums
        running.add(_Running.UNIT_PENSIONS, opening.pensions, per_unit)
        running.add(_Running.UNIT_WIND_UP, _reserve_released(step), per_unit)
        premium = pays_premium * self._salary_level(step.opened.period.year)
        running.add(_Running.PREMIUMS, premium, discount)
        running.add(_Running.PREMIUM_COSTS, premium * self._premium_cost, discount)
        if used(opening.costs):
            unit_costs = opening.costs * per_unit
            running.add(_Running.UNIT_COSTS, unit_costs, 1)
            running.add(_Running.PREMIUM_COSTS, unit_costs, self._bought)

    def _share_payments(self, step: BatchPeriod, gone: HoldingChange, discount: Floats) -> None:
        """Move what is paid for movers who die or surrender."""
        endings = step.endings
        sharing = step.sharing
        if gone.occasion == "ending":
            self._share(Flow.HEIRS, gone, sharing.bequests + sharing.death_benefits, endings.ended_units, discount)
        elif gone.occasion == "surrender":
            leaving = endings.surrendered_units + endings.surrendered_member_units
            self._share(Flow.SURRENDERED, gone, sharing.surrendered, leaving, discount)
            self._share(Flow.COSTS, gone, sharing.surrender_costs, leaving, discount)

    def end(self, last: BatchPeriod, left: Column, reserves: Column) -> None:
        """Count the movers who are still there, as if they left now."""
        holdings = self._holdings
        holdings.take_out(holdings.group(np.flatnonzero(holdings.present)))
        change = self._of_movers(self._changes.pop())
        self._share(Flow.LEFT, change, left, last.closing.units, 1)
        self._share(Flow.WIND_UP, change, reserves, last.closing.units, 1)
        self._read(change)

    def _of_movers(self, change: HoldingChange) -> HoldingChange:
        """Keep only those holders who are not in the cohort with which they entered."""
        group = change.group
        away = np.flatnonzero(self._homes[group.holders // self._paths] != cohort_of(group.cells // self._paths))
        movers = Holders(group.holders[away], group.rows[away], group.paths[away], group.cells[away], group.shape)
        return change._replace(group=movers, offset=change.offset[away], premium=change.premium[away])

    def _units(self, change: HoldingChange) -> Floats:
        return change.offset + change.premium * change.group.own(self._bought)

    def _read(self, change: HoldingChange) -> None:
        """Move the flows of movers: what the running sums give when they go, less what they gave at first."""
        group = change.group
        if not len(group.holders):
            return
        discounted = self._running.open[: _Running.MOVERS, group.rows, group.paths]
        pensions, unit_costs, premiums, premium_costs, wind_up = discounted
        if used(wind_up):
            self._move(Flow.WIND_UP, group, -self._units(change) * wind_up)
        self._move(Flow.PENSIONS, group, -self._units(change) * pensions)
        self._move(Flow.PAID_IN, group, -change.premium * premiums)
        self._move(Flow.COSTS, group, -change.offset * unit_costs - change.premium * premium_costs)
        counted: tuple[Column, ...] = change.members, change.offset, change.premium
        for sums, figures in zip(self._running.open[_Running.MOVERS :], counted, strict=True):
            np.add.at(sums.ravel(), group.rows * self._paths + group.paths, figures)

    def _share(self, flow: Flow, gone: HoldingChange, amount: Column, all_units: Column, discount: Column) -> None:
        """Move the part of an amount that belongs to these movers, whose units are among `all_units`."""
        group = gone.group
        if len(group.holders):
            part = FLOATING.quotient(-self._units(gone), group.own(all_units))
            self._move(flow, group, part * group.own(amount) * group.own(discount))

    def _move(self, flow: Flow, movers: Holders, amounts: Floats) -> None:
        """Add amounts to the cohorts that the movers came from, and take them from those that they are in."""
        hosts = cohort_of(movers.cells // self._paths)
        np.add.at(self.moved[flow].ravel(), self._home_cells(movers), amounts)
        np.subtract.at(self.moved[flow].ravel(), hosts * self._paths + movers.paths, amounts)

    def _home_cells(self, group: Holders) -> Numbers:
        """Return where each holder's own cohort and path lie in a flat array."""
        return self._homes[group.holders // self._paths] * self._paths + group.paths

    def _census(self, step: BatchPeriod) -> Movers:
        """Count the movers in each cohort, and their yearly pensions."""
        alive, offset, premium = self._running.open[_Running.MOVERS :]
        opening = step.opened.opening
        pensions = FLOATING.part(opening.pensions, offset + premium * self._bought, opening.units)
        yearly = pensions * step.opened.period.per_year * (alive > 0)
        return Movers(alive=self._by_cohort(step, alive), pensions=self._by_cohort(step, yearly))

    def _by_cohort(self, step: BatchPeriod, by_account: Floats) -> Floats:
        totals = np.zeros(self.moved.shape[1:])
        cohorts = cohort_of(step.accounts)
        firsts = np.flatnonzero(np.diff(cohorts, prepend=-1))
        totals[cohorts[firsts]] = by_account if len(firsts) == len(cohorts) else np.add.reduceat(by_account, firsts)
        return totals
