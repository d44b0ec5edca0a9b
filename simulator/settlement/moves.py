"""Turns what single members do at an opening into each account's net moves, and gives them their units.

Everything is bought and sold at the prices of the last settlement.
"""

from typing import NamedTuple

import numpy as np

from ledger.model.records import ONE, Balance, Basis, Moves, Payout, Terms
from simulator.scenario.facts import KINDS, Effect, Event, Facts, events_where
from simulator.settlement.arithmetic import EXACT, Arithmetic, Column, used
from simulator.settlement.holdings import NOBODY, Bookings, Flags, Holdings
from simulator.settlement.payouts.corridor import first_pension
from simulator.settlement.shares import Amounts, Numbers, counts, equal_neighbours, split, sums
from simulator.settlement.takings import Stakes, Takings, give_up

FRESH_UNITS = 10**6
"""What a millionth buys in an account that has no units left."""


class _Departures(NamedTuple):
    """Those who leave an account, with the capital and the pension that each takes along."""

    leave: Bookings
    capital: Amounts
    pension: Amounts


def worth(calc: Arithmetic, balances: Balance[Column]) -> Column:
    """Return what an account's units stand for: its capital, or its pension once it is in the corridor's fund."""
    return calc.choose(balances.payout == Payout.FUND, balances.pension, balances.capital)


def unit_price(
    calc: Arithmetic, before: Balance[Column], basis: Basis[Column], afresh: Column
) -> tuple[Column, Column]:
    """Return an amount, and the units that it buys at this opening.

    The amount is pension where the account is in the fund. `afresh` marks the accounts that have no units left.
    """
    held = worth(calc, before)
    enters_fund = (basis.payout == Payout.FUND) & (before.payout != Payout.FUND)
    if used(enters_fund):
        held = calc.choose(enters_fund, first_pension(calc, held, basis), held)
    return calc.choose(afresh, 1, held), calc.choose(afresh, FRESH_UNITS, before.units)


def move(
    terms: Terms,
    holdings: Holdings,
    accounts: Numbers,
    before: Balance[Column],
    basis: Basis[Column],
    entrants: Numbers,
    facts: Facts,
    *,
    credits_premiums: bool,
) -> tuple[Moves[Column], list[Bookings]]:
    """Move members to their destinations, let withdrawals and splits leave, and take in entrants and money.

    Return each account's totals, which is all that the books and the contract are told, and the members' bookings.
    The first bookings are of those who leave one account for another.
    """
    totals = _Totals(accounts)
    departures = _depart(terms, holdings, accounts, before)
    leave = departures.leave
    void = _void_worthless_units(holdings, accounts, before)
    returning = _place_newcomers(holdings, leave.members, entrants, facts.members(Event.REINSTATEMENT))

    contributions = facts.of_kind(Event.CONTRIBUTION)
    is_negative = contributions.column("amount") < 0
    brought_along = Stakes(members=leave.members, capital=departures.capital, dividend=departures.pension)
    takings = Takings(terms, holdings, accounts, before, facts, brought_along)
    is_emptied = takings.give_up_old_units(totals.units(leave, void), totals.of(leave, departures.capital))
    # Units that are bought and sold at one opening hide from the totals that an account was emptied in between.
    is_emptied[holdings.rows_in(accounts, np.concatenate([takings.movers, contributions.member[is_negative]]))] = False
    afresh = is_emptied | (before.units == 0) | (worth(EXACT, before) == 0)

    sale = _UnitSale(terms, holdings, accounts, before, basis, afresh)
    arrive = sale.buy("arrive", leave.members, leave.amounts, capital=departures.capital, pension=departures.pension)
    takings.give_up_new_units(sale.units_for)
    withdrawal = takings.booked(Event.WITHDRAWAL)
    split_out = takings.booked(Event.SPLIT)

    entry = sale.take_entrants(entrants)
    split_in = sale.take_splits(facts.of_kind(Event.SPLIT), split_out.amounts)
    kinds_of_deposit = [Event.REINSTATEMENT, *events_where(lambda kind: kind.effect is Effect.BUYS_UNITS)]
    deposits = [sale.take_deposits(event, facts.of_kind(event)) for event in kinds_of_deposit]
    payers = np.flatnonzero(holdings.present & holdings.has_premium) if credits_premiums else NOBODY
    premium = sale.take_premiums(payers)
    contribution = sale.take_contributions(contributions.only(~is_negative))
    contribution_back = sale.give_back(contributions.only(is_negative))

    moves = Moves(
        entrants=totals.number(entry) + counts(holdings.rows_in(accounts, returning), len(accounts)),
        paid_in=totals.money(entry, *deposits),
        premiums=totals.money(premium, contribution),
        moved_members=totals.number(arrive) - totals.number(leave),
        moved_capital=totals.net(arrive, leave, departures.capital) + totals.net(split_in, split_out, split_in.amounts),
        moved_pension=(
            totals.net(arrive, leave, departures.pension)
            + totals.net(split_in, split_out, takings.dividends(Event.SPLIT))
        ),
        units_in=totals.units(arrive, entry, split_in, *deposits, premium, contribution),
        units_out=totals.units(leave, void, withdrawal, split_out, contribution_back),
        paid_out=totals.money(withdrawal),
        premiums_back=totals.money(contribution_back),
    )
    of_facts = [withdrawal, split_out, split_in, *deposits, contribution, contribution_back]
    return moves, [leave, void, arrive, entry, premium, *(booked for booked in of_facts if len(booked.members))]


