"""Signs transactions and hashes with eth-keys. eth-account would give the same bytes, but is slow to import."""

from collections.abc import Mapping
from typing import Any

import rlp
from eth_keys.datatypes import PrivateKey, Signature
from eth_keys.exceptions import BadSignature

from ledger.hashing import from_hex, keccak

_DYNAMIC_FEE = b"\x02"
_MESSAGE_V = 27
"""What the signature of a personal message adds to the parity."""
_TRANSACTION_V = 35
"""What the signature of a plain transaction adds to the parity, besides twice the chain id (EIP-155)."""


class Account:
    """A private key, and its address with the checksum in its capitals."""

    def __init__(self, key: bytes) -> None:
        self.key = key
        self._signer = PrivateKey(key)
        self.address: str = self._signer.public_key.to_checksum_address()

    def sign_transaction(
        self, *, chain_id: int, nonce: int, gas: int, fees: Mapping[str, int], to: str | None, data: bytes
    ) -> bytes:
        """Return a transaction that sends no ether: a plain one for a `gasPrice`, and otherwise one of EIP-1559."""
        call: list[Any] = [gas, from_hex(to) if to else b"", 0, data]
        if "gasPrice" in fees:
            fields = [nonce, fees["gasPrice"], *call]
            parity, r, s = self._signer.sign_msg_hash(keccak(rlp.encode([*fields, chain_id, 0, 0]))).vrs
            return bytes(rlp.encode([*fields, parity + _TRANSACTION_V + 2 * chain_id, r, s]))
        fields = [chain_id, nonce, fees["maxPriorityFeePerGas"], fees["maxFeePerGas"], *call, []]
        signature = self._signer.sign_msg_hash(keccak(_DYNAMIC_FEE + rlp.encode(fields)))
        return _DYNAMIC_FEE + bytes(rlp.encode([*fields, *signature.vrs]))

    def sign_hash(self, digest: bytes) -> bytes:
        """Sign a hash as a personal message (EIP-191). No chain takes it for a call."""
        parity, r, s = self._signer.sign_msg_hash(_message_hash(digest)).vrs
        return r.to_bytes(32) + s.to_bytes(32) + bytes([parity + _MESSAGE_V])


def signer_of(digest: bytes, signature: bytes) -> str:
    """Return the lower-case address that gave this `sign_hash`. Raises ValueError if no key could have."""
    parity = signature[-1] - _MESSAGE_V
    if parity not in (0, 1):
        raise ValueError("not a signature")
    try:
        key = Signature(signature[:-1] + bytes([parity])).recover_public_key_from_msg_hash(_message_hash(digest))
    except BadSignature:
        raise ValueError("not a signature") from None
    return key.to_address()


def _message_hash(message: bytes) -> bytes:
    return keccak(b"\x19Ethereum Signed Message:\n%d" % len(message) + message)
