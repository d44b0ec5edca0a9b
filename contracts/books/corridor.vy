# pragma version ==0.4.3
"""
@title The corridor of the reine Beitragszusage (PFAV §§ 35-38)
@notice Pensioners share one fund, and their pensions are adjusted when it covers less than 100 % or more than
        125 % of their value. Savers hold their own capital beside a collective reserve.
"""

from . import records
from .. import settlement
from ..rules import dispatch

RULE: constant(uint256) = dispatch.CORRIDOR
ONE: constant(uint256) = settlement.ONE
LOWEST_RISE: constant(uint256) = ONE * 110 // 100
CEILING: constant(uint256) = ONE * 125 // 100


@internal
@pure
def is_lawful(terms: records.Terms) -> bool:
    return ONE <= terms.cut_to and terms.cut_to <= CEILING and LOWEST_RISE <= terms.raise_to and terms.raise_to <= CEILING


@internal
@pure
def adjust(period: records.Period, reserves: records.Reserves) -> records.Adjustment:
    """
    @notice The funding ratio, and the factor on all pensions that brings it back into the corridor.
    @dev The savers' reserve joins the fund once no saver is left. The safety reserve pays in ahead of a cut, after
         the ratio has been taken.
    """
    a: records.Adjustment = empty(records.Adjustment)
    a.fund = period.totals.fund
    a.liabilities = period.totals.liabilities
    a.savers_capital = period.totals.savers_capital
    a.factor = ONE
    if a.liabilities == 0:
        return a
    if period.adjusts and a.savers_capital == 0:
        a.reserve_released = reserves.savers_reserve
        a.fund += a.reserve_released
    a.funding_ratio = a.fund * (ONE * ONE) // a.liabilities
    if period.adjusts and a.funding_ratio < ONE:
        missing: uint256 = (a.liabilities + ONE - 1) // ONE - a.fund
        a.safety_released = min(reserves.safety_reserve + period.totals.safety, missing)
        a.fund += a.safety_released
        ratio: uint256 = a.fund * (ONE * ONE) // a.liabilities
        if ratio < ONE:
            a.factor = ratio * ONE // period.terms.cut_to
    elif period.adjusts and a.funding_ratio > CEILING:
        a.factor = a.funding_ratio * ONE // period.terms.raise_to
    return a


@internal
@pure
def grow(
    period: records.Period, a: records.Adjustment, r: records.Reserves, credit: uint256, begins_year: bool
) -> (uint256, records.Reserves):
    """
    @notice The growth factors of fund and savers. Savers get the `credit`, as far as their assets cover it.
    @return The fund's factor, and the reserves as far as they are known before the accounts have grown.
    """
    earned: uint256 = period.growth[0]
    r.savers_reserve -= a.reserve_released
    r.safety_reserve = (r.safety_reserve + period.totals.safety - a.safety_released) * earned // ONE
    r.credited = earned
    if a.savers_capital != 0:
        r.credited = min(credit, earned * (a.savers_capital + r.savers_reserve) // a.savers_capital)
    net: uint256 = earned * (ONE - period.terms.asset_cost) // ONE
    r.year_growth = net if begins_year else r.year_growth * net // ONE
    if period.terms.safety_ceiling == 0 or not period.ends_year:
        return earned, r

    # PFAV § 35 (4): the year's income above a threshold feeds the safety reserve, up to a ceiling.
    threshold: uint256 = period.terms.safety_threshold
    above: uint256 = earned - settlement.part(earned, threshold, max(r.year_growth, threshold))
    ceiling: uint256 = a.fund * period.terms.safety_ceiling // ONE
    room: uint256 = ceiling - min(ceiling, r.safety_reserve)
    return earned - min(above, settlement.part(room, ONE, a.fund)), r


@internal
@pure
def open_account(period: records.Period, a: records.Account, o: records.Opening, sums: records.Sums) -> (records.Opening, records.Sums):
    """
    @notice Turns capital that is new to the fund into a pension, adjusts it, and gives it its part of the fund.
    """
    sums.totals.safety += a.moves.premiums - o.contributions
    if a.basis.payout == records.SAVING:
        assert a.before.payout != records.FUND and o.pension == 0, "ledger: a pensioner cannot save"
        sums.totals.savers_capital += o.capital
        return o, sums
    assert a.basis.payout == records.FUND, "ledger: not this pool's payout"
    assert a.basis.first_annuity >= a.basis.annuity, "ledger: negative margin"

    new_capital: uint256 = o.capital
    if a.before.payout == records.FUND:
        assert a.moves.moved_capital >= 0, "ledger: capital cannot leave the fund"
        new_capital -= a.before.capital
    if new_capital != 0:
        o.pension += self._first_pension(new_capital, a.basis.first_annuity, a.basis.annuity)

    # Each account with members weighs at least 1, so that no money is ownerless where all pensions are zero.
    value: uint256 = o.pension * a.basis.annuity
    has_members: uint256 = min(o.alive, 1)
    served: uint256 = sums.totals.liabilities + sums.totals.fund_accounts
    sums.totals.fund += o.capital
    sums.totals.liabilities += value
    sums.totals.fund_accounts += has_members
    o.capital = settlement.inheritance(
        o.capital, value + has_members, served, period.totals.liabilities + period.totals.fund_accounts, period.fund
    )
    o.pension = o.pension * period.factor // ONE
    o.fixed = period.adjusts
    return o, sums


@internal
@pure
def grow_account(period: records.Period, payout: uint256, invested: uint256, sums: records.Sums) -> (uint256, records.Sums):
    """
    @notice An account's growth factor. What its assets earn beyond that is added up for the reserves.
    """
    if payout == records.FUND:
        sums.safety_fed += invested * period.growth[0] // ONE - invested * period.fund_growth // ONE
        return period.fund_growth, sums
    sums.savers_invested += invested
    sums.savers_grown += invested * period.credited // ONE
    return period.credited, sums


@internal
@pure
def closing_reserves(r: records.Reserves, earned: uint256, sums: records.Sums) -> records.Reserves:
    r.savers_reserve = (r.savers_reserve + sums.savers_invested) * earned // ONE - sums.savers_grown
    r.safety_reserve += sums.safety_fed
    r.safety_fed = sums.safety_fed
    return r


@internal
@pure
def _first_pension(capital: uint256, first_annuity: uint256, annuity: uint256) -> uint256:
    """
    @notice The pension that capital buys. The margin is capped, rounding up, where its own ratio would pass 125 %.
    """
    highest_price: uint256 = annuity * CEILING
    return max(capital * ONE // first_annuity, (capital * (ONE * ONE) + highest_price - 1) // highest_price)
