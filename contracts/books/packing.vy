# pragma version ==0.4.3
"""
@title How records are packed into words
@notice ledger/formats/two/packing.py has the same layout. A page is a list of words, and the top four bits of each say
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
OPENED: constant(uint256) = 7

# A settlement repeats those, and adds these, whose kinds count on from OPENED.
DEATHS: constant(uint256) = 0
BEREAVED: constant(uint256) = 1
SURRENDERED: constant(uint256) = 2
ENDINGS: constant(uint256) = 3

# The widths of the fields, as masks.
PAYOUT: constant(uint256) = 2**4 - 1
NUMBER: constant(uint256) = 2**24 - 1
COUNT: constant(uint256) = 2**28 - 1
SHARE: constant(uint256) = 2**40 - 1
FACTOR: constant(uint256) = 2**80 - 1
MONEY: constant(uint256) = 2**84 - 1
UNITS: constant(uint256) = 2**124 - 1


# What the ledger has worked out for one account.
struct Result:
    figures: uint256[7]
    closing: uint256[2]


@internal
@pure
def account(balance: uint256[2], opened: uint256[OPENED], endings: uint256[ENDINGS]) -> records.Account:
    a: records.Account = empty(records.Account)
    a.before = records.Balance(
        alive=balance[0] & COUNT,
        capital=(balance[0] >> 28) & MONEY,
        units=balance[0] >> 112,
        pension=balance[1] & MONEY,
        guarantee=(balance[1] >> 84) & MONEY,
        payout=balance[1] >> 168,
    )
    a.basis.payout = (opened[BASIS] >> 24) & PAYOUT
    a.basis.q = (opened[BASIS] >> 28) & SHARE
    a.basis.annuity = (opened[BASIS] >> 68) & FACTOR
    a.basis.portfolio = opened[PORTFOLIO] & (2**240 - 1)
    a.basis.first_annuity = opened[FIRST_ANNUITY] & FACTOR
    if opened[BENEFIT] != 0:
        a.has_benefit = True
        a.basis.bequest = opened[BENEFIT] & SHARE
        a.basis.spouse_q = (opened[BENEFIT] >> 40) & SHARE
        a.basis.spouse_share = (opened[BENEFIT] >> 80) & SHARE
        a.basis.spouse_keeps = (opened[BENEFIT] >> 120) & SHARE
        a.basis.member_keeps = (opened[BENEFIT] >> 160) & SHARE
        a.basis.money_back = (opened[BENEFIT] >> 200) & 1

    if opened[PREMIUMS] | opened[PAID_IN] | opened[MOVED] != 0:
        a.has_moves = True
        a.moves.premiums = opened[PREMIUMS] & MONEY
        a.moves.units_in = (opened[PREMIUMS] >> 84) & UNITS
        a.moves.entrants = (opened[PREMIUMS] >> 208) & COUNT
        a.moves.paid_in = opened[PAID_IN] & MONEY
        a.moves.units_out = (opened[PAID_IN] >> 84) & UNITS
        if opened[MOVED] != 0:
            a.moves.moved_members = self._signed(opened[MOVED], 32)
            a.moves.moved_capital = self._signed(opened[MOVED] >> 32, 88)
            a.moves.moved_pension = self._signed(opened[MOVED] >> 120, 88)

    if endings[DEATHS] | endings[BEREAVED] | endings[SURRENDERED] != 0:
        a.has_endings = True
        a.endings = records.Endings(
            deaths=endings[DEATHS] & COUNT,
            spouse_deaths=(endings[DEATHS] >> 28) & COUNT,
            ended=(endings[DEATHS] >> 56) & COUNT,
            ended_units=(endings[DEATHS] >> 112) & UNITS,
            spouse_units=endings[BEREAVED] & UNITS,
            member_units=(endings[BEREAVED] >> 124) & UNITS,
            surrenders=(endings[DEATHS] >> 84) & COUNT,
            surrendered_units=endings[SURRENDERED] & UNITS,
            surrendered_member_units=(endings[SURRENDERED] >> 124) & UNITS,
        )
    return a


@internal
@pure
def result(o: records.Opening, s: records.Sharing, closing: records.Balance) -> Result:
    """
    @dev A figure that is not checked here is a part of one that is.
    """
    money: uint256 = o.capital | o.pension | s.grown | s.inheritance | closing.capital | closing.pension
    money |= s.death_benefits | s.surrendered | s.surrender_costs
    assert s.weight >> 172 == 0, "ledger: too large"
    assert (money >> 84) | (o.units >> 124) | (o.alive >> 28) | (s.growth_factor >> 80) == 0, "ledger: too large"
    return Result(
        figures=[
            o.capital | (o.pensions << 84) | (o.costs << 168),
            o.contributions | (o.premium_costs << 84) | (o.guarantee << 168),
            o.pension | (s.growth_factor << 84) | (convert(o.fixed, uint256) << 164),
            s.grown | (s.estate << 84) | (s.inheritance << 168),
            s.bequests | (s.death_benefits << 84) | (s.surrendered << 168),
            s.spouse_kept | (s.member_kept << 124),
            s.surrender_costs | (s.weight << 84),
        ],
        closing=[
            closing.alive | (closing.capital << 28) | (closing.units << 112),
            closing.pension | (closing.guarantee << 84) | (closing.payout << 168),
        ],
    )


@internal
@pure
def _signed(word: uint256, bits: uint256) -> int256:
    """
    @notice The lowest bits of a word, as a number in two's complement.
    """
    return convert(convert(word << (256 - bits), bytes32), int256) >> (256 - bits)
