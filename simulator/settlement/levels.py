"""The levels of mortality of many paths. A basis is smooth in the level, so a few are priced and the rest follow."""

import math
from typing import NamedTuple, Self

import numpy as np

from simulator.settlement.benefits.lives import Floats

_DIGITS = 10


class Levels(NamedTuple):
    """The levels that are priced, and how each path's figures are interpolated between them."""

    nodes: Floats
    """The levels that are priced."""
    weights: Floats | None = None
    """By node and path, what each node's figure counts for. With None, the nodes are the paths."""

    @classmethod
    def between(cls, levels: Floats) -> Self:
        """Return Chebyshev nodes in the logarithm, as many as give about ten digits anywhere among these levels."""
        low = math.log(levels.min())
        high = math.log(levels.max())
        if low == high:
            return cls(nodes=np.array([levels.min()]))
        reach = math.pi / (high - low)  # The functions are bounded within π/2 of the real axis.
        count = math.ceil(_DIGITS * math.log(10) / math.asinh(reach)) + 1
        points = np.polynomial.chebyshev.chebpts1(count)
        return cls(nodes=np.exp(points * (high - low) / 2 + (high + low) / 2))

    def at(self, levels: Floats) -> Self:
        """Return the same nodes, with the weights for paths that now have these levels."""
        if len(self.nodes) == 1:
            return self
        log_nodes = np.log(self.nodes)
        middle = log_nodes.mean()
        half_width = np.ptp(log_nodes) / 2

        def polynomials(logarithms: Floats) -> Floats:
            return np.polynomial.chebyshev.chebvander((logarithms - middle) / half_width, len(log_nodes) - 1).T

        weights = np.linalg.solve(polynomials(log_nodes), polynomials(np.log(levels)))
        return self._replace(weights=weights.astype(np.float64, copy=False))

    def spread(self, figures: Floats) -> Floats:
        """Return figures by path, given figures whose last axis is the node."""
        return figures if self.weights is None else figures @ self.weights


PLAIN = Levels(nodes=np.ones(1))
"""The tables as they are."""
