"""What members can expect from a way of sharing, over every pattern of deaths. A rule names its own way.

Whoever keeps the weight w gets w/W of a pot, W being the weight that the whole group keeps. Since 1/W = ∫ e^(−tW) dt
and 1/W² = ∫ t·e^(−tW) dt, and holdings are independent, each expectation is an integral over t of a product over the
holdings. Under the factor e^(−tW) they stay independent, and each way out has its chance times e^(−tw), rescaled.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Numbers = NDArray[np.int64]

# The trapezoid rule in u, with t = exp(u − e^(−u)), has an error of about e^(−π²/step), which is below rounding.
_STEP = 0.25
_FIRST_NODE = -3.5
_NEGLIGIBLE = 1e-18
_LARGEST_EXPONENT = 700.0


class Gains(NamedTuple):
    """Per unit of a member's stake."""

    expected: Floats
    """What the member, their spouse and their heirs inherit, less what they release."""
    inheritance: Floats
    """The mean for a member who survives, with their spouse if they have one."""
    variance: Floats
    """Of that inheritance."""


class _Pot(NamedTuple):
    """What a group shares: a part of its own estate, and an amount that is independent of it."""

    own_part: Floats | float = 1.0
    other_mean: Floats | float = 0.0
    other_variance: Floats | float = 0.0


class Odds(NamedTuple):
    """How a period can end for each kind of member. The last axis of every field is the kind."""

    cohort: Numbers
    members: Numbers
    stake: Floats
    """One member's capital after the pension, the costs and the return. It is positive."""
    chance: Floats
    kept: Floats
    """These two have a row for each way in which a share of the stake is kept, and the rest is released.

    In the first way nobody dies. A couple has two more.
    """
    ending: Floats
    """The chance that nobody is left."""
    released: Floats
    """The share that is then released. Heirs take the rest."""

    @property
    def risk(self) -> Floats:
        """The share of the stake that is expected to be released."""
        return np.asarray((self.chance * (1 - self.kept)).sum(axis=0) + self.ending * self.released)

    @property
    def expected_kept(self) -> Floats:
        """The share of the stake that is expected to be kept."""
        return np.asarray((self.chance * self.kept).sum(axis=0))

    def only(self, rows: NDArray[np.bool_]) -> "Odds":
        """The odds of some of the kinds."""
        fields: list[Any] = [np.asarray(field)[..., rows] for field in self]
        return Odds(*fields)

    def inside_cohorts(self) -> Gains:
        """Each cohort shares its own estate, by what is kept."""
        return self._shared(self.cohort, self.stake, _Pot(), self.released)

    def by_fixed_weight(self, weight: Floats | float) -> Gains:
        """Cohorts inherit by a weight for each unit of stake, whoever dies. Inside them it goes by what is kept."""
        cohort, held = self.cohort, self.members * self.stake
        if not (claims := held * weight).any():
            return self.inside_cohorts()
        part, estate, scatter = group_sum(cohort, claims) / claims.sum(), held * self.risk, self.members * self._scatter
        others = part * (estate.sum() - group_sum(cohort, estate))
        pot = _Pot(part, others, part**2 * np.maximum(scatter.sum() - group_sum(cohort, scatter), 0))
        return self._shared(cohort, self.stake, pot, part * self.released + others / group_sum(cohort, held))

    def among_all(self, weight: Floats | float) -> Gains:
        """All who were there at the opening inherit by a weight for each unit of stake, dead or alive."""
        if not (claims := self.members * self.stake * weight).any():
            return self.inside_cohorts()
        share, estate, scatter = weight / claims.sum(), self.stake * self.risk, self._scatter
        total = self.members @ estate
        return Gains(share * total - self.risk, share * (total - estate), share**2 * (self.members @ scatter - scatter))

    def by_what_is_kept(self, weight: Floats) -> Gains:
        """The whole pool inherits by a weight for each unit that is kept. Whoever has no weight must have no risk."""
        figures = np.zeros((len(Gains._fields), len(weight)))
        if (rows := weight > 0).any():
            odds = self.only(rows)
            figures[:, rows] = odds._shared(0 * odds.cohort, odds.stake * weight[rows], _Pot(), odds.released)
        return Gains(*figures)

    def in_one_fund(self) -> Gains:
        """The next opening divides the whole fund by the value of the pensions that go on, as the corridor does."""
        fund = _Pot(0.0, float(self.members @ self.stake))
        expected, mean, variance = self._shared(0 * self.cohort, self.stake / self.expected_kept, fund, 1.0)
        return Gains(expected + self.risk - 1, mean - 1, variance)

    @property
    def _scatter(self) -> Floats:
        """The variance of the money that one member releases."""
        risk = self.risk
        squares = (self.chance * (1 - self.kept - risk) ** 2).sum(axis=0) + self.ending * (self.released - risk) ** 2
        return np.asarray(self.stake**2 * squares)

    def _shared(self, group: Numbers, weight: Floats, pot: _Pot, to_heirs: Floats | float) -> Gains:
        """Each group shares its pot by what is kept of the weights. If nobody is left, a unit inherits `to_heirs`."""
        members, stake, ending = self.members, self.stake, self.ending
        weights = self.kept * weight / group_sum(group, members * weight)
        loss, end_loss = stake * (1 - self.kept), stake * self.released
        possible = (self.chance > 0) & (weights > 0)
        most = (group_sum(group, members * stake) + pot.other_mean + np.sqrt(pot.other_variance)) / stake
        first, second = np.zeros(weights.shape), np.zeros(len(stake))
        for u in itertools.count(_FIRST_NODE, _STEP):
            exponent = np.minimum(math.exp(u - math.exp(-u)) * weights, _LARGEST_EXPONENT)
            tilted = self.chance * np.exp(-exponent)
            transform = ending + tilted.sum(axis=0)
            # Near 1 the transform has lost the digits that a million members would multiply.
            near_one = np.log1p((self.chance * np.expm1(-np.minimum(exponent, 1))).sum(axis=0))
            log = np.where(exponent[0] < 1, near_one, np.log(transform))
            density = np.exp(np.minimum(group_sum(group, members * log) - log, 0) - exponent) * possible

            lost = ((tilted * loss).sum(axis=0) + ending * end_loss) / transform
            scatter = ((tilted * (loss - lost) ** 2).sum(axis=0) + ending * (end_loss - lost) ** 2) / transform
            mean = pot.own_part * (group_sum(group, members * lost) - lost + loss) + pot.other_mean
            variance = pot.own_part**2 * (group_sum(group, members * scatter) - scatter) + pot.other_variance
            node = _STEP * (1 + math.exp(-u)) * exponent * density
            first += node * mean
            second += node[0] * exponent[0] * (mean[0] ** 2 + variance)
            if not (density * (1 + exponent) * most**2 > _NEGLIGIBLE).any():  # this bounds the rest of both integrals
                break
        with np.errstate(divide="ignore"):
            nobody_left = np.exp(group_sum(group, members * np.log(ending)))
        expected = (self.chance * first).sum(axis=0) / stake + nobody_left * to_heirs - self.risk
        return Gains(expected, first[0] / stake, np.maximum(second - first[0] ** 2, 0) / stake**2)


def group_sum(group: Numbers, values: NDArray[np.number]) -> Floats:
    """For each row, the sum over its group."""
    return np.bincount(group, values).astype(np.float64, copy=False)[group]
