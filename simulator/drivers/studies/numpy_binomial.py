"""The binomial draws of NumPy 2.5, from raw bits. Only the audit needs them, and only for older runs.

Version 1.0.0 drew a path's deaths with `Generator.binomial` of whatever NumPy was installed. NumPy 2.5 corrected a
bound in that method, so such a run may have either of two sets of deaths. This module gives the second set.

The method is inversion for a mean up to 30, and above it BTPE (Kachitvichyanukul and Schmeiser, 1988).
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from simulator.events.streams import Numbers, Stream
from simulator.portable import Floats

_Uniform = Callable[[], float]
_LARGEST_INVERTED_MEAN = 30
_NEAR_THE_MODE = 20


def binomial_of_numpy_2_5(draws: Stream, trials: Numbers, chances: Floats) -> Numbers:
    """Draw the successes among each number of trials, in place of `Stream.binomial`."""
    uniform = partial(_uniform, draws.bits)
    pairs = zip(trials.tolist(), chances.tolist(), strict=True)
    return np.array([_draw(n, p, uniform) for n, p in pairs], np.int64)


def _uniform(bits: np.random.PCG64) -> float:
    return (bits.random_raw() >> 11) / (1 << 53)


def _draw(n: int, p: float, uniform: _Uniform) -> int:
    if p > 0.5:
        return n - _draw(n, 1 - p, uniform)
    return _by_inversion(n, p, uniform) if n * p <= _LARGEST_INVERTED_MEAN else _by_rejection(n, p, uniform)


def _by_inversion(n: int, p: float, uniform: _Uniform) -> int:
    most = int(min(n, n * p + 10 * math.sqrt(n * p * (1 - p) + 1)))
    while True:
        rest = uniform()
        chance = math.exp(n * math.log1p(-p))
        for successes in range(most + 1):
            if rest <= chance:
                return successes
            rest -= chance
            chance *= (n - successes) * p / ((successes + 1) * (1 - p))


def _by_rejection(n: int, p: float, uniform: _Uniform) -> int:
    """Draw a point under a cover made of a triangle, two parallelograms and two tails, until it is under the law."""
    peak = n * p + p
    mode = math.floor(peak)
    middle = mode + 0.5
    reach = math.floor(2.195 * math.sqrt(n * p * (1 - p)) - 4.6 * (1 - p)) + 0.5
    left = middle - reach
    right = middle + reach
    thickness = 0.134 + 20.5 / (15.3 + mode)
    left_decay = _decay((peak - left) / (peak - left * p))
    right_decay = _decay((right - peak) / (right * (1 - p)))
    up_to_tails = reach * (1 + 2 * thickness)
    up_to_right_tail = up_to_tails + thickness / left_decay
    area = up_to_right_tail + thickness / right_decay
    while True:
        place = uniform() * area
        height = uniform()
        if place <= reach:
            return math.floor(middle - reach * height + place)
        if place <= up_to_tails:
            x = left + (place - reach) / thickness
            height = height * thickness + 1 - abs(middle - x) / reach
        elif height == 0:
            continue
        elif place <= up_to_right_tail:
            x = left + math.log(height) / left_decay
            height *= (place - up_to_tails) * left_decay
        else:
            x = right - math.log(height) / right_decay
            height *= (place - up_to_right_tail) * right_decay
        if 0 <= x < n + 1 and height <= 1 and _is_under(n, p, mode, math.floor(x), height):
            return math.floor(x)


def _decay(slope: float) -> float:
    return slope * (1 + slope / 2)


def _is_under(n: int, p: float, mode: int, successes: int, height: float) -> bool:
    """Say whether the height is at most the chance of so many successes, over that of the mode."""
    distance = abs(successes - mode)
    variance = n * p * (1 - p)
    if height <= 0:
        return True
    if _NEAR_THE_MODE < distance < variance / 2 - 1:
        normal = -distance * distance / (2 * variance)
        margin = distance / variance * ((distance * (distance / 3 + 0.625) + 1 / 6) / variance + 0.5)
        if abs(math.log(height) - normal) > margin:
            return math.log(height) < normal
        # NumPy's bound is Stirling's series for the factorials, which is this exact ratio to many digits.
        orders = math.lgamma(mode + 1) + math.lgamma(n - mode + 1)
        orders -= math.lgamma(successes + 1) + math.lgamma(n - successes + 1)
        return math.log(height) <= orders + (successes - mode) * math.log(p / (1 - p))
    between = range(min(mode, successes) + 1, max(mode, successes) + 1)
    ratio = math.prod((n + 1 - k) / k * p / (1 - p) for k in between)
    return height <= ratio if successes >= mode else height * ratio <= 1