class _Totals:
    """Adds bookings up, with a row for each account."""

    def __init__(self, accounts: Numbers) -> None:
        self._accounts = accounts
        self._nothing: Amounts = np.zeros(len(accounts), object)

    def of(self, bookings: Bookings, values: Amounts) -> Amounts:
        """Return the sums of a value that each booking has."""
        return sums(np.searchsorted(self._accounts, bookings.accounts), values, len(self._accounts))

    def net(self, coming: Bookings, going: Bookings, values: Amounts) -> Amounts:
        """Return what each account gains, where each value goes with one booking and comes with the other."""
        gains: Amounts = self.of(coming, values) - self.of(going, values)
        return gains

    def money(self, *parts: Bookings) -> Amounts:
        """Return the sums of the amounts."""
        return sum((self.of(part, part.amounts) for part in parts if len(part.members)), self._nothing.copy())

    def units(self, *parts: Bookings) -> Amounts:
        """Return the sums of the units."""
        return sum((self.of(part, part.units) for part in parts if len(part.members)), self._nothing.copy())

    def number(self, bookings: Bookings) -> Amounts:
        """Return how many bookings each account has."""
        return counts(np.searchsorted(self._accounts, bookings.accounts), len(self._accounts))


def _place_newcomers(holdings: Holdings, movers: Numbers, entrants: Numbers, reinstated: Numbers) -> Numbers:
    """Put members into their new accounts, and return those of the reinstated whose holding had ended."""
    returning: Numbers = reinstated[~holdings.present[reinstated]]
    holdings.units[returning] = 0
    for newcomers in (movers, entrants, returning):
        holdings.account[newcomers] = holdings.destination[newcomers]
        holdings.present[newcomers] = True
    return returning


def _depart(terms: Terms, holdings: Holdings, accounts: Numbers, before: Balance[Column]) -> _Departures:
    """Take back the units of all who change account, and return what those were worth."""
    movers = np.flatnonzero(holdings.moving)
    rows = holdings.rows_in(accounts, movers)
    units = holdings.units[movers]
    units_leaving = sums(rows, units, len(accounts))

    def shares_of(totals: Column) -> Amounts:
        return split(EXACT.part(totals, units_leaving, before.units), rows, units)

    leave = holdings.book("leave", movers, units, amounts=shares_of(worth(EXACT, before)))
    dividends = shares_of(before.pension) if terms.dividend else np.zeros(len(movers), object)
    holdings.units[movers] = 0
    was_in_fund = (before.payout == Payout.FUND)[rows]
    return _Departures(
        leave=leave,
        capital=np.where(was_in_fund, 0, leave.amounts),
        pension=np.where(was_in_fund, leave.amounts, dividends),
    )


def _void_worthless_units(holdings: Holdings, accounts: Numbers, before: Balance[Column]) -> Bookings:
    """Cancel the units of accounts that are worth nothing, so that new money is not shared with them."""
    worthless = accounts[(before.units > 0) & (worth(EXACT, before) == 0)]
    holders = holdings.members_of(worthless) if len(worthless) else NOBODY
    void = holdings.book("void", holders[holdings.units[holders] > 0])
    holdings.units[void.members] = 0
    return void


