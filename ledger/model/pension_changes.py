"""A member's own pension over time, and why it changed, worked out from the books alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ledger.model.records import ONE, Basis, Books, Payout, Settled, release_share


class PensionChange(NamedTuple):
    """How an account's pension stands, in fixed point.

    The change and its factors are there only where the pension was repriced, and had been paid before.
    """

    pension_index: int
    """The instalment for a unit, over the first. It stands still where an account starts afresh.

    It is 0 for good once the account's members have lost everything.
    """
    real_index: int | None
    change: int | None = None
    """The instalment for a unit, over the last. It is the product of the next four."""
    investment: int | None = None
    """The return since the pension was last priced, over the interest that it is priced at."""
    mortality: int | None = None
    """What survivors inherited in that time, against what the best estimate expected."""
    basis: int | None = None
    """The annuity factor on the old tables and interest, over that on the new."""
    rest: int | None = None
    """Escalation, the margin in a prudent table, and what the corridor's buffer or spreading took or gave."""
    to_come: int | None = None
    """Where pensions are spread: the further change that would pass on all that is still to come, if made at once."""


PensionChanges = Mapping[int, PensionChange]
"""By account."""


class Mark(NamedTuple):
    """What is remembered of an account that pays a pension, from its last period."""

    pension_index: int
    first_prices: int
    """The price level when it paid its first pension."""
    pensions: int
    units: int
    closing_units: int
    investment: int
    mortality: int
    basis: int
    """These three are the factors that have built up since the pension was last priced."""


@dataclass
class PensionTracker:
    """Follows the pensions of a pool, whose periods it takes in order. An operated pool stores it."""

    marks: dict[int, Mark] = field(default_factory=dict)
    prices: int = ONE
    """The price level at the next opening."""
    sees_total_loss: bool = True
    """False gives the index of earlier releases, which stood still after such a loss."""

    def follow(self, books: Books) -> dict[int, PensionChange]:
        """Take the next period, and return the change of each account that has members and pays a pension."""
        paying = [row for row in books.accounts if row.opening.alive and row.basis.payout != Payout.SAVING]
        # The corridor's pensioners share one fund, so what happens to any of them happens to all.
        fund = [row for row in paying if row.basis.payout == Payout.FUND]
        fund_basis = _basis_factor(fund)
        fund_mortality = _fund_mortality_factor(fund)

        pension_changes = {}
        for row in paying:
            in_fund = row.basis.payout == Payout.FUND
            basis = fund_basis if in_fund else _basis_factor([row])
            mortality = fund_mortality if in_fund else _mortality_factor(row)
            pension_changes[row.account] = self._follow_account(books, row, basis, mortality)
        self.prices = books.outcome.prices or ONE
        return pension_changes

    def _follow_account(self, books: Books, row: Settled, new_basis: int, new_mortality: int) -> PensionChange:
        """Return the change of an account's pension at the opening, and remember what the period then brought."""
        opening = row.opening
        last = self.marks.get(row.account) or self._first_mark()
        continues = bool(last.pensions and opening.units and row.moves.units_out < last.closing_units)
        change = _change_for_a_unit(last, row) if continues else ONE
        index = last.pension_index * change // ONE
        real_index = index * last.first_prices // self.prices if books.outcome.prices else None

        investment = last.investment
        mortality = last.mortality
        basis = last.basis * new_basis // ONE
        repriced = continues and (opening.repriced or row.basis.payout == Payout.DIVIDEND)
        if repriced:
            pension_change = PensionChange(
                pension_index=index,
                real_index=real_index,
                change=change,
                investment=investment,
                mortality=mortality,
                basis=basis,
                rest=_ratio(change * ONE**2, investment * mortality * basis),
                to_come=still_to_come(row.basis),
            )
        else:
            pension_change = PensionChange(pension_index=index, real_index=real_index)
        if repriced or not continues:
            investment = mortality = basis = ONE

        self.marks[row.account] = Mark(
            pension_index=0 if self.sees_total_loss and _has_lost_everything(row) else index,
            first_prices=last.first_prices,
            pensions=opening.pensions,
            units=opening.units,
            closing_units=row.closing.units,
            investment=investment * row.sharing.growth_factor // books.terms.interest,
            mortality=mortality * new_mortality // ONE,
            basis=basis,
        )
        return pension_change

    def _first_mark(self) -> Mark:
        """Return the mark of an account that has never paid a pension."""
        return Mark(
            pension_index=ONE,
            first_prices=self.prices,
            pensions=0,
            units=0,
            closing_units=0,
            investment=ONE,
            mortality=ONE,
            basis=ONE,
        )


def with_pension_changes(
    history: Sequence[Books], *, sees_total_loss: bool = True
) -> Iterator[tuple[Books, PensionChanges, int]]:
    """Yield each period of a pool with the changes of its pensions, and the price level at its opening."""
    tracker = PensionTracker(sees_total_loss=sees_total_loss)
    for books in history:
        prices = tracker.prices
        yield books, tracker.follow(books), prices


def still_to_come(basis: Basis[int]) -> int | None:
    """Return the instalment without spreading over that with it. Only a January of a pool that spreads has one."""
    if basis.payout != Payout.ANNUITY or not basis.first_annuity:
        return None
    return _ratio(basis.annuity, basis.first_annuity)


def _unspread(basis: Basis[int]) -> int:
    """Return the annuity factor as it would be without spreading."""
    return basis.annuity if still_to_come(basis) is None else basis.first_annuity


def _has_lost_everything(row: Settled) -> bool:
    """Return whether an account's units have become worthless.

    Such units are cancelled at the next opening, so no later ratio would show the loss.
    """
    return bool(row.closing.units) and not row.closing.capital and row.basis.payout != Payout.FUND


def _change_for_a_unit(last: Mark, row: Settled) -> int:
    """Return a unit's instalment over its last. A difference that rounding can explain is no change."""
    now = row.opening.pensions * last.units
    before = last.pensions * row.opening.units
    is_rounding = abs(now - before) <= 2 * (last.units + row.opening.units)
    return ONE if is_rounding else _ratio(now, before)


def _ratio(above: int, below: int) -> int:
    """Return a ratio in fixed point, rounded to the nearest. It is 1 where there is nothing to compare with."""
    return (2 * above * ONE + below) // (2 * below) if below else ONE


def _basis_factor(rows: list[Settled]) -> int:
    """Return what these pensions cost on the old tables and interest, over what they cost on the new."""
    old_cost = sum(row.opening.pension * (row.basis.prior_annuity or _unspread(row.basis)) for row in rows)
    new_cost = sum(row.opening.pension * _unspread(row.basis) for row in rows)
    return _ratio(old_cost, new_cost)


def _mortality_factor(row: Settled) -> int:
    """Return the gain of a unit that stayed, over its gain if it had inherited just the expected estate."""
    grown = row.sharing.grown
    closing = row.closing
    if not closing.units or not grown:
        return ONE
    release = release_share(row.basis)
    expected = grown * ONE - release * row.for_heirs
    return _ratio(closing.capital * row.opening.units * (ONE - release), closing.units * expected)


def _fund_mortality_factor(rows: list[Settled]) -> int:
    """Return the capital that the fund's survivors were expected to hold, over what they do hold."""
    expected = sum(row.sharing.grown * (ONE - release_share(row.basis)) for row in rows)
    kept = sum(row.sharing.grown - row.sharing.estate for row in rows)
    return _ratio(expected, kept * ONE)
