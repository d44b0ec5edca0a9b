"""What must hold of the exact books in every period."""

from ledger.model.periods import Period
from ledger.model.records import Books, Reserves
from simulator.errors import CheckError, InputError
from simulator.settlement.arithmetic import EXACT, Column
from simulator.settlement.transition import OpenState, State

MAX_MONEY = 2**84
"""In all. With the next two it keeps each product of the contract within 256 bits."""
_MAX_UNITS = 2**124
_MAX_ANNUITY = 2**80


def check_size(pool: OpenState | State, grown: Column = 0) -> None:
    figures = pool.opening if isinstance(pool, OpenState) else pool.balances
    annuities = [*pool.basis.annuity, *pool.basis.first_annuity] if isinstance(pool, OpenState) else []
    money = max(EXACT.total(figures.capital) + _both(pool.reserves), EXACT.total(figures.pension), EXACT.total(grown))
    if money >= MAX_MONEY or max([0, *figures.units]) >= _MAX_UNITS or max([0, *annuities]) >= _MAX_ANNUITY:
        raise InputError(too_large(pool.period))


def too_large(period: Period) -> str:
    return (
        f"in {period} the pool's figures outgrow what the ledger can hold ({MAX_MONEY / 1e6:.1e} in all). "
        "Check the returns, the interest and the premium dynamics, or count money in thousands."
    )


def check_conserved(before: State, opened: OpenState, books: Books) -> None:
    """What the pool had, took in and earned is what it paid out and still has."""
    had = EXACT.total(before.balances.capital) + _both(before.reserves)
    rows, reserves = books.accounts, books.reserves or Reserves()
    came = sum(row.moves.paid_in + row.moves.premiums for row in rows)
    earned = sum(row.sharing.grown - (row.opening.capital - row.opening.pensions - row.opening.costs) for row in rows)
    earned += _both(reserves) - _both(opened.reserves)
    went = sum(row.opening.premium_costs + row.opening.pensions + row.opening.costs for row in rows)
    went += sum(
        s.bequests + s.death_benefits + s.surrendered + s.surrender_costs for s in (row.sharing for row in rows)
    )
    has = sum(row.closing.capital for row in rows if row.closing.alive) + _both(reserves)
    if gap := had + came + earned - went - has:
        raise CheckError(f"the books of {books.period} are out by {gap} millionths")


def _both(reserves: Reserves[Column]) -> int:
    return int(reserves.savers_reserve + reserves.safety_reserve)
