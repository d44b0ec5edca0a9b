"""A chain behind JSON-RPC, whose replies may be late or lost."""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast
from urllib.parse import urlsplit

from eth_utils.address import to_checksum_address
from web3 import HTTPProvider, Web3
from web3.exceptions import ContractLogicError, Web3Exception, Web3RPCError
from web3.types import RPCEndpoint, RPCResponse

from ledger.chains.chain import Chain, Reverted
from ledger.chains.receipt import Receipt
from ledger.errors import InputError, SurroundingsError
from ledger.hashing import keccak, to_hex

REPLY_SECONDS = 30.0
MINING_SECONDS = 600.0
PAUSES_SECONDS = (0.1, 0.3, 0.6, 1.0, 2.0)
"""The waits between tries of a request that got no reply."""
_DEVELOPMENT_ETHER = 10**22
_T = TypeVar("_T")


class _PatientProvider(HTTPProvider):
    """Repeats a request that got no usable reply. That is safe for a transaction too: its nonce is spent once."""

    def __init__(self, url: str, place: str) -> None:
        super().__init__(url, request_kwargs={"timeout": REPLY_SECONDS}, exception_retry_configuration=None)
        self._place = place

    def make_request(self, method: RPCEndpoint, params: Any) -> RPCResponse:
        cause = ""
        for pause in (0.0, *PAUSES_SECONDS):
            time.sleep(pause)
            try:
                reply = super().make_request(method, params)
            except (OSError, ValueError) as error:
                cause = type(error).__name__  # its text would repeat the URL
                continue
            if isinstance(reply, dict) and ("result" in reply or "error" in reply):
                return reply
            cause = "not JSON-RPC"
        raise SurroundingsError(f"{self._place} gave no answer to {method} ({cause}). Check that it is running.")


class Node(Chain):
    """Any JSON-RPC node. Messages name only its host, as the rest of a URL may hold an access key."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            host = f"{parts.hostname}:{parts.port}" if parts.port else parts.hostname
        except ValueError:
            parts, host = urlsplit(""), None
        if parts.scheme not in ("http", "https") or not host:
            raise InputError("--rpc is not an http or https URL. Write it like http://127.0.0.1:8545.")
        self._place = f"the node at {host}"
        self.web3 = Web3(_PatientProvider(url, self._place), middleware=[])
        self.chain_id = self._ask(lambda: self.web3.eth.chain_id)

    def submit(self, raw: bytes) -> Receipt:
        transaction = keccak(raw)
        if receipt := self.receipt(transaction):
            return receipt
        try:
            self.web3.eth.send_raw_transaction(raw)
        except Web3Exception as error:
            # "Nonce too low" and "already known" also answer a repeat of a request whose reply was lost.
            if self._request("eth_getTransactionByHash", to_hex(transaction)) is None:
                raise SurroundingsError(
                    f"{self._place} rejects transaction {to_hex(transaction)}: {_reason(error)}. "
                    "Check the account's balance, and that nothing else uses its key."
                ) from None
        deadline = time.monotonic() + MINING_SECONDS
        pause = 0.002
        while (receipt := self.receipt(transaction)) is None:
            if time.monotonic() > deadline:
                raise SurroundingsError(
                    f"{self._place} has not mined transaction {to_hex(transaction)} "
                    f"in {MINING_SECONDS:.0f} s. Check that it makes blocks."
                )
            time.sleep(pause)
            pause = min(2 * pause, 2.0)
        return receipt

    def call(self, to: str, data: bytes, sender: str | None = None) -> bytes:
        try:
            return self._call(to, data, sender)
        except ContractLogicError as error:
            raise Reverted(str(error.message).removeprefix("execution reverted: ")) from None
        except Web3Exception as error:
            raise self._failure(error) from None

    def fees(self) -> dict[str, int]:
        price = self._ask(lambda: self.web3.eth.gas_price)
        base = self._newest_block("baseFeePerGas")
        if base is None:
            return {"gasPrice": price}
        tip = max(price - base, 0)
        # The ceiling is generous, since a signed transaction may wait in the journal for a resume.
        return {"maxFeePerGas": 4 * base + tip, "maxPriorityFeePerGas": tip}

    def fund(self, address: str) -> None:
        if self._ask(lambda: self.web3.eth.get_balance(to_checksum_address(address))) < _DEVELOPMENT_ETHER // 2:
            self._develop("fund an account", "hardhat_setBalance", address, hex(_DEVELOPMENT_ETHER))

    def advance_time(self, seconds: int) -> None:
        self._develop("move its clock", "evm_mine", self.time() + seconds)

    def time(self) -> int:
        return self._newest_block("timestamp") or 0

    def nonce(self, address: str) -> int:
        return self._ask(lambda: Chain.nonce(self, address))

    def code(self, address: str) -> bytes:
        return self._ask(lambda: Chain.code(self, address))

    def receipt(self, transaction: bytes) -> Receipt | None:
        return self._ask(lambda: Chain.receipt(self, transaction))

    def _newest_block(self, field: str) -> int | None:
        block = self._request("eth_getBlockByNumber", "latest", False)
        return self._ask(lambda: None if block.get(field) is None else int(block[field], 16))

    def _develop(self, purpose: str, method: str, *params: object) -> None:
        if not self.is_development or "error" in self.web3.provider.make_request(cast(Any, method), list(params)):
            raise SurroundingsError(
                f"{self._place} (chain {self.chain_id}) will not {purpose}. Use a development node such as anvil."
            )

    def _request(self, method: str, *params: object) -> Any:
        reply = self.web3.provider.make_request(cast(Any, method), list(params))
        if reply.get("error"):
            raise self._failure(Web3RPCError(str(reply["error"])))
        return reply.get("result")

    def _ask(self, question: Callable[[], _T]) -> _T:
        try:
            return question()
        except (Web3Exception, ValueError, TypeError, KeyError, AttributeError) as error:
            raise self._failure(error) from None

    def _failure(self, error: Exception) -> SurroundingsError:
        return SurroundingsError(f"{self._place} gave an unusable answer: {_reason(error)}. Check the node's log.")


def _reason(error: Exception) -> str:
    reply = getattr(error, "rpc_response", None) or {}
    detail = reply.get("error")
    return str(detail.get("message", detail) if isinstance(detail, dict) else error)[:200]
