"""The annuity factors of lives, each of which may leave a share of its capital to heirs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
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
        """Return the life that ends when the first of two independent ones does. Both have the same first year."""
        years = min(len(self.forces), len(other.forces))
        return Life(self.first_year, self.forces[:years] + other.forces[:years])


class Annuities:
    """The factors of many lives on one plan, with every force multiplied by each of some levels."""

    def __init__(self, lives: Sequence[Life], plan: Plan, levels: Floats) -> None:
        self._plan = plan
        self._first_year = min(life.first_year for life in lives)
        end_year = max(life.first_year + len(life.forces) for life in lives)
        years = end_year - self._first_year + 2  # Two more years, in which nobody lives, close the recursion.

        forces = np.full((years, len(lives), 1), np.inf)
        self._living = np.zeros((years, len(lives), 1), bool)
        for column, life in enumerate(lives):
            start = life.first_year - self._first_year
            lifetime = slice(start, start + len(life.forces))
            forces[lifetime, column, 0] = life.forces
            self._living[lifetime, column] = True
        self._q = np.minimum(-portable.expm1(-forces * levels / plan.per_year), _ALMOST_CERTAIN)
        self._q[np.isinf(forces[..., 0])] = 1
        self._bequests = np.array([[life.bequest] for life in lives])

        self._january = np.zeros(self._q.shape)
        for row in reversed(range(years - 1)):
            self._january[row] = self._factors_in(row)[0]
        self._latest_year: int | None = None
        self._latest_factors = np.zeros(0)

    def q(self, year: int) -> Floats:
        """Return the death probability in each period of a year, by year from this one on, life and level."""
        q: Floats = self._q[self._row(year) :]
        return q

    def factors(self, year: int) -> Floats:
        """Return a year's factors by opening, life and level.

        The last row is next January's, and a life past its last age has 0.
        """
        if self._latest_year != year:
            self._latest_factors = self._factors_in(self._row(year))
            self._latest_year = year
        return self._latest_factors

    def yearly_parts(self, period: Period, years: int | None = None) -> Floats:
        """Return the part of an opening's factor that falls in each year from this one on, by year, life and level."""
        first_row = self._row(period.year)
        value = np.where(self._living[first_row], 1.0, np.zeros(self._q.shape[1:]))  # of the next instalment
        parts = np.zeros(self._q[first_row:][:years].shape)
        for years_ahead, part in enumerate(parts):
            step = self._step(first_row + years_ahead)
            first_number = period.number if years_ahead == 0 else 1
            for _ in range(first_number, self._plan.per_year + 1):
                part += value
                value = value * step
            value = value * self._plan.escalation
        return parts

    def _row(self, year: int) -> int:
        """Return a year's row. A pool may be open, and empty, before its first life and after its last."""
        return min(max(year - self._first_year, 0), len(self._q) - 2)

    def _step(self, row: int) -> Floats:
        """Return the value at one opening of 1 at the next, for each life and level in this year.

        With a share b going to heirs, a survivor's capital grows by (1 − q·b) / p, and not by 1 / p.
        """
        q = self._q[row]
        surviving = np.divide(1 - q, 1 - q * self._bequests, out=np.zeros(q.shape), where=q < 1)
        return np.asarray(self._plan.discount * surviving)

    def _factors_in(self, row: int) -> Floats:
        """Work out a year's factors backwards from those of the next January."""
        plan = self._plan
        step = self._step(row)
        factors = np.empty((plan.per_year + 1, *step.shape))
        factors[-1] = self._january[row + 1] * plan.escalation
        for opening in reversed(range(plan.per_year)):
            factors[opening] = 1 + step * factors[opening + 1]
        np.copyto(factors[1:], 0.0, where=self._q[row] == 1)
        np.copyto(factors[0], 0.0, where=~self._living[row])
        return factors
