"""What must hold of the exact books in every period."""

from collections.abc import Iterable

from ledger.model.periods import Period
from ledger.model.records import Balance, Books, Opening, Reserves, Settled
from simulator.errors import CheckError, InputError
from simulator.settlement.arithmetic import EXACT, Column
from simulator.settlement.transition import OpenState, State

MAX_MONEY = 2**84
"""In all. With the next two it keeps each product of the contract within 256 bits."""
_MAX_UNITS = 2**124
_MAX_ANNUITY = 2**80


def check_opening_size(opened: OpenState) -> None:
    """Refuse an opening whose figures the contract could not hold: too large, or below zero."""
    basis = opened.basis
    largest_annuity = max(_largest(basis.annuity), _largest(basis.first_annuity))
    if largest_annuity >= _MAX_ANNUITY or _is_too_large(opened.opening, opened.reserves):
        raise InputError(too_large(opened.period))
    if min(opened.opening.capital, default=0) < 0:
        # An account's deductions are rounded in total, and a member's one by one, so the two can differ by millionths.
        raise InputError(
            f"in {opened.period} the contributions that are to be taken back are a fraction of a cent more than "
            "their cohort holds. Take back a cent less."
        )
    if opened.adjustment and opened.reserves.safety_reserve + opened.adjustment.safety_released < 0:
        raise InputError(
            f"in {opened.period} the safety reserve no longer holds its share of the contributions that are to be "
            "taken back. Take back less now, and the rest once new contributions have filled the reserve."
        )


def check_settled_size(state: State, grown: Column) -> None:
    """Refuse a settlement whose figures the contract could not hold. `grown` is the capital after its return."""
    if EXACT.total(grown) >= MAX_MONEY or _is_too_large(state.balances, state.reserves):
        raise InputError(too_large(state.period))


def too_large(period: Period) -> str:
    """Return the message for a pool that has outgrown the ledger."""
    return (
        f"in {period} the pool's figures outgrow what the ledger can hold ({MAX_MONEY / 1e6:.1e} in all). "
        "Check the returns, the interest and the premium dynamics, or count money in thousands."
    )


def check_conserved(before: State, opened: OpenState, books: Books) -> None:
    """Raise unless what the pool had, took in and earned is what it paid out and still has."""
    rows = books.accounts
    closing_reserves = _total(books.reserves or Reserves())
    had = EXACT.total(before.balances.capital) + _total(before.reserves)
    took_in = sum(row.moves.paid_in + row.moves.premiums - row.moves.premiums_back for row in rows)
    earned = sum(map(_earned, rows)) + closing_reserves - _total(opened.reserves)
    paid_out = sum(map(_paid_out, rows))
    has = sum(row.closing.capital for row in rows if row.closing.alive) + closing_reserves
    gap = had + took_in + earned - paid_out - has
    if gap:
        raise CheckError(f"the books of {books.period} are out by {gap} millionths")


def _earned(row: Settled) -> int:
    """Return an account's return on the capital that stayed invested."""
    opening = row.opening
    invested = opening.capital - opening.pensions - opening.costs
    return row.sharing.grown - invested


def _paid_out(row: Settled) -> int:
    """Return all that left an account, for members, heirs and costs."""
    opening = row.opening
    sharing = row.sharing
    at_opening = row.moves.paid_out + opening.premium_costs + opening.pensions + opening.costs
    at_end = sharing.bequests + sharing.death_benefits + sharing.surrendered + sharing.surrender_costs
    return at_opening + at_end


def _is_too_large(figures: Opening[Column] | Balance[Column], reserves: Reserves[Column]) -> bool:
    money = max(EXACT.total(figures.capital) + _total(reserves), EXACT.total(figures.pension))
    return bool(money >= MAX_MONEY or _largest(figures.units) >= _MAX_UNITS)


def _largest(column: Iterable[int]) -> int:
    return max(column, default=0)


def _total(reserves: Reserves[Column]) -> int:
    return int(reserves.savers_reserve + reserves.safety_reserve)
