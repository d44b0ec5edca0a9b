"""Follows a member's own pension along each path of a batch: its cuts, and how long it stays near its plan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.figures import Pensions, selection
from simulator.drivers.studies.tally import SMALLEST
from simulator.output.results.cuts import ROUNDING
from simulator.settlement.arithmetic import FLOATING

Mask = NDArray[np.bool_]
WORST_IS_HIGH = {"stable_years": False, "any_cut": True, "deepest_cut": True, "lowest_pension": False}


class Yardstick(NamedTuple):
    tolerance: float
    horizon: int


class Indexed(NamedTuple):
    """A year of the cohorts that pay a pension, by cohort and path."""

    pension_index: Floats
    real_index: Floats | None
    followed: Mask
    """Where there is a member whose pension this is."""
    falls: Floats
    """They are 0 where there is no cut."""
    cuts: Counts


class Incomes:
    """Arrays are by cohort and path."""

    def __init__(self, cohorts: int, paths: int, escalation: float, yardstick: Yardstick) -> None:
        shape = cohorts, paths
        self.paid: Mask = np.zeros(shape, bool)
        """Where the cohort had a member at its first pension, so that the outcomes mean something."""
        self._escalation = escalation
        self._yardstick = yardstick
        self._years = np.full((cohorts, 1), -1)
        self._per_first, self._first_prices, self._last, self._deepest = np.zeros((4, *shape))
        self._lowest = np.ones(shape)
        self._stable = np.ones(shape, bool)
        self._stable_years = np.zeros(shape, np.uint8)  # enough for the longest run

    def follow(self, pensions: Pensions, prices: Floats | float | None) -> Indexed:
        """Take a year's pensions."""
        rows = selection(pensions.places)
        own = pensions.own
        self._years[rows] += 1
        years = self._years[rows]
        if len(new := np.flatnonzero(years == 0)):
            places = pensions.places[new]
            self.paid[places] = self._last[places] = own[new] > 0
            self._per_first[places] = 1 / np.where(own[new] > 0, own[new], np.inf)
            self._first_prices[places] = 1.0 if prices is None else prices
        index = own * self._per_first[rows]
        index[new] = self.paid[pensions.places[new]]
        # A pension that has sunk to nothing is still followed, and one that nobody is left to draw is not.
        followed = self.paid[rows] & (own > 0)
        if not followed.all():
            followed |= self.paid[rows] & (pensions.alive > 0) & (pensions.total == 0)
        falls = self._last[rows] - index
        falls /= np.maximum(self._last[rows], SMALLEST)
        cut = (falls > ROUNDING) & followed
        falls *= cut
        of_plan = index / (1 + self._escalation) ** years if self._escalation else index
        self._stable[rows] &= (of_plan >= 1 - self._yardstick.tolerance - ROUNDING) & followed
        self._stable_years[rows] += self._stable[rows].view(np.uint8)
        if len(early := np.flatnonzero(years <= self._yardstick.horizon)):
            within = selection(early)
            own_rows = selection(pensions.places[early])
            self._deepest[own_rows] = np.maximum(self._deepest[own_rows], falls[within])
            self._lowest[own_rows] = np.minimum(
                self._lowest[own_rows], FLOATING.choose(followed[within], of_plan[within], 1)
            )
        self._last[rows] = index
        real = None if prices is None else index * self._first_prices[rows] / prices
        return Indexed(index, real, followed, falls, np.array(list(map(np.count_nonzero, cut))))

    def outcomes(self) -> dict[str, Floats | Counts]:
        return {
            "stable_years": self._stable_years.astype(np.int64),
            "any_cut": (self._deepest > 0).astype(np.int64),
            "deepest_cut": np.abs(self._deepest),  # no −0
            "lowest_pension": self._lowest,
        }
