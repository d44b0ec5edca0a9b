# pragma version ==0.4.3
"""
@title Years that are restated because a death was reported after their settlement
@notice The year of the death is shared out again with the member among its dead, and each later year without the
        member. That can only raise what anyone else inherits in those years, and they claim the difference in cash.
@dev A year pays no more than has been put back into it, so rounding here cannot touch anyone's capital.
"""

from .. import settlement
from . import basis
from . import cohorts
from . import sharing

uses: basis
uses: cohorts


# What late reports have changed in a cohort's year.
struct Correction:
    absent_units: uint256  # of those who had died in an earlier year
    dead_units: uint256  # of those who died in this one


# By birth year, then year.
corrections: HashMap[uint256, HashMap[uint256, Correction]]
# What has been put back and not yet claimed, by year and in all.
unclaimed: HashMap[uint256, uint256]
all_unclaimed: uint256
# By member and year.
claimed: HashMap[address, HashMap[uint256, uint256]]


@internal
@view
def restated(born: uint256, year: uint256) -> sharing.Outcome:
    """
    @notice A cohort's year as it would have been settled with all that is known now.
    """
    cohort: sharing.Outcome = cohorts.outcome(born, year)
    units: uint256 = cohort.units - self.corrections[born][year].absent_units
    cohort.capital = settlement.part(cohort.capital, units, cohort.units)
    cohort.units = units
    cohort.dead_units += self.corrections[born][year].dead_units
    cohort.inherited = settlement.inheritance(
        settlement.part(cohort.capital, cohort.dead_units, units),
        sharing.weight(basis.q(year, year - born), cohort.capital),
        0,
        cohorts.totals[year].weights,
        cohorts.totals[year].estates,
    )
    return cohort


@internal
def strike_out(born: uint256, year: uint256, units: uint256):
    """
    @notice Restate a year without the holder of `units`.
    """
    capital: uint256 = self.restated(born, year).capital
    self.corrections[born][year].absent_units += units
    cohorts.totals[year].weights -= sharing.weight(basis.q(year, year - born), capital - self.restated(born, year).capital)


@internal
def put_back(year: uint256, shares: uint256):
    self.unclaimed[year] += shares
    self.all_unclaimed += shares


@internal
def take(member: address, year: uint256, shares: uint256):
    assert shares != 0, "pool: no late estate to claim"
    self.claimed[member][year] += shares
    self.unclaimed[year] -= shares
    self.all_unclaimed -= shares
