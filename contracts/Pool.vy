# pragma version ==0.4.3
# pragma nonreentrancy on
"""
@title A tontine that holds its own money
@notice It has no owner and cannot be upgraded. Attestors supply the basis and the deaths, anyone settles, and
        money leaves only on the claim of a member or an heir. It has had no outside audit.
@dev Every function that changes state is in this file, under one lock against re-entry.
     Amounts are vault shares unless they are called tokens. docs/self-running-pool.md gives the rules.
"""

from ethereum.ercs import IERC4626

from .pool import accounts
from .pool import attestors
from .pool import basis
from .pool import calendar
from .pool import cohorts
from .pool import custody
from .pool import elections
from .pool import late_estates

initializes: attestors
initializes: basis
initializes: calendar
initializes: custody
initializes: cohorts[basis := basis]
initializes: late_estates[basis := basis, cohorts := cohorts]
initializes: elections[attestors := attestors, cohorts := cohorts]
initializes: accounts[basis := basis, calendar := calendar, cohorts := cohorts, late_estates := late_estates]

exports: (
    accounts.__interface__,
    attestors.__interface__,
    basis.__interface__,
    calendar.__interface__,
    cohorts.__interface__,
    custody.__interface__,
)


struct Terms:
    rule: uint256  # settlement.SUPER_COLLECTIVE or settlement.OVERLAY
    first_year: uint256
    start: uint256  # the time at which the first year begins
    first_age: uint256
    last_age: uint256
    minimum: uint256  # the fewest tokens with which one can join
    reporting: uint256  # seconds after a year's end in which its deaths can still be reported
    refutation: uint256  # seconds in which a report can be refuted, and in which entrants are vetted
    silence: uint256  # seconds without a quorum of attestors after which the pool can be wound up


event Joined:
    member: indexed(address)
    birth_year: uint256
    entry_year: uint256
    shares: uint256


event HeirNamed:
    member: indexed(address)
    heir: indexed(address)


event TurnedAway:
    member: indexed(address)


event DeathReported:
    member: indexed(address)
    year: uint256
    final_at: uint256


event DeathRefuted:
    member: indexed(address)


event DeathRetracted:
    member: indexed(address)


event Settled:
    year: indexed(uint256)
    estates: uint256
    price: uint256  # over that of the settlement before, 1 + the return


event WoundUp:
    year: indexed(uint256)


event Paid:
    member: indexed(address)  # zero for a sweep
    receiver: indexed(address)
    shares: uint256
    tokens: uint256


MINIMUM: public(immutable(uint256))

last_claimant: public(address)


@deploy
def __init__(vault: IERC4626, seats: DynArray[address, attestors.MAX_SEATS], quorum: uint256, terms: Terms):
    calendar.__init__(terms.first_year, terms.start, terms.reporting, terms.refutation, terms.silence)
    attestors.__init__(seats, quorum)
    basis.__init__(terms.first_age, terms.last_age)
    cohorts.__init__(terms.rule, terms.first_year)
    custody.__init__(vault)
    MINIMUM = terms.minimum


# Members and heirs


@external
def join(birth_year: uint256, heir: address, tokens: uint256, min_shares: uint256):
    """
    @notice Pay in, for life, to take part from the next year that has not begun. Approve the tokens first.
    @param min_shares The fewest vault shares to accept, against a price that is pushed up just before.
    """
    self.check_running()
    assert accounts.account[msg.sender].entry_year == 0, "pool: already joined"
    year: uint256 = calendar.next_year()
    assert birth_year + basis.FIRST_AGE <= year, "pool: too young"
    assert birth_year + basis.LAST_AGE >= year, "pool: too old"
    assert tokens >= MINIMUM, "pool: under the minimum"
    shares: uint256 = custody.collect(tokens, min_shares)
    accounts.enter(birth_year, year, heir, shares)
    log Joined(member=msg.sender, birth_year=birth_year, entry_year=year, shares=shares)
    log HeirNamed(member=msg.sender, heir=heir)


@external
def name_heir(heir: address):
    self.check_unreported(msg.sender)
    accounts.name_heir(heir)
    log HeirNamed(member=msg.sender, heir=heir)


@external
def refute():
    """
    @notice Cancel the report of your own death, and every vote that was cast for it.
    """
    self.check_reported(msg.sender)
    self.check_alive()
    accounts.cancel_report(msg.sender)
    log DeathRefuted(member=msg.sender)


