"""What counts as a cut, and how cuts add up over a pool."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas as pd

ROUNDING = 1e-6
"""A smaller fall of a pension is the rounding of the books, and no cut."""
HORIZON_YEARS = 20
"""For how long a run's sentences follow a pension. The last few survivors' swings widely in any pool."""


def falls(index: NDArray[np.float64]) -> NDArray[np.float64]:
    """The cut in each row against the row before: 0 where there is none, and NaN where either has no pension."""
    before = np.concatenate([np.full_like(index[:1], np.nan), index[:-1]])
    fall = 1 - index / np.where(before > 0, before, np.nan)
    return np.asarray(np.where(fall <= ROUNDING, 0, fall))


def has_ceased(rows: pd.DataFrame) -> pd.Series[bool]:
    """Marks the rows of cohorts.csv whose members drew a pension before, and now get nothing."""
    has_paid = (rows.pensions > 0).groupby([rows.cohort, rows["class"]]).cummax()
    return has_paid & (rows.pensions == 0)


class Burden(NamedTuple):
    """The cuts of many pensioners together."""

    share: float
    """The part of the years after their first in which they have a cut."""
    depth: float
    """The mean of those cuts."""


def burden(pensioners: ArrayLike, chance: ArrayLike, depth: ArrayLike) -> Burden:
    """Each entry is a cohort in one year. One whose chance of a cut is NaN does not count."""
    weights = np.where(np.isnan(np.asarray(chance, float)), 0, pensioners)
    cut = weights * np.nan_to_num(chance)
    if not cut.any():
        return Burden(0, 0)
    return Burden(float(cut.sum() / weights.sum()), float((cut * np.nan_to_num(depth)).sum() / cut.sum()))


def share(fraction: float, unit: str = "%") -> str:
    """In per cent, with as many places as it takes not to round to none or to all."""
    places = next((places for places in range(1, 7) if 0 < round(100 * fraction, places) < 100), 0)
    return f"{100 * fraction:.{places}f}{unit}"
