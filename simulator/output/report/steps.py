"""The time axis of a run's charts."""

import numpy as np
from numpy.typing import ArrayLike

from simulator.output.report.chart import YEAR, Array, Axis
from simulator.output.results import RunFolder
from simulator.output.results.periods import Periods

_MOST_PERIODS = 36


class Steps:
    """A chart has a column for each year. A short run has one for each period, counted from 1."""

    def __init__(self, run: RunFolder) -> None:
        periods = Periods(run)
        self.periods = periods
        if periods.per_year > 1 and len(periods) <= _MOST_PERIODS:
            self.word = periods.word
            self.axis = Axis(f"{periods.word.capitalize()}, where 1 is {periods[0]}", "count")
            self.times = np.arange(1.0, len(periods) + 1)
            length = 1.0
        else:
            self.word = "year"
            self.axis = YEAR
            self.times = periods.starts
            length = 1 / periods.per_year
        self.edges: Array = np.append(self.times, self.times[-1] + length)
        """Where each period opens, which `times` has too, and then where the last one ends."""
        self.x, self._step = np.unique(np.floor(self.times), return_inverse=True)

    def sums(self, values: ArrayLike) -> Array:
        """Add up, step by step, a value for each period."""
        return np.bincount(self._step, np.asarray(values, float)).astype(np.float64)
