"""A population that follows every member on every path, and touches each only when something happens to them."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ledger.model.periods import Period
from ledger.model.records import Balance, Basis, Endings, Moves, Payout, Sharing, Terms
from simulator.drivers.studies.path_holdings import PathHoldings
from simulator.drivers.studies.population import Population
from simulator.scenario import MONEY, Scenario
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.holdings import NOBODY
from simulator.settlement.moves import unit_price, worth
from simulator.settlement.payouts.corridor import first_pension
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import OpenState


class Fates(NamedTuple):
    """Those for whom a period ends with a death or a surrender."""

    ended: Numbers = NOBODY
    """Nobody is left of them."""
    to_spouse: Numbers = NOBODY
    to_member: Numbers = NOBODY
    """These two are the couples of whom only the spouse, or only the member, is left."""
    surrendered: Numbers = NOBODY


class IndividualMembers(Population):
    """Every member on every path. It does for many paths what a run's moves and endings do for one.

    A subclass says what happens to whom. A *holder* is a member on a path, numbered as in `PathHoldings`.
    A holder's *destination* is the account in which they belong from the next opening on.
    """

    def __init__(self, scenario: Scenario, cohorts: int, terms: Terms, paths: int) -> None:
        self._scenario = scenario
        self._terms = terms
        self._paths = paths
        self.holdings = PathHoldings(scenario.members, cohorts, paths, terms.periods_per_year)
        self._destination = self.holdings.account.copy()
        self.credits_premiums = bool(scenario.members.premium.any())
        """Whether savers pay the premiums of the members file."""
        self._net_share = 1 - FLOATING.factor(terms.contribution_cost + terms.safety_share)
        """The part of a premium that buys units."""
        self._fates = Fates()
        """Those of the latest period."""

    @abstractmethod
    def _fates_in(self, opened: OpenState) -> Fates:
        """Return the holders who die or surrender in this period."""

    def _on_all_paths(self, members: Numbers) -> Numbers:
        """Return the holders of these members, member by member."""
        return (members[:, None] * self._paths + np.arange(self._paths)).ravel()

    def _move(self, movers: Numbers, before: Balance[Column], basis: Basis[Column]) -> tuple[Moves[Column], Column]:
        """Move those of these holders whose destination is elsewhere.

        Return the moves, and by account the units that a capital of 1 buys.
        """
        holdings = self.holdings
        movers = movers[holdings.present[movers] & (self._destination[movers] != holdings.account[movers])]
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
        self.voided = (worth(FLOATING, before) < 1 / MONEY) & (before.units != 0)
        if not used(self.voided):
            return units_out
        self.holdings.void(self.voided)
        return np.where(self.voided, before.units, units_out)

    def _let_in(self, members: Numbers, moves: Moves[Column], rate: Column) -> Moves[Column]:
        """Return the moves with these entrants, who buy `rate` units for a capital of 1."""
        if not len(members):
            return moves
        accounts = self._destination[members * self._paths]
        capital = self._scenario.members.capital[members] / MONEY
        entrants, paid_in = self.holdings.enter(members, accounts, capital, rate)
        return added(moves, entrants=entrants, paid_in=paid_in, units_in=paid_in * rate)

    def _take_premiums(self, period: Period, basis: Basis[Column], moves: Moves[Column], rate: Column) -> Moves[Column]:
        """Return the moves with the savers' premiums, which buy `rate` units for a capital of 1."""
        saving = basis.payout == Payout.SAVING
        if not (self.credits_premiums and used(saving)):
            return moves
        premiums = self.holdings.pay_premiums(saving, rate, self._net_share, self._scenario.salary_level(period.year))
        return added(moves, premiums=premiums, units_in=FLOATING.scale(premiums * rate, self._net_share))

    def endings(self, opened: OpenState) -> Endings[Column]:
        """Take out the holders who die or surrender."""
        holdings = self.holdings
        all_units = opened.opening.units
        fates = self._fates = self._fates_in(opened)

        def units(holders: Numbers) -> Column:
            """Sum the holders' units by account and path."""
            if not len(holders):
                return 0
            group = holdings.group(holders)
            return group.total(holdings.units(group), of=all_units)

        gone = holdings.group(fates.ended)
        endings = Endings(
            ended=gone.total(1.0),
            ended_units=gone.total(holdings.take_out(gone, "ending"), of=all_units),
            spouse_units=units(fates.to_spouse),
            member_units=units(fates.to_member),
        )
        if not len(fates.surrendered):
            return endings
        bereaved = np.isin(fates.surrendered, fates.to_member)
        leaving = holdings.group(fates.surrendered)
        endings = endings._replace(
            surrenders=leaving.total(1.0),
            surrendered_units=units(fates.surrendered[~bereaved]),
            surrendered_member_units=units(fates.surrendered[bereaved]),
        )
        holdings.take_out(leaving, "surrender")
        return endings

    def settled(self, endings: Endings[Column], sharing: Sharing[Column]) -> None:
        """Leave to whoever is left of a couple the share of the units that the settlement has let them keep."""
        holdings = self.holdings
        for holders, kept, had in (
            (self._fates.to_spouse, sharing.spouse_kept, endings.spouse_units),
            (self._fates.to_member, sharing.member_kept, endings.member_units),
        ):
            group = holdings.group(holders[holdings.present[holders]])
            units = holdings.take_out(group, "settlement") * FLOATING.quotient(group.own(kept), group.own(had))
            holdings.put_in(group, units, "settlement")


def added(moves: Moves[Column], **more: Column) -> Moves[Column]:
    """Return the moves with more added to some of their columns."""
    return moves._replace(**{name: _sum(getattr(moves, name), column) for name, column in more.items()})


def _sum(first: Column, second: Column) -> Column:
    return second if isinstance(first, int) else first + second
