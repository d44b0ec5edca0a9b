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
        a.safety_released = min(self._with_premiums(reserves.safety_reserve, period.totals.safety), missing)
        a.fund += a.safety_released
        ratio: uint256 = a.fund * (ONE * ONE) // a.liabilities
        if ratio < ONE:
            a.factor = ratio * ONE // period.terms.cut_to
    elif period.adjusts and a.funding_ratio > CEILING:
        a.factor = a.funding_ratio * ONE // period.terms.raise_to
    return a


@internal
@pure
def grow(period: records.Period, a: records.Adjustment, r: records.Reserves, credit: uint256) -> (records.Period, records.Reserves):
    """
    @notice Finds the growth factors of fund and savers. Savers get the `credit`, as far as their assets cover it.
    @return The period with the corridor's figures, and the reserves as far as they are known before any account.
    """
    earned: uint256 = period.growth[0]
    r.savers_reserve -= a.reserve_released
    r.safety_reserve = (self._with_premiums(r.safety_reserve, period.totals.safety) - a.safety_released) * earned // ONE
    r.credited = earned
    if a.savers_capital != 0:
        r.credited = min(credit, earned * (a.savers_capital + r.savers_reserve) // a.savers_capital)
    net: uint256 = earned * (ONE - period.terms.asset_cost) // ONE
    r.year_growth = net if period.starts_year else r.year_growth * net // ONE
    period.fund = a.fund
    period.factor = a.factor
    period.fund_growth = earned
    period.credited = r.credited
    if period.terms.safety_ceiling == 0 or not period.ends_year:
        return period, r

    # PFAV § 35 (4): the year's income above a threshold feeds the safety reserve, up to a ceiling.
    threshold: uint256 = period.terms.safety_threshold
    above: uint256 = earned - settlement.part(earned, threshold, max(r.year_growth, threshold))
    ceiling: uint256 = a.fund * period.terms.safety_ceiling // ONE
    room: uint256 = ceiling - min(ceiling, r.safety_reserve)
    period.fund_growth -= min(above, settlement.part(room, ONE, a.fund))
    return period, r


@internal
@pure
def open_account(period: records.Period, a: records.Account, o: records.Opening) -> records.Opening:
    """
    @notice Turns capital that is new to the fund into a pension, adjusts it, and gives it its part of the fund.
    """
    if a.basis.payout == records.SAVING:
        assert a.before.payout != records.FUND and o.pension == 0, "ledger: a pensioner cannot save"
        return o
    assert a.basis.payout == records.FUND, "ledger: not this pool's payout"
    assert a.basis.first_annuity >= a.basis.annuity, "ledger: negative margin"

    new_capital: uint256 = o.capital
    if a.before.payout == records.FUND:
        assert o.capital >= a.before.capital, "ledger: capital cannot leave the fund"
        new_capital -= a.before.capital
    if new_capital != 0:
        o.pension += self._first_pension(new_capital, a.basis.first_annuity, a.basis.annuity)
    o.brought = o.capital
    o.liability = o.pension * a.basis.annuity

    # Each account with members weighs at least 1, so that no money is ownerless where all pensions are zero.
    served: uint256 = period.sums.totals.liabilities + period.sums.totals.fund_accounts
    weights: uint256 = period.totals.liabilities + period.totals.fund_accounts
    o.capital = settlement.inheritance(o.brought, o.liability + min(o.alive, 1), served, weights, period.fund)
    o.pension = o.pension * period.factor // ONE
    assert (o.capital | o.pension) >> 84 == 0, "ledger: too large"
    o.fixed = convert(period.adjusts, uint256)
    o.pensions = min(o.pension, settlement.pension(o.capital, period.lowest_annuity))
    return o


@internal
@pure
def counted(sums: records.Sums, earned: uint256, a: records.Account, o: records.Opening, s: records.Sharing) -> records.Sums:
    """
    @notice Adds a settled account to the corridor's sums.
    @param earned One plus the return of the assets. What the account has not grown by goes to a reserve.
    """
    invested: uint256 = o.capital - o.pensions - o.costs
    safety: uint256 = unsafe_sub(unsafe_sub(a.moves.premiums, a.moves.premiums_back), o.contributions)
    sums.totals.safety += convert(convert(safety, bytes32), int256)
    if a.basis.payout == records.FUND:
        sums.totals.fund_estates += s.estate
        sums.totals.fund_weights += s.weight
        sums.totals.fund += o.brought
        sums.totals.liabilities += o.liability
        sums.totals.fund_accounts += min(o.alive, 1)
        sums.safety_fed += invested * earned // ONE - s.grown
    else:
        sums.totals.savers_capital += o.capital
        sums.savers_invested += invested
        sums.savers_grown += s.grown
    return sums


@internal
@pure
def closing_reserves(r: records.Reserves, earned: uint256, sums: records.Sums) -> records.Reserves:
    r.savers_reserve = (r.savers_reserve + sums.savers_invested) * earned // ONE - sums.savers_grown
    r.safety_reserve += sums.safety_fed
    r.safety_fed = sums.safety_fed
    return r


@internal
@pure
def _with_premiums(safety_reserve: uint256, share: int256) -> uint256:
    """
    @notice The safety reserve with its share of an opening's premiums.
    """
    after: int256 = convert(safety_reserve, int256) + share
    assert after >= 0, "ledger: more than the safety reserve holds"
    return convert(after, uint256)


@internal
@pure
def _first_pension(capital: uint256, first_annuity: uint256, annuity: uint256) -> uint256:
    """
    @notice The pension that capital buys. The margin is capped, rounding up, where its own ratio would pass 125 %.
    """
    highest_price: uint256 = annuity * CEILING
    return max(capital * ONE // first_annuity, (capital * (ONE * ONE) + highest_price - 1) // highest_price)
