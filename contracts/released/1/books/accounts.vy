# pragma version ==0.4.3
"""
@title The cohorts' accounts, each packed into two storage slots
"""

from . import records

WHOLE_PORTFOLIO: constant(uint256) = 10**6


struct Account:
    capital: uint256  # 88 bits
    units: uint256  # 128 bits
    alive: uint256  # 32 bits
    payout: uint256  # 8 bits; 0 except between a cohort's opening and its inheritance
    pension: uint256  # 88 bits; the corridor's total pension, or the fixed dividend
    q: uint256  # 40 bits
    pending: uint256  # 128 bits; the annuity factor until deaths are reported, then the units of the dead


holdings: HashMap[uint256, uint256]
bases: HashMap[uint256, uint256]
portfolios: HashMap[uint256, uint256]


@internal
@view
def load(cohort: uint256) -> Account:
    holding: uint256 = self.holdings[cohort]
    basis: uint256 = self.bases[cohort]
    return Account(
        capital=holding >> 168,
        units=(holding >> 40) & (2**128 - 1),
        alive=(holding >> 8) & (2**32 - 1),
        payout=holding & 255,
        pension=basis >> 168,
        q=(basis >> 128) & (2**40 - 1),
        pending=basis & (2**128 - 1),
    )


@internal
def store(cohort: uint256, a: Account):
    assert ((a.capital | a.pension) >> 88) | ((a.units | a.pending) >> 128) | (a.alive >> 32) == 0, "ledger: too large"
    self.holdings[cohort] = (a.capital << 168) | (a.units << 40) | (a.alive << 8) | a.payout
    self.bases[cohort] = (a.pension << 168) | (a.q << 128) | a.pending


@internal
def set_portfolio(cohort: uint256, portfolio: uint256, funds: uint256):
    if self.portfolios[cohort] == portfolio and portfolio != 0:
        return
    total: uint256 = 0
    for fund: uint256 in range(funds, bound=records.MAX_FUNDS):
        total += self._weight(portfolio, fund)
    assert total == WHOLE_PORTFOLIO, "ledger: weights must sum to 1"
    self.portfolios[cohort] = portfolio


@internal
@view
def growth_factor(cohort: uint256, growth: uint256[records.MAX_FUNDS], funds: uint256) -> uint256:
    """
    @notice One plus the return of the cohort's portfolio, which is rebalanced at each opening.
    """
    portfolio: uint256 = self.portfolios[cohort]
    total: uint256 = 0
    for fund: uint256 in range(funds, bound=records.MAX_FUNDS):
        total += self._weight(portfolio, fund) * growth[fund]
    return total // WHOLE_PORTFOLIO


@internal
@pure
def _weight(portfolio: uint256, fund: uint256) -> uint256:
    return (portfolio >> unsafe_mul(20, fund)) & (2**20 - 1)
