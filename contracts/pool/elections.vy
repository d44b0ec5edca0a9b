# pragma version ==0.4.3
"""
@title The members' votes to replace an attestor
@notice A vote weighs the capital that the member has at stake after this year's pension. A motion needs more
        than half of all capital, and more than half of the capital that was there the year before, so that
        newcomers cannot buy the seats. It lapses when the year is settled, as the weights then change.
"""

from . import attestors
from . import cohorts

uses: attestors
uses: cohorts

# The most motions that a member can vote for in a year, so that taking their votes back cannot run out of gas.
MAX_VOTES: constant(uint256) = 32


struct Support:
    capital: uint256
    seasoned_capital: uint256


event MemberVoted:
    member: indexed(address)
    old: indexed(address)
    new: indexed(address)
    weight: uint256


support: HashMap[bytes32, Support]
# What each member has added to a motion's support.
weights: HashMap[bytes32, HashMap[address, uint256]]
# By year and member, the motions that they have voted for, and how many.
motions: HashMap[uint256, HashMap[address, HashMap[uint256, bytes32]]]
votes_cast: HashMap[uint256, HashMap[address, uint256]]
# How often each attestor has lost a seat, so that old votes cannot unseat one who was elected again.
dismissals: HashMap[address, uint256]


@internal
def take_back_votes(member: address, seasoned: bool):
    """
    @notice Undo this year's votes of a member who had died before it.
    """
    for i: uint256 in range(self.votes_cast[cohorts.year][member], bound=MAX_VOTES):
        motion: bytes32 = self.motions[cohorts.year][member][i]
        self.support[motion].capital -= self.weights[motion][member]
        if seasoned:
            self.support[motion].seasoned_capital -= self.weights[motion][member]


@internal
def vote(old: address, new: address, weight: uint256, seasoned: bool):
    """
    @notice A repeated vote adds nothing, but carries out a motion that has gained its majority by a release.
    """
    assert attestors.last_heard[old] != 0, "pool: no such attestor"
    attestors.check_candidate(new)
    assert weight != 0, "pool: no capital at stake"
    motion: bytes32 = keccak256(abi_encode(cohorts.year, old, self.dismissals[old], new))
    is_new: bool = self.weights[motion][msg.sender] == 0
    if is_new:
        cast: uint256 = self.votes_cast[cohorts.year][msg.sender]
        assert cast < MAX_VOTES, "pool: too many votes this year"
        self.motions[cohorts.year][msg.sender][cast] = motion
        self.votes_cast[cohorts.year][msg.sender] = cast + 1
        self.weights[motion][msg.sender] = weight
        self.support[motion].capital += weight
        if seasoned:
            self.support[motion].seasoned_capital += weight
        log MemberVoted(member=msg.sender, old=old, new=new, weight=weight)

    carried: bool = 2 * self.support[motion].capital > cohorts.capital and (
        2 * self.support[motion].seasoned_capital > cohorts.seasoned_capital or cohorts.seasoned_capital == 0
    )
    assert is_new or carried, "pool: already voted"
    if carried:
        self.dismissals[old] += 1
        attestors.replace(old, new)
