# pragma version ==0.4.3
"""
@title The corridor's fund and reserves, summed up as the passes of a year go by
"""

from . import accounts
from . import payouts
from . import records
from .. import settlement
from ..rules import corridor

adjustment: public(records.Adjustment)
reserves: public(records.Reserves)

liabilities_served: uint256
savers_invested: uint256
savers_grown: uint256


@internal
def start_year():
    self.adjustment = empty(records.Adjustment)


@internal
def join(b: records.Basis, a: accounts.Account, new_money: uint256, safety: uint256) -> uint256:
    """
    @notice Counts an opened cohort in.
    @return The pension that it has newly bought.
    """
    self.reserves.safety_reserve += safety
    if b.payout == payouts.SAVING:
        assert a.pension == 0, "ledger: a pensioner cannot save"
        self.adjustment.savers_capital += a.capital
        return 0
    assert b.first_annuity >= b.annuity, "ledger: negative margin"
    price: uint256 = new_money
    if b.payout == payouts.RETIRING:
        assert a.pension == 0, "ledger: retired already"
        price = a.capital
    bought: uint256 = corridor.first_pension(price, b.first_annuity, b.annuity)
    self.adjustment.fund += a.capital
    self.adjustment.liabilities += (a.pension + bought) * b.annuity
    return bought


@internal
def adjust(cut_to: uint256, raise_to: uint256) -> records.Adjustment:
    a: records.Adjustment = corridor.adjust(self.adjustment, self.reserves, cut_to, raise_to)
    self.adjustment = a
    self.reserves.savers_reserve -= a.reserve_released
    self.reserves.safety_reserve -= a.safety_released
    return a


@internal
def fix_credit(credit: uint256, growth: uint256):
    self.reserves.credited = corridor.credited(credit, growth, self.adjustment.savers_capital, self.reserves.savers_reserve)


@internal
def adjusted(before: accounts.Account) -> accounts.Account:
    """
    @notice A pensioner cohort with its part of the fund, by pension times annuity factor, and its adjusted pension.
    """
    a: accounts.Account = before
    liability: uint256 = a.pension * a.pending
    a.capital = settlement.inheritance(a.capital, liability, self.liabilities_served, self.adjustment.liabilities, self.adjustment.fund)
    a.pension = settlement.scale(a.pension, self.adjustment.factor)
    self.liabilities_served += liability
    return a


@internal
def count_savers(invested: uint256, grown: uint256):
    self.savers_invested += invested
    self.savers_grown += grown


@internal
def grow_reserves(growth: uint256) -> records.Reserves:
    """
    @notice The savers' reserve takes the difference between what their assets earned and what they were credited.
    """
    r: records.Reserves = self.reserves
    r.savers_reserve = settlement.scale(r.savers_reserve + self.savers_invested, growth) - self.savers_grown
    r.safety_reserve = settlement.scale(r.safety_reserve, growth)
    self.reserves = r
    self.liabilities_served = 0
    self.savers_invested = 0
    self.savers_grown = 0
    return r
