"""Holds the units of a member's entries against their money.

An audit does this for each entry that it can read. Once an entry is erased, only its member can, with the receipt.
"""

from collections.abc import Callable

from ledger.errors import CheckError
from ledger.figures import money
from ledger.model.entries import AccountFigures, Entry
from ledger.model.holdings import MOVING, Holding
from ledger.model.periods import HealthClass, Period, account_number, cohort_of
from ledger.model.records import ONE
from ledger.model.values import BUYING, Pot, as_worth, bought_into

Figures = Callable[[Period, int], AccountFigures]
"""Gives those of an account in a period."""


def check_price(entry: Entry, before: Holding, period: Period, figures: Figures) -> None:
    """Raises `CheckError` if the member gained or lost by an entry. `before` is their holding just before it."""
    if entry.kind in BUYING:
        _check_purchase(entry, before, period, figures)
    elif entry.kind in ("leave", "void"):
        left = figures(period.after(-1), entry.account)
        _expect(entry, Pot(left.closing_worth, left.closing_units, 2), entry.units, entry.amount)


def _check_purchase(entry: Entry, before: Holding, period: Period, figures: Figures) -> None:
    account, brought, is_pension = figures(period, entry.account), entry.amount, False
    if entry.kind == "premium":
        brought = brought * account.premium_share // ONE
    elif entry.kind == "arrive":
        state, place, *_, left_with = before
        origin = place if state == MOVING else account_number(cohort_of(place), HealthClass.IMPAIRED)
        source = figures(period.after(-1), origin)
        # A fresh entry states capital, while a pensioner of the corridor arrives with their pension.
        rate = (1, 1) if state == MOVING else (source.closing_worth, source.closing_capital)
        _expect(entry, Pot(*rate, 3 + rate[0] // max(rate[1], 1)), left_with, entry.amount)
        is_pension = source.pension_price > 0
    if pot := bought_into(account.worth, account.slack, account.units):
        _expect(entry, pot, entry.units, brought if is_pension else as_worth(brought, account.pension_price))


def _expect(entry: Entry, pot: Pot, units: int, amount: int) -> None:
    if not pot.fits(units, amount):
        value = money(sum(pot.bounds(units)) // 2)
        raise CheckError(f"the {entry.kind} entry of {entry.year} exchanges {money(amount)} for what is worth {value}")
