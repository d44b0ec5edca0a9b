"""The annuity factors of lives, each of which may leave a share of its capital to heirs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator import portable

Floats = NDArray[np.float64]
_ALMOST_CERTAIN = 1 - 1e-12


class Plan(NamedTuple):
    """How a pension is meant to run."""

    per_year: int
    discount: float
    """For one period, after the cost of assets."""
    escalation: float
    """The factor on the pension each January."""


class Life(NamedTuple):
    """The force of mortality in each year from `first_year`, which is infinite at the last age."""

    first_year: int
    forces: Floats
    bequest: float = 0.0

    def jointly(self, other: "Life") -> "Life":
        """The life that ends when the first of two independent ones does. Both have the same first year."""
        years = min(len(self.forces), len(other.forces))
        return Life(self.first_year, self.forces[:years] + other.forces[:years])


class Annuities:
    """The factors of many lives on one plan, with every force multiplied by each of some levels."""

    def __init__(self, lives: Sequence[Life], plan: Plan, levels: Floats) -> None:
        self._plan, self._origin = plan, min(life.first_year for life in lives)
        years = max(life.first_year + len(life.forces) for life in lives) - self._origin + 2
        forces, self._living = np.full((years, len(lives), 1), np.inf), np.zeros((years, len(lives), 1))
        for column, life in enumerate(lives):
            span = slice(life.first_year - self._origin, life.first_year - self._origin + len(life.forces))
            forces[span, column, 0], self._living[span, column] = life.forces, 1
        self._q = np.minimum(-portable.expm1(-forces * levels / plan.per_year), _ALMOST_CERTAIN)
        self._q[np.isinf(forces[..., 0])] = 1
        self._bequests = np.array([[life.bequest] for life in lives])
        self._january = np.zeros(self._q.shape)
        for index in reversed(range(years - 1)):
            self._january[index] = self._through(index)[0]
        self._latest: tuple[int, Floats] | None = None

    def q(self, year: int) -> Floats:
        """By year from this one on, life and level, the death probability in each of that year's periods."""
        q: Floats = self._q[self._index(year) :]
        return q

    def factors(self, year: int) -> Floats:
        """By opening, life and level. The last row is next January's, and a life past its last age has 0."""
        if self._latest is None or self._latest[0] != year:
            self._latest = year, self._through(self._index(year))
        return self._latest[1]

    def _index(self, year: int) -> int:
        """A pool may be open, and empty, before its first life and after its last."""
        return min(max(year - self._origin, 0), len(self._q) - 2)

    def _through(self, index: int) -> Floats:
        q, plan = self._q[index], self._plan
        # With a share b going to heirs, a survivor's capital grows by (1 − q·b) / p, and not by 1 / p.
        step = plan.discount * np.divide(1 - q, 1 - q * self._bequests, out=np.zeros(q.shape), where=q < 1)
        factors = np.empty((plan.per_year + 1, *q.shape))
        factors[-1] = self._january[index + 1] * plan.escalation
        for opening in reversed(range(plan.per_year)):
            factors[opening] = 1 + step * factors[opening + 1]
        factors[1:] *= q < 1
        factors[0] *= self._living[index]
        return factors
