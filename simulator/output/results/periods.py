"""A run's periods, and what they are called."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ledger.model.periods import Period

if TYPE_CHECKING:
    import pandas as pd

    from simulator.output.results.run_folder import RunFolder

_WORDS = {1: "year", 2: "half-year", 4: "quarter", 12: "month"}


class Periods:
    """The rows of pool.csv. There are none in an operated pool that has not yet settled."""

    def __init__(self, run: RunFolder) -> None:
        self.per_year: int = run.scenario["pool"].get("periods_per_year", 1)
        self.word = _WORDS[self.per_year]
        self._serials = self._serial(run.pool)

    def __len__(self) -> int:
        return len(self._serials)

    def __getitem__(self, place: int) -> Period:
        return Period.from_serial(int(self._serials[place]), self.per_year)

    @property
    def starts(self) -> NDArray[np.float64]:
        """The time of each opening, in calendar years."""
        return self._serials / self.per_year

    def total(self, rows: pd.DataFrame, values: ArrayLike) -> NDArray[np.float64]:
        """Add up, period by period, a value for each of these rows of cohorts.csv."""
        places = self._serial(rows) - self._serials[0]
        return np.bincount(places, np.asarray(values, float), len(self)).astype(np.float64)

    def _serial(self, rows: pd.DataFrame) -> NDArray[np.int64]:
        return np.asarray(rows.year * self.per_year + rows.period - 1, np.int64)
