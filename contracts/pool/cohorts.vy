# pragma version ==0.4.3
"""
@title The cohorts' books: opening a year and sharing its estates
@notice A cohort is the members of one birth year. All amounts are vault shares, so capital grows with the
        vault by itself, and no price, true or manipulated, enters a settlement.
@dev Nothing here may revert, or a year could never be settled. With at most 2**104 shares (custody.CAPACITY)
     and MAX_UNITS units, the largest product is estates * weight, below 2**249.
"""

from .. import settlement
from . import basis
from . import sharing

uses: basis

MAX_UNITS: constant(uint256) = 10**38
# Amounts per unit are fixed point with this as 1, so that rounding costs a member less than one share.
PER_UNIT: constant(uint256) = MAX_UNITS
# Capital and units each fit in half a word, and a settlement has no gas to spare for more words.
HALF: constant(uint256) = 2**128


struct Cohort:
    capital: uint256
    units: uint256
    dead_units: uint256  # of those reported dead in the open year


# What members need of a cohort's past year to work out their own amounts, at any later time.
struct Record:
    paid_in: uint256  # by the year's entrants
    issued: uint256  # units for those entrants; zero if they could not be admitted
    pensions: uint256  # per unit, summed up to this year
    capital_and_units: uint256  # as the settlement found them
    inherited_and_dead_units: uint256


struct Totals:
    estates: uint256
    weights: uint256


event CohortOpened:
    year: indexed(uint256)
    birth_year: indexed(uint256)
    capital: uint256
    pensions: uint256


event CohortSettled:
    year: indexed(uint256)
    birth_year: indexed(uint256)
    capital: uint256
    estate: uint256
    inheritance: uint256
    death_benefits: uint256


RULE: public(immutable(uint256))

# The last year that was opened, and when.
year: public(uint256)
opened_at: uint256
# When the pool was wound up, or zero.
closed_at: public(uint256)
cohort: public(HashMap[uint256, Cohort])
# By birth year, then year.
records: HashMap[uint256, HashMap[uint256, Record]]
# By settled year. A late report restates them.
totals: HashMap[uint256, Totals]
# The capital that can vote in the open year, and the part of it that was there the year before.
capital: uint256
seasoned_capital: uint256


@deploy
def __init__(rule: uint256, first_year: uint256):
    assert rule == settlement.SUPER_COLLECTIVE or rule == settlement.OVERLAY, "pool: unsupported rule"
    RULE = rule
    self.year = first_year - 1


@internal
def share_estates() -> uint256:
    """
    @notice Settle the open year, and return the sum of its estates.
    """
    year: uint256 = self.year
    ages: DynArray[uint256, basis.MAX_AGES] = []
    estates: uint256 = 0
    claims: uint256 = 0
    for age: uint256 in range(basis.FIRST_AGE, basis.LAST_AGE + 1, bound=basis.MAX_AGES):
        if self.cohort[year - age].units != 0:
            cohort: Cohort = self.cohort[year - age]
            estate: uint256 = settlement.part(cohort.capital, cohort.dead_units, cohort.units)
            ages.append(age)
            estates += estate
            claims += sharing.weight(basis.q(year, age), cohort.capital)

    claims_before: uint256 = 0
    for age: uint256 in ages:
        born: uint256 = year - age
        cohort: Cohort = self.cohort[born]
        estate: uint256 = settlement.part(cohort.capital, cohort.dead_units, cohort.units)
        claim: uint256 = sharing.weight(basis.q(year, age), cohort.capital)
        inherited: uint256 = settlement.inheritance(estate, claim, claims_before, claims, estates)
        claims_before += claim
        self.records[born][year].capital_and_units = cohort.capital * HALF | cohort.units
        self.records[born][year].inherited_and_dead_units = inherited * HALF | cohort.dead_units
        benefits: uint256 = sharing.death_benefits(RULE, self.outcome(born, year))
        self.cohort[born] = Cohort(
            capital=cohort.capital - estate + inherited - benefits, units=cohort.units - cohort.dead_units, dead_units=0
        )
        log CohortSettled(
            year=year, birth_year=born, capital=cohort.capital, estate=estate, inheritance=inherited, death_benefits=benefits
        )
    self.totals[year] = Totals(estates=estates, weights=claims)
    return estates


@internal
@view
def outcome(born: uint256, year: uint256) -> sharing.Outcome:
    """
    @notice A cohort's year as it was settled, or zeros if it has not been.
    """
    first: uint256 = self.records[born][year].capital_and_units
    second: uint256 = self.records[born][year].inherited_and_dead_units
    return sharing.Outcome(capital=first // HALF, units=first % HALF, dead_units=second % HALF, inherited=second // HALF)


@internal
@view
def inherited(born: uint256, year: uint256, units: uint256, dead: bool) -> uint256:
    """
    @notice What the settlement of `year` gave the holder of `units`.
    """
    return sharing.share(RULE, self.outcome(born, year), units, dead)


@internal
def open_next_year():
    """
    @notice Admit the entrants at the price that the settlement left, and set the year's pensions aside.
    """
    year: uint256 = self.year + 1
    total: uint256 = 0
    seasoned: uint256 = 0
    for age: uint256 in range(basis.FIRST_AGE, basis.LAST_AGE + 1, bound=basis.MAX_AGES):
        born: uint256 = year - age
        old_units: uint256 = self.cohort[born].units
        paid_in: uint256 = self.records[born][year].paid_in
        if old_units == 0 and paid_in == 0:
            continue
        capital: uint256 = self.cohort[born].capital
        issued: uint256 = self.units_for(paid_in, capital, old_units)
        if issued != 0:
            self.records[born][year].issued = issued
            capital += paid_in
        units: uint256 = old_units + issued
        pensions: uint256 = settlement.pension(capital, basis.annuity(year, age))
        self.records[born][year].pensions = self.records[born][year - 1].pensions + pensions * PER_UNIT // units
        self.cohort[born].capital = capital - pensions
        self.cohort[born].units = units
        total += capital - pensions
        seasoned += settlement.part(capital - pensions, old_units, units)
        log CohortOpened(year=year, birth_year=born, capital=capital, pensions=pensions)
    self.year = year
    self.opened_at = block.timestamp
    self.capital = total
    self.seasoned_capital = seasoned


@internal
@pure
def units_for(paid_in: uint256, capital: uint256, units: uint256) -> uint256:
    """
    @notice The units that entrants get, rounded down, or zero if they must be refunded: where a unit is worth
            more than a share, so that rounding would rob them, or so little that the units would overflow.
    """
    if units == 0:
        return paid_in * settlement.FRESH_UNITS
    issued: uint256 = settlement.part(units, paid_in, capital)
    if units < capital or units + issued > MAX_UNITS:
        return 0
    return issued


@internal
@view
def value(born: uint256, units: uint256) -> uint256:
    return settlement.part(self.cohort[born].capital, units, self.cohort[born].units)


@internal
def withdraw(born: uint256, units: uint256, seasoned: bool):
    """
    @notice Take `units` out of a cohort with their value, which then no longer counts in a vote's total.
    """
    value: uint256 = self.value(born, units)
    self.cohort[born].capital -= value
    self.cohort[born].units -= units
    self.capital -= min(self.capital, value)
    if seasoned:
        # Rounded up, so that nothing is left of it when the last of these members has gone.
        self.seasoned_capital -= min(self.seasoned_capital, value + 1)


@internal
@view
def first_unsettled_year() -> uint256:
    return self.year if self.closed_at == 0 else self.year + 1
