"""What units are worth in the contract's own figures. The audit holds all entries against it, and `verify` a member's.

The books work out a price before the opening, and split a total by a running sum. This knows neither.
"""

from typing import NamedTuple

from ledger.model.records import ONE, Balance, Books, Payout, Settled, Terms

BUYING = ("arrive", "entry", "premium")
_HIGHEST_RATIO_PERCENT = 125


class Pot(NamedTuple):
    """All `units` together are worth `money`."""

    money: int = 0
    units: int = 0
    own_slack: int = 0
    """How far rounding may take one entry from its share."""
    shared_slack: int = 0
    """How far it may take all the units together."""

    def bounds(self, units: int, entries: int = 1) -> tuple[int, int]:
        """The least and the most money that entries with these units may have."""
        share = self.money * units // self.units if self.units else 0
        slack = self.own_slack * entries + (self.shared_slack * units // self.units if self.units else 0)
        return share - slack, share + slack

    def fits(self, units: int, amount: int) -> bool:
        """Whether one entry's money is that of its units."""
        lowest, highest = self.bounds(units)
        return lowest <= amount <= highest


def worth(balance: Balance[int]) -> int:
    """What an account's units stand for: its capital, or in the corridor's fund its pension."""
    return balance.pension if balance.payout == Payout.FUND else balance.capital


def opening_worth(books: Books, row: Settled) -> tuple[int | None, int]:
    """The same after the opening, and how far rounding may have taken it. Each member buys at most twice.

    In the fund it is the pension before that was adjusted, which is unknown where all pensions were cut to nothing.
    """
    value, units, doubt = row.opening.capital, row.opening.units, 0
    if row.basis.payout == Payout.FUND and (adjustment := books.adjustment):
        if not adjustment.factor:
            return None, 0
        value, doubt = row.opening.pension * ONE // adjustment.factor, ONE // adjustment.factor + 1
    return value, (2 * row.opening.alive + 2) * ((value // units if units else 0) + 2) + doubt


def bought_into(value: int | None, slack: int, units: int) -> Pot | None:
    """What the buyers of an opening have a share in, from the two figures of `opening_worth`."""
    return None if value is None else Pot(value, units, 4 + (value // units if units else 0), slack)


def premium_share(terms: Terms) -> int:
    """The part of a premium that buys units."""
    return ONE - terms.contribution_cost - terms.safety_share


def pension_price(row: Settled) -> int:
    """What a pension of 100 costs in the fund, in fixed point. It is 0 for any other account."""
    if row.basis.payout != Payout.FUND:
        return 0
    return min(100 * row.basis.first_annuity, _HIGHEST_RATIO_PERCENT * row.basis.annuity)


def as_worth(capital: int, price: int) -> int:
    """What capital counts for in an account with this `pension_price`."""
    return 100 * ONE * capital // price if price else capital
