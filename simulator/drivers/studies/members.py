"""A population that follows every member on every path, and touches each only when something happens to them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number, class_of, cohort_of
from ledger.model.records import Balance, Basis, Endings, Moves, Payout, Sharing, Terms
from simulator.drivers.studies.path_holdings import PathHoldings
from simulator.drivers.studies.population import Population
from simulator.drivers.studies.timetable import Timetable
from simulator.events.membership import offer
from simulator.events.world import Flags
from simulator.scenario import MONEY, Event, Scenario
from simulator.scenario.destinations import Roster
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.corridor import first_pension
from simulator.settlement.moves import unit_price, worth
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import OpenState

_NOBODY: Numbers = np.empty(0, np.int64)


class Followed(Population):
    """It does for many paths what `settlement.moves` and `settlement.endings` do for one.

    A *holder* is a member on a path, numbered as in `Timetable`.
    """

    def __init__(self, scenario: Scenario, roster: Roster, terms: Terms, batch: range) -> None:
        self._scenario = scenario
        self._roster = roster
        self._terms = terms
        self._paths = len(batch)
        members = scenario.members
        self._timetable = Timetable(scenario, batch)
        self.holdings = PathHoldings(members, len(roster.cohorts), len(batch), terms.periods_per_year)
        self._destination = self.holdings.account.copy()
        self._widowed = np.zeros(len(self._destination), bool)
        self._in_couple = np.array([cohort.spouse is not None for cohort in roster.cohorts])
        self._moving = self._to_spouse = self._to_member = _NOBODY
        self._savers = np.flatnonzero(members.premium > 0)
        self._refusals = np.zeros((len(self._savers), len(batch)), np.int64)
        firsts = [cohort.first_pension(terms.periods_per_year).serial for cohort in roster.cohorts]
        self._first_pension = np.array(firsts)

    def moves(self, period: Period, accounts: Numbers, before: Balance[Column], basis: Basis[Column]) -> Moves[Column]:
        holdings = self.holdings
        holdings.turn_to(accounts)
        retiring = self._timetable.due(Event.RETIREMENT, period)
        retiring = retiring[~self._widowed[retiring]]
        self._redirect(retiring, lambda place: self._roster.retiring(place, period, period))
        if self._scenario.dynamics and period.begins_year:
            self._raise_premiums(period)
        movers = np.union1d(self._moving, retiring) if len(retiring) else self._moving
        movers = movers[holdings.present[movers] & (self._destination[movers] != holdings.account[movers])]

        sources = holdings.group(movers)
        held = worth(FLOATING, before)
        units = holdings.take_out(sources)
        units_out = sources.total(units, of=before.units)
        share = FLOATING.quotient(units, sources.own(before.units))
        was_in_fund = sources.own(before.payout) == Payout.FUND
        capital = share * sources.own(before.capital) * ~was_in_fund
        pension = share * sources.own(before.pension) * (was_in_fund | bool(self._terms.dividend))
        if used(worthless := (held < 1 / MONEY) & (before.units != 0)):
            holdings.void(worthless)
            units_out = np.where(worthless, before.units, units_out)

        price, price_units = unit_price(FLOATING, before, basis, units_out == before.units)
        for_worth = rate = price_units / price  # The units bought by 1 of what they stand for, and by 1 of capital.
        if used(in_fund := basis.payout == Payout.FUND):
            rate = for_worth * np.where(in_fund, first_pension(FLOATING, 1.0, basis), 1)
        holdings.account[movers] = self._destination[movers]
        targets = holdings.group(movers)
        bought = capital * targets.own(rate) + pension * was_in_fund * targets.own(for_worth)
        holdings.put_in(targets, bought)
        moves = Moves(
            moved_members=targets.total(1.0) - sources.total(1.0),
            moved_capital=targets.total(capital) - sources.total(capital, of=before.capital),
            units_in=targets.total(bought),
            units_out=units_out,
        )
        if used(pension):
            moves = moves._replace(moved_pension=targets.total(pension) - sources.total(pension, of=before.pension))
        return self._paid_in(period, basis, moves, rate)

    def _paid_in(self, period: Period, basis: Basis[Column], moves: Moves[Column], rate: Column) -> Moves[Column]:
        """The moves with the entrants' capital and the premiums in them."""
        members = self._scenario.members
        holdings = self.holdings
        if period.begins_year and len(new := np.flatnonzero(members.entry_year == period.year)):
            accounts = self._destination[new * self._paths]
            entrants, paid_in = holdings.enter(new, accounts, members.capital[new] / MONEY, rate)
            moves = moves._replace(entrants=entrants, paid_in=paid_in, units_in=moves.units_in + paid_in * rate)
        if len(self._savers) and used(saving := basis.payout == Payout.SAVING):
            net_share = 1 - FLOATING.factor(self._terms.contribution_cost + self._terms.safety_share)
            premiums = holdings.pay_premiums(saving, rate, net_share)
            moves = moves._replace(
                premiums=premiums, units_in=moves.units_in + FLOATING.scale(premiums * rate, net_share)
            )
        return moves

    def endings(self, opened: OpenState) -> Endings[Column]:
        holdings = self.holdings
        period = opened.period
        all_units = opened.opening.units
        died, spouse_died, leavers = (
            self._present(event, period) for event in (Event.DEATH, Event.SPOUSE_DEATH, Event.SURRENDER)
        )
        self._to_spouse = self._to_member = _NOBODY
        if len(leavers):
            leavers = np.setdiff1d(leavers, np.concatenate([died, spouse_died[self._widowed[spouse_died]]]))
            if self._scenario.history is None:
                leavers = leavers[period.serial < self._first_pension[cohort_of(holdings.account[leavers])]]
        ended = died
        if used(opened.basis.spouse_share) or len(spouse_died):
            widows = spouse_died[self._widowed[spouse_died]]
            spouses = spouse_died[self._couples(spouse_died)]
            alone = self._couples(died) & ~np.isin(died, spouses)
            ended = np.concatenate([died[~alone], widows])
            self._to_spouse = died[alone]
            self._to_member = np.setdiff1d(spouses, died, assume_unique=True)

        def units(holders: Numbers) -> Column:
            group = holdings.group(holders)
            return group.total(holdings.units(group), of=all_units)

        bereaved = np.isin(leavers, self._to_member)
        gone = holdings.group(ended)
        leaving = holdings.group(leavers)
        endings = Endings(
            ended=gone.total(1.0),
            ended_units=gone.total(holdings.take_out(gone, "ending"), of=all_units),
            spouse_units=units(self._to_spouse),
            member_units=units(self._to_member),
            surrenders=leaving.total(1.0),
            surrendered_units=units(leavers[~bereaved]),
            surrendered_member_units=units(leavers[bereaved]),
        )
        holdings.take_out(leaving, "surrender")
        self._plan_moves(period)
        return endings

    def settled(self, endings: Endings[Column], sharing: Sharing[Column]) -> None:
        holdings = self.holdings
        for holders, kept, had in (
            (self._to_spouse, sharing.spouse_kept, endings.spouse_units),
            (self._to_member, sharing.member_kept, endings.member_units),
        ):
            group = holdings.group(holders[holdings.present[holders]])
            units = holdings.take_out(group, "settlement") * FLOATING.quotient(group.own(kept), group.own(had))
            holdings.put_in(group, units, "settlement")

    def _present(self, event: Event, period: Period) -> Numbers:
        due = self._timetable.due(event, period)
        return due[self.holdings.present[due]]

    def _couples(self, holders: Numbers) -> Flags:
        return self._in_couple[cohort_of(self.holdings.account[holders])]

    def _raise_premiums(self, period: Period) -> None:
        if (option := self._scenario.dynamics) is None:
            return
        holders = self._savers[:, None] * self._paths + np.arange(self._paths)
        year = period.year
        saving = self.holdings.present[holders] & (
            period.serial < self._first_pension[cohort_of(self._destination[holders])]
        )
        contract_year = year - self._scenario.members.entry_year[self._savers, None] + np.int64(1)
        accepted, _ = offer(
            option, saving, contract_year, self._refusals, partial(self._timetable.decisions, year, self._savers)
        )
        self.holdings.raise_premiums(self.holdings.group(holders[accepted]), 1 + option.rate)

    def _redirect(self, holders: Numbers, cohort_for: Callable[[int], int]) -> None:
        if len(holders):
            accounts = self._destination[holders]
            places, which = np.unique(cohort_of(accounts), return_inverse=True)
            targets = np.array([cohort_for(place) for place in places.tolist()])
            self._destination[holders] = account_number(targets[which], class_of(accounts))

    def _plan_moves(self, period: Period) -> None:
        roster = self._roster
        following = period.after()
        self._widowed[self._to_spouse] = True
        self._redirect(self._to_spouse, lambda place: roster.spouse_alone(place, following))
        self._redirect(self._to_member, lambda place: roster.member_alone(place, following))
        recorded = self._present(Event.HEALTH, period)
        deleted = self._present(Event.DELETION, period)
        for holders, health_class in ((recorded, HealthClass.IMPAIRED), (deleted, HealthClass.STANDARD)):
            self._destination[holders] = account_number(
                cohort_of(self._destination[holders].astype(np.int64)), health_class
            )
        self._moving = np.concatenate([self._to_spouse, self._to_member, recorded, deleted])
