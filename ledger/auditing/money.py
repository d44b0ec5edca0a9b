"""Each period's money, from its opening capital to its closing capital, to be held against the bank and custodian."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from ledger.model.records import Books

_CENT = 10_000


class PeriodMoney(NamedTuple):
    """The pool's capital, with any reserves, and all that changed it. What left the pool is negative.

    The amounts are whole cents. Those from `opening` to `surrenders` add up to `closing`.
    """

    period: str
    opening: Decimal
    entrants: Decimal
    transfers: Decimal
    reinstatements: Decimal
    premiums: Decimal
    """Before their costs, and less those that were taken back."""
    pensions: Decimal
    withdrawals: Decimal
    costs: Decimal
    growth: Decimal
    """The return. It also takes up the cents by which the rounded amounts would miss their sum."""
    death_benefits: Decimal
    surrenders: Decimal
    closing: Decimal
    listed: Decimal | None
    """What the opening's list makes payable, if there is one. Heirs and leavers are on the next list."""
    is_open: bool
    """Whether the period is not settled yet. It then closes with what is invested after its opening."""


def period_money(
    books: Books, last: PeriodMoney | None, paid_in: Mapping[str, int], listed: int | None, *, is_open: bool
) -> PeriodMoney:
    """Return a period's money. The contract has one sum for all that is `paid_in`, which the register has by kind."""
    rows = books.accounts
    opening = last.closing if last else _rounded(0)
    entrants = sum(row.moves.paid_in for row in rows) - paid_in["transfer_in"] - paid_in["reinstatement"]
    flows = {
        "entrants": entrants,
        "transfers": paid_in["transfer_in"],
        "reinstatements": paid_in["reinstatement"],
        "premiums": sum(row.moves.premiums - row.moves.premiums_back for row in rows),
        "pensions": -sum(row.opening.pensions for row in rows),
        "withdrawals": -sum(row.moves.paid_out for row in rows),
        "costs": -sum(row.opening.premium_costs + row.opening.costs + row.sharing.surrender_costs for row in rows),
        "death_benefits": -sum(row.sharing.bequests + row.sharing.death_benefits for row in rows),
        "surrenders": -sum(row.sharing.surrendered for row in rows),
    }
    rounded = {name: _rounded(amount) for name, amount in flows.items()}
    before_growth = opening + sum(rounded.values())
    closing = before_growth if is_open else _rounded(_closing(books))
    return PeriodMoney(
        period=str(books.period),
        opening=opening,
        growth=closing - before_growth,
        closing=closing,
        listed=None if listed is None else _rounded(listed),
        is_open=is_open,
        **rounded,
    )


def _closing(books: Books) -> int:
    reserves = books.reserves.savers_reserve + books.reserves.safety_reserve if books.reserves else 0
    return reserves + sum(row.closing.capital for row in books.accounts)


def _rounded(millionths: int) -> Decimal:
    return Decimal((millionths + _CENT // 2) // _CENT).scaleb(-2)


def in_cents(millionths: int) -> str:
    """Return an amount as a sentence has it, such as 1,234.50."""
    return f"{_rounded(millionths):,.2f}"
