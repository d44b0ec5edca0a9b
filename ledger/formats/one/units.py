"""The price of a cohort's units. An audit holds the register against it."""

from dataclasses import dataclass
from typing import NamedTuple

from ledger.formats.one.records import ONE, Payout, Terms

FRESH_UNITS = 10**6
"""What a millionth buys in a cohort that starts afresh."""


@dataclass(slots=True)
class Account:
    """What the ledger holds for one class of a cohort."""

    alive: int = 0
    capital: int = 0
    units: int = 0
    pension: int = 0
    """The corridor's total pension, or the fixed dividend."""


class Price(NamedTuple):
    """`units` units are worth `money`."""

    money: int
    units: int


def holding_price(account: Account, payout: int = Payout.SAVING) -> Price:
    """The price at the last settlement. Units stand for capital, but for pension once the corridor pays one.

    Where they stand for nothing they are void, and this price values them at nothing.
    """
    money = account.pension if payout == Payout.DRAWING else account.capital
    return Price(money, account.units) if money and account.units else Price(0, 1)


def buying_price(held: Price, leaving_units: int) -> Price:
    """The price for all who come in at an opening. A cohort that has no units left starts afresh."""
    return held if held.money and leaving_units < held.units else Price(1, FRESH_UNITS)


def departure(account: Account, payout: int, members: int, units: int, amount: int) -> tuple[int, int]:
    """The capital and pension that go to the other class with members whose units are worth `amount`.

    The fractions of the members' amounts stay behind, unless no member or no unit does.
    """
    held = holding_price(account, payout)
    if members and (members == account.alive or (held.money and units == held.units)):
        return account.capital, account.pension
    if payout == Payout.DRAWING:
        return 0, amount  # the fund is divided anew by pensions anyway
    return amount, account.pension * units // held.units


def net_premium(terms: Terms, premium: int) -> int:
    """The part of a member's premium that buys units, rounded down."""
    return premium * (ONE - terms.contribution_cost - terms.safety_share) // ONE
