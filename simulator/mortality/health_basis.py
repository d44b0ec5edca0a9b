"""The q and annuity factor of the pool's health classes, period by period.

Each function takes a table's q from a cohort's age at entry to its last age, and the cohort enters all healthy.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator import portable
from simulator.mortality.health import Health
from simulator.mortality.health_course import Array, Census, HealthCourse, shares, steps

_TINY = 1e-300


class HiddenBasis(NamedTuple):
    """What the standard class hides, at each opening."""

    deleted_share: Array
    healthy_q: Array
    healthy_annuity: Array
    deleted_q: Array
    deleted_annuity: Array


def healthy_forces(health: Health, q: Array) -> Array:
    """The constant force of mortality of the healthy in each year, infinite in the last.

    With `calibrate` it is lowered until the cohort as a whole dies by the table.
    """
    return np.append(_forces(health, np.asarray(q, dtype=np.float64).tobytes())[:-1], np.inf)


def class_basis(
    health: Health,
    q: Array,
    discount: float,
    per_year: int = 1,
    escalation: float = 1.0,
    bequest: float = 0.0,
    level: float = 1.0,
) -> tuple[Array, Array]:
    """The death probability and the annuity-due at each opening: row 0 of the standard class, row 1 of the impaired.

    Both are expectations over the lives then in the class. An empty impaired class gets the limit of a rare event.
    `discount` is a period's, and the annuity counts instalments, which rise by `escalation` each year. A share
    `bequest` of the capital of the dead goes to heirs, and `level` multiplies all forces of mortality.
    """
    census, healthy, ill = _values(health, q, discount, per_year, escalation, bequest, level)
    share = census.standard()[1]
    standard = _bounded(healthy + share * (_mean(census.deleted, ill) - healthy))
    basis = np.stack([standard, _mean(census.recorded, ill)], axis=1)
    return basis[0], basis[1]


def hidden_basis(health: Health, q: Array, discount: float, per_year: int = 1, level: float = 1.0) -> HiddenBasis:
    """The two parts of the standard class. While nobody is deleted, the deleted have the values of the ill."""
    census, healthy, ill = _values(health, q, discount, per_year, 1.0, 0.0, level)
    return HiddenBasis(census.standard()[1], *healthy, *_mean(census.deleted, ill))


def _course(health: Health, forces: Array) -> HealthCourse:
    edges = np.arange(len(forces) + 1.0)
    return HealthCourse(health, steps(edges, forces), edges)


@lru_cache(maxsize=4096)
@portable.native(False)
def _forces(health: Health, q_bytes: bytes) -> Array:
    """As `healthy_forces`, with 0 for the last year, in which nothing is left to compute."""
    q = np.frombuffer(q_bytes)
    forces = np.append(-portable.log1p(-np.minimum(q[:-1], np.nextafter(1, 0))), 0.0)
    if health.calibrate:
        forces[:-1] *= _course(health, forces).calibration(np.arange(float(len(q))))
    return forces


def _values(
    health: Health, q: Array, discount: float, per_year: int, escalation: float, bequest: float, level: float
) -> tuple[Census, Array, Array]:
    """The census at the openings, and (q, annuity) of a healthy life and of an ill one of each onset."""
    forces = _forces(health, np.asarray(q, dtype=np.float64).tobytes()) * level
    openings = np.arange((len(forces) - 1) * per_year + 1)
    times, hazards = openings / per_year, forces[openings // per_year] / per_year
    census = _course(health, forces).census(times)
    healthy, ill = np.ones((2, len(times))), np.ones((2, len(times), len(census.onsets)))
    ill[0, :-1] = -portable.expm1(-hazards[:-1, None] - np.diff(census.excess, axis=0))
    begun = np.searchsorted(census.onsets, times)
    staying = portable.exp(-health.onset / per_year)
    healthy_q = -portable.expm1(-hazards)
    opening_before = np.repeat(times[:-1], np.diff(begun))
    # The chance of each onset, for a life that was healthy at the opening before it.
    falling_ill = portable.exp(census.falling[: begun[-1]] + health.onset * opening_before)
    for k in reversed(range(len(times) - 1)):
        step = discount * (escalation if (k + 1) % per_year == 0 else 1)
        new = slice(begun[k], begun[k + 1])
        dying = healthy_q[k]
        falling = falling_ill[new]
        later = step * (1 - ill[0, k]) * ill[1, k + 1]
        healthy[0, k] = portable.matmul(ill[0, k, new], falling) + staying * dying
        healthy_later = portable.matmul(later[new], falling) + staying * step * (1 - dying) * healthy[1, k + 1]
        healthy[1, k] += healthy_later / max(1 - healthy[0, k] * bequest, _TINY)
        ill[1, k] += later / np.maximum(1 - ill[0, k] * bequest, _TINY)
    return census, _bounded(healthy), ill


def _mean(log_weights: Array, values: Array) -> Array:
    """Each opening's mean of (q, annuity) over the onsets."""
    return _bounded((shares(log_weights)[1] * values).sum(axis=-1))


def _bounded(values: Array) -> Array:
    """Keep rounding from taking q out of [0, 1] or the annuity below 1, and from blurring the last age."""
    values[:, -1] = 1
    return np.stack([values[0].clip(0, 1), values[1].clip(1)])