@external
def vote_to_replace(old: address, new: address):
    """
    @notice Vote to give an attestor's seat to `new`. The vote that makes the majority carries it out.
    """
    self.check_running()
    self.check_alive()
    assert not self.is_vetting(), "pool: entrants are being vetted"
    elections.vote(old, new, accounts.capital(msg.sender), accounts.account[msg.sender].entry_year < cohorts.year)


@external
def claim(member: address, receiver: address, in_kind: bool):
    """
    @notice Collect all that is due on an account: pensions, a death benefit, a refund or the capital.
    @param in_kind Take vault shares and not tokens, which works even while the vault refuses withdrawals.
    """
    self.prepare_claim(member)
    self.pay(member, accounts.take(member), receiver, in_kind)


@external
def claim_late_estates(member: address, year: uint256, receiver: address, in_kind: bool):
    """
    @notice Collect what an account inherits more in `year`, because of deaths that were reported late.
    """
    self.prepare_claim(member)
    shares: uint256 = accounts.late_estates_due(member, year)
    late_estates.take(member, year, shares)
    self.pay(member, shares, receiver, in_kind)


@external
def sweep(receiver: address, in_kind: bool):
    """
    @notice Once every account is paid off, the last to have claimed takes what rounding and gifts have left.
            Late estates stay for their owners.
    """
    assert accounts.open_accounts == 0, "pool: accounts are open"
    assert msg.sender == self.last_claimant, "pool: not the last claimant"
    shares: uint256 = 0
    tokens: uint256 = 0
    shares, tokens = custody.pay_all(late_estates.all_unclaimed, receiver, in_kind)
    log Paid(member=empty(address), receiver=receiver, shares=shares, tokens=tokens)


# Attestors


@external
def attest_basis(year: uint256, q: DynArray[uint256, basis.MAX_AGES], annuity: DynArray[uint256, basis.MAX_AGES]):
    """
    @notice Vote for the basis of the next year, or of one that has begun and still has none: a figure for each
            age from the first, with 10**12 as 1.
    """
    self.check_running()
    assert year > cohorts.year and year <= calendar.next_year(), "pool: not the next year"
    assert not basis.agreed(year), "pool: basis is fixed"
    basis.check(q, annuity)
    if attestors.vote(convert(year, bytes32), keccak256(abi_encode(q, annuity)), 0):
        basis.fix(year, q, annuity)


@external
def attest_death(member: address, year: uint256):
    """
    @notice Vote that a member died in `year`. A quorum within the refutation period makes it a report.
    """
    self.check_running()
    self.check_unreported(member)
    assert accounts.account[member].entry_year <= cohorts.year, "pool: member is still waiting"
    assert year <= cohorts.year, "pool: year is not open"
    assert year + 1 >= accounts.account[member].entry_year, "pool: died before joining"
    assert block.timestamp < calendar.reports_close(cohorts.year, cohorts.opened_at), "pool: reports are closed"
    if self.vote_on_death(member, year):
        accounts.report(member, year)
        log DeathReported(member=member, year=year, final_at=block.timestamp + calendar.REFUTATION)


@external
def retract_death(member: address):
    """
    @notice Vote to withdraw a mistaken report. That is possible until the estate has been shared.
    """
    self.check_running()
    self.check_reported(member)
    assert accounts.account[member].gone_in in [0, cohorts.year + 1], "pool: estate is shared"
    if self.vote_on_death(member, 0):
        accounts.cancel_report(member)
        log DeathRetracted(member=member)


@external
def turn_away(member: address):
    """
    @notice Vote to refund, as their first year opens, a member who has not shown who they are and how old.
    """
    self.check_running()
    self.check_unreported(member)
    assert accounts.account[member].entry_year == cohorts.year, "pool: not in the first year"
    assert self.is_vetting(), "pool: vetting is over"
    assert accounts.units_in(member, cohorts.year) != 0, "pool: already refunded"
    if attestors.vote(keccak256(abi_encode(member)), empty(bytes32), 0):
        accounts.withdraw(member, accounts.holding(member))
        log TurnedAway(member=member)


@external
def check_in():
    """
    @notice Show that an attestor with nothing to attest has not fallen silent.
    """
    attestors.check_in()


