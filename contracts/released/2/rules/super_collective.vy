# pragma version ==0.4.3
"""
@title The super-collective rule: a cohort inherits in proportion to its expected estate
"""

from . import stakes

THE_DEAD_INHERIT: constant(bool) = False


@internal
@pure
def weight(stake: stakes.Stake) -> uint256:
    return unsafe_mul(stake.release, stake.at_risk)
