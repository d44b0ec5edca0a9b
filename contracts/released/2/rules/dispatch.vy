# pragma version ==0.4.3
"""
@title The sharing rule that a number stands for
@notice contracts/build.py writes this file from the list of rules. The corridor's savers share by the
        super-collective rule.
"""

from . import homogeneous
from . import nominal_gain
from . import overlay
from . import stakes
from . import super_collective

CORRIDOR: constant(uint256) = 4
RULES: constant(uint256) = 5


@internal
@pure
def weight(rule: uint256, stake: stakes.Stake) -> uint256:
    if rule != 1:
        if rule == 0:
            return homogeneous.weight(stake)
        if rule == 2:
            return overlay.weight(stake)
        if rule == 3:
            return nominal_gain.weight(stake)
    return super_collective.weight(stake)


@internal
@pure
def the_dead_inherit(rule: uint256) -> bool:
    if rule != 1:
        if rule == 0:
            return homogeneous.THE_DEAD_INHERIT
        if rule == 2:
            return overlay.THE_DEAD_INHERIT
        if rule == 3:
            return nominal_gain.THE_DEAD_INHERIT
    return super_collective.THE_DEAD_INHERIT
