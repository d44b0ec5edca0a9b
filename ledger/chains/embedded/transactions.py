"""Reads a signed transaction: what it says, and who signed it."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from eth.vm.forks.prague import PragueVM

from ledger.hashing import to_hex

_DYNAMIC_FEE = 2
"""The first byte of a transaction that offers a ceiling and a tip (EIP-1559)."""
_LOWEST_PLAIN = 0xC0
"""A plain transaction is an RLP list, whose first byte is at least this."""


class Transaction(NamedTuple):
    """What a signed transaction says, and who signed it."""

    sender: str
    chain_id: int | None
    nonce: int
    gas: int
    to: str | None
    value: int
    data: bytes
    fees: Mapping[str, int]
    """The fee fields, under their JSON-RPC names."""


@lru_cache(maxsize=16)  # recovering the signer is slow, and the newest transactions are asked for again and again
def signed_transaction(raw: bytes) -> Any:
    """Return a plain or a dynamic-fee transaction as py-evm has it. Raises ValueError for anything else."""
    if not raw or (raw[0] < _LOWEST_PLAIN and raw[0] != _DYNAMIC_FEE):
        raise ValueError("not a kind of transaction that a run signs")
    try:
        signed = PragueVM.get_transaction_builder().decode(raw)
        _ = signed.sender, signed.chain_id  # both are worked out on demand, and may fail
    except Exception as error:  # rlp, eth-keys and py-evm each have their own
        raise ValueError("not a signed transaction") from error
    return signed


def decode_transaction(raw: bytes) -> Transaction:
    """Return the fields and the signer of a plain or a dynamic-fee transaction. Raises ValueError for anything else."""
    signed = signed_transaction(raw)
    if raw[0] == _DYNAMIC_FEE:
        fees = {"maxFeePerGas": signed.max_fee_per_gas, "maxPriorityFeePerGas": signed.max_priority_fee_per_gas}
    else:
        fees = {"gasPrice": signed.gas_price}
    return Transaction(
        sender=to_hex(signed.sender),
        chain_id=signed.chain_id,
        nonce=signed.nonce,
        gas=signed.gas,
        to=to_hex(signed.to) if signed.to else None,
        value=signed.value,
        data=signed.data,
        fees=fees,
    )
