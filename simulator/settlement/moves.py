"""Turns what single members do at an opening into each account's net moves, and gives them their units.

Everything is bought and sold at the prices of the last settlement.
"""

from typing import NamedTuple

import numpy as np

from ledger.model.records import ONE, Balance, Basis, Moves, Payout, Terms
from simulator.errors import CheckError
from simulator.scenario.facts import Deposits
from simulator.settlement.arithmetic import EXACT, Arithmetic, Column, used
from simulator.settlement.holdings import NOBODY, Bookings, Flags, Holdings
from simulator.settlement.payouts.corridor import first_pension
from simulator.settlement.shares import Amounts, Numbers, counts, split, sums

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
    *deposits: Deposits,
) -> tuple[Moves[Column], list[Bookings]]:
    """Move members to their destinations, let entrants in, and take the deposits and the premiums.

    Return each account's totals, which is all that the books and the contract are told, and the members' bookings.
    The first bookings are of those who leave one account for another.
    """

    def total(bookings: Bookings, values: Amounts) -> Amounts:
        return sums(np.searchsorted(accounts, bookings.accounts), values, len(accounts))

    def number(bookings: Bookings) -> Amounts:
        return counts(np.searchsorted(accounts, bookings.accounts), len(accounts))

    departures = _depart(terms, holdings, accounts, before)
    leave = departures.leave
    void = _void_worthless_units(holdings, accounts, before)
    units_out = total(leave, leave.units) + total(void, void.units)
    for newcomers in (leave.members, entrants):
        holdings.account[newcomers] = holdings.destination[newcomers]
    holdings.present[entrants] = True

    sale = _UnitSale(holdings, accounts, before, basis, afresh=units_out == before.units)
    arrive = sale.buy("arrive", leave.members, leave.amounts, capital=departures.capital, pension=departures.pension)
    brought_in = holdings.brought_in[entrants].astype(object)
    entry = sale.buy("entry", entrants, brought_in, capital=brought_in)
    paid_in = [entry, *(sale.take_deposits(of_one_kind) for of_one_kind in deposits)]
    premium = sale.take_premiums(terms)

    purchases = [arrive, *paid_in, premium]
    totals = Moves(
        entrants=number(entry),
        paid_in=sum(total(bookings, bookings.amounts) for bookings in paid_in),
        premiums=total(premium, premium.amounts),
        moved_members=number(arrive) - number(leave),
        moved_capital=total(arrive, departures.capital) - total(leave, departures.capital),
        moved_pension=total(arrive, departures.pension) - total(leave, departures.pension),
        units_in=sum(total(bookings, bookings.units) for bookings in purchases),
        units_out=units_out,
    )
    return totals, [leave, void, *purchases]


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
        self, holdings: Holdings, accounts: Numbers, before: Balance[Column], basis: Basis[Column], afresh: Flags
    ) -> None:
        self._holdings = holdings
        self._accounts = accounts
        self._basis = basis
        self._afresh = afresh
        self._in_fund = basis.payout == Payout.FUND
        self._price, self._units_for_price = unit_price(EXACT, before, basis, afresh)

    def buy(self, kind: str, members: Numbers, amounts: Amounts, capital: Amounts, pension: Column = 0) -> Bookings:
        """Give members the units that their capital buys, and book those with `amounts`. No member may stand twice.

        In the fund, units stand for pension: the first pension of the capital, and any `pension` that comes along.
        """
        rows = self._holdings.rows_in(self._accounts, members)
        in_fund = self._in_fund[rows]
        offered = capital
        if used(in_fund):
            factors = Basis(annuity=self._basis.annuity[rows], first_annuity=self._basis.first_annuity[rows])
            offered = EXACT.choose(in_fund, first_pension(EXACT, capital, factors) + pension, capital)
        if self._afresh[rows].all():  # This gives the same units, and saves a division for each member of a new pool.
            bought = offered * FRESH_UNITS
        else:
            bought = offered * self._units_for_price[rows] // self._price[rows]
        self._holdings.units[members] += bought
        return self._holdings.book(kind, members, bought, amounts)

    def take_deposits(self, deposits: Deposits) -> Bookings:
        """Credit money as an entrant's capital is credited: whole, and without costs."""
        if not self._holdings.present[deposits.members].all():
            raise CheckError(f"a {deposits.entry} is for somebody who is not in the pool")
        return self.buy(deposits.entry, deposits.members, deposits.amounts, capital=deposits.amounts)

    def take_premiums(self, terms: Terms) -> Bookings:
        """Credit each saver's instalment, less its costs and its safety share."""
        holdings = self._holdings
        payers = np.flatnonzero(holdings.present & holdings.has_premium)
        is_saving = self._basis.payout[holdings.rows_in(self._accounts, payers)] == Payout.SAVING
        payers = payers[is_saving]
        instalments = holdings.premium[payers] // terms.periods_per_year
        net_share = ONE - terms.contribution_cost - terms.safety_share
        return self.buy("premium", payers, instalments, capital=EXACT.scale(instalments, net_share))
