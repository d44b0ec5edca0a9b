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
_Q = 0
_ANNUITY = 1
"""These two are the rows of an array of values."""


class HiddenBasis(NamedTuple):
    """What the standard class hides, at each opening."""

    deleted_share: Array
    healthy_q: Array
    healthy_annuity: Array
    deleted_q: Array
    deleted_annuity: Array


def healthy_forces(health: Health, q: Array, late: float = 0.0) -> Array:
    """Return the constant force of mortality of the healthy in each year, infinite in the last.

    With `calibrate` it is lowered until the cohort as a whole dies by the table. `late` is the part of the first year
    that has passed when the cohort enters.
    """
    return np.append(_forces(health, np.asarray(q, dtype=np.float64).tobytes(), late)[:-1], np.inf)


def class_basis(
    health: Health,
    q: Array,
    discount: float,
    per_year: int = 1,
    escalation: float = 1.0,
    bequest: float = 0.0,
    level: float = 1.0,
    skipped: int = 0,
) -> tuple[Array, Array]:
    """Return q and the annuity-due at each opening: row 0 of the standard class, and row 1 of the impaired.

    Both are expectations over the lives then in the class. An empty impaired class gets the limit of a rare event.
    `discount` is a period's, and the annuity counts instalments, which rise by `escalation` each year. A share
    `bequest` of the capital of the dead goes to heirs, and `level` multiplies all forces of mortality.
    Openings count from January. The cohort enters after `skipped` of them, which repeat the figures of its first.
    """
    q_bytes = np.asarray(q, dtype=np.float64).tobytes()
    kept = _class_values(health, q_bytes, discount, per_year, escalation, bequest, level, skipped, portable.is_native())
    both = _from_january(kept, skipped)
    return both[_Q], both[_ANNUITY]


def hidden_basis(
    health: Health, q: Array, discount: float, per_year: int = 1, level: float = 1.0, skipped: int = 0
) -> HiddenBasis:
    """Return the two parts of the standard class. While nobody is deleted, the deleted have the values of the ill."""
    census, healthy, ill = _values(
        health, q, discount, per_year, escalation=1.0, bequest=0.0, level=level, skipped=skipped
    )
    _, deleted_share = census.standard()
    healthy = _from_january(healthy, skipped)
    deleted = _from_january(_mean(census.deleted, ill), skipped)
    return HiddenBasis(
        deleted_share=_from_january(deleted_share, skipped),
        healthy_q=healthy[_Q],
        healthy_annuity=healthy[_ANNUITY],
        deleted_q=deleted[_Q],
        deleted_annuity=deleted[_ANNUITY],
    )


def _from_january(figures: Array, skipped: int) -> Array:
    """Return figures whose last axis is the opening, with the first repeated for those before the entry."""
    return np.concatenate([figures[..., :1].repeat(skipped, axis=-1), figures], axis=-1)


def _year_starts(years: int, late: float) -> Array:
    """Return the times since entry at which the years begin. The first is the entry itself."""
    return np.maximum(np.arange(float(years)) - late, 0)


def _course(health: Health, forces: Array, late: float) -> HealthCourse:
    """Return the health model on a force that is constant within each year."""
    edges = _year_starts(len(forces) + 1, late)
    return HealthCourse(health, steps(edges, forces), edges)


@lru_cache(maxsize=4096)
@portable.native(False)
def _forces(health: Health, q_bytes: bytes, late: float) -> Array:
    """Return the forces of `healthy_forces`, with 0 for the last year, in which nothing is left to compute."""
    q = np.frombuffer(q_bytes)
    forces = np.append(-portable.log1p(-np.minimum(q[:-1], np.nextafter(1, 0))), 0.0)
    if health.calibrate:
        forces[:-1] *= _course(health, forces, late).calibration(_year_starts(len(q), late))
    return forces


@lru_cache(maxsize=512)
def _class_values(
    health: Health,
    q_bytes: bytes,
    discount: float,
    per_year: int,
    escalation: float,
    bequest: float,
    level: float,
    skipped: int,
    is_native: bool,
) -> Array:
    """Return (q, annuity) by class and opening since entry. They are kept, as each settlement asks for them again."""
    with portable.native(is_native):
        q = np.frombuffer(q_bytes)
        census, healthy, ill = _values(health, q, discount, per_year, escalation, bequest, level, skipped)
        _, deleted_share = census.standard()
        standard = _bounded(healthy + deleted_share * (_mean(census.deleted, ill) - healthy))
        impaired = _mean(census.recorded, ill)
    return np.stack([standard, impaired], axis=1)


def _values(
    health: Health,
    q: Array,
    discount: float,
    per_year: int,
    escalation: float,
    bequest: float,
    level: float,
    skipped: int,
) -> tuple[Census, Array, Array]:
    """Return the census at the openings, and (q, annuity) of a healthy life and of an ill one of each onset."""
    late = skipped / per_year
    forces = _forces(health, np.asarray(q, dtype=np.float64).tobytes(), late) * level
    last_opening = max((len(forces) - 1) * per_year, skipped)
    openings = np.arange(skipped, last_opening + 1)
    times = (openings - skipped) / per_year
    hazards = forces[openings // per_year] / per_year
    census = _course(health, forces, late).census(times)

    healthy = np.ones((2, len(times)))
    healthy_q, healthy_annuity = healthy
    ill = np.ones((2, len(times), len(census.onsets)))
    ill_q, ill_annuity = ill
    ill_q[:-1] = -portable.expm1(-hazards[:-1, None] - np.diff(census.excess, axis=0))
    q_if_never_ill = -portable.expm1(-hazards)

    staying_healthy = portable.exp(-health.onset / per_year)
    onsets_before = np.searchsorted(census.onsets, times)
    opening_before = np.repeat(times[:-1], np.diff(onsets_before))
    # The chance of each onset, for a life that was healthy at the opening before it.
    falling_ill = portable.exp(census.falling[: onsets_before[-1]] + health.onset * opening_before)

    for k in reversed(range(len(times) - 1)):
        ends_year = openings[k + 1] % per_year == 0
        step = discount * escalation if ends_year else discount
        in_period = slice(onsets_before[k], onsets_before[k + 1])
        falling = falling_ill[in_period]
        healthy_q[k] = portable.matmul(ill_q[k, in_period], falling) + staying_healthy * q_if_never_ill[k]

        # The value of the later instalments.
        later_if_ill = step * (1 - ill_q[k]) * ill_annuity[k + 1]
        later_by_staying = staying_healthy * step * (1 - q_if_never_ill[k]) * healthy_annuity[k + 1]
        later_if_healthy = portable.matmul(later_if_ill[in_period], falling) + later_by_staying
        healthy_annuity[k] += later_if_healthy / max(1 - healthy_q[k] * bequest, _TINY)
        ill_annuity[k] += later_if_ill / np.maximum(1 - ill_q[k] * bequest, _TINY)
    return census, _bounded(healthy), ill


def _mean(log_weights: Array, values: Array) -> Array:
    """Return each opening's mean of (q, annuity) over the onsets."""
    _, weights = shares(log_weights)
    return _bounded((weights * values).sum(axis=-1))


def _bounded(values: Array) -> Array:
    """Keep rounding from taking q out of [0, 1] or the annuity below 1, and from blurring the last age."""
    values[:, -1] = 1
    return np.stack([values[_Q].clip(0, 1), values[_ANNUITY].clip(1)])
