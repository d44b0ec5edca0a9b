# pragma version ==0.4.3
"""
@title How records are packed into words
@notice ledger/formats/descriptions.py has the same layout. A page is a list of words, and the top four bits of each say
        what kind it is. A word whose fields are all zero is left out. An account's words end with its BASIS word.
"""

from . import records

KIND_AT: constant(uint256) = 252

# The kinds of word of an opening.
BASIS: constant(uint256) = 0
PORTFOLIO: constant(uint256) = 1
FIRST_ANNUITY: constant(uint256) = 2
BENEFIT: constant(uint256) = 3
PREMIUMS: constant(uint256) = 4
PAID_IN: constant(uint256) = 5
MOVED: constant(uint256) = 6
PAID_OUT: constant(uint256) = 10

# A settlement repeats those, and adds these.
DEATHS: constant(uint256) = 7
BEREAVED: constant(uint256) = 8
SURRENDERED: constant(uint256) = 9

# The lowest word that is not a BASIS word, and the range of the words that are not of the opening.
FIRST_EXTRA: constant(uint256) = (BASIS + 1) << KIND_AT
FIRST_ENDING: constant(uint256) = DEATHS << KIND_AT
PAST_ENDINGS: constant(uint256) = PAID_OUT << KIND_AT

# The widths of the fields, as masks.
PAYOUT: constant(uint256) = 2**4 - 1
NUMBER: constant(uint256) = 2**24 - 1
COUNT: constant(uint256) = 2**28 - 1
SHARE: constant(uint256) = 2**40 - 1
FACTOR: constant(uint256) = 2**80 - 1
MONEY: constant(uint256) = 2**84 - 1
SIGNED_MONEY: constant(uint256) = 2**85 - 1
UNITS: constant(uint256) = 2**124 - 1


# What the ledger has worked out for one account.
struct Result:
    figures: uint256[7]
    closing: uint256[2]


@internal
@pure
def with_word(a: records.Account, word: uint256) -> records.Account:
    """
    @notice Adds to an account what one of its words says. The commonest kinds come first.
    """
    kind: uint256 = word >> KIND_AT
    if kind == PREMIUMS:
        a.has_moves = True
        a.moves.premiums = word & MONEY
        a.moves.units_in = (word >> 84) & UNITS
        a.moves.entrants = (word >> 208) & COUNT
    elif kind == BENEFIT:
        a.has_benefit = True
        a.basis.bequest = word & SHARE
        a.basis.spouse_q = (word >> 40) & SHARE
        a.basis.spouse_share = (word >> 80) & SHARE
        a.basis.spouse_keeps = (word >> 120) & SHARE
        a.basis.member_keeps = (word >> 160) & SHARE
        a.basis.money_back = (word >> 200) & 1
    elif kind == DEATHS:
        a.has_endings = True
        a.endings.deaths = word & COUNT
        a.endings.spouse_deaths = (word >> 28) & COUNT
        a.endings.ended = (word >> 56) & COUNT
        a.endings.surrenders = (word >> 84) & COUNT
        a.endings.ended_units = (word >> 112) & UNITS
    elif kind == PORTFOLIO:
        a.basis.portfolio = word & (2**240 - 1)
    elif kind == FIRST_ANNUITY:
        a.basis.first_annuity = word & FACTOR
    elif kind == PAID_IN:
        a.has_moves = True
        a.has_transfers = True
        a.moves.paid_in = word & MONEY
        a.moves.units_out = (word >> 84) & UNITS
    elif kind == MOVED:
        a.has_moves = True
        a.has_transfers = True
        a.moves.moved_members = self._signed(word, 32)
        a.moves.moved_capital = self._signed(word >> 32, 88)
        a.moves.moved_pension = self._signed(word >> 120, 88)
    elif kind == BEREAVED:
        a.has_endings = True
        a.endings.spouse_units = word & UNITS
        a.endings.member_units = (word >> 124) & UNITS
    elif kind == SURRENDERED:
        a.has_endings = True
        a.endings.surrendered_units = word & UNITS
        a.endings.surrendered_member_units = (word >> 124) & UNITS
    else:
        assert kind == PAID_OUT, "ledger: unknown kind of word"
        a.has_moves = True
        a.has_money_out = True
        a.moves.paid_out = word & MONEY
        a.moves.premiums_back = (word >> 84) & MONEY
    return a


@internal
@pure
def completed(a: records.Account, basis: uint256, balance: uint256[2]) -> records.Account:
    """
    @notice Adds to an account its last word, and the balance that the last settlement left.
    """
    a.number = basis & NUMBER
    a.basis.payout = (basis >> 24) & PAYOUT
    a.basis.q = (basis >> 28) & SHARE
    a.basis.annuity = (basis >> 68) & FACTOR
    a.before = records.Balance(
        alive=balance[0] & COUNT,
        capital=(balance[0] >> 28) & MONEY,
        units=balance[0] >> 112,
        pension=balance[1] & MONEY,
        guarantee=(balance[1] >> 84) & MONEY,
        payout=balance[1] >> 168,
    )
    return a


@internal
@pure
def result(o: records.Opening, s: records.Sharing) -> Result:
    r: Result = empty(Result)
    r.figures[0] = o.capital | (o.pensions << 84) | (o.costs << 168)
    r.figures[1] = (o.contributions & SIGNED_MONEY) | ((o.premium_costs & SIGNED_MONEY) << 85) | (o.guarantee << 170)
    r.figures[2] = o.pension | (s.growth_factor << 84) | (o.fixed << 164)
    r.figures[3] = s.grown | (s.inheritance << 84)
    r.figures[4] = s.weight
    if s.someone_goes:
        r.figures[3] |= s.estate << 168
        r.figures[4] |= s.surrender_costs << 172
        r.figures[5] = s.bequests | (s.death_benefits << 84) | (s.surrendered << 168)
        r.figures[6] = s.spouse_kept | (s.member_kept << 124)
    r.closing[0] = s.closing.alive | (s.closing.capital << 28) | (s.closing.units << 112)
    r.closing[1] = s.closing.pension | (s.closing.guarantee << 84) | (s.closing.payout << 168)
    return r


@internal
@pure
def _signed(word: uint256, bits: uint256) -> int256:
    """
    @notice The lowest bits of a word, as a number in two's complement.
    """
    return convert(convert(word << (256 - bits), bytes32), int256) >> (256 - bits)
