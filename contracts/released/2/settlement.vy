# pragma version ==0.4.3
"""
@title The arithmetic of a tontine year
@notice Shared by both contracts, and mirrored by simulator/settlement. Every division rounds down.
"""

# Probabilities, annuity factors, growth factors and shares are fixed point, with this as 1.
ONE: constant(uint256) = 10**12

# A cohort that starts afresh issues this many units for the smallest amount of money.
FRESH_UNITS: constant(uint256) = 10**6

# The two rules that the self-running pool offers.
SUPER_COLLECTIVE: constant(uint256) = 1
OVERLAY: constant(uint256) = 2


@internal
@pure
def part(amount: uint256, units: uint256, all_units: uint256) -> uint256:
    """
    @notice What `units` of `all_units` own of `amount`: nothing where there are no units.
    @dev unsafe_div gives 0 for a divisor of 0. The product is still checked.
    """
    return unsafe_div(amount * units, all_units)


@internal
@pure
def pension(capital: uint256, annuity: uint256) -> uint256:
    return capital * ONE // annuity


@internal
@pure
def inheritance(own_estate: uint256, claim: uint256, claims_before: uint256, claims: uint256, estates: uint256) -> uint256:
    """
    @notice A cohort's share of all `estates`, or its own estate if every weight is zero.
    @dev Rounds the running total and not the share, so that the shares add up to `estates` exactly.
    @param claims_before The weights of the cohorts that have had their share.
    """
    if claims == 0:
        return own_estate
    return estates * (claims_before + claim) // claims - estates * claims_before // claims
