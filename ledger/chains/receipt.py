"""What a chain says about a mined transaction."""

from typing import NamedTuple


class Log(NamedTuple):
    """An event that a contract logged."""

    address: str
    topics: tuple[bytes, ...]
    data: bytes


class Receipt(NamedTuple):
    """What came of a mined transaction."""

    transaction: bytes
    """The transaction's hash."""
    succeeded: bool
    gas: int
    contract: str | None
    """The address of the contract that it created."""
    logs: tuple[Log, ...]
    block: int = 0
    """The number of the block that holds it."""


class MinedCall(NamedTuple):
    """What a transaction in a block says. With no `to` it creates a contract."""

    transaction: bytes
    """The transaction's hash."""
    sender: str
    to: str | None
    data: bytes
