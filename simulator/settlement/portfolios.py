"""Portfolios as the contract takes them: each fund's weight in millionths, packed into 20 bits."""

from collections.abc import Sequence

import numpy as np

from simulator.scenario import WHOLE_PORTFOLIO
from simulator.settlement.arithmetic import Arithmetic, Column

_BITS = 20


def pack(weights: Sequence[int]) -> int:
    """Return a portfolio's weights as one number, with the first fund in the lowest bits."""
    return sum(weight << (_BITS * fund) for fund, weight in enumerate(weights))


def growth_factor(calc: Arithmetic, portfolio: Column, growth: Sequence[Column]) -> Column:
    """Return one plus the return of each packed portfolio, which is rebalanced at each opening."""
    if len(growth) == 1:
        return growth[0]
    weighted_growth: Column = 0
    for fund, fund_growth in enumerate(growth):
        weight = ((portfolio >> (_BITS * fund)) % (1 << _BITS)).astype(np.int64)
        weight = calc.choose(weight > 0, weight, 0)  # This gives Python integers where the arithmetic is exact.
        weighted_growth = weighted_growth + weight * fund_growth
    return calc.quotient(weighted_growth, WHOLE_PORTFOLIO)
