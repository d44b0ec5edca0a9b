# pragma version ==0.4.3
"""
@title The attestors' seats and votes
@notice An attestor has one vote on a question, and may change it. Votes are counted afresh over the present
        seats, so those of a replaced attestor stop counting at once.
"""

MAX_SEATS: constant(uint256) = 9


struct Vote:
    answer: bytes32
    time: uint256


event Voted:
    attestor: indexed(address)
    question: indexed(bytes32)
    answer: bytes32


event AttestorReplaced:
    old: indexed(address)
    new: indexed(address)


QUORUM: public(immutable(uint256))

seats: DynArray[address, MAX_SEATS]
# When each attestor last acted. Zero for anyone without a seat.
last_heard: public(HashMap[address, uint256])
votes: HashMap[bytes32, HashMap[address, Vote]]


@deploy
def __init__(seats: DynArray[address, MAX_SEATS], quorum: uint256):
    assert 2 * quorum > len(seats), "pool: quorum is no majority"
    assert quorum <= len(seats), "pool: quorum exceeds the seats"
    QUORUM = quorum
    self.seats = seats
    for attestor: address in seats:
        self.check_candidate(attestor)
        self.last_heard[attestor] = block.timestamp


@internal
@view
def check_candidate(candidate: address):
    assert candidate != empty(address), "pool: no attestor named"
    assert self.last_heard[candidate] == 0, "pool: already an attestor"


@internal
def check_in():
    assert self.last_heard[msg.sender] != 0, "pool: not an attestor"
    self.last_heard[msg.sender] = block.timestamp


@internal
def vote(question: bytes32, answer: bytes32, since: uint256) -> bool:
    """
    @notice Cast the caller's vote.
    @param since Votes cast at or before this time have lapsed.
    @return Whether a quorum now gives this answer.
    """
    self.check_in()
    self.votes[question][msg.sender] = Vote(answer=answer, time=block.timestamp)
    log Voted(attestor=msg.sender, question=question, answer=answer)
    agreeing: uint256 = 0
    for attestor: address in self.seats:
        if self.votes[question][attestor].time > since and self.votes[question][attestor].answer == answer:
            agreeing += 1
    return agreeing >= QUORUM


@internal
@view
def silent_for(period: uint256) -> bool:
    """
    @notice Whether fewer than a quorum have acted within `period`.
    """
    heard: uint256 = 0
    for attestor: address in self.seats:
        if self.last_heard[attestor] + period >= block.timestamp:
            heard += 1
    return heard < QUORUM


@internal
def replace(old: address, new: address):
    for seat: uint256 in range(len(self.seats), bound=MAX_SEATS):
        if self.seats[seat] == old:
            self.seats[seat] = new
    self.last_heard[old] = 0
    self.last_heard[new] = block.timestamp
    log AttestorReplaced(old=old, new=new)
