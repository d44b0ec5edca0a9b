"""Follows each cohort's mean member from their first pension on: its level, its cuts and its utility."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from simulator.comparisons.flows import Guests
from simulator.results.cuts import ROUNDING
from simulator.settlement.arithmetic import Column
from simulator.studies.draws import Floats
from simulator.studies.engine import Paths
from simulator.studies.figures import Figures
from simulator.studies.income import Incomes, Yardstick
from simulator.studies.tally import SMALLEST

LATER_YEARS = (10, 20)
"""The pension is looked at so many years after the first."""


class Summed(IntEnum):
    """What is summed over a cohort's own members. After these comes the utility for each risk aversion."""

    PENSIONERS = 0
    FIRST_PENSIONS = 1
    REAL_FIRST_PENSIONS = 2
    YEARS = 3
    """In which a pension is drawn, up to the age at which the comparison ends."""
    LATER_YEARS = 4
    """Those of them that are not the first, and so can have a cut."""
    CUTS = 5
    DEPTHS = 6


def utility(pension: Floats, risk_aversion: float) -> Floats:
    """But for the factor 1 / (1 − γ), which a certainty equivalent does not need."""
    return np.log(pension) if risk_aversion == 1 else pension ** (1 - risk_aversion)


def pension_of(mean_utility: Floats, risk_aversion: float) -> Floats:
    """The pension that has this `utility`."""
    return np.exp(mean_utility) if risk_aversion == 1 else mean_utility ** (1 / (1 - risk_aversion))


class OwnPensions:
    """Arrays are by cohort and path. Guests do not count, so every design follows the same people."""

    def __init__(self, pool: Paths, paths: int, to_age: int, risk_aversions: Sequence[float]) -> None:
        cohorts, self._risk_aversions = pool.roster.cohorts, risk_aversions
        self._incomes = Incomes(len(cohorts), paths, pool.scenario.escalation, Yardstick(0, 0))
        self._last_years = np.array([cohort.birth_year + to_age for cohort in cohorts])
        self._first, self._years = np.zeros((len(cohorts), paths)), np.full(len(cohorts), -1)
        self.sums = np.zeros((len(Summed) + len(risk_aversions), len(cohorts), paths))
        self.later = np.full((len(LATER_YEARS), len(cohorts), paths), np.nan)
        """The real pension after each of `LATER_YEARS`, where a member is there to draw it."""

    def follow(self, figures: Figures, guests: Guests | None) -> None:
        """Take a year."""
        places, alive, total, _ = figures.pensions
        if not len(places):
            return
        indexed = self._incomes.follow(figures.pensions, None)
        if guests:
            alive, total = alive - guests.alive[places], total - guests.pensions[places]
        self._years[places] += 1
        years, prices = self._years[places], 1.0 if figures.prices is None else figures.prices
        if (new := years == 0).any():
            first = total[new] * (alive[new] > 0)
            self._first[places[new]] = first / np.maximum(alive[new], 1)
            self.sums[: Summed.YEARS, places[new]] = alive[new], first, first / prices

        members = alive * (indexed.followed & (self._first[places] > SMALLEST))
        real = self._first[places] * indexed.pension_index / prices
        for later, after in zip(self.later, LATER_YEARS, strict=True):
            rows = years == after
            later[places[rows]] = np.where(members[rows] > 0, np.maximum(real[rows], 0), np.nan)

        # Most cohorts of a real fund are small, and on many paths have nobody left.
        rows, paths = np.nonzero(members * (figures.year <= self._last_years[places, None]))
        members, falls, real = members[rows, paths], indexed.falls[rows, paths], np.maximum(real[rows, paths], SMALLEST)
        cut = falls > ROUNDING
        utilities = (utility(real, aversion) for aversion in self._risk_aversions)
        cells = places[rows] * self._first.shape[1] + paths
        counted: tuple[Column, ...] = 1, years[rows] > 0, cut, falls * cut, *utilities
        for sums, each in zip(self.sums[Summed.YEARS :], counted, strict=True):
            sums.ravel()[cells] += members * each
