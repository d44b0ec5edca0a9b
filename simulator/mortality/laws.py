"""Makeham's law of mortality, of which Gompertz's is the case with no constant."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from simulator import portable
from simulator.mortality.table import Rates


@dataclass(frozen=True)
class Law:
    """The force of mortality a + b·c^age."""

    a: float
    b: float
    c: float

    @classmethod
    def gompertz(cls, mode: float, dispersion: float) -> Self:
        """Return the force e^((age − mode)/dispersion) / dispersion."""
        return cls(
            a=0.0,
            b=float(portable.exp(-mode / dispersion)) / dispersion,
            c=float(portable.exp(1 / dispersion)),
        )

    def force(self, age: ArrayLike) -> Rates:
        """Return the force of mortality at exact ages."""
        return np.asarray(self.a + self.b * portable.power(self.c, age))

    def integral(self, from_age: ArrayLike, to_age: ArrayLike) -> Rates:
        """Return the force integrated between exact ages: minus the logarithm of the probability of survival."""
        start = np.asarray(from_age, dtype=np.float64)
        years = np.asarray(to_age, dtype=np.float64) - start
        slope = float(portable.log(self.c))
        growth = portable.expm1(slope * years) / slope if slope else years
        return np.asarray(self.a * years + self.b * portable.power(self.c, start) * growth)

    def q(self, age: ArrayLike) -> Rates:
        """Return the probability of dying within a year of each age."""
        return -portable.expm1(-self.integral(age, np.add(age, 1)))
