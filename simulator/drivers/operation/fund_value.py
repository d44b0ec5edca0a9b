"""Finds a period's return from the custodian's value of the fund, and says how."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ledger.model.periods import cohort_of
from simulator.drivers.operation.market import SUSPICIOUS_FROM, by_fund
from simulator.drivers.operation.state import OpenPool
from simulator.errors import InputError
from simulator.inputs.files import shown
from simulator.scenario import MONEY, WHOLE_PORTFOLIO

Value = float | str | Decimal
_AMOUNT = re.compile(r"[0-9]{1,18}(\.[0-9]+)?")
_MOST_CHANGE = 2
"""A value that would halve or double a fund in one period is more likely a slip."""


class Reconciliation(NamedTuple):
    """How one fund's value leads to its return. Money is in millionths."""

    fund: str
    value: int
    held: int
    carried: int
    received: int
    """These three are the fund's share of what is not the pool's."""
    invested: int
    """Capital and reserves after the opening's payments and costs."""

    @property
    def of_the_pool(self) -> int:
        """Capital and reserves after growth, before the period's death benefits and surrenders."""
        return self.value - self.held - self.carried - self.received

    @property
    def growth(self) -> float:
        """One plus the return. A fund in which nothing is invested has none."""
        return self.of_the_pool / self.invested if self.invested else 1.0


def reconcile(pool: OpenPool, given: Value | Mapping[str, Value], received: int, returned: int) -> list[Reconciliation]:
    """Return each fund's reconciliation for the open period.

    `received` has come in for the next opening, and `returned` has come back from the bank. All that is not the pool's
    is shared among the funds by their values.
    """
    written: dict[str, Value] = by_fund(pool, given, "value", "1250000.00")
    values = {fund: _amount(value) for fund, value in written.items()}
    total = sum(values.values()) or 1
    held = pool.holds.total() + returned
    rows = [
        Reconciliation(
            fund=fund,
            value=value,
            held=held * value // total,
            carried=pool.carried * value // total,
            received=received * value // total,
            invested=invested,
        )
        for (fund, value), invested in zip(values.items(), _invested(pool), strict=True)
    ]
    for row in rows:
        _check_plausible(row)
    return rows


def doubts_about(rows: list[Reconciliation], per_year: int) -> list[str]:
    """Return a warning for each fund whose value means an unusually large return."""
    return [
        f"the value of {shown(row.fund)} means a return of {row.growth - 1:.1%} in one period. Check the value, and "
        "that the last list was paid."
        for row in rows
        if abs(row.growth - 1) >= SUSPICIOUS_FROM[per_year]
    ]


def _amount(given: Value) -> int:
    text = str(given).strip()
    if not _AMOUNT.fullmatch(text):
        raise InputError(
            f"the value {shown(given)} is no amount. Write it with a point and no other marks, as 1250000.00."
        )
    return round(Decimal(text) * MONEY)


def _invested(pool: OpenPool) -> list[int]:
    """Return what the books have in each fund. Reserves exist only where all cohorts have one portfolio."""
    cohorts = pool.bookkeeper.roster.cohorts
    opening = pool.current.state.opening
    reserves = pool.current.state.reserves
    portfolios = np.array([cohort.portfolio_in(pool.period.year) for cohort in cohorts], object)
    by_account = np.asarray(opening.capital - opening.pensions - opening.costs, object)
    of_accounts = (by_account[:, None] * portfolios[cohort_of(pool.current.accounts)]).sum(axis=0)
    of_reserves = int(reserves.savers_reserve + reserves.safety_reserve) * portfolios[0]
    return [int(amount) // WHOLE_PORTFOLIO for amount in of_accounts + of_reserves]


def _check_plausible(row: Reconciliation) -> None:
    """Refuse a value that cannot be the fund's. A settlement is never undone."""
    figures = (
        f"the value of {shown(row.fund)} leaves {row.of_the_pool / MONEY:,.2f} to the pool, and the books have "
        f"invested {row.invested / MONEY:,.2f} in it."
    )
    if not row.invested and abs(row.of_the_pool) >= MONEY:
        raise InputError(f"{figures} Give it the value 0, and count its money with another fund's.")
    if not 1 / _MOST_CHANGE < row.growth < _MOST_CHANGE:
        raise InputError(
            f"{figures} That would be a return of {row.growth - 1:.1%}. Correct the value or, if that is the true "
            "return, give the return in its place."
        )
