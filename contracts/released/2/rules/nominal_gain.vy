# pragma version ==0.4.3
"""
@title The nominal-gain rule: survivors inherit in proportion to the gain that would make their bet fair
"""

from . import stakes
from .. import settlement

THE_DEAD_INHERIT: constant(bool) = False


@internal
@pure
def weight(stake: stakes.Stake) -> uint256:
    risk: uint256 = stake.release * stake.at_risk
    expected_kept: uint256 = (settlement.ONE - stake.release) * stake.grown
    return stake.kept * settlement.part(risk, settlement.ONE, expected_kept)
