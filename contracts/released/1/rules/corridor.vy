# pragma version ==0.4.3
"""
@title The corridor of the reine Beitragszusage (PFAV §§ 35-38)
@notice Pensioners share one fund, and their pensions are adjusted when it covers less than 100 % or more than
        125 % of their value. Savers hold their own capital beside a collective reserve.
"""

from .. import settlement
from ..books import records

RULE: constant(uint256) = 4
ONE: constant(uint256) = settlement.ONE
LOWEST_RISE: constant(uint256) = ONE * 110 // 100
CEILING: constant(uint256) = ONE * 125 // 100


@internal
@pure
def is_lawful(cut_to: uint256, raise_to: uint256) -> bool:
    return ONE <= cut_to and cut_to <= CEILING and LOWEST_RISE <= raise_to and raise_to <= CEILING


@internal
@pure
def first_pension(capital: uint256, first_annuity: uint256, annuity: uint256) -> uint256:
    """
    @notice The pension that capital buys. The margin is capped, rounding up, where its own ratio would pass 125 %.
    """
    highest_price: uint256 = annuity * CEILING
    lowest: uint256 = (capital * ONE * ONE + highest_price - 1) // highest_price
    return max(settlement.pension(capital, first_annuity), lowest)


@internal
@pure
def adjust(start: records.Adjustment, reserves: records.Reserves, cut_to: uint256, raise_to: uint256) -> records.Adjustment:
    """
    @notice Completes an adjustment of which the fund, the liabilities and the savers' capital are known.
    """
    a: records.Adjustment = start
    a.factor = ONE
    if a.liabilities == 0:
        return a
    if a.savers_capital == 0:
        a.reserve_released = reserves.savers_reserve
    a.fund += a.reserve_released
    a.funding_ratio = a.fund * ONE * ONE // a.liabilities
    if a.funding_ratio < ONE:
        a.safety_released = min(reserves.safety_reserve, (a.liabilities + ONE - 1) // ONE - a.fund)
        a.fund += a.safety_released
        ratio: uint256 = a.fund * ONE * ONE // a.liabilities
        if ratio < ONE:
            a.factor = ratio * ONE // cut_to
    elif a.funding_ratio > CEILING:
        a.factor = a.funding_ratio * ONE // raise_to
    return a


@internal
@pure
def credited(credit: uint256, growth: uint256, savers_capital: uint256, savers_reserve: uint256) -> uint256:
    """
    @notice The factor on the savers' capital: the one asked for, as far as their assets cover it.
    """
    if savers_capital == 0:
        return growth
    return min(credit, growth * (savers_capital + savers_reserve) // savers_capital)


@internal
@pure
def weight(grown: uint256, estate: uint256) -> uint256:
    """
    @notice A pensioner cohort's claim on the pensioners' estates: its survivors' part of the fund.
    """
    return grown - estate
