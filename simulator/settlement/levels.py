"""The levels of mortality of many paths. A basis is smooth in the level, so a few are priced and the rest follow."""

import math
from typing import NamedTuple, Self

import numpy as np

from simulator.settlement.benefits.lives import Floats

_DIGITS = 10


class Levels(NamedTuple):
    nodes: Floats
    """The levels that are priced."""
    weights: Floats | None = None
    """By node and path, what each node's figure counts for. With None, the nodes are the paths."""

    @classmethod
    def between(cls, levels: Floats) -> Self:
        """Chebyshev nodes in the logarithm, as many as give about ten digits anywhere among these levels."""
        low, high = math.log(levels.min()), math.log(levels.max())
        if low == high:
            return cls(np.array([levels.min()]))
        reach = math.pi / (high - low)  # The functions are bounded within π/2 of the real axis.
        count = math.ceil(_DIGITS * math.log(10) / math.asinh(reach)) + 1
        return cls(np.exp(np.polynomial.chebyshev.chebpts1(count) * (high - low) / 2 + (high + low) / 2))

    def at(self, levels: Floats) -> Self:
        """The same nodes, for paths that now have these levels."""
        if len(self.nodes) == 1:
            return self
        nodes = np.log(self.nodes)
        middle, half = nodes.mean(), np.ptp(nodes) / 2
        known, wanted = (
            np.polynomial.chebyshev.chebvander((x - middle) / half, len(nodes) - 1) for x in (nodes, np.log(levels))
        )
        return self._replace(weights=np.linalg.solve(known.T, wanted.T))

    def spread(self, figures: Floats) -> Floats:
        """Figures whose last axis is the node, for each path."""
        return figures if self.weights is None else figures @ self.weights


PLAIN = Levels(np.ones(1))
