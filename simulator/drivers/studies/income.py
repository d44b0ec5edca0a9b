"""Follows a member's own pension along each path of a batch: its cuts, and how long it stays near its plan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.figures import CohortPensions, selection
from simulator.drivers.studies.tally import SMALLEST
from simulator.output.results.cuts import DEEP_CUT, ROUNDING
from simulator.settlement.arithmetic import FLOATING

Mask = NDArray[np.bool_]
WORST_IS_HIGH = {
    "stable_years": False,
    "any_cut": True,
    "deepest_cut": True,
    "lowest_pension": False,
    "lowest_real_pension": False,
}
"""The outcomes of a whole path, and whether its highest value is the worst."""


class StabilityCriteria(NamedTuple):
    """The user's terms for judging how stable a pension is."""

    tolerance: float
    """A pension is stable while it is at most this fraction below its plan."""
    horizon: int
    """For so many years after the first pension, a cut counts among the outcomes."""


class PensionIndices(NamedTuple):
    """One year's pensions over the first, by cohort and path, of the cohorts that pay one."""

    pension_index: Floats
    real_index: Floats | None
    followed: Mask
    """Where there is a member whose pension this is."""
    falls: Floats
    """The depth of each cut, as a fraction of last year's pension. It is 0 where there is no cut."""
    cuts: Counts
    """By cohort, the number of paths with a cut."""
    deep_cuts: Counts
    """The same for cuts of more than `DEEP_CUT`."""


class PensionPaths:
    """Follows each cohort's pension over the years. Arrays are by cohort and path."""

    def __init__(self, cohorts: int, paths: int, escalation: float, criteria: StabilityCriteria) -> None:
        shape = (cohorts, paths)
        self.paid: Mask = np.zeros(shape, bool)
        """Where the cohort had a member at its first pension, so that the outcomes mean something."""
        self._escalation = escalation
        self._criteria = criteria
        self._years = np.full((cohorts, 1), -1)
        """The years since the first pension."""
        self._one_over_first = np.zeros(shape)
        self._first_prices = np.zeros(shape)
        self._last_index = np.zeros(shape)
        self._deepest_cut = np.zeros(shape)
        self._lowest_pension = np.ones(shape)
        self._lowest_real_pension: Floats | None = None
        """It stays None while it would be the same as the lowest pension: without inflation and escalation."""
        self._still_stable = np.ones(shape, bool)
        self._stable_years = np.zeros(shape, np.uint8)  # enough for the longest run

    def follow(self, pensions: CohortPensions) -> PensionIndices:
        """Take a year's pensions, and return them as indices, with the year's cuts."""
        rows = selection(pensions.places)
        self._years[rows] += 1
        years = self._years[rows]
        prices = pensions.prices
        beginning = np.flatnonzero(years == 0)
        if len(beginning):
            self._begin(pensions.only(beginning))
        index = pensions.own * self._one_over_first[rows]
        index[beginning] = self.paid[pensions.places[beginning]]  # exactly 1, whatever the rounding

        followed = self.paid[rows] & pensions.followed
        falls = self._last_index[rows] - index
        falls /= np.maximum(self._last_index[rows], SMALLEST)
        is_cut = (falls > ROUNDING) & followed
        falls *= is_cut
        self._last_index[rows] = index

        share_of_plan = index / (1 + self._escalation) ** years if self._escalation else index
        real_index = None if prices is None else index * self._first_prices[rows] / prices
        self._note_outcomes(pensions.places, share_of_plan, falls, followed)
        if real_index is not None or self._escalation:
            self._note_real_pension(pensions.places, index if real_index is None else real_index, followed)
        return PensionIndices(
            pension_index=index,
            real_index=real_index,
            followed=followed,
            falls=falls,
            cuts=np.array([np.count_nonzero(of_cohort) for of_cohort in is_cut]),
            deep_cuts=np.array([np.count_nonzero(of_cohort) for of_cohort in falls > DEEP_CUT + ROUNDING]),
        )

    def _begin(self, first: CohortPensions) -> None:
        """Start the indices of the cohorts that pay their first pension this year."""
        places = first.places
        is_paid = first.own > 0
        self.paid[places] = is_paid
        self._last_index[places] = is_paid
        self._one_over_first[places] = 1 / np.where(is_paid, first.own, np.inf)
        self._first_prices[places] = 1.0 if first.prices is None else first.prices

    def _note_outcomes(self, places: Counts, share_of_plan: Floats, falls: Floats, followed: Mask) -> None:
        """Count a stable year and, within the horizon, keep the deepest cut and the lowest pension."""
        rows = selection(places)
        self._still_stable[rows] &= (share_of_plan >= 1 - self._criteria.tolerance - ROUNDING) & followed
        self._stable_years[rows] += self._still_stable[rows].view(np.uint8)

        within_horizon = np.flatnonzero(self._years[rows] <= self._criteria.horizon)
        if len(within_horizon):
            given = selection(within_horizon)
            ours = selection(places[within_horizon])
            pension = FLOATING.choose(followed[given], share_of_plan[given], 1)
            self._deepest_cut[ours] = np.maximum(self._deepest_cut[ours], falls[given])
            self._lowest_pension[ours] = np.minimum(self._lowest_pension[ours], pension)

    def _note_real_pension(self, places: Counts, real_index: Floats, followed: Mask) -> None:
        """Keep the lowest real pension within the horizon."""
        if self._lowest_real_pension is None:
            self._lowest_real_pension = np.ones(self.paid.shape)
        within_horizon = np.flatnonzero(self._years[places] <= self._criteria.horizon)
        if len(within_horizon):
            given = selection(within_horizon)
            ours = selection(places[within_horizon])
            pension = FLOATING.choose(followed[given], real_index[given], 1)
            self._lowest_real_pension[ours] = np.minimum(self._lowest_real_pension[ours], pension)

    def outcomes(self) -> dict[str, Floats | Counts]:
        """Return each outcome of the years so far, by cohort and path."""
        lowest_real = self._lowest_real_pension
        return {
            "stable_years": self._stable_years.astype(np.int64),
            "any_cut": (self._deepest_cut > 0).astype(np.int64),
            "deepest_cut": np.abs(self._deepest_cut),  # no −0
            "lowest_pension": self._lowest_pension,
            "lowest_real_pension": self._lowest_pension if lowest_real is None else lowest_real,
        }
