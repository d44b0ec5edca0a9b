# pragma version ==0.4.3
# pragma nonreentrancy on
"""
@title An ERC-4626 vault for the demonstration and the tests
@notice Whoever deploys it plays the market: a gain is a transfer of tokens to the vault, and a loss is `lose`.
        That key can empty the vault, so never put real money here.
@dev Prices count one token and VIRTUAL_SHARES shares that nobody owns, so that pushing the price up with a gift
     costs the giver far more than rounding costs the next depositor. Rounding favours the vault.
"""

from ethereum.ercs import IERC20
from ethereum.ercs import IERC4626

from .pool import erc20

implements: IERC20
implements: IERC4626
initializes: erc20
exports: erc20.__interface__

VIRTUAL_SHARES: constant(uint256) = 10**6

name: public(constant(String[16])) = "Demo vault"
symbol: public(constant(String[8])) = "vDEMO"
decimals: public(constant(uint8)) = 12

asset: public(immutable(address))
MARKET: public(immutable(address))


@deploy
def __init__(token: address):
    asset = token
    MARKET = msg.sender


@external
def lose(assets: uint256):
    assert msg.sender == MARKET, "vault: not the market"
    self.send_assets(MARKET, assets)


@external
def deposit(assets: uint256, receiver: address) -> uint256:
    """
    @dev Issues shares for what arrives, so that a token's fee falls on the depositor alone.
    """
    before: uint256 = self.assets()
    arrived: uint256 = self.collect(assets)
    shares: uint256 = arrived * (erc20.totalSupply + VIRTUAL_SHARES) // (before + 1)
    self.issue(receiver, arrived, shares)
    return shares


@external
def mint(shares: uint256, receiver: address) -> uint256:
    assets: uint256 = self.to_assets(shares, True)
    assert self.collect(assets) == assets, "vault: token took a fee"
    self.issue(receiver, assets, shares)
    return assets


@external
def withdraw(assets: uint256, receiver: address, owner: address) -> uint256:
    shares: uint256 = self.to_shares(assets, True)
    self.pay(receiver, owner, assets, shares)
    return shares


@external
def redeem(shares: uint256, receiver: address, owner: address) -> uint256:
    assets: uint256 = self.to_assets(shares, False)
    self.pay(receiver, owner, assets, shares)
    return assets


@external
@view
def totalAssets() -> uint256:
    return self.assets()


@external
@view
def convertToShares(assets: uint256) -> uint256:
    return self.to_shares(assets, False)


@external
@view
def convertToAssets(shares: uint256) -> uint256:
    return self.to_assets(shares, False)


@external
@view
def previewDeposit(assets: uint256) -> uint256:
    return self.to_shares(assets, False)


@external
@view
def previewMint(shares: uint256) -> uint256:
    return self.to_assets(shares, True)


@external
@view
def previewWithdraw(assets: uint256) -> uint256:
    return self.to_shares(assets, True)


@external
@view
def previewRedeem(shares: uint256) -> uint256:
    return self.to_assets(shares, False)


@external
@view
def maxDeposit(receiver: address) -> uint256:
    return max_value(uint256)


@external
@view
def maxMint(receiver: address) -> uint256:
    return max_value(uint256)


@external
@view
def maxWithdraw(owner: address) -> uint256:
    return self.to_assets(erc20.balanceOf[owner], False)


@external
@view
def maxRedeem(owner: address) -> uint256:
    return erc20.balanceOf[owner]


@internal
@view
def assets() -> uint256:
    return staticcall IERC20(asset).balanceOf(self)


@internal
@pure
def divide(product: uint256, divisor: uint256, round_up: bool) -> uint256:
    return (product + divisor - 1 if round_up else product) // divisor


@internal
@view
def to_shares(assets: uint256, round_up: bool) -> uint256:
    return self.divide(assets * (erc20.totalSupply + VIRTUAL_SHARES), self.assets() + 1, round_up)


@internal
@view
def to_assets(shares: uint256, round_up: bool) -> uint256:
    return self.divide(shares * (self.assets() + 1), erc20.totalSupply + VIRTUAL_SHARES, round_up)


@internal
def collect(assets: uint256) -> uint256:
    before: uint256 = self.assets()
    assert extcall IERC20(asset).transferFrom(msg.sender, self, assets, default_return_value=True), "vault: payment failed"
    return self.assets() - before


@internal
def issue(receiver: address, assets: uint256, shares: uint256):
    erc20.mint(receiver, shares)
    log IERC4626.Deposit(sender=msg.sender, owner=receiver, assets=assets, shares=shares)


@internal
def pay(receiver: address, owner: address, assets: uint256, shares: uint256):
    if msg.sender != owner:
        erc20.spend_allowance(owner, shares)
    erc20.burn(owner, shares)
    self.send_assets(receiver, assets)
    log IERC4626.Withdraw(sender=msg.sender, receiver=receiver, owner=owner, assets=assets, shares=shares)


@internal
def send_assets(receiver: address, assets: uint256):
    assert extcall IERC20(asset).transfer(receiver, assets, default_return_value=True), "vault: transfer failed"
