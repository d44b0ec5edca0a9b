# pragma version ==0.4.3
"""
@title The homogeneous rule: each cohort keeps its own estate
"""


@internal
@pure
def weight(estate: uint256) -> uint256:
    return estate
