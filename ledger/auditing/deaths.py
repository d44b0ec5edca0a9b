"""Actual against expected deaths. No ledger can prove a death, so an improbable number is a warning and no fault."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

FALSE_ALARM = 0.001
"""The chance of any warning at all, if members die as the ledger's q says."""
_LEAST_Q = 1e-12
_WIDEST_LOG_ODDS = 60.0


class AtRisk(NamedTuple):
    """The lives of one account in one period."""

    year: int
    cohort: str
    lives: int
    q: float
    deaths: int


class Experience(NamedTuple):
    """The deaths of one cohort in all years, of one year in all cohorts, or with neither named of the whole pool."""

    cohort: str | None
    year: int | None
    expected: float
    actual: int
    chance: float
    """The chance of a result at least this far from what was expected, in either direction."""
    improbable: bool

    def sentence(self) -> str:
        """The result, as a warning gives it."""
        where = "The whole pool" if self.cohort is None else f"The cohort {self.cohort}"
        where = where if self.year is None else f"The year {self.year}"
        chance = "below 1e-12" if self.chance < 1e-12 else f"of {self.chance:.1g}"
        deaths = f"{self.actual:,} death{'s' * (self.actual != 1)}"
        return f"{where} has {deaths} where {self.expected:,.1f} were expected, a chance {chance}."


def experience(exposures: Iterable[AtRisk]) -> list[Experience]:
    """Test the whole pool, each cohort and each year. They share the chance of a false alarm equally (Bonferroni).

    A last age is left out, as everyone leaves then, dead or alive.
    """
    rows = [row for row in exposures if row.q < 1]
    groups: defaultdict[tuple[str | None, int | None], list[AtRisk]] = defaultdict(list)
    for row in rows:
        for key in ((None, None), (row.cohort, None), (None, row.year)):
            groups[key].append(row)
    results = []
    for (cohort, year), group in sorted(groups.items(), key=lambda item: item[0][1] or 0):
        lives, q = (np.array(column, float) for column in zip(*(row[2:4] for row in group), strict=True))
        actual = sum(row.deaths for row in group)
        chance = _chance(lives, np.maximum(q, _LEAST_Q), actual)
        results.append(Experience(cohort, year, float(lives @ q), actual, chance, chance < FALSE_ALARM / len(groups)))
    return results


def _chance(lives: np.ndarray, q: np.ndarray, actual: int) -> float:
    """The likelihood-ratio test of one factor on all odds of dying, with half a death's correction for continuity.

    Unlike the normal approximation, it holds where only a few deaths are expected.
    """
    gap = actual - float(lives @ q)
    if abs(gap) <= 0.5:
        return 1.0
    deaths = actual - math.copysign(0.5, gap)
    low, high = -_WIDEST_LOG_ODDS, _WIDEST_LOG_ODDS
    while high - low > 1e-7:
        middle = (low + high) / 2
        raised = q * math.exp(middle)
        low, high = (middle, high) if lives @ (raised / (1 - q + raised)) < deaths else (low, middle)
    log_ratio = low * deaths - float(lives @ np.log1p(q * math.expm1(low)))
    return math.erfc(math.sqrt(max(log_ratio, 0.0)))
