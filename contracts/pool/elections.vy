# pragma version ==0.4.3
"""
@title The members' votes to replace an attestor
@notice A vote weighs the capital that the member has at stake after this year's pension. A motion needs more
        than half of all capital, and more than half of the capital that was there the year before, so that
        newcomers cannot buy the seats. It lapses when the year is settled, as the weights then change, and when
        one of the year's voters turns out to have died in an earlier year.
"""

from . import attestors
from . import cohorts

uses: attestors
uses: cohorts


struct Support:
    capital: uint256
    seasoned_capital: uint256


event MemberVoted:
    member: indexed(address)
    old: indexed(address)
    new: indexed(address)
    weight: uint256


support: HashMap[bytes32, Support]
voted: HashMap[bytes32, HashMap[address, bool]]
# How often each attestor has lost a seat, so that old votes cannot unseat one who was elected again.
dismissals: HashMap[address, uint256]
# The last year in which each member voted, and how often all motions have been annulled.
voted_in: HashMap[address, uint256]
annulments: uint256


@internal
def annul_votes_of(member: address):
    if self.voted_in[member] == cohorts.year:
        self.annulments += 1


@internal
def vote(old: address, new: address, weight: uint256, seasoned: bool):
    assert attestors.last_heard[old] != 0, "pool: no such attestor"
    attestors.check_candidate(new)
    assert weight != 0, "pool: no capital at stake"
    motion: bytes32 = keccak256(abi_encode(cohorts.year, self.annulments, old, self.dismissals[old], new))
    assert not self.voted[motion][msg.sender], "pool: already voted"
    self.voted[motion][msg.sender] = True
    self.voted_in[msg.sender] = cohorts.year
    log MemberVoted(member=msg.sender, old=old, new=new, weight=weight)

    support: Support = self.support[motion]
    support.capital += weight
    if seasoned:
        support.seasoned_capital += weight
    self.support[motion] = support
    if 2 * support.capital > cohorts.capital:
        if 2 * support.seasoned_capital > cohorts.seasoned_capital or cohorts.seasoned_capital == 0:
            self.dismissals[old] += 1
            attestors.replace(old, new)
