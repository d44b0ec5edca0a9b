"""What units are worth in the contract's own figures. The audit holds all entries against it, and `verify` a member's.

The books work out a price before the opening, and split a total by a running sum. This module knows neither, so it is
an independent route to the same money.
"""

from typing import NamedTuple

from ledger.model.records import ONE, Balance, Books, Payout, Settled, Terms

_HIGHEST_RATIO_PERCENT = 125


def share_of(money: int, units: int, all_units: int) -> int:
    """Return the part of some money that falls to these units, rounded down. It is 0 where there are no units."""
    return money * units // all_units if all_units else 0


class Pot(NamedTuple):
    """Money that is shared by units: all `units` together are worth `money`."""

    money: int = 0
    units: int = 0
    own_slack: int = 0
    """How far rounding may take one entry from its share."""
    shared_slack: int = 0
    """How far it may take all the units together."""

    def bounds(self, units: int, entries: int = 1) -> tuple[int, int]:
        """Return the least and the most money that entries with these units may have."""
        share = share_of(self.money, units, self.units)
        slack = self.own_slack * entries + share_of(self.shared_slack, units, self.units)
        return share - slack, share + slack

    def fits(self, units: int, amount: int) -> bool:
        """Return whether one entry's money is that of its units."""
        lowest, highest = self.bounds(units)
        return lowest <= amount <= highest


def worth(balance: Balance[int]) -> int:
    """Return what an account's units stand for: its capital, or in the corridor's fund its pension."""
    return balance.pension if balance.payout == Payout.FUND else balance.capital


def opening_worth(books: Books, row: Settled) -> tuple[int | None, int]:
    """Return what an account's units stand for after the opening, and how far rounding may have taken that.

    In the fund it is the pension before that was adjusted, which is unknown where all pensions were cut to nothing.
    """
    opening = row.opening
    value = opening.capital
    adjustment_slack = 0
    if row.basis.payout == Payout.FUND and books.adjustment:
        factor = books.adjustment.factor
        if not factor:
            return None, 0
        value = opening.pension * ONE // factor
        adjustment_slack = ONE // factor + 1
    most_purchases = 2 * opening.alive + 2  # Each member buys at most twice.
    unit_value = share_of(value, 1, opening.units)
    return value, most_purchases * (unit_value + 2) + adjustment_slack


def bought_into(value: int | None, slack: int, units: int) -> Pot | None:
    """Return what the buyers of an opening have a share in, from the two figures of `opening_worth`."""
    if value is None:
        return None
    unit_value = share_of(value, 1, units)
    return Pot(money=value, units=units, own_slack=4 + unit_value, shared_slack=slack)


def sold_from(bought: Pot, units: int, amount: int) -> Pot:
    """Return what the buyers of an opening would have had a share in, had these units not been sold for this amount."""
    return bought._replace(money=bought.money + amount, units=bought.units + units)


def left_behind(closing_worth: int, closing_units: int) -> Pot:
    """Return what those who leave an account have a share in, from its figures at the last closing."""
    return Pot(money=closing_worth, units=closing_units, own_slack=2)


def returned_from(closing_worth: int, closing_capital: int) -> Pot:
    """Return the rate between the capital in a fresh entry, which stands for the units, and the arrival after it.

    The two differ for a pensioner of the corridor, who arrives with their pension.
    """
    return Pot(money=closing_worth, units=closing_capital, own_slack=3 + closing_worth // max(closing_capital, 1))


def premium_share(terms: Terms) -> int:
    """Return the part of a premium that buys units."""
    return ONE - terms.contribution_cost - terms.safety_share


def pension_price(row: Settled) -> int:
    """Return what a pension of 100 costs in the fund, in fixed point. It is 0 for any other account."""
    if row.basis.payout != Payout.FUND:
        return 0
    return min(100 * row.basis.first_annuity, _HIGHEST_RATIO_PERCENT * row.basis.annuity)


def as_worth(capital: int, price: int) -> int:
    """Return what capital counts for in an account with this `pension_price`."""
    return 100 * ONE * capital // price if price else capital
