# pragma version ==0.4.3
"""
@title The settlement of one account: its capital grows, its dead release theirs, it inherits, and leavers are paid
"""

from . import records
from .. import settlement
from ..rules import dispatch
from ..rules import stakes

ONE: constant(uint256) = settlement.ONE
WHOLE_PORTFOLIO: constant(uint256) = 10**6


@internal
@pure
def settle_account(period: records.Period, a: records.Account, o: records.Opening) -> records.Sharing:
    s: records.Sharing = empty(records.Sharing)
    if period.grows_alike:
        s.growth_factor = period.growth[0]
    elif period.is_corridor:
        s.growth_factor = period.fund_growth if a.basis.payout == records.FUND else period.credited
    else:
        s.growth_factor = self._portfolio_growth(a.basis.portfolio, period.growth, period.terms.funds)
    s.grown = unsafe_mul(unsafe_sub(o.capital, unsafe_add(o.pensions, o.costs)), s.growth_factor) // ONE

    # Each way out splits capital into what is kept, what heirs take at once, and what is released.
    stake: stakes.Stake = stakes.Stake(release=a.basis.q, grown=s.grown, at_risk=s.grown, kept=s.grown, estate=0)
    s.someone_goes = a.has_endings or o.units == 0 or a.basis.q == ONE
    if a.has_benefit:
        if a.basis.spouse_share != 0:
            stake.release = self._couples_release(a.basis)
            s.someone_goes = s.someone_goes or a.basis.spouse_q == ONE
        else:
            s.closing.guarantee = o.guarantee - min(o.guarantee, o.pensions)
            stake.at_risk -= s.grown * a.basis.bequest // ONE + min(s.grown, s.closing.guarantee)
    if s.someone_goes:
        self._check_endings(a.basis, o, a.endings)
        lost_units: uint256 = a.endings.ended_units
        if a.basis.spouse_share != 0:
            s.spouse_kept = a.endings.spouse_units * a.basis.spouse_keeps // ONE
            s.member_kept = a.endings.member_units * a.basis.member_keeps // ONE
            lost_units += a.endings.spouse_units - s.spouse_kept + a.endings.member_units - s.member_kept
        elif a.has_benefit:
            s.bequests = self._owned(s.grown - stake.at_risk, lost_units, o.units)
        s.estate = self._owned(stake.at_risk, lost_units, o.units)
        stake.estate = s.estate
        stake.kept = unsafe_sub(s.grown, unsafe_add(s.bequests, s.estate))

    if a.basis.payout == records.FUND:
        # The pensioners' estates stay in their fund, and so go by what is kept.
        s.weight = stake.kept
        s.inheritance = settlement.inheritance(
            s.estate, s.weight, period.sums.totals.fund_weights, period.totals.fund_weights, period.totals.fund_estates
        )
    else:
        s.weight = dispatch.weight(period.terms.rule, stake)
        s.inheritance = s.estate
        if period.totals.weights != 0:
            # As in settlement.inheritance, the running total is rounded, so that the shares add up exactly.
            served: uint256 = unsafe_add(period.sums.totals.weights, s.weight)
            s.inheritance = unsafe_sub(unsafe_div(unsafe_mul(period.totals.estates, served), period.totals.weights), period.sums.inherited)

    s.closing.alive = o.alive
    s.closing.capital = unsafe_add(stake.kept, s.inheritance)
    s.closing.units = o.units
    s.closing.payout = a.basis.payout
    assert (s.grown | s.closing.capital) >> 84 == 0, "ledger: too large"
    if period.holds:
        s.closing.pension = o.pension
    if s.someone_goes:
        s = self._pay_out(period.terms, a.basis, a.endings, s)
    if period.is_corridor and period.ends_year:
        s.closing.pension = s.closing.pension * period.terms.escalation // ONE
        assert s.closing.pension >> 84 == 0, "ledger: too large"
    return s


