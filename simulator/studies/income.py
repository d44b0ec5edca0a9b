"""Follows a member's own pension along each path of a batch: its cuts, and how long it stays near its plan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.results.cuts import ROUNDING
from simulator.studies.binomial import Counts
from simulator.studies.draws import Floats
from simulator.studies.tally import SMALLEST

Mask = NDArray[np.bool_]
WORST_IS_HIGH = {"stable_years": False, "any_cut": True, "deepest_cut": True, "lowest_pension": False}


class Yardstick(NamedTuple):
    tolerance: float
    horizon: int


class Income:
    """Starts with a member's own first pension, which is zero on the paths that have no such member."""

    def __init__(self, first: Floats, prices: Floats | float, escalation: float, yardstick: Yardstick) -> None:
        self.paid: Mask = first > 0
        """The paths on which the outcomes mean something."""
        self.first_prices = prices
        """The price level at the first pension."""
        self._escalation, self._yardstick = escalation, yardstick
        self._first, self._last = np.where(self.paid, first, np.inf), self.paid.astype(np.float64)
        self._years, self._planned = 0, 1.0
        self._stable = self.paid.copy()
        self._stable_years = self.paid.astype(np.uint8)  # enough for the longest run
        self._deepest, self._lowest = np.zeros(len(first)), np.ones(len(first))

    def index(self, pension: Floats) -> Floats:
        """A pension over the first, which is zero on the paths that had no first."""
        return pension / self._first

    def follow(self, index: Floats, living: Mask) -> tuple[int, Floats]:
        """Take the next year's index. Returns the number of cuts, and each path's: zero where it has none."""
        self._years, self._planned = self._years + 1, self._planned * (1 + self._escalation)
        fall = (self._last - index) / np.maximum(self._last, SMALLEST)
        cut = (fall > ROUNDING) & living
        fall *= cut
        of_plan = index / self._planned
        self._stable &= (of_plan >= 1 - self._yardstick.tolerance - ROUNDING) & living
        self._stable_years += self._stable.view(np.uint8)
        if self._years <= self._yardstick.horizon:
            np.maximum(self._deepest, fall, out=self._deepest)
            np.minimum(self._lowest, of_plan + ~living, out=self._lowest)  # the plan itself where nobody is left
        self._last = index
        return int(np.count_nonzero(cut)), fall

    def outcomes(self) -> dict[str, Floats | Counts]:
        return {
            "stable_years": self._stable_years.astype(np.int64),
            "any_cut": (self._deepest > 0).astype(np.int64),
            "deepest_cut": np.abs(self._deepest),  # no −0
            "lowest_pension": self._lowest,
        }
