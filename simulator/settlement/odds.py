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
    """What each kind of member can expect, per unit of a member's stake."""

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
        """Return the odds of some of the kinds."""
        fields: list[Any] = [np.asarray(field)[..., rows] for field in self]
        return Odds(*fields)

    def inside_cohorts(self) -> Gains:
        """Return the gains where each cohort shares its own estate, by what is kept."""
        return self._shared(group=self.cohort, weight=self.stake, pot=_Pot(), to_heirs=self.released)

    def by_fixed_weight(self, weight: Floats | float) -> Gains:
        """Return the gains where cohorts inherit by a weight for each unit of stake, whoever dies.

        Inside a cohort it goes by what is kept.
        """
        held = self.members * self.stake
        claims = held * weight
        if not claims.any():
            return self.inside_cohorts()
        part = group_sum(self.cohort, claims) / claims.sum()
        estate = held * self.risk
        scatter = self.members * self._scatter
        from_others = part * (estate.sum() - group_sum(self.cohort, estate))
        scatter_of_others = np.maximum(scatter.sum() - group_sum(self.cohort, scatter), 0)
        pot = _Pot(own_part=part, other_mean=from_others, other_variance=part**2 * scatter_of_others)
        to_heirs = part * self.released + from_others / group_sum(self.cohort, held)
        return self._shared(group=self.cohort, weight=self.stake, pot=pot, to_heirs=to_heirs)

    def among_all(self, weight: Floats | float) -> Gains:
        """Return the gains where all who were there at the opening, dead or alive, inherit by a weight on the stake."""
        claims = self.members * self.stake * weight
        if not claims.any():
            return self.inside_cohorts()
        share = weight / claims.sum()
        estate = self.stake * self.risk
        all_estates = self.members @ estate
        scatter = self._scatter
        return Gains(
            expected=share * all_estates - self.risk,
            inheritance=share * (all_estates - estate),
            variance=share**2 * (self.members @ scatter - scatter),
        )

    def by_what_is_kept(self, weight: Floats) -> Gains:
        """Return the gains where the whole pool inherits by a weight for each unit that is kept.

        Whoever has no weight must have no risk.
        """
        figures = np.zeros((len(Gains._fields), len(weight)))
        rows = weight > 0
        if rows.any():
            odds = self.only(rows)
            everybody = np.zeros_like(odds.cohort)
            weights = odds.stake * weight[rows]
            figures[:, rows] = odds._shared(group=everybody, weight=weights, pot=_Pot(), to_heirs=odds.released)
        return Gains._make(figures)

    def in_one_fund(self) -> Gains:
        """Return the gains where the whole fund is divided by the value of the pensions that go on: the corridor's."""
        fund = _Pot(own_part=0.0, other_mean=float(self.members @ self.stake))
        everybody = np.zeros_like(self.cohort)
        parts = self._shared(group=everybody, weight=self.stake / self.expected_kept, pot=fund, to_heirs=1.0)
        return Gains(
            expected=parts.expected + self.risk - 1,
            inheritance=parts.inheritance - 1,
            variance=parts.variance,
        )

    @property
    def _scatter(self) -> Floats:
        """The variance of the money that one member releases."""
        risk = self.risk
        squares = (self.chance * (1 - self.kept - risk) ** 2).sum(axis=0) + self.ending * (self.released - risk) ** 2
        return np.asarray(self.stake**2 * squares)

    def _shared(self, group: Numbers, weight: Floats, pot: _Pot, to_heirs: Floats | float) -> Gains:
        """Return the gains where each group shares its pot by what is kept of the weights.

        If nobody is left, a unit inherits `to_heirs`.
        """
        mean, mean_square = self._moments(group, weight, pot)
        with np.errstate(divide="ignore"):
            nobody_left = np.exp(group_sum(group, self.members * np.log(self.ending)))
        return Gains(
            expected=(self.chance * mean).sum(axis=0) / self.stake + nobody_left * to_heirs - self.risk,
            inheritance=mean[0] / self.stake,
            variance=np.maximum(mean_square - mean[0] ** 2, 0) / self.stake**2,
        )

    def _moments(self, group: Numbers, weight: Floats, pot: _Pot) -> tuple[Floats, Floats]:
        """Return a member's mean inheritance for each way out, and its mean square where they lose nobody.

        These are the two integrals over t of this module's docstring.
        """
        members = self.members
        ending = self.ending
        weights = self.kept * weight / group_sum(group, members * weight)
        loss = self.stake * (1 - self.kept)
        loss_at_end = self.stake * self.released
        possible = (self.chance > 0) & (weights > 0)
        largest_pot = group_sum(group, members * self.stake) + pot.other_mean + np.sqrt(pot.other_variance)
        largest_gain = largest_pot / self.stake

        def of_the_others(each: Floats) -> Floats:
            return group_sum(group, members * each) - each

        mean = np.zeros(weights.shape)
        mean_square = np.zeros(len(self.stake))
        for u in itertools.count(_FIRST_NODE, _STEP):
            t = math.exp(u - math.exp(-u))
            exponent = np.minimum(t * weights, _LARGEST_EXPONENT)
            tilted = self.chance * np.exp(-exponent)
            transform = ending + tilted.sum(axis=0)
            # Near 1 the transform has lost the digits that a million members would multiply.
            log_near_one = np.log1p((self.chance * np.expm1(-np.minimum(exponent, 1))).sum(axis=0))
            log_transform = np.where(exponent[0] < 1, log_near_one, np.log(transform))
            density = np.where(possible, np.exp(np.minimum(of_the_others(log_transform), 0) - exponent), 0.0)

            # What one member releases under the tilted chances, and from that the pot.
            lost = ((tilted * loss).sum(axis=0) + ending * loss_at_end) / transform
            scatter = ((tilted * (loss - lost) ** 2).sum(axis=0) + ending * (loss_at_end - lost) ** 2) / transform
            pot_mean = pot.own_part * (of_the_others(lost) + loss) + pot.other_mean
            pot_variance = pot.own_part**2 * of_the_others(scatter) + pot.other_variance

            node = _STEP * (1 + math.exp(-u)) * exponent * density
            mean += node * pot_mean
            mean_square += node[0] * exponent[0] * (pot_mean[0] ** 2 + pot_variance)
            bound_on_the_rest = density * (1 + exponent) * largest_gain**2
            if not (bound_on_the_rest > _NEGLIGIBLE).any():
                break
        return mean, mean_square


def group_sum(group: Numbers, values: NDArray[np.number]) -> Floats:
    """Return, for each row, the sum over its group."""
    return np.bincount(group, values).astype(np.float64, copy=False)[group]
