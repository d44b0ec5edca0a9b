"""Portfolios as the contract takes them: each fund's weight in millionths, packed into 20 bits."""

from collections.abc import Sequence

import numpy as np

from simulator.scenario import WHOLE_PORTFOLIO
from simulator.settlement.arithmetic import Arithmetic, Column

_BITS = 20


def pack(weights: Sequence[int]) -> int:
    return sum(weight << (_BITS * fund) for fund, weight in enumerate(weights))


def growth_factor(calc: Arithmetic, portfolio: Column, growth: Sequence[Column]) -> Column:
    """One plus the return of each packed portfolio, which is rebalanced at each opening."""
    if len(growth) == 1:
        return growth[0]
    weights = (((portfolio >> (_BITS * fund)) % (1 << _BITS)).astype(np.int64) for fund in range(len(growth)))
    weighted = (calc.choose(weight > 0, weight, 0) * factor for weight, factor in zip(weights, growth, strict=True))
    return calc.quotient(sum(weighted), WHOLE_PORTFOLIO)
