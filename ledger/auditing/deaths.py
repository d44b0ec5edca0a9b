"""Actual against expected deaths. No ledger can prove a death, so an improbable number is a warning and no fault."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ledger.auditing.evidence import Evidence, Experience
from ledger.findings import Findings
from ledger.model.periods import cohort_of
from ledger.model.records import ONE

FALSE_ALARM = 0.001
"""The chance of any warning at all, if members die as the ledger's q says."""
_LEAST_Q = 1e-12
_WIDEST_LOG_ODDS = 60.0
_MOST_WARNINGS = 10


class AtRisk(NamedTuple):
    """The lives of one account in one period."""

    year: int
    cohort: str
    lives: int
    q: float
    deaths: int


def check_deaths(evidence: Evidence, findings: Findings) -> None:
    """Note the deaths of the whole pool, and warn of the least probable cohorts and years."""
    evidence.deaths = experience(
        AtRisk(year=year, cohort=evidence.directory[cohort_of(account)]["name"], lives=alive, q=q / ONE, deaths=deaths)
        for year, account, alive, q, deaths in evidence.lives
    )
    if evidence.deaths:
        whole_pool = evidence.deaths[0]
        findings.note(f"{whole_pool.actual:,} deaths were reported, and {whole_pool.expected:,.1f} expected.")
    improbable = sorted((row for row in evidence.deaths if row.improbable), key=lambda row: row.chance)
    for row in improbable[:_MOST_WARNINGS]:
        findings.warn(row.sentence())
    if len(improbable) > _MOST_WARNINGS:
        findings.warn(f"The deaths of {len(improbable) - _MOST_WARNINGS:,} more cohorts and years are improbable.")


def experience(exposures: Iterable[AtRisk]) -> list[Experience]:
    """Test the whole pool, each cohort and each year. They share the chance of a false alarm equally (Bonferroni).

    A last age is left out, as everyone leaves then, dead or alive.
    """
    groups: defaultdict[tuple[str | None, int | None], list[AtRisk]] = defaultdict(list)
    for row in exposures:
        if row.q < 1:
            groups[None, None].append(row)
            groups[row.cohort, None].append(row)
            groups[None, row.year].append(row)
    results = []
    for (cohort, year), group in groups.items():
        lives = np.array([row.lives for row in group], float)
        q = np.array([row.q for row in group], float)
        actual = sum(row.deaths for row in group)
        chance = _chance(lives, np.maximum(q, _LEAST_Q), actual)
        results.append(
            Experience(
                cohort=cohort,
                year=year,
                expected=float(lives @ q),
                actual=actual,
                chance=chance,
                improbable=chance < FALSE_ALARM / len(groups),
            )
        )
    return sorted(results, key=lambda result: result.year or 0)


def _chance(lives: np.ndarray, q: np.ndarray, actual: int) -> float:
    """Return the chance of deaths at least this far from those expected.

    It is the likelihood-ratio test of one factor on all odds of dying, with half a death's correction for continuity.
    Unlike the normal approximation, it holds where only a few deaths are expected.
    """
    gap = actual - float(lives @ q)
    if abs(gap) <= 0.5:
        return 1.0
    deaths = actual - math.copysign(0.5, gap)
    log_factor = _log_factor_on_odds(lives, q, deaths)
    log_ratio = log_factor * deaths - float(lives @ np.log1p(q * math.expm1(log_factor)))
    return math.erfc(math.sqrt(max(log_ratio, 0.0)))


def _log_factor_on_odds(lives: np.ndarray, q: np.ndarray, deaths: float) -> float:
    """Find by bisection the logarithm of the factor on all odds of dying at which these deaths are expected."""
    low = -_WIDEST_LOG_ODDS
    high = _WIDEST_LOG_ODDS
    while high - low > 1e-7:
        middle = (low + high) / 2
        raised = q * math.exp(middle)
        expected = lives @ (raised / (1 - q + raised))
        if expected < deaths:
            low = middle
        else:
            high = middle
    return low
