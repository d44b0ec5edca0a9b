# pragma version ==0.4.3
"""
@title How one cohort's inheritance is divided between its living and the heirs of its dead
@notice A settlement and a late report both use this, so that the time of a report does not change who inherits.
"""

from .. import settlement
from ..rules import stakes
from ..rules import super_collective

# Under the super-collective rule, survivors take over the dead's part only up to this many times their own capital.
MAX_WINDFALL: constant(uint256) = 100


# A cohort at the end of a year.
struct Outcome:
    capital: uint256  # after the pension, the dead's included
    units: uint256
    dead_units: uint256
    inherited: uint256


@internal
@pure
def weight(q: uint256, capital: uint256) -> uint256:
    """
    @notice A cohort's claim on the year's estates, which is the same under both of the pool's rules.
    """
    return super_collective.weight(stakes.Stake(release=q, grown=capital, at_risk=capital, kept=0, estate=0))


@internal
@pure
def death_benefits(rule: uint256, cohort: Outcome) -> uint256:
    """
    @notice The part of the inheritance that goes to the heirs of the year's dead.
    """
    if cohort.dead_units == 0:
        return 0
    benefits: uint256 = settlement.part(cohort.inherited, cohort.dead_units, cohort.units)
    if rule == settlement.SUPER_COLLECTIVE:
        benefits -= min(benefits, MAX_WINDFALL * settlement.part(cohort.capital, cohort.units - cohort.dead_units, cohort.units))
    return benefits


@internal
@pure
def share(rule: uint256, cohort: Outcome, units: uint256, dead: bool) -> uint256:
    """
    @notice What the holder of `units` inherits, as one of the year's dead or as a survivor.
    """
    benefits: uint256 = self.death_benefits(rule, cohort)
    if dead:
        return settlement.part(benefits, units, cohort.dead_units)
    return settlement.part(cohort.inherited - benefits, units, cohort.units - cohort.dead_units)
