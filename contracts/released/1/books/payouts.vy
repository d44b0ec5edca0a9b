# pragma version ==0.4.3
"""
@title What a cohort is paid at the opening
"""

from .. import settlement

SAVING: constant(uint256) = 1
ANNUITY: constant(uint256) = 2
DIVIDEND: constant(uint256) = 3
# The corridor's pensioners: in the year in which their capital buys their pension, and afterwards.
RETIRING: constant(uint256) = 4
DRAWING: constant(uint256) = 5


@internal
@pure
def pensions(payout: uint256, capital: uint256, annuity: uint256, held: uint256, pension_cost: uint256) -> uint256:
    """
    @param annuity The annuity factor, with the cost of paying pensions in it.
    @param held The pension or dividend that the cohort holds.
    """
    if payout == SAVING:
        return 0
    if payout == ANNUITY:
        return settlement.pension(capital, annuity)
    return min(held, settlement.pension(capital, settlement.ONE + pension_cost))
