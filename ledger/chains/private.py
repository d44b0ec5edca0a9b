"""A chain that is ours alone. It lives as long as one command, and can begin where an earlier command left off.

py-evm and our own anvil have the same chain id, the same rules and free gas, so they make the same journal.
"""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ledger.chains.chain import MAX_GAS, Chain
from ledger.errors import CheckError
from ledger.hashing import from_hex, keccak, to_hex

GENESIS_TIME = 1_700_000_000
RICH = 2**200
"""A balance that pays for a journal that was signed at any chain's prices."""


class ChainState(NamedTuple):
    """All that a chain must know to go on with one contract and its operator."""

    operator: str
    nonce: int
    contract: str
    code: bytes
    storage: Mapping[int, int]

    def encode(self) -> dict[str, Any]:
        """Return the state as plain JSON data."""
        storage = {hex(slot): hex(value) for slot, value in self.storage.items()}
        return self._asdict() | {"code": to_hex(self.code), "storage": storage}

    @classmethod
    def decode(cls, fields: Mapping[str, Any]) -> "ChainState":
        """Return the state that `encode` wrote."""
        storage = {int(slot, 16): int(value, 16) for slot, value in fields["storage"].items()}
        return cls(
            operator=fields["operator"],
            nonce=fields["nonce"],
            contract=fields["contract"],
            code=from_hex(fields["code"]),
            storage=storage,
        )


def storage_root(storage: Mapping[int, int]) -> bytes:
    """Return the root that an account with exactly this storage has."""
    import rlp
    from trie.hexary import HexaryTrie

    trie = HexaryTrie({})
    for slot, value in storage.items():
        trie[keccak(slot.to_bytes(32))] = rlp.encode(value)
    return bytes(trie.root_hash)


class PrivateChain(Chain):
    """What py-evm and our own anvil have in common."""

    is_private = True

    def gas_limit(self, sender: str, to: str | None, data: bytes, bound: int | None) -> int:
        """Return the bound itself. Gas is free, and an estimate would cost several times the transaction."""
        return bound or MAX_GAS

    def fees(self, gas: int = MAX_GAS) -> dict[str, int]:
        """Return fees of zero."""
        return {"maxFeePerGas": 0, "maxPriorityFeePerGas": 0}

    def fund(self, address: str) -> None:
        """Do nothing, as gas is free."""

    def save(self, operator: str, contract: str, slots: Iterable[int]) -> ChainState:
        """Return the present state.

        Raises `CheckError` if the contract has written a storage slot that is not in `slots`.
        """
        listed = list(slots)
        values, root = self._stored(contract, listed)
        storage = {slot: value for slot, value in zip(listed, values, strict=True) if value}
        if storage_root(storage) != root:
            raise CheckError(f"the contract at {contract} has storage outside the slots that are to be saved")
        return ChainState(
            operator=operator, nonce=self.nonce(operator), contract=contract, code=self.code(contract), storage=storage
        )

    @abstractmethod
    def restore(self, state: ChainState) -> None:
        """Begin with a saved state. The chain must be new."""

    @abstractmethod
    def adopt(self, address: str, nonce: int) -> None:
        """Let the next transaction be one that this account signed, with this nonce, for another chain."""

    @abstractmethod
    def _stored(self, contract: str, slots: list[int]) -> tuple[list[int], bytes]:
        """Return the values in these slots, and the root of all the contract's storage."""
