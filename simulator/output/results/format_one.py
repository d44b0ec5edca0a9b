"""Gives the tables of a stored run of format 1 the columns that came later, as far as its files allow."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_SUMS = ["surrenders", "spouse_deaths", "surrendered", "closing_alive", "bequests", "expected_estate"]


def completed(cohorts: pd.DataFrame, pool: pd.DataFrame, escalation: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return both tables with the later columns.

    Format 1 had yearly periods and single lives, who left only by death. It cannot say why a pension changed.
    """
    cohorts = cohorts.assign(
        period=1,
        surrenders=0.0,
        spouse_deaths=0,
        surrendered=0,
        couples=0,
        pension_index=_pension_index(cohorts, pool, escalation),
        closing_alive=(cohorts.alive - cohorts.deaths) * (cohorts.q < 1),
        bequests=0.0,
        expected_estate=_grown(cohorts) * cohorts.q,
    )
    sums = cohorts.groupby("year")[_SUMS].sum().reindex(pool.year, fill_value=0)
    return cohorts, pool.assign(period=1).join(sums, on="year")


def _grown(rows: pd.DataFrame) -> pd.Series[float]:
    """Return each row's capital at the end of the year, before the estates are shared."""
    return rows.capital + rows.contributions - rows.pensions - rows.costs + rows.growth


def _pension_index(cohorts: pd.DataFrame, pool: pd.DataFrame, escalation: float) -> pd.Series[float]:
    """For each row of the standard class, the pension of a member who has stayed in it, over their first.

    It is missing before the first pension, and for good once the class has lost all its members or all its capital.
    """
    rows = cohorts[cohorts["class"] == "standard"]
    rows = rows[(rows.pensions > 0).groupby(rows.cohort).cummax()]
    before = rows.groupby("cohort").shift()
    if "adjustment" in pool:
        change = rows.year.map(pool.set_index("year").adjustment) * (1 + escalation)
    else:
        # The survivors' part of the grown capital is their part of the units, and they hold all of the closing capital.
        held = before.closing_capital * _grown(before) / (_grown(before) - before.estate)
        change = held / before.pensions * rows.pensions / rows.capital
    unbroken = (before.year == rows.year - 1) & (before.deaths < before.alive) & np.isfinite(change)
    change = change.where(unbroken).mask(before.year.isna(), 1.0)
    index: pd.Series[float] = change.groupby(rows.cohort).cumprod(skipna=False)
    return index.reindex(cohorts.index)
