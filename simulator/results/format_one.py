"""Gives the tables of a stored run of format 1 the columns that came later, as far as its files allow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


def pension_index(cohorts: pd.DataFrame, pool: pd.DataFrame, scenario: Mapping[str, Any]) -> pd.Series[float]:
    """For each row of the standard class, the pension of a member who has stayed in it, over their first.

    It is missing before the first pension, and for good once the class has lost all its members or all its capital.
    """
    rows = cohorts[cohorts["class"] == "standard"]
    rows = rows[(rows.pensions > 0).groupby(rows.cohort).cummax()]
    before = rows.groupby("cohort").shift()
    if "adjustment" in pool:
        change = rows.year.map(pool.set_index("year").adjustment) * (1 + scenario["pool"]["escalation"])
    else:
        # The survivors' part of the grown capital is their part of the units, and they hold all of the closing capital.
        grown = before.capital + before.contributions - before.pensions - before.costs + before.growth
        held = before.closing_capital * grown / (grown - before.estate)
        change = held / before.pensions * rows.pensions / rows.capital
    unbroken = (before.year == rows.year - 1) & (before.deaths < before.alive) & np.isfinite(change)
    change = change.where(unbroken).mask(before.year.isna(), 1.0)
    index: pd.Series[float] = change.groupby(rows.cohort).cumprod(skipna=False)
    return index.reindex(cohorts.index)
