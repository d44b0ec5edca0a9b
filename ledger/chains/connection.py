"""Chooses a kind of chain. Each kind is imported only when it is chosen, as py-evm is slow to import."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledger.chains.options import chosen_evm
from ledger.errors import InputError

if TYPE_CHECKING:
    from ledger.chains.chain import Chain
    from ledger.chains.private import PrivateChain


def connect(
    rpc: str | None = None, *, anvil: bool = False, evm: str | None = None, confirmations: int | None = None
) -> Chain:
    """Return the node at a URL, or else a new private chain. Use it in a `with` block."""
    if confirmations is not None and (not isinstance(confirmations, int) or confirmations < 1):
        raise InputError(f"--confirmations is {confirmations!r}. Give a whole number of blocks, 1 or more.")
    if rpc is None:
        return private_chain(anvil, evm=evm)
    if anvil:
        raise InputError("--rpc names a node, and --anvil starts one. Give only one of the two.")
    if evm is not None:
        raise InputError("--rpc names a node, and --evm chooses a private chain. Give only one of the two.")
    from ledger.chains.node import Node

    return Node(rpc, confirmations)


def private_chain(anvil: bool = False, *, evm: str | None = None) -> PrivateChain:
    """Return a new, empty chain: py-evm inside this process, or an anvil of our own. Use it in a `with` block."""
    chosen = chosen_evm(evm, anvil)
    if chosen == "anvil":
        from ledger.chains.anvil import Anvil

        return Anvil()
    from ledger.chains.embedded import Embedded

    return Embedded(stock=chosen == "stock")
