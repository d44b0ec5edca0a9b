"""What every chain can do, and an account that signs for itself on one. Addresses are lower-case `0x…` text."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from typing import Self

from ledger.chains.keys import development_account, is_well_known, own_account
from ledger.chains.receipt import MinedCall, Receipt
from ledger.chains.signing import Account
from ledger.errors import CheckError, InputError, SurroundingsError
from ledger.hashing import to_hex

MAX_GAS = 16_777_216
"""The most that one transaction may use for computing (EIP-7825)."""
BLOCK_GAS = 8 * MAX_GAS
"""The highest gas limit that a private chain replays. EIP-8037 charges for new state on top of `MAX_GAS`."""
EMBEDDED_CHAIN_ID = 131_277_322_940_537
_DEVELOPMENT_CHAIN_IDS = (1337, 31337, EMBEDDED_CHAIN_ID)


class Reverted(CheckError):
    """A contract refused a call."""

    def __init__(self, reason: str, receipt: Receipt | None = None) -> None:
        super().__init__(f"the contract refused: {reason}")
        self.reason = reason
        self.receipt = receipt


class TooBig(SurroundingsError):
    """A node finds no gas limit at which a call succeeds."""


class Rejected(SurroundingsError):
    """A node does not take a transaction, and does not have it either."""

    def __init__(self, text: str, reason: str) -> None:
        super().__init__(text)
        self.reason = reason


class Chain(ABC):
    """What all chains have in common. Leaving a `with` block ends whatever the chain started."""

    chain_id: int
    is_private = False
    """Whether the chain is ours alone, so that it loses nothing and charges nothing."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:  # noqa: B027 - only some chains hold anything
        """Give up the chain's connection and its process."""

    @property
    def is_development(self) -> bool:
        """Whether the chain is for trials only, so that a key that everybody knows may sign on it."""
        return self.chain_id in _DEVELOPMENT_CHAIN_IDS

    @abstractmethod
    def submit(self, raw: bytes) -> Receipt:
        """Have a signed transaction mined, once. A revert is a receipt like any other."""

    @abstractmethod
    def call(self, to: str, data: bytes, sender: str | None = None) -> bytes:
        """Return what a call would return now, without a transaction. Raises `Reverted`."""

    @abstractmethod
    def estimate(self, sender: str, to: str | None, data: bytes) -> int:
        """Return the gas that a transaction would need now. Raises `Reverted` or `TooBig`."""

    @abstractmethod
    def gas_limit(self, sender: str, to: str | None, data: bytes, bound: int | None) -> int:
        """Return the gas to offer for a transaction that needs at most `bound` under Prague's rules."""

    @abstractmethod
    def fees(self, gas: int = MAX_GAS) -> dict[str, int]:
        """Return the fee fields for a transaction with this gas limit that is signed now."""

    @abstractmethod
    def fund(self, address: str) -> None:
        """Give an account ether for gas. Only a development chain can."""

    @abstractmethod
    def advance_time(self, seconds: int) -> None:
        """Mine a block this much later. Only a development chain can."""

    @abstractmethod
    def time(self) -> int:
        """Return the timestamp of the newest block."""

    @abstractmethod
    def height(self) -> int:
        """Return the number of the newest block."""

    @abstractmethod
    def nonce(self, address: str) -> int:
        """Return the number of an account's transactions that have been mined."""

    @abstractmethod
    def code(self, address: str) -> bytes:
        """Return the code of the contract at an address, which is empty if there is none."""

    @abstractmethod
    def receipt(self, transaction: bytes) -> Receipt | None:
        """Return the receipt of the transaction with this hash, if it has been mined and the chain can find it."""

    @abstractmethod
    def calls_in(self, block: int) -> list[MinedCall]:
        """Return the transactions of a block."""


class Sender:
    """An account on a chain. It keeps no journal: an `Outbox` does that."""

    def __init__(self, chain: Chain, account: Account) -> None:
        if is_well_known(account) and not chain.is_development:
            raise InputError(
                f"chain {chain.chain_id} is not a development chain, and everybody knows the key of "
                f"{account.address}. Give your own with --keystore FILE or in TONTINE_PRIVATE_KEY."
            )
        self.chain = chain
        self.address: str = account.address.lower()
        self._account = account

    def sign(
        self,
        to: str | None,
        data: bytes,
        gas: int = MAX_GAS,
        nonce: int | None = None,
        fees: Mapping[str, int] | None = None,
    ) -> bytes:
        """Return a transaction, by default the account's next at today's fees. With no `to` it creates a contract."""
        nonce = self.chain.nonce(self.address) if nonce is None else nonce
        fees = fees or self.chain.fees(gas)
        return self._account.sign_transaction(
            chain_id=self.chain.chain_id, nonce=nonce, gas=gas, fees=fees, to=to, data=data
        )

    def sign_hash(self, digest: bytes) -> bytes:
        """Sign a hash as a personal message (EIP-191). No chain takes it for a call."""
        return self._account.sign_hash(digest)

    def send(self, to: str | None, data: bytes, gas: int = MAX_GAS) -> Receipt:
        """Sign, submit and check a transaction. Raises `Reverted`."""
        if to is None:
            # Only a creation can need more than MAX_GAS. One that is refused is mined all the same, like a call.
            with suppress(Reverted, TooBig):
                gas = self.chain.gas_limit(self.address, to, data, gas)
        return self.checked(self.chain.submit(self.sign(to, data, gas)), to, data)

    def checked(self, receipt: Receipt, to: str | None, data: bytes) -> Receipt:
        """Return the receipt if it is a success, and raise `Reverted` otherwise.

        A mined revert raises nothing by itself, so this asks the chain for its reason.
        """
        if receipt.succeeded:
            return receipt
        try:
            if to is not None:
                self.chain.call(to, data, self.address)
        except Reverted as refusal:
            raise Reverted(refusal.reason, receipt) from None
        raise Reverted(f"transaction {to_hex(receipt.transaction)} failed after {receipt.gas:,} gas", receipt)


def operator(chain: Chain, keystore: str | os.PathLike[str] | None = None) -> Sender:
    """Return the user's own account, or else the well-known one, which only a development chain accepts."""
    account = own_account(keystore)
    sender = Sender(chain, account or development_account())
    if account is None:
        chain.fund(sender.address)
    return sender