# Anyone


@external
def settle():
    """
    @notice Share the year's estates and open the next year. If that has no basis, the attestors get one more
            refutation period to agree it, and then this winds the pool up.
    """
    self.check_running()
    due_at: uint256 = calendar.settlement_time(cohorts.year, cohorts.opened_at)
    assert block.timestamp >= due_at, "pool: too early to settle"
    self.share_estates()
    if basis.agreed(cohorts.year + 1):
        cohorts.open_next_year()
    else:
        assert block.timestamp >= due_at + calendar.REFUTATION, "pool: waiting for the basis"
        self.close()


@external
def wind_up():
    """
    @notice With the attestors silent, share the estates so far and free everyone's capital, at any time of year.
    """
    self.check_running()
    assert attestors.silent_for(calendar.SILENCE), "pool: attestors are not silent"
    self.share_estates()
    self.close()


@external
def release_estate(member: address):
    """
    @notice Take out a member whose death was reported late, and restate the years since the death.
    """
    assert accounts.is_dead(member), "pool: not known to be dead"
    assert accounts.is_late(member), "pool: no estate to release"
    self.release(member)


# Views


@external
@view
def due(member: address) -> uint256:
    """
    @notice The shares that `claim` would pay, if any report of the member's death stands.
    """
    return accounts.entitlement(member)[0] - accounts.account[member].claimed


@external
@view
def late_estates_due(member: address, year: uint256) -> uint256:
    """
    @notice The shares that `claim_late_estates` would pay, from the estates that have been released so far.
    """
    return accounts.late_estates_due(member, year)


@external
@view
def capital(member: address) -> uint256:
    """
    @notice The shares that the member has at stake in the open year.
    """
    return accounts.capital(member) if cohorts.closed_at == 0 else 0


@external
@view
def seats() -> DynArray[address, attestors.MAX_SEATS]:
    return attestors.seats


@external
@view
def basis_at(year: uint256, age: uint256) -> (uint256, uint256):
    """
    @notice q and the annuity factor, or zeros where none is agreed.
    """
    return basis.q(year, age), basis.annuity(year, age)


@internal
@view
def check_running():
    assert cohorts.closed_at == 0, "pool: wound up"


@internal
@view
def check_member(member: address):
    assert accounts.account[member].entry_year != 0, "pool: not a member"


@internal
@view
def check_unreported(member: address):
    self.check_member(member)
    assert accounts.account[member].death_year == 0, "pool: reported dead"


@internal
@view
def check_reported(member: address):
    assert accounts.account[member].death_year != 0, "pool: not reported dead"


@internal
@view
def check_alive():
    assert not accounts.is_dead(msg.sender), "pool: death is final"


@internal
@view
def is_vetting() -> bool:
    """
    @notice Whether the open year's entrants can still be turned away. Elections wait for that, so that nobody
            votes with money that comes straight back, or unseats the attestors before they can check.
    """
    return block.timestamp < cohorts.opened_at + calendar.REFUTATION


@internal
def vote_on_death(member: address, year: uint256) -> bool:
    """
    @param year The year of the death, or zero for none.
    """
    question: bytes32 = keccak256(abi_encode(member, accounts.account[member].refutations))
    return attestors.vote(question, convert(year, bytes32), block.timestamp - calendar.REFUTATION)


@internal
def release(member: address):
    accounts.release(member)
    elections.take_back_votes(member, accounts.account[member].entry_year < cohorts.year)


@internal
def prepare_claim(member: address):
    """
    @notice Check the caller, and release a late estate first, so that no heir claims as if the member had lived.
    """
    self.check_member(member)
    accounts.check_payee(member)
    if accounts.is_late(member):
        self.release(member)


@internal
def share_estates():
    price: uint256 = custody.price()
    estates: uint256 = cohorts.share_estates()
    log Settled(year=cohorts.year, estates=estates, price=price)


@internal
def close():
    cohorts.closed_at = block.timestamp
    log WoundUp(year=cohorts.year)


@internal
def pay(member: address, shares: uint256, receiver: address, in_kind: bool):
    self.last_claimant = msg.sender
    tokens: uint256 = custody.pay(shares, receiver, in_kind)
    log Paid(member=member, receiver=receiver, shares=shares, tokens=tokens)
