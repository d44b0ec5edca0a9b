"""Turns what single members do at an opening into each account's net moves, and gives them their units."""

import numpy as np

from ledger.model.records import ONE, Balance, Basis, Moves, Payout, Terms
from simulator.settlement.arithmetic import EXACT, Arithmetic, Column, used
from simulator.settlement.corridor import first_pension
from simulator.settlement.holdings import NOBODY, Bookings, Holdings
from simulator.settlement.shares import Amounts, Numbers, counts, split, sums

FRESH_UNITS = 10**6
"""What a millionth buys in an account that has no units left."""


def worth(calc: Arithmetic, balances: Balance[Column]) -> Column:
    """What an account's units stand for: its capital, or its pension once it is in the corridor's fund."""
    return calc.choose(balances.payout == Payout.FUND, balances.pension, balances.capital)


def unit_price(
    calc: Arithmetic, before: Balance[Column], basis: Basis[Column], afresh: Column
) -> tuple[Column, Column]:
    """An amount, and the units that it buys at this opening. The amount is pension where the account is in the fund."""
    held = worth(calc, before)
    if used(entering := (basis.payout == Payout.FUND) & (before.payout != Payout.FUND)):
        held = calc.choose(entering, first_pension(calc, held, basis), held)
    return calc.choose(afresh, 1, held), calc.choose(afresh, FRESH_UNITS, before.units)


def move(
    terms: Terms,
    holdings: Holdings,
    accounts: Numbers,
    before: Balance[Column],
    basis: Basis[Column],
    entrants: Numbers,
) -> tuple[Moves[Column], list[Bookings]]:
    """Move members to their destinations, let entrants in and take the premiums, at the last settlement's prices."""
    size, held = len(accounts), worth(EXACT, before)
    was_in_fund, in_fund = before.payout == Payout.FUND, basis.payout == Payout.FUND

    def rows_of(members: Numbers) -> Numbers:
        return np.searchsorted(accounts, holdings.account[members])

    def total(changes: Bookings, values: Amounts) -> Amounts:
        return sums(np.searchsorted(accounts, changes.accounts), values, size)

    movers = np.flatnonzero(holdings.present & (holdings.destination != holdings.account))
    sources, units = rows_of(movers), holdings.units[movers]
    leaving = sums(sources, units, size)
    leave = holdings.book("leave", movers, units, split(EXACT.part(held, leaving, before.units), sources, units))
    dividends = split(EXACT.part(before.pension, leaving, before.units) * bool(terms.dividend), sources, units)
    capital_moved = np.where(was_in_fund[sources], 0, leave.amounts)
    pension_moved = np.where(was_in_fund[sources], leave.amounts, dividends)
    holdings.units[movers] = 0
    void = _void(holdings, accounts[(before.units > 0) & (held == 0)])
    holdings.account[movers] = holdings.destination[movers]
    holdings.account[entrants] = holdings.destination[entrants]
    holdings.present[entrants] = True

    units_out = leaving + total(void, void.units)
    afresh = units_out == before.units
    price, price_units = unit_price(EXACT, before, basis, afresh)

    def buy(kind: str, members: Numbers, amounts: Amounts, capital: Amounts, pension: Column = 0) -> Bookings:
        rows, money = rows_of(members), capital
        if used(in_fund[rows]):
            factors = Basis(annuity=basis.annuity[rows], first_annuity=basis.first_annuity[rows])
            money = EXACT.choose(in_fund[rows], first_pension(EXACT, capital, factors) + pension, capital)
        bought = money * FRESH_UNITS if afresh[rows].all() else money * price_units[rows] // price[rows]
        holdings.units[members] += bought
        return holdings.book(kind, members, bought, amounts)

    payers = np.flatnonzero(holdings.present & holdings.has_premium)
    payers = payers[basis.payout[rows_of(payers)] == Payout.SAVING]
    premiums, brought_in = (
        holdings.premium[payers] // terms.periods_per_year,
        holdings.brought_in[entrants].astype(object),
    )
    arrive = buy("arrive", movers, leave.amounts, capital_moved, pension_moved)
    entry = buy("entry", entrants, brought_in, brought_in)
    net_share = ONE - terms.contribution_cost - terms.safety_share
    premium = buy("premium", payers, premiums, EXACT.scale(premiums, net_share))
    moves = Moves(
        entrants=counts(rows_of(entrants), size),
        paid_in=total(entry, brought_in),
        premiums=total(premium, premiums),
        moved_members=counts(rows_of(movers), size) - counts(sources, size),
        moved_capital=total(arrive, capital_moved) - total(leave, capital_moved),
        moved_pension=total(arrive, pension_moved) - total(leave, pension_moved),
        units_in=total(arrive, arrive.units) + total(entry, entry.units) + total(premium, premium.units),
        units_out=units_out,
    )
    return moves, [leave, void, arrive, entry, premium]


def _void(holdings: Holdings, worthless: Numbers) -> Bookings:
    holders = np.flatnonzero(holdings.present & np.isin(holdings.account, worthless)) if len(worthless) else NOBODY
    void = holdings.book("void", holders[holdings.units[holders] > 0])
    holdings.units[void.members] = 0
    return void
