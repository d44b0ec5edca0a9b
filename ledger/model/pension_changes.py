"""A member's own pension over time, and why it changed, worked out from the books alone."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ledger.model.records import ONE, Books, Payout, Settled, release_share


class PensionChange(NamedTuple):
    """In fixed point. The last five are there only where the pension was fixed anew, and had been paid before."""

    pension_index: int
    """The instalment for a unit, over the first. It stands still where an account starts afresh.

    It is 0 for good once the account's members have lost everything.
    """
    real_index: int | None
    change: int | None = None
    """The instalment for a unit, over the last. It is the product of the next four."""
    investment: int | None = None
    """The return since the pension was last fixed, over the interest that it is priced at."""
    mortality: int | None = None
    """What survivors inherited in that time, against what the best estimate expected."""
    basis: int | None = None
    """The annuity factor on the old tables and interest, over that on the new."""
    rest: int | None = None
    """Escalation, the margin in a prudent table, and what the corridor's buffer took or gave."""


class Mark(NamedTuple):
    """What is remembered of an account that pays a pension."""

    pension_index: int
    first_prices: int
    pensions: int
    units: int
    closing_units: int
    investment: int
    mortality: int
    basis: int


@dataclass
class PensionTracker:
    """Takes a pool's periods in order. It is plain data, so an operated pool can store it."""

    marks: dict[int, Mark] = field(default_factory=dict)
    prices: int = ONE
    """The price level at the next opening."""
    sees_total_loss: bool = True
    """False gives the index of earlier releases, which stood still after such a loss."""

    def follow(self, books: Books) -> dict[int, PensionChange]:
        """The change of each account that has members and pays a pension."""
        rows = [row for row in books.accounts if row.opening.alive and row.basis.payout != Payout.SAVING]
        # The corridor's pensioners share one fund, so what happens to any of them happens to all.
        fund = [row for row in rows if row.basis.payout == Payout.FUND]
        of_fund = _new_basis(fund), _fund_mortality(fund)
        changes = {}
        for row in rows:
            in_fund = row.basis.payout == Payout.FUND
            basis, mortality = of_fund if in_fund else (_new_basis([row]), _mortality(row))
            changes[row.account], mark = self._change(row, basis, bool(books.outcome.prices))
            # Units that are worth nothing are cancelled at the next opening, so no later ratio would show the loss.
            lost_everything = row.closing.units and not row.closing.capital and not in_fund
            self.marks[row.account] = mark._replace(
                pension_index=0 if lost_everything and self.sees_total_loss else mark.pension_index,
                investment=mark.investment * row.sharing.growth_factor // books.terms.interest,
                mortality=mark.mortality * mortality // ONE,
            )
        self.prices = books.outcome.prices or ONE
        return changes

    def _change(self, row: Settled, basis: int, real: bool) -> tuple[PensionChange, Mark]:
        opening = row.opening
        last = self.marks.get(row.account) or Mark(ONE, self.prices, 0, 0, 0, ONE, ONE, ONE)
        goes_on = last.pensions and opening.units and row.moves.units_out < last.closing_units
        now, before = opening.pensions * last.units, last.pensions * opening.units
        by_rounding = abs(now - before) <= 2 * (last.units + opening.units)
        change = _ratio(now, before) if goes_on and not by_rounding else ONE
        index = last.pension_index * change // ONE
        figures = PensionChange(index, index * last.first_prices // self.prices if real else None)
        factors = last.investment, last.mortality, last.basis * basis // ONE
        if goes_on and (opening.repriced or row.basis.payout == Payout.DIVIDEND):
            rest = _ratio(change * ONE**2, factors[0] * factors[1] * factors[2])
            figures = PensionChange(*figures[:2], change, *factors, rest)
        if figures.change is not None or not goes_on:
            factors = ONE, ONE, ONE
        return figures, Mark(index, last.first_prices, opening.pensions, opening.units, row.closing.units, *factors)


def _ratio(above: int, below: int) -> int:
    """To the nearest, and 1 where there is nothing to compare with."""
    return (2 * above * ONE + below) // (2 * below) if below else ONE


def _new_basis(rows: list[Settled]) -> int:
    before = sum(row.opening.pension * (row.basis.prior_annuity or row.basis.annuity) for row in rows)
    return _ratio(before, sum(row.opening.pension * row.basis.annuity for row in rows))


def _mortality(row: Settled) -> int:
    """The gain of a unit that stayed, over the gain that an inheritance equal to the expected estate would give."""
    sharing, closing, release = row.sharing, row.closing, release_share(row.basis)
    if not closing.units or not sharing.grown:
        return ONE
    expected = sharing.grown * ONE - release * row.for_heirs
    return _ratio(closing.capital * row.opening.units * (ONE - release), closing.units * expected)


def _fund_mortality(rows: list[Settled]) -> int:
    expected = sum(row.sharing.grown * (ONE - release_share(row.basis)) for row in rows)
    return _ratio(expected, sum(row.sharing.grown - row.sharing.estate for row in rows) * ONE)
