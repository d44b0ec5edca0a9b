"""A chain behind JSON-RPC: what it charges, what fits into it, and what it has mined."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar, cast

from eth_utils.address import to_checksum_address
from web3 import Web3
from web3.exceptions import (
    ContractLogicError,
    Web3Exception,
    Web3RPCError,
)

from ledger.chains.chain import BLOCK_GAS, MAX_GAS, Rejected, Reverted, TooBig
from ledger.chains.fees import ETHER, FIRST_OFFER_CAP, GasPrices, cost
from ledger.chains.provider import PatientProvider
from ledger.chains.receipt import MinedCall, Receipt
from ledger.chains.web3_chain import Web3Chain, message
from ledger.chains.wording import ABOUT_GAS, ABOVE_FEE_CAP, ABOVE_GAS_CAP, GENERAL_REMEDY, words_in
from ledger.errors import SurroundingsError
from ledger.hashing import from_hex, keccak, to_hex

MINING_SECONDS = 600.0
CONFIRMATIONS = 3
MAX_DATA_BYTES = 128 * 1024 - 256
"""geth refuses a transaction above 128 KB. The rest is room for the other fields."""
_DEVELOPMENT_ETHER = 10_000 * ETHER
_HIGHER_LIMIT = "Use a node with a higher limit."
_T = TypeVar("_T")


class Node(Web3Chain):
    """Any JSON-RPC node. A transaction is final when `confirmations` blocks, counting its own, have been mined."""

    def __init__(self, url: str, confirmations: int | None = None, *, direct: bool = False) -> None:
        self._provider = PatientProvider(url, direct)
        self.place = self._provider.place
        self.quoter = self._provider.quoter
        self.web3 = Web3(self._provider, middleware=[])
        self.chain_id = self._ask(lambda: self.web3.eth.chain_id)
        self.confirmations = confirmations or (1 if self.is_development else CONFIRMATIONS)

    def close(self) -> None:
        """Give up the connection."""
        self._provider.session.close()

    def submit(self, raw: bytes) -> Receipt:
        """Broadcast a signed transaction, and wait for its receipt."""
        self.broadcast(raw)
        return self._mined(raw)

    def broadcast(self, raw: bytes) -> None:
        """Hand a transaction to the node, which may have it already. Raises `Rejected`."""
        try:
            self.web3.eth.send_raw_transaction(raw)
        except Web3Exception as error:
            # "Nonce too low" and "already known" also answer a repeat of a request whose reply was lost.
            known = self._provider.make_request(cast(Any, "eth_getTransactionByHash"), [to_hex(keccak(raw))])
            if not known.get("result"):
                words = _words(error)
                text = f"{self.place} rejects transaction {to_hex(keccak(raw))}.{self.quoter.sentence(words)}"
                raise Rejected(f"{text} {self._remedy(raw, words)}", self.quoter.safe(words)) from None

    def polls(self, awaited: str, obstacle: Callable[[], str | None] = lambda: None) -> Iterator[float]:
        """Yield the seconds waited so far, at growing intervals. Raises `SurroundingsError` when our patience ends.

        `obstacle` then gives the cause and the remedy, if the caller knows them.
        """
        start = time.monotonic()
        pause = 0.001
        while (waited := time.monotonic() - start) <= MINING_SECONDS:
            yield waited
            time.sleep(pause)
            pause = min(1.3 * pause, 2.0)
        remedy = obstacle() or "Check that it makes blocks."
        raise SurroundingsError(f"{self.place} has not mined {awaited} in {MINING_SECONDS:.0f} s. {remedy}")

    def call(self, to: str, data: bytes, sender: str | None = None) -> bytes:
        """Return what a call would return now. Raises `Reverted`."""
        try:
            return self._call(to, data, sender)
        except ContractLogicError as error:
            raise self._reverted(error) from None
        except Web3Exception as error:
            raise self._failure(_words(error)) from None

    def estimate(self, sender: str, to: str | None, data: bytes) -> int:
        """Return the node's estimate of a transaction's gas. Raises `Reverted` or `TooBig`."""
        try:
            return self._estimate(message(sender, to, data))
        except (Reverted, TooBig):
            # Unless it is given a limit, hardhat tries no more than MAX_GAS, and reports that as a refusal.
            with suppress(Reverted, TooBig):
                return self._estimate(message(sender, to, data, gas=self._block_gas()))
            raise

    def _estimate(self, call: Any) -> int:
        try:
            return self.web3.eth.estimate_gas(call, "latest")
        except ContractLogicError as error:
            raise self._reverted(error) from None
        except Web3Exception as error:
            words = _words(error)
            remedy = _HIGHER_LIMIT if ABOUT_GAS.search(words) and "funds" not in words else GENERAL_REMEDY
            said = self.quoter.sentence(words)
            raise TooBig(f"{self.place} finds no gas limit for a transaction.{said} {remedy}") from None

    def gas_limit(self, sender: str, to: str | None, data: bytes, bound: int | None) -> int:
        """Return the estimate and a quarter. It is not below `bound`, so that an audit can replay it under Prague."""
        needed = self.estimate(sender, to, data)
        # A node that asks for more than MAX_GAS does not cap the gas limit there.
        ceiling = min(MAX_GAS if needed <= MAX_GAS else BLOCK_GAS, self._block_gas())
        if needed > ceiling:
            raise TooBig(f"a transaction needs {needed:,} gas, and {self.place} allows {ceiling:,}. {_HIGHER_LIMIT}")
        return min(max(needed + needed // 4, bound or 0), ceiling)

    def fits(self, sender: str, to: str | None, data: bytes) -> bool:
        """Return whether a call is small enough for this node, with gas to spare and room to raise today's fees."""
        if len(data) > MAX_DATA_BYTES:
            return False
        try:
            gas = self.gas_limit(sender, to, data, None)
        except (TooBig, Reverted):  # some nodes report a lack of gas as a refusal
            return False
        has_gas_to_spare = gas < min(MAX_GAS, self._block_gas())
        return has_gas_to_spare and cost(gas, self.fees(gas)) <= FIRST_OFFER_CAP

    def fees(self, gas: int = MAX_GAS) -> dict[str, int]:
        """Return the fee fields of a first offer at today's prices."""
        return self.gas_prices().first_offer(gas)

    def gas_prices(self) -> GasPrices:
        """Return what the node asks for gas now."""
        suggested = self._ask(lambda: self.web3.eth.gas_price)
        return GasPrices(suggested=suggested, base_fee=self._newest_block("baseFeePerGas"))

    def fund(self, address: str) -> None:
        """Fill up an account on a development node, if half of its ether is gone."""
        if self._balance(address) < _DEVELOPMENT_ETHER // 2:
            self._develop("fund an account", "hardhat_setBalance", address, hex(_DEVELOPMENT_ETHER))

    def advance_time(self, seconds: int) -> None:
        """Have a development node mine a block this much later."""
        self._develop("move its clock", "evm_mine", self.time() + seconds)

    def time(self) -> int:
        """Return the timestamp of the newest block."""
        return self._newest_block("timestamp") or 0

    def calls_in(self, block: int) -> list[MinedCall]:
        """Return the transactions of a block."""
        found = self._request("eth_getBlockByNumber", hex(block), True)
        return self._ask(lambda: [_mined_call(sent) for sent in found["transactions"]])

    def spent_on(self, address: str, nonce: int) -> bytes | None:
        """Return the mined transaction with this account's nonce, if the node still knows the state of that time."""
        with suppress(SurroundingsError, ValueError, TypeError, KeyError):
            block = self._request("eth_getBlockByNumber", hex(self._block_that_spent(address, nonce)), True)
            for mined in block["transactions"]:
                if mined["from"].lower() == address and int(mined["nonce"], 16) == nonce:
                    place = (mined["blockHash"], mined["transactionIndex"])
                    return from_hex(self._request("eth_getRawTransactionByBlockHashAndIndex", *place))
        return None

    def _block_that_spent(self, address: str, nonce: int) -> int:
        """Return the number of the first block after which an account's nonce is spent.

        The search goes backwards, as most nodes keep only the newest states. Its stride doubles, and then halves.
        """

        def is_spent_after(block: int) -> bool:
            return block >= 0 and int(self._request("eth_getTransactionCount", address, hex(block)), 16) > nonce

        earliest = self.height()
        stride = 1
        while is_spent_after(earliest - stride):
            earliest -= stride
            stride *= 2
        while stride > 1:
            stride //= 2
            if is_spent_after(earliest - stride):
                earliest -= stride
        return earliest

    def _mined(self, raw: bytes) -> Receipt:
        """Wait for the receipt of a transaction that was broadcast."""
        transaction = keccak(raw)
        for _ in self.polls(f"transaction {to_hex(transaction)}"):
            if receipt := self.receipt(transaction):
                return receipt
        raise AssertionError("the polls end with an error")

    def _remedy(self, raw: bytes, words: str) -> str:
        """Return what to do about a rejected transaction.

        Only a lack of ether can be known without the node's words.
        """
        from ledger.chains.embedded import decode_transaction  # py-evm is slow to import, and seldom needed here

        signed = decode_transaction(raw)
        most = cost(signed.gas, signed.fees)
        if ABOVE_GAS_CAP.search(words):
            return (
                f"Its gas limit of {signed.gas:,} is above the node's cap. "
                "Lift that cap (transactionGasCap in hardhat), or use another node."
            )
        if ABOVE_FEE_CAP.search(words):
            return (
                f"It may cost {most / ETHER:.4g} ether. Wait until gas is cheaper, "
                "or raise the node's cap on fees (rpc.txfeecap in geth, rpc-tx-feecap in Besu)."
            )
        balance = self._balance(signed.sender)
        if balance < most:
            return (
                f"It may cost {most / ETHER:.4g} ether, and the balance of {signed.sender} is {balance / ETHER:.4g}. "
                "Send ether to that account."
            )
        if "nonce" in words.lower() or "replacement" in words.lower():
            return "Check that nothing else uses the account's key."
        return GENERAL_REMEDY

    def _block_gas(self) -> int:
        return self._newest_block("gasLimit") or MAX_GAS

    def _balance(self, address: str) -> int:
        return self._ask(lambda: self.web3.eth.get_balance(to_checksum_address(address)))

    def _newest_block(self, field: str) -> int | None:
        """Return a number from the newest block's header, or None if the chain has no such field."""
        block = self._request("eth_getBlockByNumber", "latest", False)
        return self._ask(lambda: None if block.get(field) is None else int(block[field], 16))

    def _develop(self, purpose: str, method: str, *params: object) -> None:
        """Make a request that only a development node grants. `purpose` is for the message if it does not."""
        said = ""
        if self.is_development:
            reply = self._provider.make_request(cast(Any, method), list(params))
            if "error" not in reply:
                return
            said = self.quoter.sentence(words_in(reply))
        raise SurroundingsError(
            f"{self.place} (chain {self.chain_id}) will not {purpose}.{said} Use a development node such as anvil."
        )

    def _request(self, method: str, *params: object) -> Any:
        reply = self._provider.make_request(cast(Any, method), list(params))
        if reply.get("error"):
            raise self._failure(words_in(reply))
        return reply.get("result")

    def _ask(self, question: Callable[[], _T]) -> _T:
        """Return what web3 answers, and turn its errors into messages about the node."""
        try:
            return question()
        except Web3RPCError as error:
            raise self._failure(_words(error)) from None
        except (Web3Exception, ValueError, TypeError, KeyError, AttributeError) as error:
            fault = self.quoter.safe(str(error))
            raise SurroundingsError(f"{self.place} gave an unusable answer: {fault}. Check the node's log.") from None

    def _failure(self, words: str) -> SurroundingsError:
        return SurroundingsError(f"{self.place} refuses a request.{self.quoter.sentence(words)} {GENERAL_REMEDY}")

    def _reverted(self, error: ContractLogicError) -> Reverted:
        return Reverted(self.quoter.safe(str(error.message).removeprefix("execution reverted: ")))


def _mined_call(sent: Mapping[str, Any]) -> MinedCall:
    to = sent.get("to")
    return MinedCall(
        transaction=from_hex(sent["hash"]),
        sender=sent["from"].lower(),
        to=to.lower() if to else None,
        data=from_hex(sent["input"]),
    )


def _words(error: Exception) -> str:
    """Return what the node said, where web3 has kept it, and otherwise what web3 says."""
    return words_in(getattr(error, "rpc_response", None) or str(error))
