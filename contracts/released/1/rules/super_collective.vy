# pragma version ==0.4.3
"""
@title The super-collective rule: a cohort inherits in proportion to its expected estate
"""


@internal
@pure
def weight(q: uint256, grown: uint256) -> uint256:
    return q * grown
