# pragma version ==0.4.3
"""
@title A plain ERC-20 token for the demonstration and the tests
@notice Its supply is fixed, and starts with whoever deploys it. Like the simulator, it counts in millionths.
"""

from ethereum.ercs import IERC20

from .pool import erc20

implements: IERC20
initializes: erc20
exports: erc20.__interface__

name: public(constant(String[16])) = "Demo token"
symbol: public(constant(String[8])) = "DEMO"
decimals: public(constant(uint8)) = 6


@deploy
def __init__(supply: uint256):
    erc20.mint(msg.sender, supply)
