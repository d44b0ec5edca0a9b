"""Heirs get the capital at the first pension less all pensions since, as far as the dead member's capital covers it."""

import numpy as np

from ledger.model.periods import Period
from simulator import portable
from simulator.settlement.benefits.lives import Floats, Plan

_MOST_STEPS = 60
_TOLERANCE = 1e-13
_CERTAIN = 1 - 1e-13


def annuity(plan: Plan, pension_cost: float, period: Period, yearly_q: Floats, guaranteed: Floats) -> Floats:
    """Return the capital that affords an instalment of 1 and its cost, with a guarantee of `guaranteed` times itself.

    `yearly_q` has a period's q by year from now, account and level. The value V of a guarantee G is piecewise
    linear in G, so Newton's method finds G = guaranteed · V(G) in a few steps. A bracket keeps it safe.
    """
    pension = _Pension(plan, pension_cost, period, yearly_q)
    low = guaranteed * pension.without_guarantee[0]
    high = np.broadcast_to(guaranteed * pension.value_if_nobody_died(), low.shape)
    guarantee = low
    for _ in range(_MOST_STEPS):
        value, slope = pension.value_and_slope(guarantee)
        gap = guaranteed * value - guarantee
        if (np.abs(gap) <= _TOLERANCE * guarantee).all():
            break
        low = np.where(gap >= 0, guarantee, low)
        high = np.where(gap <= 0, guarantee, high)
        newton = guarantee + gap / np.maximum(1 - guaranteed * slope, 1e-9)
        is_in_bracket = (low <= newton) & (newton <= high)
        guarantee = np.where(is_in_bracket, newton, (low + high) / 2)
    return value


class _Pension:
    """A pension whose next instalment is 1. Its columns have a row for each period from now."""

    def __init__(self, plan: Plan, pension_cost: float, period: Period, yearly_q: Floats) -> None:
        years = np.arange(period.number - 1, len(yearly_q) * plan.per_year) // plan.per_year
        instalments = portable.power(plan.escalation, years)
        self._discount = plan.discount
        self._q = yearly_q[years]
        self._paid_so_far = instalments.cumsum()
        self._outgo = instalments * (1 + pension_cost)
        values = np.zeros((len(years) + 1, *self._q.shape[1:]))
        for k in reversed(range(len(years))):
            values[k] = self._outgo[k] + plan.discount * (1 - self._q[k]) * values[k + 1]
        self.without_guarantee = values

    def value_if_nobody_died(self) -> float:
        """Return the value of all instalments, which no guarantee can make the pension exceed."""
        discounts = portable.power(self._discount, np.arange(len(self._q)))
        return float(portable.matmul(self._outgo, discounts))

    def value_and_slope(self, guarantee: Floats) -> tuple[Floats, Floats]:
        """Return the value with this guarantee, and its derivative by the guarantee."""
        used_up = min(int(np.searchsorted(self._paid_so_far, guarantee.max())), len(self._q))
        value = self.without_guarantee[used_up]
        slope = np.zeros(guarantee.shape)
        for k in reversed(range(used_up)):
            q = self._q[k]
            owed = guarantee - self._paid_so_far[k]
            discount = np.where(q < _CERTAIN, self._discount, 0.0)
            to_heirs = np.clip(owed, 0, value)
            heirs_slope = np.where(owed >= value, slope, owed > 0)
            value = self._outgo[k] + discount * (value + q * (to_heirs - value))
            slope = discount * (slope + q * (heirs_slope - slope))
        return value, slope