class _UnitSale:
    """Sells the accounts' units to members, at one opening's prices."""

    def __init__(
        self,
        terms: Terms,
        holdings: Holdings,
        accounts: Numbers,
        before: Balance[Column],
        basis: Basis[Column],
        afresh: Flags,
    ) -> None:
        self._per_year = terms.periods_per_year
        self._net_share = ONE - terms.contribution_cost - terms.safety_share
        self._holdings = holdings
        self._accounts = accounts
        self._basis = basis
        self._afresh = afresh
        self._in_fund = basis.payout == Payout.FUND
        self._price, self._units_for_price = unit_price(EXACT, before, basis, afresh)

    def units_for(self, members: Numbers, capital: Amounts, pension: Column = 0, *, round_up: bool = False) -> Amounts:
        """Return the units that each member's capital is worth in their account.

        In the fund, units stand for pension: the first pension of the capital, and any `pension` that comes along.
        """
        if not len(members):
            return capital
        rows = self._holdings.rows_in(self._accounts, members)
        in_fund = self._in_fund[rows]
        offered = capital
        if used(in_fund):
            factors = Basis(annuity=self._basis.annuity[rows], first_annuity=self._basis.first_annuity[rows])
            offered = EXACT.choose(in_fund, first_pension(EXACT, capital, factors) + pension, capital)
        if self._afresh[rows].all():  # This gives the same units, and saves a division for each member of a new pool.
            return np.asarray(offered * FRESH_UNITS)
        worth_in_units = offered * self._units_for_price[rows]
        units: Amounts = -(-worth_in_units // self._price[rows]) if round_up else worth_in_units // self._price[rows]
        return units

    def buy(self, kind: str, members: Numbers, amounts: Amounts, capital: Amounts, pension: Column = 0) -> Bookings:
        """Give members the units that their capital buys, rounded down, and book those with `amounts`."""
        bought = self.units_for(members, capital, pension)
        np.add.at(self._holdings.units, members, bought)
        return self._holdings.book(kind, members, bought, amounts)

    def take_entrants(self, entrants: Numbers) -> Bookings:
        """Credit the capital with which members enter. They have no units before."""
        holdings = self._holdings
        brought_in = holdings.brought_in[entrants]
        firsts, lengths = equal_neighbours(holdings.account[entrants], brought_in)
        capital = brought_in[firsts].astype(object)
        holdings.units[entrants] = np.repeat(self.units_for(entrants[firsts], capital), lengths)
        return holdings.book("entry", entrants, amounts=np.repeat(capital, lengths))

    def take_splits(self, splits: Facts, amounts: Amounts) -> Bookings:
        """Credit the capital of each split to the member who gets it."""
        return self.buy("split_in", splits.column("to"), amounts, capital=amounts)._replace(dates=splits.date)

    def take_deposits(self, event: Event, facts: Facts) -> Bookings:
        """Credit money as an entrant's capital is credited: whole, and without costs."""
        amounts = facts.column("amount").astype(object)
        return self.buy(KINDS[event].entry or "", facts.member, amounts, capital=amounts)._replace(dates=facts.date)

    def take_premiums(self, payers: Numbers) -> Bookings:
        """Credit the instalment of each of these members who is still saving."""
        holdings = self._holdings
        is_saving = self._basis.payout[holdings.rows_in(self._accounts, payers)] == Payout.SAVING
        payers = payers[is_saving]
        return self._credit("premium", payers, holdings.premium[payers] // self._per_year)

    def take_contributions(self, facts: Facts) -> Bookings:
        """Credit contributions as premiums are credited."""
        amounts = facts.column("amount").astype(object)
        return self._credit("contribution", facts.member, amounts)._replace(dates=facts.date)

    def give_back(self, facts: Facts) -> Bookings:
        """Book negative contributions: each gives up the units that as large a contribution would buy now."""
        holdings = self._holdings
        members = facts.member
        amounts = -facts.column("amount").astype(object)
        capital = EXACT.scale(amounts, self._net_share)
        np.subtract.at(holdings.contributed, members, amounts)
        facts.refuse(
            holdings.contributed[members] < 0,
            "has a negative contribution that takes back more than all their earlier ones. Correct the amount.",
        )
        units_left = holdings.units.copy() if len(members) else holdings.units
        np.subtract.at(units_left, members, self.units_for(members, capital))
        facts.refuse(
            units_left[members] < 0,
            "has a negative contribution of more than their capital. Take back less, and settle the rest with them.",
        )
        units = give_up(holdings, members, self.units_for(members, capital, round_up=True))
        return holdings.book("contribution_back", members, units, amounts)._replace(dates=facts.date)

    def _credit(self, kind: str, members: Numbers, amounts: Amounts) -> Bookings:
        """Credit gross amounts, less their costs and their safety share."""
        np.add.at(self._holdings.contributed, members, amounts)
        return self.buy(kind, members, amounts, capital=EXACT.scale(amounts, self._net_share))
