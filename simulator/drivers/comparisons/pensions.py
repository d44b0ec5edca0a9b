"""Follows each cohort's mean member from their first pension on: its level, its cuts and its utility."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from simulator.drivers.comparisons.flows import Movers
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.engine import PathSimulator
from simulator.drivers.studies.figures import CohortPensions
from simulator.drivers.studies.income import PensionPaths, StabilityCriteria
from simulator.drivers.studies.tally import SMALLEST
from simulator.events.world import Flags
from simulator.output.results.cuts import DEEP_CUT, ROUNDING
from simulator.output.results.measures import LATER_YEARS, utility
from simulator.settlement.arithmetic import FLOATING, Column


class Summed(IntEnum):
    """What is summed over a cohort's own members. After these comes the utility for each risk aversion."""

    PENSIONERS = 0
    FIRST_PENSIONS = 1
    REAL_FIRST_PENSIONS = 2
    LATER_YEARS = 3
    """The years after a pension's first, which can have a cut, up to the age at which the comparison ends."""
    CUTS = 4
    DEPTHS = 5
    DEEP_CUTS = 6
    PERIODS = 7
    """In which a pension is drawn, up to that age. These and the utilities are discounted."""


class _Drawing(NamedTuple):
    """The cohorts and paths on which a member draws a pension this year, with an entry for each such pair."""

    places: Counts
    paths: Counts
    scale: Floats
    """It turns `Pensions.own` into the mean member's yearly pension."""


class OwnPensions:
    """Follows one design's pensions through one batch. Arrays are by cohort and path.

    Members who moved in from another cohort do not count, so every design follows the same people.
    """

    def __init__(
        self, pool: PathSimulator, paths: int, to_age: int, risk_aversions: Sequence[float], typical: Sequence[int]
    ) -> None:
        cohorts = pool.roster.cohorts
        self._risk_aversions = risk_aversions
        self._incomes = PensionPaths(len(cohorts), paths, pool.scenario.escalation, StabilityCriteria(0, 0))
        self._last_years = np.array([cohort.birth_year + to_age for cohort in cohorts])
        self._first = np.zeros((len(cohorts), paths))
        """The mean member's first pension."""
        self._years = np.full(len(cohorts), -1)
        """How many years ago each cohort drew that."""
        self.sums = np.zeros((len(Summed) + len(risk_aversions), len(cohorts), paths))
        self.later = np.full((len(LATER_YEARS), len(cohorts), paths), np.nan)
        """The real pension after each of `LATER_YEARS`, where a member is there to draw it."""
        self._typical = typical
        self.yearly: dict[int, Floats] = {}
        """By year, the same for the cohorts at the places `typical`, up to the age at which the comparison ends."""
        self._drawing: _Drawing | None = None

    def begin_year(self, year: int, pensions: CohortPensions, movers: Movers | None) -> None:
        """Take the pensions of a year's first opening."""
        self._drawing = None
        self.begin_pensions(year, pensions, movers)

    def begin_pensions(self, year: int, pensions: CohortPensions, movers: Movers | None) -> None:
        """Take some cohorts' first payments of a year, for the first pensions, the later ones and the cuts."""
        places = pensions.places
        alive = pensions.alive
        total = pensions.total
        if not len(places):
            return
        indexed = self._incomes.follow(pensions._replace(prices=None))
        if movers:
            alive = alive - movers.alive[places]
            total = total - movers.pensions[places]
        self._years[places] += 1
        years = self._years[places]
        prices = np.ones((len(places), 1)) if pensions.prices is None else pensions.prices
        new = years == 0
        if new.any():
            first = np.where(alive[new] > 0, total[new], 0)
            self._first[places[new]] = first / np.maximum(alive[new], 1)
            self.sums[Summed.PENSIONERS, places[new]] = alive[new]
            self.sums[Summed.FIRST_PENSIONS, places[new]] = first
            self.sums[Summed.REAL_FIRST_PENSIONS, places[new]] = first / prices[new]

        members = alive * (indexed.followed & (self._first[places] > SMALLEST))
        nominal = self._first[places] * indexed.pension_index
        real = nominal / prices
        for later, after in zip(self.later, LATER_YEARS, strict=True):
            rows = years == after
            later[places[rows]] = np.where(members[rows] > 0, np.maximum(real[rows], 0), np.nan)
        counts = (members > 0) & (year <= self._last_years[places, None])
        self._keep_typical(year, places, real, counts)

        # Most cohorts of a real fund are small, and on many paths have nobody left.
        rows, paths = np.nonzero(counts)
        scale = FLOATING.quotient(nominal[rows, paths], pensions.own[rows, paths])
        drawing = _Drawing(places=places[rows], paths=paths, scale=scale)
        falls = indexed.falls[rows, paths]
        cut = falls > ROUNDING
        deep_cut = falls > DEEP_CUT + ROUNDING
        self._add(drawing, members[rows, paths], Summed.LATER_YEARS, (years[rows] > 0, cut, falls * cut, deep_cut))
        if self._drawing is not None:
            drawing = _Drawing._make(map(np.concatenate, zip(self._drawing, drawing, strict=True)))
        self._drawing = drawing

    def _keep_typical(self, year: int, places: Counts, real: Floats, counts: Flags) -> None:
        """Keep a year's real pensions of the typical members among these cohorts."""
        for number, place in enumerate(self._typical):
            for row in np.flatnonzero(places == place):
                kept = self.yearly.setdefault(year, np.full((len(self._typical), real.shape[1]), np.nan))
                kept[number] = np.where(counts[row], np.maximum(real[row], 0), np.nan)

    def count_period(self, pensions: CohortPensions, movers: Movers | None, discount: float) -> None:
        """Add the utility of an opening's pensions, at its prices and for those who live to see it."""
        drawing = self._drawing
        if drawing is None:
            return
        paths = drawing.paths
        rows = np.searchsorted(pensions.places, drawing.places)
        own = pensions.own[rows, paths]
        followed = pensions.followed[rows, paths]
        alive = pensions.alive[rows, paths] - (movers.alive[drawing.places, paths] if movers else 0)
        prices = 1.0 if pensions.prices is None else pensions.prices[rows, paths]
        real = np.maximum(drawing.scale * own / prices, SMALLEST)
        utilities = (utility(real, aversion) for aversion in self._risk_aversions)
        self._add(drawing, alive * followed * discount, Summed.PERIODS, (1, *utilities))

    def _add(self, drawing: _Drawing, members: Floats, first: Summed, figures: Sequence[Column]) -> None:
        """Add each member's figures to the sums from `first` on."""
        cells = drawing.places * self._first.shape[1] + drawing.paths
        for place, figure in enumerate(figures, first):
            self.sums[place].ravel()[cells] += members * figure
