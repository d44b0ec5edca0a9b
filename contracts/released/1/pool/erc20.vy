# pragma version ==0.4.3
"""
@title The balances and allowances of the demonstration's token and of its vault's shares
"""

from ethereum.ercs import IERC20

totalSupply: public(uint256)
balanceOf: public(HashMap[address, uint256])
allowance: public(HashMap[address, HashMap[address, uint256]])


@external
def transfer(receiver: address, amount: uint256) -> bool:
    self.move(msg.sender, receiver, amount)
    return True


@external
def transferFrom(owner: address, receiver: address, amount: uint256) -> bool:
    self.spend_allowance(owner, amount)
    self.move(owner, receiver, amount)
    return True


@external
def approve(spender: address, amount: uint256) -> bool:
    self.allowance[msg.sender][spender] = amount
    log IERC20.Approval(owner=msg.sender, spender=spender, value=amount)
    return True


@internal
def spend_allowance(owner: address, amount: uint256):
    assert self.allowance[owner][msg.sender] >= amount, "erc20: allowance too low"
    self.allowance[owner][msg.sender] -= amount


@internal
def debit(owner: address, amount: uint256):
    assert self.balanceOf[owner] >= amount, "erc20: balance too low"
    self.balanceOf[owner] -= amount


@internal
def move(owner: address, receiver: address, amount: uint256):
    self.debit(owner, amount)
    self.balanceOf[receiver] += amount
    log IERC20.Transfer(sender=owner, receiver=receiver, value=amount)


@internal
def mint(receiver: address, amount: uint256):
    self.totalSupply += amount
    self.balanceOf[receiver] += amount
    log IERC20.Transfer(sender=empty(address), receiver=receiver, value=amount)


@internal
def burn(owner: address, amount: uint256):
    self.debit(owner, amount)
    self.totalSupply -= amount
    log IERC20.Transfer(sender=owner, receiver=empty(address), value=amount)
