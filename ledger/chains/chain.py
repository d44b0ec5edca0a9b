"""A chain reached through web3, and an account that signs for itself on it. Addresses are lower-case `0x…` text."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, cast

from eth_account.signers.local import LocalAccount
from eth_utils.address import to_checksum_address
from web3 import Web3
from web3.exceptions import TransactionNotFound

from ledger.chains.keys import is_well_known
from ledger.chains.receipt import Log, Receipt
from ledger.errors import CheckError, InputError
from ledger.hashing import to_hex

MAX_GAS = 16_777_216
"""The most that one transaction may use (EIP-7825)."""
EMBEDDED_CHAIN_ID = 131_277_322_940_537
_DEVELOPMENT_CHAIN_IDS = (1337, 31337, EMBEDDED_CHAIN_ID)


class Reverted(CheckError):
    """A contract refused a call."""

    def __init__(self, reason: str, receipt: Receipt | None = None) -> None:
        super().__init__(f"the contract refused: {reason}")
        self.reason = reason
        self.receipt = receipt


class Chain(ABC):
    """What the embedded chain and a node have in common."""

    web3: Web3
    chain_id: int

    @property
    def is_development(self) -> bool:
        return self.chain_id in _DEVELOPMENT_CHAIN_IDS

    @abstractmethod
    def submit(self, raw: bytes) -> Receipt:
        """Have a signed transaction mined, once. A revert is a receipt like any other."""

    @abstractmethod
    def call(self, to: str, data: bytes, sender: str | None = None) -> bytes:
        """What a call would return now, without a transaction. Raises `Reverted`."""

    @abstractmethod
    def fees(self) -> dict[str, int]:
        """The fee fields for a transaction that is signed now."""

    @abstractmethod
    def fund(self, address: str) -> None:
        """Give an account ether for gas. Only a development chain can."""

    @abstractmethod
    def advance_time(self, seconds: int) -> None:
        """Mine a block this much later. Only a development chain can."""

    def time(self) -> int:
        """The timestamp of the newest block."""
        return self.web3.eth.get_block("latest")["timestamp"]

    def nonce(self, address: str) -> int:
        return self.web3.eth.get_transaction_count(to_checksum_address(address))

    def code(self, address: str) -> bytes:
        return bytes(self.web3.eth.get_code(to_checksum_address(address)))

    def receipt(self, transaction: bytes) -> Receipt | None:
        """The receipt of the transaction with this hash, if it has been mined."""
        try:
            found = self.web3.eth.get_transaction_receipt(cast(Any, to_hex(transaction)))
        except TransactionNotFound:
            return None
        contract = found.get("contractAddress")
        logs = tuple(map(_log, found["logs"]))
        return Receipt(transaction, found["status"] == 1, found["gasUsed"], contract and contract.lower(), logs)

    def _call(self, to: str, data: bytes, sender: str | None, **fields: int) -> bytes:
        addresses = {"to": to_checksum_address(to), "from": to_checksum_address(sender or bytes(20))}
        # A call that asks for an off-chain look-up must not make us fetch a URL.
        return bytes(self.web3.eth.call(cast(Any, {**addresses, "data": data, **fields}), ccip_read_enabled=False))


def _log(log: Mapping[str, Any]) -> Log:
    return Log(log["address"].lower(), tuple(map(bytes, log["topics"])), bytes(log["data"]))


def connect(rpc: str | None) -> Chain:
    """The node at a URL, or a new embedded chain."""
    if rpc is None:
        from ledger.chains.embedded import Embedded

        return Embedded()
    from ledger.chains.node import Node

    return Node(rpc)


class Sender:
    """Signs with explicit gas, nonce and chain id: estimating gas would cost several times the transaction."""

    def __init__(self, chain: Chain, account: LocalAccount) -> None:
        if is_well_known(account) and not chain.is_development:
            raise InputError(
                f"chain {chain.chain_id} is not a development chain, and everybody knows the key of "
                f"{account.address}. Give your own with --keystore FILE or in TONTINE_PRIVATE_KEY."
            )
        self.chain = chain
        self.address: str = account.address.lower()
        self._account = account

    def sign(self, to: str | None, data: bytes, gas: int = MAX_GAS) -> bytes:
        """The account's next transaction. With no `to` it creates a contract."""
        fields = {"chainId": self.chain.chain_id, "nonce": self.chain.nonce(self.address), "gas": gas, "data": data}
        target = {} if to is None else {"to": to_checksum_address(to)}
        signed = self._account.sign_transaction(cast(Any, {**fields, **target, **self.chain.fees()}))
        return bytes(signed.raw_transaction)

    def send(self, to: str | None, data: bytes, gas: int = MAX_GAS) -> Receipt:
        """Sign, submit and check a transaction. Raises `Reverted`."""
        return self.checked(self.chain.submit(self.sign(to, data, gas)), to, data)

    def checked(self, receipt: Receipt, to: str | None, data: bytes) -> Receipt:
        """The receipt if it is a success. A mined revert raises nothing by itself, so this asks for its reason."""
        if receipt.succeeded:
            return receipt
        try:
            if to is not None:
                self.chain.call(to, data, self.address)
        except Reverted as refusal:
            raise Reverted(refusal.reason, receipt) from None
        raise Reverted(f"transaction {to_hex(receipt.transaction)} failed after {receipt.gas:,} gas", receipt)
