# pragma version ==0.4.3
"""
@title The nominal-gain rule: survivors inherit in proportion to the gain that would make their bet fair
"""


@internal
@pure
def weight(q: uint256, grown: uint256, estate: uint256, one: uint256) -> uint256:
    if q == one:
        return 0  # A cohort at its last age has been paid all its capital.
    return q * one // (one - q) * (grown - estate)
