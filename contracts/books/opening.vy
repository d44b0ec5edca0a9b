# pragma version ==0.4.3
"""
@title The opening of one account: members move, pay in and take out, and the pension is fixed and paid
"""

from . import corridor
from . import records
from .. import settlement

ONE: constant(uint256) = settlement.ONE


@internal
@pure
def open_account(period: records.Period, a: records.Account) -> records.Opening:
    assert a.basis.q <= ONE, "ledger: impossible basis"
    assert a.basis.annuity >= period.lowest_annuity, "ledger: impossible basis"
    o: records.Opening = empty(records.Opening)
    o.alive = a.before.alive
    o.capital = a.before.capital
    o.units = a.before.units
    o.pension = a.before.pension

    if a.has_moves:
        o.contributions = unsafe_sub(a.moves.premiums, unsafe_mul(a.moves.premiums, period.terms.safety_share) // ONE)
        o.premium_costs = unsafe_mul(a.moves.premiums, period.terms.contribution_cost) // ONE
        new_money: uint256 = unsafe_add(a.moves.paid_in, unsafe_sub(o.contributions, o.premium_costs))
        o.alive = unsafe_add(o.alive, a.moves.entrants)
        o.units = unsafe_add(o.units, a.moves.units_in)
        if a.has_transfers:
            o = self._transferred(o, a.moves)
        o.capital = unsafe_add(o.capital, new_money)
        o.pension = unsafe_add(o.pension, unsafe_mul(new_money, period.terms.dividend) // ONE)
        if a.has_money_out:
            assert a.basis.money_back == 0 or a.before.payout != records.ANNUITY, "ledger: capital cannot leave a guarantee"
            o = self._given_out(period.terms, o, a.moves)
        assert ((o.capital | o.pension) >> 84) | (o.units >> 124) | (o.alive >> 28) == 0, "ledger: too large"
    if o.alive == 0:
        # Who leaves an account of the fund takes only their pension along, and who leaves an annuity only their capital.
        assert o.units == 0 and (o.capital == 0 or a.basis.payout == records.FUND), "ledger: money without members"
        assert o.pension == 0 or a.basis.payout == records.ANNUITY, "ledger: money without members"

    if period.is_corridor:
        o = corridor.open_account(period, a, o)
    elif a.basis.payout == records.ANNUITY:
        # Between adjustments the instalment is held for each unit, unless every unit has left or it has grown too large.
        o.pension = 0
        if not period.adjusts and a.moves.units_out < a.before.units:
            o.pension = unsafe_div(unsafe_mul(a.before.pension, o.units), a.before.units)
        if o.pension == 0 or o.pension > o.capital // 2:
            o.pension = unsafe_div(unsafe_mul(o.capital, ONE), a.basis.annuity)
            o.fixed = 1
        o.pensions = o.pension
    elif a.basis.payout != records.SAVING:
        assert a.basis.payout == records.DIVIDEND, "ledger: not this pool's payout"
        o.pensions = min(o.pension, settlement.pension(o.capital, period.lowest_annuity))

    if a.has_benefit:
        self._check_benefit(period.is_corridor, a.basis)
        if a.basis.money_back != 0:
            o.guarantee = a.before.guarantee if a.before.payout == records.ANNUITY else o.capital

    o.costs = unsafe_mul(o.pensions, period.terms.pension_cost) // ONE
    assets: uint256 = unsafe_sub(o.capital, unsafe_add(o.pensions, o.costs))
    o.costs = unsafe_add(o.costs, unsafe_mul(assets, period.terms.asset_cost) // ONE)
    return o


@internal
@pure
def _transferred(o: records.Opening, moves: records.Moves) -> records.Opening:
    """
    @notice An account once members have come from other accounts, or have gone to them.
    """
    assert moves.units_out <= o.units, "ledger: more leaves than is there"
    o.units -= moves.units_out
    if moves.moved_members | moves.moved_capital | moves.moved_pension != 0:
        o.alive = self._moved(o.alive, moves.moved_members)
        o.capital = self._moved(o.capital, moves.moved_capital)
        o.pension = self._moved(o.pension, moves.moved_pension)
    return o


@internal
@pure
def _given_out(terms: records.Terms, o: records.Opening, moves: records.Moves) -> records.Opening:
    """
    @notice An account once lump sums and returned premiums have left it. Such premiums get their deductions back.
    """
    contributions: uint256 = moves.premiums_back - moves.premiums_back * terms.safety_share // ONE
    costs: uint256 = moves.premiums_back * terms.contribution_cost // ONE
    money_out: uint256 = moves.paid_out + contributions - costs
    assert money_out <= o.capital, "ledger: more leaves than is there"
    if terms.dividend != 0:
        o.pension -= settlement.part(o.pension, money_out, o.capital)
    o.capital -= money_out
    o.contributions = unsafe_sub(o.contributions, contributions)
    o.premium_costs = unsafe_sub(o.premium_costs, costs)
    return o


@internal
@pure
def _moved(amount: uint256, change: int256) -> uint256:
    after: int256 = convert(amount, int256) + change
    assert after >= 0, "ledger: more leaves than is there"
    return convert(after, uint256)


@internal
@pure
def _check_benefit(is_corridor: bool, b: records.Basis):
    """
    @notice An account has a share for heirs, money back or spouses, but only one of them.
    """
    if b.spouse_share == 0:
        assert b.spouse_q | b.spouse_keeps | b.member_keeps == 0, "ledger: a single life has no spouse"
        assert b.bequest <= ONE, "ledger: impossible basis"
        assert b.bequest == 0 or b.money_back == 0, "ledger: benefits exclude each other"
        assert not is_corridor, "ledger: the corridor pays no heirs"
    else:
        assert b.spouse_q <= ONE and b.spouse_share <= ONE and b.spouse_keeps <= ONE and b.member_keeps <= ONE, "ledger: impossible basis"
        assert b.bequest | b.money_back == 0, "ledger: benefits exclude each other"
