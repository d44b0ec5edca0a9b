"""Spreading: a gain or a loss reaches the pension in equal steps, and capital is left alone.

Each January the step s solves  capital = R · Σ w(k) · s^min(k + 1, n),  and the new instalment is R · s.
R is the last instalment after escalation, and w(k) is the part of the annuity factor that falls k years from now.
The contract is told the factor that gives this instalment.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ledger.model.records import Basis
from simulator import portable
from simulator.settlement.arithmetic import Column
from simulator.settlement.benefits.lives import Floats
from simulator.settlement.payouts.annuity import Annuity
from simulator.settlement.payouts.way import Quote

_FACTOR_FOR_A_STEP = 3
"""Each step needs so much of the yearly annuity factor. Without this limit, the very old would be left with little."""
_LAST_CORRECTION = 1e-6
"""Newton's method doubles the digits, so the step is right to about twelve after a correction of this size."""
_MOST_CORRECTIONS = 500


class Spreading(Annuity):
    """An annuity that is smoothed over `spread` years. A first pension is not, nor one that is fixed in mid-year."""

    own_keys = ("spread",)
    needs_cover = True

    def check_keys(self, pool_keys: Mapping[str, Any]) -> None:
        """Refuse to spread where pensions are fixed in each period."""
        if pool_keys["adjust"] == "each-period" and pool_keys["periods_per_year"] > 1:
            raise ValueError('spread takes one step each January. Remove it, or adjust = "each-period"')

    def in_words(self, pool_keys: Mapping[str, Any]) -> str:
        """Say over how many years a change is spread."""
        return (
            f"{super().in_words(pool_keys)} A gain or a loss is spread: it reaches the pension in up to "
            f"{pool_keys['spread']} yearly steps, and in fewer at a high age. The capital takes it at once."
        )

    def price(self, quote: Quote, basis: Basis[Column]) -> Basis[Column]:
        """Add the factor without spreading, so that the books show what is still to come."""
        if quote.cover is None:
            return basis
        return super().price(quote, basis)._replace(first_annuity=quote.annuity)

    def annuity_factor(self, quote: Quote) -> Floats:
        """Return the factor that moves each running pension by one step."""
        if quote.cover is None:
            return quote.annuity
        steps = number_of_steps(quote.annuity / quote.period.per_year, quote.scenario.spread)
        is_spread = (quote.cover > 0) & (steps > 1)
        rows = np.flatnonzero(is_spread.any(axis=1))
        if not len(rows):
            return quote.annuity

        annuity = quote.annuity[rows]
        parts = quote.yearly_parts(int(steps.max()))[:, rows]
        cover = np.where(is_spread[rows], quote.cover[rows] / (1 + quote.scenario.escalation), annuity)
        factor = np.broadcast_to(quote.annuity, is_spread.shape).copy()
        factor[rows] = cover / _step(_by_power(parts, annuity, steps[rows]), cover)
        return factor


def number_of_steps(yearly_annuity: Floats, spread: int) -> Floats:
    """Return in how many yearly steps a change is passed on."""
    return np.clip(np.floor(yearly_annuity / _FACTOR_FOR_A_STEP), 1, spread)


def _by_power(parts: Floats, annuity: Floats, steps: Floats) -> Floats:
    """Return the part of the factor that takes one step, two steps, and so on. All later years take the last."""
    power = np.arange(1, len(parts) + 1)[:, None, None]
    early = np.where(power < steps, parts, 0.0)
    return np.where(power == steps, annuity - sum(early), early)


def _step(by_power: Floats, cover: Floats) -> Floats:
    """Return the s at which Σ by_power[k] · s^(k + 1) is the cover.

    The sum rises and is convex, so Newton's method finds it from any positive start.
    """
    step = _first_guess(by_power, cover)
    for _ in range(_MOST_CORRECTIONS):
        # Horner's rule gives the sum and its slope together. Working in place saves a study much time.
        value = by_power[-1] * step
        slope = by_power[-1] + np.zeros(step.shape)
        for part in by_power[-2::-1]:
            value += part
            slope *= step
            slope += value
            value *= step
        correction = (value - cover) / slope
        step -= correction
        if (np.abs(correction) <= _LAST_CORRECTION * step).all():
            break
    return step


def _first_guess(by_power: Floats, cover: Floats) -> Floats:
    """Return a step from the mean and the variance of the powers. It is right to about four digits."""
    annuity = sum(by_power)
    mean = sum(power * part for power, part in enumerate(by_power, 1)) / annuity
    variance = sum(power**2 * part for power, part in enumerate(by_power, 1)) / annuity - mean * mean
    functions: Any = portable if cover.shape[1] == 1 else np  # A ledger's head binds the figures of a single path.
    log_step = functions.log(cover / annuity) / mean
    bend = np.clip(log_step * (variance / (2 * mean)), -0.3, 0.3)
    return np.asarray(functions.exp(log_step * (1 - bend)))
