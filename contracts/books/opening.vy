# pragma version ==0.4.3
"""
@title The opening of one account: members move and pay in, and the pension is fixed and paid
"""

from . import corridor
from . import records
from .. import settlement

ONE: constant(uint256) = settlement.ONE


@internal
@pure
def open_account(period: records.Period, a: records.Account, sums: records.Sums) -> (records.Opening, records.Sums):
    assert a.basis.q <= ONE and a.basis.annuity >= ONE + period.terms.pension_cost, "ledger: impossible basis"
    o: records.Opening = empty(records.Opening)
    o.alive = a.before.alive
    o.capital = a.before.capital
    o.units = a.before.units
    o.pension = a.before.pension
    if a.has_moves:
        o, sums = self._move(period.terms, a.moves, o, sums)
    if o.alive == 0:
        # Those who leave the fund's accounts take only their pension along, as its capital is divided anew anyway.
        stranded: uint256 = 0 if a.basis.payout == records.FUND else o.capital
        held: uint256 = 0 if a.basis.payout == records.ANNUITY else o.pension
        assert o.units | stranded | held == 0, "ledger: money without members"

    if period.terms.rule == corridor.RULE:
        o, sums = corridor.open_account(period, a, o, sums)
    elif a.basis.payout == records.ANNUITY:
        o.fixed = period.adjusts or a.moves.units_out == a.before.units
        if not o.fixed:
            # The instalment is held for each unit, unless it has grown too large.
            o.pension = a.before.pension * o.units // a.before.units
            o.fixed = o.pension == 0 or o.pension > o.capital // 2
        if o.fixed:
            o.pension = o.capital * ONE // a.basis.annuity
    else:
        assert a.basis.payout == records.SAVING or a.basis.payout == records.DIVIDEND, "ledger: not this pool's payout"

    if a.has_benefit:
        self._check_benefit(period.terms.rule, a.basis)
        if a.basis.money_back == 1:
            o.guarantee = a.before.guarantee if a.before.payout == records.ANNUITY else o.capital

    if a.basis.payout != records.SAVING:
        o.pensions = min(o.pension, o.capital * ONE // (ONE + period.terms.pension_cost))
        o.costs = o.pensions * period.terms.pension_cost // ONE
    o.costs += (o.capital - o.pensions - o.costs) * period.terms.asset_cost // ONE
    return o, sums


@internal
@pure
def _move(terms: records.Terms, moves: records.Moves, o: records.Opening, sums: records.Sums) -> (records.Opening, records.Sums):
    o.contributions = moves.premiums - moves.premiums * terms.safety_share // ONE
    o.premium_costs = moves.premiums * terms.contribution_cost // ONE
    new_money: uint256 = moves.paid_in + o.contributions - o.premium_costs
    assert moves.units_out <= o.units, "ledger: more leaves than is there"
    o.alive += moves.entrants
    o.units = o.units - moves.units_out + moves.units_in
    if moves.moved_members | moves.moved_capital | moves.moved_pension != 0:
        o.alive = self._moved(o.alive, moves.moved_members)
        o.capital = self._moved(o.capital, moves.moved_capital)
        o.pension = self._moved(o.pension, moves.moved_pension)
        sums.moved_members += moves.moved_members
        sums.moved_capital += moves.moved_capital
        sums.moved_pension += moves.moved_pension
    o.capital += new_money
    if terms.dividend != 0:
        o.pension += new_money * terms.dividend // ONE
    return o, sums


@internal
@pure
def _moved(amount: uint256, change: int256) -> uint256:
    after: int256 = convert(amount, int256) + change
    assert after >= 0, "ledger: more leaves than is there"
    return convert(after, uint256)


@internal
@pure
def _check_benefit(rule: uint256, b: records.Basis):
    """
    @notice An account has a share for heirs, money back or spouses, but only one of them.
    """
    if b.spouse_share == 0:
        assert b.spouse_q | b.spouse_keeps | b.member_keeps == 0, "ledger: a single life has no spouse"
        assert b.bequest <= ONE, "ledger: impossible basis"
        assert b.bequest == 0 or b.money_back == 0, "ledger: benefits exclude each other"
        assert rule != corridor.RULE, "ledger: the corridor pays no heirs"
    else:
        assert b.spouse_q <= ONE and b.spouse_share <= ONE, "ledger: impossible basis"
        assert b.spouse_keeps <= ONE and b.member_keeps <= ONE, "ledger: impossible basis"
        assert b.bequest | b.money_back == 0, "ledger: benefits exclude each other"
