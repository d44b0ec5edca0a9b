"""Heirs get the capital at the first pension less all pensions since, as far as the dead member's capital covers it."""

import numpy as np

from ledger.model.periods import Period
from simulator import portable
from simulator.settlement.benefits.lives import Floats, Plan

_MOST_STEPS = 60
_CERTAIN = 1 - 1e-13


def annuity(plan: Plan, pension_cost: float, period: Period, yearly_q: Floats, guaranteed: Floats) -> Floats:
    """The capital that affords an instalment of 1 and its cost, where the guarantee is `guaranteed` times that capital.

    `yearly_q` has a period's q by year from now, account and level. The value V of a guarantee G is piecewise
    linear in G, so Newton's method finds G = guaranteed · V(G) in a few steps. A bracket keeps it safe.
    """
    years = np.arange(period.number - 1, len(yearly_q) * plan.per_year) // plan.per_year
    q, instalments = yearly_q[years], portable.power(plan.escalation, years)
    paid, outgo = instalments.cumsum(), instalments * (1 + pension_cost)
    plain = np.zeros((len(q) + 1, *q.shape[1:]))
    for k in reversed(range(len(q))):
        plain[k] = outgo[k] + plan.discount * (1 - q[k]) * plain[k + 1]

    def value_and_slope(guarantee: Floats) -> tuple[Floats, Floats]:
        used_up = min(int(np.searchsorted(paid, guarantee.max())), len(q))
        value, slope = plain[used_up], np.zeros(guarantee.shape)
        for k in reversed(range(used_up)):
            owed, discount = guarantee - paid[k], plan.discount * (q[k] < _CERTAIN)
            heirs, heirs_slope = np.clip(owed, 0, value), np.where(owed >= value, slope, owed > 0)
            value = outgo[k] + discount * (value + q[k] * (heirs - value))
            slope = discount * (slope + q[k] * (heirs_slope - slope))
        return value, slope

    guarantee = low = guaranteed * plain[0]
    high = guaranteed * float(portable.matmul(outgo, portable.power(plan.discount, np.arange(len(q))))) + 0 * low
    for _ in range(_MOST_STEPS):
        value, slope = value_and_slope(guarantee)
        gap = guaranteed * value - guarantee
        if (np.abs(gap) <= 1e-13 * guarantee).all():
            break
        low, high = np.where(gap >= 0, guarantee, low), np.where(gap <= 0, guarantee, high)
        newton = guarantee + gap / np.maximum(1 - guaranteed * slope, 1e-9)
        guarantee = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
    return value