@internal
@pure
def _pay_out(terms: records.Terms, basis: records.Basis, e: records.Endings, s: records.Sharing) -> records.Sharing:
    """
    @notice Pays heirs their part of the inheritance, and then pays those who surrender.
    @param s Its closing balance has the inheritance, but still has all members and their units.
    """
    left: records.Balance = s.closing
    units: uint256 = left.units
    if dispatch.the_dead_inherit(terms.rule):
        s.death_benefits = self._owned(s.inheritance, e.ended_units, units)
        if basis.spouse_share != 0:
            # Whoever is left of a couple also gets the share of the units that were lost.
            s.spouse_kept += settlement.part(e.spouse_units - s.spouse_kept, s.inheritance, s.grown + s.inheritance)
            s.member_kept += settlement.part(e.member_units - s.member_kept, s.inheritance, s.grown + s.inheritance)
    left.units = unsafe_sub(units, e.ended_units)
    if basis.spouse_share != 0:
        if basis.payout == records.FUND:
            # In the fund, units stand for the pension.
            s.spouse_kept = e.spouse_units * basis.spouse_share // ONE
            s.member_kept = e.member_units
        left.units -= e.spouse_units - s.spouse_kept + e.member_units - s.member_kept
    if left.units == 0:
        s.death_benefits = left.capital
    left.capital = unsafe_sub(left.capital, s.death_benefits)

    dividend: uint256 = left.pension
    if e.surrenders != 0:
        leaving: uint256 = e.surrendered_units + settlement.part(s.member_kept, e.surrendered_member_units, e.member_units)
        taken: uint256 = self._owned(left.capital, leaving, left.units)
        s.surrender_costs = taken * terms.surrender_cost // ONE
        s.surrendered = taken - s.surrender_costs
        dividend -= self._owned(dividend, leaving, left.units)
        left.capital -= taken
        left.units -= leaving
    left.alive = unsafe_sub(left.alive, unsafe_add(e.ended, e.surrenders))
    assert left.alive != 0 or left.units == 0, "ledger: units without members"

    # A fixed dividend passes to the survivors. A pension and a guarantee go with the units that held them.
    gone: uint256 = unsafe_sub(units, left.units)
    if terms.dividend != 0:
        left.pension = 0 if left.units == 0 else dividend
    elif left.pension != 0:
        left.pension = unsafe_sub(left.pension, self._owned(left.pension, gone, units))
    if left.guarantee != 0:
        left.guarantee -= self._owned(left.guarantee, gone, units)
    s.closing = left
    return s


@internal
@pure
def _check_endings(basis: records.Basis, o: records.Opening, e: records.Endings):
    assert unsafe_add(e.ended, e.surrenders) <= o.alive and e.deaths <= o.alive, "ledger: more deaths than members"
    if basis.spouse_share == 0:
        assert e.spouse_deaths | e.spouse_units | e.member_units == 0, "ledger: a single life has no spouse"
        assert e.ended == (o.alive if basis.q == ONE else e.deaths), "ledger: not the number of the dead"
    else:
        assert e.spouse_deaths <= o.alive, "ledger: more deaths than members"
        assert basis.q == ONE or (e.ended <= e.deaths and (e.deaths > e.ended or e.spouse_units == 0)), "ledger: not the number of the dead"
        if basis.spouse_q == ONE:
            assert e.ended_units + e.member_units == o.units, "ledger: units outlive the last age"
        else:
            assert e.ended <= e.spouse_deaths and (e.spouse_deaths > e.ended or e.member_units == 0), "ledger: not the number of the dead"
    named: uint256 = unsafe_add(unsafe_add(e.ended_units, e.surrendered_units), unsafe_add(e.spouse_units, e.member_units))
    assert named <= o.units, "ledger: more leaves than is there"
    assert e.surrendered_member_units <= e.member_units, "ledger: more leaves than is there"
    assert e.ended != 0 or e.ended_units == 0, "ledger: units without members"
    assert e.surrenders != 0 or e.surrendered_units | e.surrendered_member_units == 0, "ledger: units without members"
    assert basis.q != ONE or e.ended_units + e.spouse_units == o.units, "ledger: units outlive the last age"


@internal
@pure
def _couples_release(basis: records.Basis) -> uint256:
    """
    @notice The share of the couples' capital that is expected not to be kept.
    """
    both: uint256 = unsafe_mul(basis.q, basis.spouse_q) // ONE
    by_member: uint256 = unsafe_mul(unsafe_sub(basis.q, both), unsafe_sub(ONE, basis.spouse_keeps)) // ONE
    by_spouse: uint256 = unsafe_mul(unsafe_sub(basis.spouse_q, both), unsafe_sub(ONE, basis.member_keeps)) // ONE
    return unsafe_add(both, unsafe_add(by_member, by_spouse))


@internal
@pure
def _portfolio_growth(portfolio: uint256, growth: uint256[records.MAX_FUNDS], funds: uint256) -> uint256:
    """
    @notice One plus the return of a portfolio, which is rebalanced at each opening.
    @param portfolio Each fund's weight in millionths, 20 bits a fund.
    """
    weights: uint256 = 0
    weighted: uint256 = 0
    for fund: uint256 in range(funds, bound=records.MAX_FUNDS):
        weight: uint256 = portfolio & (2**20 - 1)
        weights += weight
        weighted += weight * growth[fund]
        portfolio >>= 20
    assert weights == WHOLE_PORTFOLIO, "ledger: weights must sum to 1"
    return weighted // WHOLE_PORTFOLIO


@internal
@pure
def _owned(amount: uint256, units: uint256, all_units: uint256) -> uint256:
    """
    @notice What some of an account's units own of an amount. All units own all of it, even where there are none.
    """
    return amount if units == all_units else unsafe_div(unsafe_mul(amount, units), all_units)
