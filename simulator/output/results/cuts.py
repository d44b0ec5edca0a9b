"""What counts as a cut, and how cuts add up over a pool."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas as pd

ROUNDING = 1e-6
"""A smaller fall of a pension is the rounding of the books, and no cut."""
DEEP_CUT = 0.05
"""A study counts the cuts of more than this apart."""
HORIZON_YEARS = 20
"""For how long a run's sentences follow a pension. The last few survivors' swings widely in any pool."""


def falls(index: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return each row's cut against the row before: 0 where there is none, and NaN where either has no pension."""
    before = np.concatenate([np.full_like(index[:1], np.nan), index[:-1]])
    fall = 1 - index / np.where(before > 0, before, np.nan)
    return np.asarray(np.where(fall <= ROUNDING, 0, fall))


def has_ceased(rows: pd.DataFrame) -> pd.Series[bool]:
    """Mark the rows of cohorts.csv whose members drew a pension before, and now get nothing."""
    has_paid = (rows.pensions > 0).groupby([rows.cohort, rows["class"]]).cummax()
    return has_paid & (rows.pensions == 0)


class Burden(NamedTuple):
    """The cuts of many pensioners together."""

    share: float
    """The part of the years after their first in which they have a cut."""
    depth: float
    """The mean of those cuts."""


def burden(pensioners: ArrayLike, chance: ArrayLike, depth: ArrayLike) -> Burden:
    """Add up the cuts of cohorts in single years. One whose chance of a cut is NaN does not count."""
    counted = np.where(np.isnan(np.asarray(chance, float)), 0, pensioners)
    with_cut = counted * np.nan_to_num(chance)
    if not with_cut.any():
        return Burden(share=0, depth=0)
    total_depth = (with_cut * np.nan_to_num(depth)).sum()
    return Burden(share=float(with_cut.sum() / counted.sum()), depth=float(total_depth / with_cut.sum()))
