# pragma version ==0.4.3
"""
@title The overlay rule: super-collective weights, and the dead inherit like the living
"""


@internal
@pure
def death_benefits(inherited: uint256, dead_units: uint256, units: uint256) -> uint256:
    return inherited * dead_units // units
