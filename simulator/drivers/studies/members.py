"""A population that follows every member on every path, and touches each only when something happens to them."""

from functools import partial

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number, class_of, cohort_of
from ledger.model.records import Balance, Basis, Endings, Moves, Payout, Sharing, Terms
from simulator.drivers.studies.destinations import KnownDestinations
from simulator.drivers.studies.event_schedule import EventSchedule
from simulator.drivers.studies.path_holdings import PathHoldings
from simulator.drivers.studies.population import Population
from simulator.events.membership import offer
from simulator.events.world import Flags
from simulator.scenario import MONEY, Event, Scenario
from simulator.scenario.destinations import Roster
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.moves import unit_price, worth
from simulator.settlement.payouts.corridor import first_pension
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import OpenState

_NOBODY: Numbers = np.empty(0, np.int64)


def worthless(balances: Balance[Column]) -> Column:
    """Mark the accounts whose units stand for less than the books could show."""
    return (worth(FLOATING, balances) < 1 / MONEY) & (balances.units != 0)


class IndividualMembers(Population):
    """Every member on every path. It does for many paths what a run's moves and endings do for one.

    A *holder* is a member on a path, numbered as in `EventSchedule`. A holder's *destination* is the account in
    which they belong from the next opening on.
    """

    def __init__(self, scenario: Scenario, roster: Roster, terms: Terms, batch: range) -> None:
        self._scenario = scenario
        self._roster = roster
        self._terms = terms
        self._paths = len(batch)
        members = scenario.members
        self._schedule = EventSchedule(scenario, batch)
        self.holdings = PathHoldings(members, len(roster.cohorts), len(batch), terms.periods_per_year)
        self._destination = self.holdings.account.copy()
        self._widowed = np.zeros(len(self._destination), bool)
        self._in_couple = np.array([cohort.spouse is not None for cohort in roster.cohorts])
        self._moving = self._to_spouse = self._to_member = _NOBODY
        self._savers = np.flatnonzero(members.premium > 0)
        self._refusals = np.zeros((len(self._savers), len(batch)), np.int64)
        firsts = [cohort.first_pension(terms.periods_per_year).serial for cohort in roster.cohorts]
        self._first_pension = np.array(firsts)
        self._spouse_alone = KnownDestinations(roster.spouse_alone, self._first_pension)
        self._member_alone = KnownDestinations(roster.member_alone, self._first_pension)

    def moves(self, period: Period, accounts: Numbers, before: Balance[Column], basis: Basis[Column]) -> Moves[Column]:
        """Move holders to their destinations, let entrants in, and take the premiums."""
        self.holdings.turn_to(accounts)
        retiring = self._schedule.due(Event.RETIREMENT, period)
        retiring = retiring[~self._widowed[retiring]]
        if len(retiring):
            places, which = np.unique(self._bound_for(retiring), return_inverse=True)
            targets = np.array([self._roster.retiring(place, period, period) for place in places.tolist()])
            self._redirect(retiring, targets[which])
        if self._scenario.dynamics and period.begins_year:
            self._raise_premiums(period)
        movers = np.union1d(self._moving, retiring) if len(retiring) else self._moving
        is_elsewhere = self._destination[movers] != self.holdings.account[movers]
        movers = movers[self.holdings.present[movers] & is_elsewhere]
        moves, units_for_capital = self._move(movers, before, basis)
        return self._paid_in(period, basis, moves, units_for_capital)

    def _move(self, movers: Numbers, before: Balance[Column], basis: Basis[Column]) -> tuple[Moves[Column], Column]:
        """Move these holders. Return the moves, and by account the units that a capital of 1 buys."""
        holdings = self.holdings
        sources = holdings.group(movers)
        units = holdings.take_out(sources)
        share = FLOATING.quotient(units, sources.own(before.units))
        was_in_fund = sources.own(before.payout) == Payout.FUND
        capital = share * sources.own(before.capital) * ~was_in_fund
        pension = share * sources.own(before.pension) * (was_in_fund | bool(self._terms.dividend))
        units_out = self._void_worthless(before, sources.total(units, of=before.units))

        price, price_units = unit_price(FLOATING, before, basis, units_out == before.units)
        units_for_worth = price_units / price  # A unit stands for capital or, in the corridor's fund, for a pension.
        units_for_capital = units_for_worth
        in_fund = basis.payout == Payout.FUND
        if used(in_fund):
            units_for_capital = units_for_worth * np.where(in_fund, first_pension(FLOATING, 1.0, basis), 1)

        holdings.account[movers] = self._destination[movers]
        targets = holdings.group(movers)
        bought = capital * targets.own(units_for_capital) + pension * was_in_fund * targets.own(units_for_worth)
        holdings.put_in(targets, bought)
        moves = Moves(
            moved_members=targets.total(1.0) - sources.total(1.0),
            moved_capital=targets.total(capital) - sources.total(capital, of=before.capital),
            units_in=targets.total(bought),
            units_out=units_out,
        )
        if used(pension):
            moves = moves._replace(moved_pension=targets.total(pension) - sources.total(pension, of=before.pension))
        return moves, units_for_capital

    def _void_worthless(self, before: Balance[Column], units_out: Column) -> Column:
        """Cancel the units of accounts that are worth nothing, and return `units_out` with them."""
        void = worthless(before)
        if not used(void):
            return units_out
        self.holdings.void(void)
        return np.where(void, before.units, units_out)

    def _paid_in(self, period: Period, basis: Basis[Column], moves: Moves[Column], rate: Column) -> Moves[Column]:
        """Return the moves with the entrants' capital and the premiums, which buy `rate` units for a capital of 1."""
        members = self._scenario.members
        new = np.flatnonzero(members.entry_year == period.year) if self._terms.starts_year(period) else _NOBODY
        if len(new):
            accounts = self._destination[new * self._paths]
            entrants, paid_in = self.holdings.enter(new, accounts, members.capital[new] / MONEY, rate)
            moves = moves._replace(entrants=entrants, paid_in=paid_in, units_in=moves.units_in + paid_in * rate)
        saving = basis.payout == Payout.SAVING
        if len(self._savers) and used(saving):
            net_share = 1 - FLOATING.factor(self._terms.contribution_cost + self._terms.safety_share)
            premiums = self.holdings.pay_premiums(saving, rate, net_share)
            bought = FLOATING.scale(premiums * rate, net_share)
            moves = moves._replace(premiums=premiums, units_in=moves.units_in + bought)
        return moves

    def endings(self, opened: OpenState) -> Endings[Column]:
        """Take out the holders who die or surrender, and plan the moves of the next opening."""
        holdings = self.holdings
        period = opened.period
        all_units = opened.opening.units
        died = self._present(Event.DEATH, period)
        spouse_died = self._present(Event.SPOUSE_DEATH, period)
        leavers = self._leavers(period, died, spouse_died)
        self._to_spouse = self._to_member = _NOBODY
        ended = died
        if used(opened.basis.spouse_share) or len(spouse_died):
            ended = self._part_couples(died, spouse_died)

        def units(holders: Numbers) -> Column:
            """Sum the holders' units by account and path."""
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

    def _leavers(self, period: Period, died: Numbers, spouse_died: Numbers) -> Numbers:
        """Return the holders who surrender. A death goes first, and a drawn surrender counts only for a saver."""
        leavers = self._present(Event.SURRENDER, period)
        if not len(leavers):
            return leavers
        dead_widows = spouse_died[self._widowed[spouse_died]]
        leavers = np.setdiff1d(leavers, np.concatenate([died, dead_widows]))
        if self._scenario.history is None:
            still_saving = period.serial < self._first_pension[cohort_of(self.holdings.account[leavers])]
            leavers = leavers[still_saving]
        return leavers

    def _part_couples(self, died: Numbers, spouse_died: Numbers) -> Numbers:
        """Note the couples of whom one is left, and return the holders of whom nobody is left."""
        dead_widows = spouse_died[self._widowed[spouse_died]]
        lost_spouse = spouse_died[self._couples(spouse_died)]
        leaves_spouse = self._couples(died) & ~np.isin(died, lost_spouse)
        self._to_spouse = died[leaves_spouse]
        self._to_member = np.setdiff1d(lost_spouse, died, assume_unique=True)
        return np.concatenate([died[~leaves_spouse], dead_widows])

    def settled(self, endings: Endings[Column], sharing: Sharing[Column]) -> None:
        """Leave to whoever is left of a couple the share of the units that the settlement has let them keep."""
        holdings = self.holdings
        for holders, kept, had in (
            (self._to_spouse, sharing.spouse_kept, endings.spouse_units),
            (self._to_member, sharing.member_kept, endings.member_units),
        ):
            group = holdings.group(holders[holdings.present[holders]])
            units = holdings.take_out(group, "settlement") * FLOATING.quotient(group.own(kept), group.own(had))
            holdings.put_in(group, units, "settlement")

    def _present(self, event: Event, period: Period) -> Numbers:
        """Return the holders who have this event in this period, and are still in the pool."""
        due = self._schedule.due(event, period)
        return due[self.holdings.present[due]]

    def _couples(self, holders: Numbers) -> Flags:
        """Say for each holder whether they are in an account of couples."""
        return self._in_couple[cohort_of(self.holdings.account[holders])]

    def _raise_premiums(self, period: Period) -> None:
        """Offer the savers this year's increase, and raise the premiums of those who accept."""
        option = self._scenario.dynamics
        if option is None:
            return
        holders = self._savers[:, None] * self._paths + np.arange(self._paths)
        before_pension = period.serial < self._first_pension[self._bound_for(holders)]
        saving = self.holdings.present[holders] & before_pension
        contract_year = period.year - self._scenario.members.entry_year[self._savers, None] + np.int64(1)
        decide = partial(self._schedule.decisions, period.year, self._savers)
        accepted, _ = offer(option, saving, contract_year, self._refusals, decide)
        self.holdings.raise_premiums(self.holdings.group(holders[accepted]), 1 + option.rate)

    def _bound_for(self, holders: Numbers) -> Numbers:
        """Return the cohort of each holder's destination."""
        return cohort_of(self._destination[holders])

    def _redirect(self, holders: Numbers, places: Numbers) -> None:
        """Give holders a destination in these cohorts, in the same class of health."""
        self._destination[holders] = account_number(places, class_of(self._destination[holders]))

    def _plan_moves(self, period: Period) -> None:
        """Set the destinations that follow from a period's deaths in couples, health records and deletions."""
        following = period.after()
        self._widowed[self._to_spouse] = True
        for bereaved, alone in ((self._to_spouse, self._spouse_alone), (self._to_member, self._member_alone)):
            self._redirect(bereaved, alone.of(self._bound_for(bereaved), following))
        recorded = self._present(Event.HEALTH, period)
        deleted = self._present(Event.DELETION, period)
        for holders, health_class in ((recorded, HealthClass.IMPAIRED), (deleted, HealthClass.STANDARD)):
            self._destination[holders] = account_number(
                cohort_of(self._destination[holders].astype(np.int64)), health_class
            )
        self._moving = np.concatenate([self._to_spouse, self._to_member, recorded, deleted])
