"""Turns the scales that a review suggests into keys of the scenario, and says what these would do to pensions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ledger.model.periods import Period, cohort_of
from simulator.drivers.operation.assumptions import amend
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.stored_tables import tables_by_name
from simulator.settlement import Pricing

_DECIMALS = 4


def suggested_changes(
    pool: OpenPool, exposure: pd.DataFrame, scales: Mapping[str, float], *, was_amended: bool
) -> dict[str, float]:
    """Return the keys that make each named table expect its `scale` times the deaths that the books expected."""
    factors = {name: scale for name, scale in scales.items() if name in tables_by_name(pool.stored_tables)}
    if was_amended:  # What an earlier change has already allowed for must not be applied twice.
        then = exposure.expected.groupby(exposure.table).sum()
        now = _expected_today(pool, exposure).groupby(exposure.table).sum()
        factors = {name: factor * then[name] / now[name] for name, factor in factors.items() if now[name] > 0}
    settings = pool.bookkeeper.scenario.settings["tables"]

    def from_parts(name: str) -> float:
        """Return the factor that a table takes over from the tables that it is made of."""
        keys = settings.get(name, {})
        parts = keys.get("mix") or {keys.get("table", name): 1}
        if name in parts:
            return 1.0
        return float(sum(share * (factors.get(part) or from_parts(part)) for part, share in parts.items()))

    changes = {}
    for name, factor in factors.items():
        present = settings.get(name, {}).get("scale", 1)
        changes[f"tables.{name}.scale"] = round(float(present * factor / from_parts(name)), _DECIMALS)
    return changes


def _expected_today(pool: OpenPool, exposure: pd.DataFrame) -> "pd.Series[float]":
    """Return the deaths that today's tables would have expected in each row."""
    q = pd.Series(0.0, exposure.index)
    for _, rows in exposure.groupby("serial"):
        period = Period.from_serial(int(rows.serial.iloc[0]), pool.period.per_year)
        q[rows.index] = pool.bookkeeper.pricing.basis(period, rows.account.to_numpy(), guaranteed=0).q[:, 0]
    return q * exposure.alive


def pension_changes(pool: OpenPool, exposure: pd.DataFrame, changes: Mapping[str, float]) -> pd.DataFrame:
    """Amend the pool, and return `account`, `before` and `after`: the pensions on the old and on the new factors.

    An open pool is valued at its next repricing. For any other, each cohort is valued at its first pension.
    """
    old = pool.bookkeeper.pricing
    amend(pool, changes)
    new = pool.bookkeeper.pricing
    if pool.names:
        paid = _next_pensions(pool)
    else:
        paid = exposure[exposure.pensions > 0].drop_duplicates("account").assign(guaranteed=1.0)
    after = pd.Series(0.0, paid.index)
    for _, rows in paid.groupby("serial"):
        period = Period.from_serial(int(rows.serial.iloc[0]), pool.period.per_year)
        after[rows.index] = rows.pensions * _factors(old, period, rows) / _factors(new, period, rows)
    return pd.DataFrame({"account": paid.account, "before": paid.pensions, "after": after})


def _factors(pricing: Pricing, period: Period, rows: pd.DataFrame) -> "np.ndarray":
    basis = pricing.basis(period, rows.account.to_numpy(), guaranteed=rows.guaranteed.to_numpy()[:, None])
    return np.asarray(basis.annuity[:, 0])


def _next_pensions(pool: OpenPool) -> pd.DataFrame:
    """Return the open period's pensions that go on until the next repricing, with the serial number of that."""
    repricing = pool.period.after()
    while not pool.bookkeeper.terms.adjusts(repricing):
        repricing = repricing.after()
    cohorts = pool.bookkeeper.roster.cohorts
    rows = [
        (repricing.serial, account, float(opening.pensions), opening.guarantee / opening.capital)
        for account, opening in zip(pool.current.accounts.tolist(), pool.current.openings(), strict=True)
        if opening.pensions and opening.capital and cohorts[cohort_of(account)].last_year >= repricing.year
    ]
    return pd.DataFrame(rows, columns=["serial", "account", "pensions", "guaranteed"])
