"""What each cohort pays in and gets on each path, discounted at that path's returns on its own portfolio.

Flows are summed by account. A *guest* is a member who sits in another cohort than their own: a widow, a widower or
one who retired early. Their flows are moved back to the cohort that they came from, by way of each account's running
sums for one unit and for a premium of 1, which are read only when a guest comes or goes.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ledger.model.periods import account_number, cohort_of
from ledger.model.records import Payout
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.engine import Paths, PathsPeriod
from simulator.drivers.studies.members import Followed
from simulator.drivers.studies.path_holdings import Holders, HoldingChange, PathHoldings
from simulator.scenario import WHOLE_PORTFOLIO
from simulator.settlement import corridor
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.shares import Numbers


class Flow(IntEnum):
    """The first is what comes in, and the others are where it goes."""

    PAID_IN = 0
    PENSIONS = 1
    HEIRS = 2
    SURRENDERED = 3
    LEFT = 4
    COSTS = 5


class Guests(NamedTuple):
    """By cohort and path, the guests at the latest opening, and their yearly pensions in January."""

    alive: Floats
    pensions: Floats


class _ByAccount:
    """Some sums by account and path. Those of the open accounts are kept in an array of their own, for speed."""

    def __init__(self, sums: int, cohorts: int, paths: int) -> None:
        self._all = np.zeros((sums, account_number(cohorts), paths))
        self._accounts: Numbers = np.empty(0, np.int64)
        self.open: Floats = self._all[:, self._accounts]

    def turn_to(self, accounts: Numbers) -> None:
        self._all[:, self._accounts] = self.open
        self._accounts, self.open = accounts, self._all.take(accounts, axis=1)

    def add(self, which: int, amount: Column, factor: Column) -> None:
        if used(amount):
            self.open[which] += amount * factor

    def by_cohort(self) -> Floats:
        self.turn_to(self._accounts)
        return np.add.reduceat(self._all, np.arange(0, self._all.shape[1], account_number(1)), axis=1)


class Flows:
    """Follows one design through one batch."""

    def __init__(self, pool: Paths, batch: range) -> None:
        self._pool, self._batch, self._population = pool, batch, pool.population(batch)
        cohorts = pool.roster.cohorts
        self._sums = _ByAccount(len(Flow), len(cohorts), len(batch))
        self._weights = np.array([cohort.portfolio for cohort in cohorts]) / WHOLE_PORTFOLIO
        self._visits = None
        if isinstance(self._population, Followed) and (pool.scenario.history or any(c.spouse for c in cohorts)):
            self._visits = _Visits(pool, self._population.holdings, len(batch))

    @property
    def guests(self) -> Guests | None:
        """It is None where nobody can change their cohort."""
        return self._visits.guests if self._visits else None

    def steps(self) -> Iterator[PathsPeriod]:
        """The design's steps, each after its flows have been counted."""
        discount: Floats = np.ones((1, len(self._batch)))
        for step in self._pool.steps(self._batch, self._population):
            growth = step.outcome.growth
            later = discount / (growth[0] if len(growth) == 1 else self._weights @ np.array(growth))
            opening, closing = (d if len(d) == 1 else d[cohort_of(step.accounts)] for d in (discount, later))
            self._count(step, opening, closing)
            if self._visits:
                self._visits.follow(step, opening, closing)
            discount = later
            yield step
        left = self._left(step) * closing
        self._sums.add(Flow.LEFT, left, 1)
        if self._visits:
            self._visits.end(step, left)

    def values(self) -> Floats:
        """By `Flow`, cohort and path, once all steps are done."""
        sums = self._sums.by_cohort()
        return sums + self._visits.moved if self._visits else sums

    def _count(self, step: PathsPeriod, opening: Floats, closing: Floats) -> None:
        sums, sharing = self._sums, step.sharing
        if step.opened.period.begins_year:
            sums.turn_to(step.accounts)
        sums.add(Flow.PAID_IN, step.moves.paid_in + step.moves.premiums, opening)
        sums.add(Flow.PENSIONS, step.opened.opening.pensions, opening)
        sums.add(Flow.COSTS, step.opened.opening.costs + step.opened.opening.premium_costs, opening)
        sums.add(Flow.HEIRS, sharing.bequests + sharing.death_benefits, closing)
        sums.add(Flow.SURRENDERED, sharing.surrendered, closing)
        sums.add(Flow.COSTS, sharing.surrender_costs, closing)

    def _left(self, step: PathsPeriod) -> Column:
        """Each account's capital at the end, with its part of the corridor's reserves, which goes by capital.

        The savers' reserve is theirs while any is left. What is there when everyone has died counts for nobody.
        """
        (period, basis, opening, reserves, adjustment), capital = step.opened, step.closing.capital
        if adjustment is None:
            return capital
        in_fund, invested = basis.payout == Payout.FUND, opening.capital - opening.pensions - opening.costs
        _, reserves = corridor.grow(
            FLOATING, self._pool.terms, period, in_fund, invested, step.outcome, adjustment, reserves
        )
        of_all = FLOATING.share_out(1, capital, 0)
        of_savers = FLOATING.share_out(1, capital * ~in_fund, of_all)
        return capital + of_savers * reserves.savers_reserve + of_all * reserves.safety_reserve


class _Running(IntEnum):
    """What an account's running sums are of. The first four are discounted."""

    UNIT_PENSIONS = 0
    UNIT_COSTS = 1
    PREMIUMS = 2
    PREMIUM_COSTS = 3
    """Of a premium of 1, and of the units that it has bought."""
    GUESTS = 4
    GUESTS_OFFSET = 5
    GUESTS_PREMIUM = 6


