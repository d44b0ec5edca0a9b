# pragma version ==0.4.3
"""
@title The members' accounts: entry, death, and what each is owed
@notice A settlement touches no account. What a member is owed follows from their units and at most three of
        their cohort's records, however many years have passed.
"""

from .. import settlement
from . import basis
from . import calendar
from . import cohorts
from . import late_estates
from . import sharing

uses: basis
uses: calendar
uses: cohorts
uses: late_estates

# More shares than rounding can take from one account in a lifetime.
ROUNDING: constant(uint256) = 1000


struct Account:
    heir: address
    birth_year: uint256
    entry_year: uint256
    paid_in: uint256
    paid_in_before: uint256  # by the cohort's earlier entrants of that year
    claimed: uint256
    death_year: uint256  # zero unless a report stands
    reported_at: uint256
    refutations: uint256
    dead_in: uint256  # the year that counts the units among its dead, or zero
    gone_in: uint256  # the first year that does not count the units at all, or zero
    withdrawn: bool  # the units left between two settlements, and `total` is all there will be
    total: uint256
    paid_off: bool


event LateEstate:
    member: indexed(address)
    year: indexed(uint256)
    shares: uint256


account: public(HashMap[address, Account])
# How many accounts are not paid off.
open_accounts: public(uint256)


@internal
def enter(born: uint256, year: uint256, heir: address, shares: uint256):
    self.account[msg.sender].birth_year = born
    self.account[msg.sender].entry_year = year
    self.account[msg.sender].paid_in = shares
    self.account[msg.sender].paid_in_before = cohorts.records[born][year].paid_in
    self.name_heir(heir)
    cohorts.records[born][year].paid_in += shares
    self.open_accounts += 1


@internal
def name_heir(heir: address):
    assert heir != empty(address), "pool: no heir named"
    self.account[msg.sender].heir = heir


@internal
@view
def units(member: address) -> uint256:
    """
    @notice The units that the member was issued: none before their year opens, or if they are to be refunded.
    @dev Rounds the running total, so that the members' units add up to the cohort's exactly.
    """
    born: uint256 = self.account[member].birth_year
    year: uint256 = self.account[member].entry_year
    issued: uint256 = cohorts.records[born][year].issued
    paid_in: uint256 = cohorts.records[born][year].paid_in
    before: uint256 = self.account[member].paid_in_before
    return settlement.part(issued, before + self.account[member].paid_in, paid_in) - settlement.part(issued, before, paid_in)


@internal
@view
def units_in(member: address, year: uint256) -> uint256:
    gone_in: uint256 = self.account[member].gone_in
    if year < self.account[member].entry_year or (gone_in != 0 and year >= gone_in):
        return 0
    return self.units(member)


@internal
@view
def is_dead(member: address) -> bool:
    """
    @notice Whether a report stands and can no longer be refuted.
    """
    if self.account[member].death_year == 0:
        return False
    return block.timestamp >= self.account[member].reported_at + calendar.REFUTATION


@internal
@view
def is_late(member: address) -> bool:
    """
    @notice Whether the member is reported dead in a year that is past, and their units are still in the cohort.
    """
    return self.account[member].death_year != 0 and self.account[member].gone_in == 0 and self.units(member) != 0


@internal
@view
def capital(member: address) -> uint256:
    if self.account[member].withdrawn:
        return 0
    return cohorts.value(self.account[member].birth_year, self.units_in(member, cohorts.first_unsettled_year()))


@internal
@view
def pensions(member: address, through: uint256) -> uint256:
    born: uint256 = self.account[member].birth_year
    per_unit: uint256 = (
        cohorts.records[born][min(through, born + basis.LAST_AGE)].pensions
        - cohorts.records[born][self.account[member].entry_year - 1].pensions
    )
    return self.units(member) * per_unit // cohorts.PER_UNIT


@internal
@view
def holding(member: address) -> uint256:
    """
    @notice The capital and all pensions so far, claimed or not, of a member whose units are in the cohort.
    """
    return self.capital(member) + self.pensions(member, cohorts.year)


@internal
@view
def kept_by_heir(member: address) -> uint256:
    """
    @notice What stays on the account of a member whose death was reported late: the pensions up to the death, or
            the payment of one who died before entry. What was already drawn with the key counts towards that.
    """
    kept: uint256 = self.account[member].paid_in
    if self.account[member].death_year >= self.account[member].entry_year:
        kept = self.pensions(member, self.account[member].death_year)
    return max(min(kept, self.holding(member)), self.account[member].claimed)


@internal
@view
def late_estates_due(member: address, year: uint256) -> uint256:
    """
    @notice What the account inherits in `year` as restated, less what it has had for that year.
    """
    units: uint256 = self.units_in(member, year)
    if units == 0:
        return 0
    born: uint256 = self.account[member].birth_year
    dead: bool = self.account[member].dead_in == year
    had: uint256 = late_estates.claimed[member][year]
    if not (dead and self.account[member].withdrawn):  # or it has been put back
        had += cohorts.inherited(born, year, units, dead)
    due: uint256 = sharing.share(cohorts.RULE, late_estates.restated(born, year), units, dead)
    return min(due - min(due, had), late_estates.unclaimed[year])


