"""Holds the units of a member's entries against their money.

An audit does this for each entry that it can read. Once an entry is erased, only its member can, with the receipt.
"""

from collections.abc import Callable
from contextlib import suppress

from ledger.errors import CheckError
from ledger.figures import money
from ledger.model import values
from ledger.model.entries import AccountFigures, Entry
from ledger.model.holdings import Holding
from ledger.model.kinds import KINDS, MOVING, PURCHASES, SALES, Price
from ledger.model.periods import Period
from ledger.model.records import ONE
from ledger.model.values import Pot

Figures = Callable[[Period, int], AccountFigures]
"""Gives the figures of an account in a period."""

_SAME_MONEY = Pot(money=1, units=1, own_slack=4)
"""A member who moves arrives with what they left with."""


def check_price(entry: Entry, before: Holding, period: Period, figures: Figures) -> None:
    """Raise `CheckError` if the member gained or lost by an entry. `before` is their holding just before it."""
    price = KINDS[entry.kind].price
    if price in PURCHASES:
        _check_purchase(entry, price, before, period, figures)
    elif price in SALES:
        _check_sale(entry, price, period, figures)
    elif price in (Price.LAST_CLOSING, Price.WORTHLESS):
        last = figures(period.after(-1), entry.account)
        _expect(entry, values.left_behind(last.closing_worth, last.closing_units), entry.units, entry.amount)


def _check_purchase(entry: Entry, price: Price, before: Holding, period: Period, figures: Figures) -> None:
    account = figures(period, entry.account)
    brought = entry.amount
    brings_pension = False
    if price is Price.PURCHASE_AFTER_COSTS:
        brought = brought * account.premium_share // ONE
    elif price is Price.ARRIVAL:
        origin = figures(period.after(-1), before.origin)
        _check_arrival(entry, before, origin)
        brings_pension = origin.pension_price > 0
    pot = values.bought_into(account.worth, account.slack, account.units)
    if pot is not None:
        worth = brought if brings_pension else values.as_worth(brought, account.pension_price)
        _expect(entry, pot, entry.units, worth)


def _check_sale(entry: Entry, price: Price, period: Period, figures: Figures) -> None:
    """Hold a sale against the opening's figures, or else the last closing's: an account may have started afresh."""
    account = figures(period, entry.account)
    taken = entry.amount * account.premium_share // ONE if price is Price.SALE_AFTER_COSTS else entry.amount
    bought = values.bought_into(account.worth, account.slack, account.units)
    if bought is None:
        return
    worth = values.as_worth(taken, account.pension_price)
    pot = values.sold_from(bought, entry.units, worth)
    if pot.fits(entry.units, worth):
        return
    with suppress(LookupError):  # The account is new, and has no last closing.
        last = figures(period.after(-1), entry.account)
        if values.left_behind(last.closing_worth, last.closing_units).fits(entry.units, taken):
            return
    _expect(entry, pot, entry.units, worth)


def _check_arrival(entry: Entry, before: Holding, origin: AccountFigures) -> None:
    """Hold the amount of an arrival against that of the entry before it."""
    has_moved = before.state == MOVING
    rate = _SAME_MONEY if has_moved else values.returned_from(origin.closing_worth, origin.closing_capital)
    _expect(entry, rate, before.last_amount, entry.amount)


def _expect(entry: Entry, pot: Pot, units: int, amount: int) -> None:
    """Raise `CheckError` unless these units of the pot are worth this amount."""
    if not pot.fits(units, amount):
        lowest, highest = pot.bounds(units)
        value = money((lowest + highest) // 2)
        raise CheckError(f"the {entry.kind} entry of {entry.year} exchanges {money(amount)} for what is worth {value}")
