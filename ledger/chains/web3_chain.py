"""What is read in the same way from every chain that web3 reaches: eth-tester and the nodes."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from eth_utils.address import to_checksum_address
from web3 import Web3
from web3.exceptions import TransactionIndexingInProgress, TransactionNotFound

from ledger.chains.chain import Chain
from ledger.chains.receipt import Log, Receipt
from ledger.hashing import to_hex

_T = TypeVar("_T")


class Web3Chain(Chain):
    """A chain behind a `Web3`."""

    web3: Web3

    def height(self) -> int:
        """Return the number of the newest block."""
        return self._ask(lambda: self.web3.eth.block_number)

    def nonce(self, address: str) -> int:
        """Return the number of an account's transactions that have been mined."""
        return self._ask(lambda: self.web3.eth.get_transaction_count(to_checksum_address(address)))

    def code(self, address: str) -> bytes:
        """Return the code of the contract at an address, which is empty if there is none."""
        return self._ask(lambda: bytes(self.web3.eth.get_code(to_checksum_address(address))))

    def receipt(self, transaction: bytes) -> Receipt | None:
        """Return the receipt of the transaction with this hash, if it has been mined and the chain can find it."""
        return self._ask(lambda: self._receipt(transaction))

    def _receipt(self, transaction: bytes) -> Receipt | None:
        try:
            found = self.web3.eth.get_transaction_receipt(cast(Any, to_hex(transaction)))
        except (TransactionNotFound, TransactionIndexingInProgress):
            return None
        contract = found.get("contractAddress")
        return Receipt(
            transaction=transaction,
            succeeded=found["status"] == 1,
            gas=found["gasUsed"],
            contract=contract and contract.lower(),
            logs=tuple(_log(log) for log in found["logs"]),
            block=found["blockNumber"],
        )

    def _call(self, to: str, data: bytes, sender: str | None, **fields: int) -> bytes:
        # A call that asks for an off-chain look-up must not make us fetch a URL.
        return bytes(self.web3.eth.call(message(sender, to, data, **fields), ccip_read_enabled=False))

    def _ask(self, question: Callable[[], _T]) -> _T:
        """Return the answer to a question for web3. A node turns its failures into messages here."""
        return question()


def message(sender: str | None, to: str | None, data: bytes, **fields: int) -> Any:
    """Return an unsigned transaction, as web3 takes it."""
    target = {} if to is None else {"to": to_checksum_address(to)}
    return {"from": to_checksum_address(sender or bytes(20)), **target, "data": data, **fields}


def _log(log: Mapping[str, Any]) -> Log:
    return Log(
        address=log["address"].lower(),
        topics=tuple(bytes(topic) for topic in log["topics"]),
        data=bytes(log["data"]),
    )
