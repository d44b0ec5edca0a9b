# pragma version ==0.4.3
"""
@title The homogeneous rule: each cohort keeps its own estate
"""

from . import stakes

THE_DEAD_INHERIT: constant(bool) = False


@internal
@pure
def weight(stake: stakes.Stake) -> uint256:
    return stake.estate
