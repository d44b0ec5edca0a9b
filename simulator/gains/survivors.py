"""The moments of a survivor's share, over every pattern of deaths, as one integral.

A survivor of weight w gets w/W of a pot, W being the weight of all survivors of the group. Since 1/W = ∫ e^(−tW) dt and
1/W² = ∫ t·e^(−tW) dt, and lives are independent, each expectation is an integral over t of a product over the members.
Under the factor e^(−tW) the lives stay independent, with the chance of dying q / (q + p·e^(−tw)).
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.gains.kinds import Floats, Numbers
from simulator.gains.stakes import Stakes

# The trapezoid rule in u, with t = exp(u − e^(−u)), has an error of about e^(−π²/step), which is below rounding.
_STEP = 0.25
_FIRST_NODE = -3.5
_NEGLIGIBLE = 1e-18
_LARGEST_EXPONENT = 700.0


class Pot(NamedTuple):
    """What a group's survivors share: a part of the group's own estate, and an amount that is independent of it."""

    own_part: Floats | float = 1.0
    other_mean: Floats | float = 0.0
    other_variance: Floats | float = 0.0


def survivor_moments(stakes: Stakes, group: Numbers, weight: Floats, pot: Pot) -> tuple[Floats, Floats]:
    """The mean and variance of what a member gets if they survive, per unit of stake. Weights must be positive."""
    members, q, stake = stakes.members, stakes.q, stakes.stake
    p = 1 - q
    weight = weight / group_sum(group, members * weight)
    most = (group_sum(group, members * stake) + pot.other_mean + np.sqrt(pot.other_variance)) / stake
    first, second = np.zeros(len(q)), np.zeros(len(q))
    for u in itertools.count(_FIRST_NODE, _STEP):
        exponent = np.minimum(math.exp(u - math.exp(-u)) * weight, _LARGEST_EXPONENT)
        discount = np.exp(-exponent)
        transform = q + p * discount
        # Near 1 the transform has lost the digits that a million members would multiply.
        log = np.where(exponent < 1, np.log1p(p * np.expm1(-np.minimum(exponent, 1))), np.log(transform))
        chance = np.exp(group_sum(group, members * log) - log - exponent)

        lost = stake * q / transform
        scatter = lost * stake * p * discount / transform
        mean = pot.own_part * (group_sum(group, members * lost) - lost) + pot.other_mean
        variance = pot.own_part**2 * (group_sum(group, members * scatter) - scatter) + pot.other_variance
        node = _STEP * (1 + math.exp(-u)) * exponent * chance
        first += node * mean
        second += node * exponent * (mean**2 + variance)
        if not (chance * (1 + exponent) * most**2 > _NEGLIGIBLE).any():  # this bounds the rest of both integrals
            break
    return first / stake, np.maximum(second - first**2, 0) / stake**2


def group_sum(group: Numbers, values: NDArray[np.number]) -> Floats:
    """For each row, the sum over its group."""
    return np.bincount(group, values).astype(np.float64, copy=False)[group]


def all_die(stakes: Stakes, group: Numbers) -> Floats:
    """For each row, the chance that its group has no survivor."""
    with np.errstate(divide="ignore"):
        return np.exp(group_sum(group, stakes.members * np.log(stakes.q)))
