"""Keccak-256, and the 32-byte words that the EVM hashes."""

import os
from collections.abc import Callable, Iterable
from typing import Any

from ledger.errors import InputError

ZERO_HASH = bytes(32)

keccak_256: Callable[[bytes], Any]
"""A hash object with `digest()`. A loop over millions of hashes saves a call by using it in place of `keccak`."""
try:
    import sha3
except ImportError:
    # safe-pysha3 has wheels only for Linux. pycryptodome has them everywhere, but is several times slower.
    from Crypto.Hash.keccak import Keccak_Hash, new

    def _portable_keccak(data: bytes) -> Keccak_Hash:
        return new(data=data, digest_bytes=32)

    keccak_256 = _portable_keccak
else:
    keccak_256 = sha3.keccak_256
    os.environ.setdefault("ETH_HASH_BACKEND", "pysha3")  # for web3 and py-evm


def keccak(data: bytes) -> bytes:
    """Return the Keccak-256 hash of some bytes."""
    digest: bytes = keccak_256(data).digest()
    return digest


def words(numbers: Iterable[int]) -> bytes:
    """Return the ABI encoding of a tuple of whole numbers."""
    return b"".join(number.to_bytes(32, signed=number < 0) for number in numbers)


def to_hex(data: bytes) -> str:
    """Return bytes as `0x…`, in lower case."""
    return "0x" + data.hex()


def from_hex(text: object, length: int | None = None) -> bytes:
    """Return the bytes of `0x…`. Raises ValueError for anything else, or for another length than is asked for."""
    if not isinstance(text, str):
        raise ValueError("expected hexadecimal text")
    data = bytes.fromhex(text.strip().lower().removeprefix("0x"))
    if length is not None and len(data) != length:
        raise ValueError(f"expected {2 * length} hexadecimal digits")
    return data


def given_hex(text: str, length: int, option: str) -> bytes:
    """Return the bytes of a hash or an address that the user typed. Raises `InputError`, which names the option."""
    try:
        return from_hex(text, length)
    except ValueError:
        raise InputError(
            f"{option} {text!r:.80} is not 0x and {2 * length} hexadecimal digits. Copy it whole."
        ) from None
