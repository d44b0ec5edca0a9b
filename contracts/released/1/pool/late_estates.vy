# pragma version ==0.4.3
"""
@title Estates that came to light after their year was settled
@notice Such an estate is paid in cash to those who were in the pool in the year of the death, by that year's
        weights. Whoever joined later, perhaps knowing of the death, gets none of it.
"""

from . import cohorts

uses: cohorts


event LateEstate:
    member: indexed(address)
    year: indexed(uint256)
    shares: uint256


# By year of death: all that has come to light so far.
estates: HashMap[uint256, uint256]
# By member and year: what `estates` was when they last claimed.
seen: HashMap[address, HashMap[uint256, uint256]]
# The units whose holders have yet to claim, by year and in all.
unclaimed_units: HashMap[uint256, uint256]
all_unclaimed_units: uint256


@internal
def add(member: address, year: uint256, shares: uint256):
    self.estates[year] += shares
    self.all_unclaimed_units += cohorts.weighted_units[year] - self.unclaimed_units[year]
    self.unclaimed_units[year] = cohorts.weighted_units[year]
    log LateEstate(member=member, year=year, shares=shares)


@internal
@view
def due(member: address, year: uint256, born: uint256, units: uint256) -> uint256:
    fraction: uint256 = units * cohorts.records[born][year].weight // cohorts.PER_UNIT
    return self.estates[year] * fraction // cohorts.WHOLE - self.seen[member][year] * fraction // cohorts.WHOLE


@internal
def take(member: address, year: uint256, born: uint256, units: uint256) -> uint256:
    """
    @param units What the member held when `year` was settled.
    """
    assert units != 0 and cohorts.records[born][year].weight != 0, "pool: no part in that year"
    assert self.seen[member][year] < self.estates[year], "pool: no late estate to claim"
    shares: uint256 = self.due(member, year, born, units)
    self.seen[member][year] = self.estates[year]
    self.unclaimed_units[year] -= units
    self.all_unclaimed_units -= units
    return shares
