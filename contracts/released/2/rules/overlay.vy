# pragma version ==0.4.3
"""
@title The overlay rule: super-collective weights, and the dead inherit like the living
"""

from . import stakes
from . import super_collective

THE_DEAD_INHERIT: constant(bool) = True


@internal
@pure
def weight(stake: stakes.Stake) -> uint256:
    return super_collective.weight(stake)