class _Visits:
    """The flows of guests."""

    def __init__(self, pool: Paths, holdings: PathHoldings, paths: int) -> None:
        self._holdings, self._paths, self._homes = holdings, paths, pool.scenario.members.cohort.astype(np.int64)
        self._premium_cost = FLOATING.factor(pool.terms.contribution_cost)
        self._changes: list[HoldingChange] = []
        holdings.changes = self._changes
        cohorts = len(pool.roster.cohorts)
        self._running, self._bought = _ByAccount(len(_Running), cohorts, paths), np.zeros((0, paths))
        self.moved = np.zeros((len(Flow), cohorts, paths))
        """What is to be added to each cohort's flows."""
        self.guests: Guests | None = None

    def follow(self, step: PathsPeriod, opening: Floats, closing: Floats) -> None:
        """Count a period. Whoever moves at its opening has none of its flows where they were before."""
        running, (period, basis, opened, *_), endings, sharing = self._running, step.opened, step.endings, step.sharing
        if period.begins_year:
            running.turn_to(step.accounts)
        self._bought, changes = self._holdings.bought(), [self._of_guests(change) for change in self._changes]
        self._changes.clear()
        for change in changes:
            if change.occasion == "opening":
                self._read(change)
        if period.begins_year:
            self.guests = self._census(step)
        elif self.guests:
            self.guests = self.guests._replace(alive=self._by_cohort(step, running.open[_Running.GUESTS]))

        per_unit, saving = FLOATING.quotient(opening, opened.units), basis.payout == Payout.SAVING
        running.add(_Running.UNIT_PENSIONS, opened.pensions, per_unit)
        running.add(_Running.PREMIUMS, saving, opening)
        running.add(_Running.PREMIUM_COSTS, saving * self._premium_cost, opening)
        if used(opened.costs):
            running.add(_Running.UNIT_COSTS, costs := opened.costs * per_unit, 1)
            running.add(_Running.PREMIUM_COSTS, costs, self._bought)

        leaving = endings.surrendered_units + endings.surrendered_member_units
        for change in changes:
            if change.occasion == "ending":
                self._share(Flow.HEIRS, change, sharing.bequests + sharing.death_benefits, endings.ended_units, closing)
            elif change.occasion == "surrender":
                self._share(Flow.SURRENDERED, change, sharing.surrendered, leaving, closing)
                self._share(Flow.COSTS, change, sharing.surrender_costs, leaving, closing)
            if change.occasion != "opening":
                self._read(change)

    def end(self, last: PathsPeriod, left: Column) -> None:
        """Count the guests who are still there, as if they left now."""
        holdings = self._holdings
        holdings.take_out(holdings.group(np.flatnonzero(holdings.present)))
        change = self._of_guests(self._changes.pop())
        self._share(Flow.LEFT, change, left, last.closing.units, 1)
        self._read(change)

    def _of_guests(self, change: HoldingChange) -> HoldingChange:
        group = change.group
        away = np.flatnonzero(self._homes[group.holders // self._paths] != cohort_of(group.cells // self._paths))
        guests = Holders(group.holders[away], group.rows[away], group.paths[away], group.cells[away], group.shape)
        return change._replace(group=guests, offset=change.offset[away], premium=change.premium[away])

    def _units(self, change: HoldingChange) -> Floats:
        return change.offset + change.premium * change.group.own(self._bought)

    def _read(self, change: HoldingChange) -> None:
        """A guest's flows are what the running sums give when they go, less what these gave when they came."""
        group = change.group
        if not len(group.holders):
            return
        pensions, unit_costs, premiums, premium_costs = self._running.open[: _Running.GUESTS, group.rows, group.paths]
        self._move(Flow.PENSIONS, group, -self._units(change) * pensions)
        self._move(Flow.PAID_IN, group, -change.premium * premiums)
        self._move(Flow.COSTS, group, -change.offset * unit_costs - change.premium * premium_costs)
        counted: tuple[Column, ...] = change.members, change.offset, change.premium
        for sums, figures in zip(self._running.open[_Running.GUESTS :], counted, strict=True):
            np.add.at(sums.ravel(), group.rows * self._paths + group.paths, figures)

    def _share(self, flow: Flow, gone: HoldingChange, amount: Column, all_units: Column, discount: Column) -> None:
        """Move the part of an amount that belongs to these guests, whose units are among `all_units`."""
        if len((group := gone.group).holders):
            part = FLOATING.quotient(-self._units(gone), group.own(all_units))
            self._move(flow, group, part * group.own(amount) * group.own(discount))

    def _move(self, flow: Flow, guests: Holders, amounts: Floats) -> None:
        homes, hosts = self._homes[guests.holders // self._paths], cohort_of(guests.cells // self._paths)
        np.add.at(self.moved[flow].ravel(), homes * self._paths + guests.paths, amounts)
        np.subtract.at(self.moved[flow].ravel(), hosts * self._paths + guests.paths, amounts)

    def _census(self, step: PathsPeriod) -> Guests:
        (alive, offset, premium), opening = self._running.open[_Running.GUESTS :], step.opened.opening
        pensions = FLOATING.part(opening.pensions, offset + premium * self._bought, opening.units)
        yearly = pensions * step.opened.period.per_year * (alive > 0)
        return Guests(alive=self._by_cohort(step, alive), pensions=self._by_cohort(step, yearly))

    def _by_cohort(self, step: PathsPeriod, by_account: Floats) -> Floats:
        totals = np.zeros(self.moved.shape[1:])
        cohorts = cohort_of(step.accounts)
        firsts = np.flatnonzero(np.diff(cohorts, prepend=-1))
        totals[cohorts[firsts]] = by_account if len(firsts) == len(cohorts) else np.add.reduceat(by_account, firsts)
        return totals