@internal
@view
def entitlement(member: address) -> (uint256, bool):
    """
    @notice All that the account has been granted so far, claimed or not, and whether that is all there will be.
    """
    if self.account[member].paid_off:
        return self.account[member].claimed, True
    if self.account[member].withdrawn:
        return self.account[member].total, True
    closed: bool = cohorts.closed_at != 0
    units: uint256 = self.units(member)
    if units == 0:
        if closed or self.account[member].entry_year <= cohorts.year:
            return self.account[member].paid_in, True
        return 0, False
    born: uint256 = self.account[member].birth_year
    died: uint256 = self.account[member].death_year
    if self.account[member].gone_in != 0:
        return self.pensions(member, died) + cohorts.inherited(born, died, units, True), died < cohorts.first_unsettled_year()
    if died != 0:
        return self.kept_by_heir(member), True
    if closed:
        return self.holding(member), True
    return self.pensions(member, cohorts.year), cohorts.year >= born + basis.LAST_AGE


@internal
def report(member: address, year: uint256):
    self.account[member].death_year = year
    self.account[member].reported_at = block.timestamp
    units: uint256 = self.units_in(member, cohorts.year)
    if year == cohorts.year and units != 0:
        cohorts.cohort[self.account[member].birth_year].dead_units += units
        self.account[member].dead_in = year
        self.account[member].gone_in = year + 1


@internal
def cancel_report(member: address):
    if self.account[member].dead_in != 0:
        cohorts.cohort[self.account[member].birth_year].dead_units -= self.units(member)
        self.account[member].dead_in = 0
        self.account[member].gone_in = 0
    self.account[member].death_year = 0
    self.account[member].reported_at = 0
    self.account[member].refutations += 1


@internal
def withdraw(member: address, total: uint256):
    """
    @notice Take the member out of their cohort now, and leave `total` on the account.
    """
    self.account[member].total = total
    cohorts.withdraw(self.account[member].birth_year, self.units(member), self.account[member].entry_year < cohorts.year)
    self.account[member].withdrawn = True
    self.account[member].gone_in = cohorts.first_unsettled_year()


@internal
def release(member: address):
    """
    @notice Undo the years since a death that was reported late, from the newest back. Each gets back what the
            member inherited in it, and the rest is an estate of the year of death.
    @dev Where so much was drawn with the key that a year cannot be repaid, it and the years before it stand.
    """
    born: uint256 = self.account[member].birth_year
    died: uint256 = self.account[member].death_year
    first: uint256 = max(died, self.account[member].entry_year)
    units: uint256 = self.units(member)
    kept: uint256 = self.kept_by_heir(member)
    left: uint256 = self.holding(member) - kept
    self.withdraw(member, kept)
    year: uint256 = max(first, min(self.account[member].gone_in, born + basis.LAST_AGE + 1))
    for _: uint256 in range(year - first, bound=basis.MAX_AGES):
        year -= 1
        had: uint256 = cohorts.inherited(born, year, units, False) + late_estates.claimed[member][year]
        if had > left + ROUNDING:
            break
        had = min(had, left)
        left -= had
        late_estates.put_back(year, had)
        late_estates.claimed[member][year] = 0
        if year == died:
            late_estates.corrections[born][year].dead_units += units
            self.account[member].dead_in = year
        else:
            late_estates.strike_out(born, year, units)
            self.account[member].gone_in = year
    cohorts.totals[first].estates += left
    late_estates.put_back(first, left)
    log LateEstate(member=member, year=first, shares=left)


@internal
@view
def check_payee(member: address):
    """
    @notice The caller must be the member or, once the death is final, the heir. A year after the pool was wound
            up either will do, since nobody reports deaths any more.
    """
    is_heir: bool = msg.sender == self.account[member].heir
    if self.account[member].death_year != 0:
        assert self.is_dead(member), "pool: death not final"
        assert is_heir, "pool: not the heir"
    else:
        abandoned: bool = cohorts.closed_at != 0 and block.timestamp >= cohorts.closed_at + calendar.YEAR
        assert msg.sender == member or (is_heir and abandoned), "pool: not your account"


@internal
def take(member: address) -> uint256:
    """
    @notice Mark all that is due as claimed, and return it. The last claim may be of nothing.
    """
    total: uint256 = 0
    complete: bool = False
    total, complete = self.entitlement(member)
    shares: uint256 = total - self.account[member].claimed
    last: bool = complete and not self.account[member].paid_off
    assert shares != 0 or last, "pool: nothing is due"
    self.account[member].claimed = total
    if last:
        self.account[member].paid_off = True
        self.open_accounts -= 1
    return shares
