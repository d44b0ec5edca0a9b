# pragma version ==0.4.3
"""
@title The only code that calls the token or the vault
@notice What is paid in goes straight into the vault, and stays there as shares until its owner claims it.
"""

from ethereum.ercs import IERC20
from ethereum.ercs import IERC4626

# The most shares that the books may hold, so that no settlement can overflow.
CAPACITY: constant(uint256) = 2**104
# A price is the tokens that this many shares are worth.
PRICED_SHARES: public(constant(uint256)) = 10**30

TOKEN: public(immutable(IERC20))
VAULT: public(immutable(IERC4626))

# Shares paid in less shares paid out. Gifts do not count.
held: public(uint256)


@deploy
def __init__(vault: IERC4626):
    VAULT = vault
    TOKEN = IERC20(staticcall vault.asset())


@internal
@view
def shares() -> uint256:
    return staticcall IERC20(VAULT.address).balanceOf(self)


@internal
def collect(amount: uint256, min_shares: uint256) -> uint256:
    """
    @notice Move the caller's tokens into the vault, and return the shares that they bought.
    @dev Counts what arrives and not what is promised, since a token may take a fee.
    """
    tokens_before: uint256 = staticcall TOKEN.balanceOf(self)
    assert extcall TOKEN.transferFrom(msg.sender, self, amount, default_return_value=True), "pool: payment failed"
    arrived: uint256 = staticcall TOKEN.balanceOf(self) - tokens_before
    assert extcall TOKEN.approve(VAULT.address, arrived, default_return_value=True), "pool: approval failed"
    shares_before: uint256 = self.shares()
    extcall VAULT.deposit(arrived, self)
    bought: uint256 = self.shares() - shares_before
    assert bought != 0, "pool: vault gave no shares"
    assert bought >= min_shares, "pool: vault gave too few shares"
    self.held += bought
    assert self.held <= CAPACITY, "pool: full"
    return bought


@internal
def pay(shares: uint256, receiver: address, in_kind: bool) -> uint256:
    """
    @notice Redeem shares for `receiver`, or hand them over as they are. Returns the tokens redeemed.
    """
    assert receiver not in [empty(address), self, VAULT.address], "pool: money would be lost"
    self.held -= shares
    if shares == 0:
        return 0
    if in_kind:
        assert extcall IERC20(VAULT.address).transfer(receiver, shares, default_return_value=True), "pool: share transfer failed"
        return 0
    return extcall VAULT.redeem(shares, receiver, self)


@internal
def pay_all(reserved: uint256, receiver: address, in_kind: bool) -> (uint256, uint256):
    """
    @notice Pay out every token and all but `reserved` shares, gifts included, and return how many of each left.
    """
    self.held = self.shares()
    shares: uint256 = self.held - reserved
    tokens: uint256 = self.pay(shares, receiver, in_kind)
    gifts: uint256 = staticcall TOKEN.balanceOf(self)
    if gifts != 0:
        assert extcall TOKEN.transfer(receiver, gifts, default_return_value=True), "pool: token transfer failed"
    return shares, tokens + gifts


@internal
@view
def price() -> uint256:
    """
    @notice The vault's price, or zero if it gives none: a broken vault must not hold up a settlement.
    """
    answered: bool = False
    answer: Bytes[32] = b""
    answered, answer = raw_call(
        VAULT.address,
        abi_encode(PRICED_SHARES, method_id=method_id("convertToAssets(uint256)")),
        max_outsize=32,
        gas=500_000,
        is_static_call=True,
        revert_on_failure=False,
    )
    return convert(answer, uint256) if answered else 0
