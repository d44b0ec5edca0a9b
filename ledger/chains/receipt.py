"""What a chain says about a mined transaction."""

from typing import NamedTuple


class Log(NamedTuple):
    address: str
    topics: tuple[bytes, ...]
    data: bytes


class Receipt(NamedTuple):
    transaction: bytes
    """The transaction's hash."""
    succeeded: bool
    gas: int
    contract: str | None
    """The address of the contract that it created."""
    logs: tuple[Log, ...]
    block: int = 0
    """The number of the block that holds it."""
