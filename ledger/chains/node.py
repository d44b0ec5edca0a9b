"""A chain behind JSON-RPC: what it charges, what fits into it, and what it has mined."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar, cast

from eth_utils.address import to_checksum_address
from web3 import Web3
from web3.exceptions import ContractLogicError, Web3Exception, Web3RPCError

from ledger.chains.chain import BLOCK_GAS, MAX_GAS, Chain, Reverted, TooBig, message
from ledger.chains.provider import PatientProvider
from ledger.chains.receipt import Receipt
from ledger.errors import SurroundingsError
from ledger.hashing import from_hex, keccak, to_hex

MINING_SECONDS = 600.0
CONFIRMATIONS = 3
ETHER = 10**18
FEE_CAP = ETHER
"""geth refuses a transaction that could cost more than this, unless it was started with another --rpc.txfeecap."""
MAX_DATA_BYTES = 128 * 1024 - 256
"""geth refuses a transaction above 128 KB. The rest is room for the other fields."""
_DEVELOPMENT_ETHER = 10_000 * ETHER
_T = TypeVar("_T")


class Rejected(SurroundingsError):
    """A node does not take a transaction, and does not have it either."""

    def __init__(self, text: str, reason: str) -> None:
        super().__init__(text)
        self.reason = reason


class Node(Chain):
    """Any JSON-RPC node. A transaction is final when `confirmations` blocks, counting its own, have been mined."""

    def __init__(self, url: str, confirmations: int | None = None, *, direct: bool = False) -> None:
        self._provider = PatientProvider(url, direct)
        self.place = self._provider.place
        self.web3 = Web3(self._provider, middleware=[])
        self.chain_id = self._ask(lambda: self.web3.eth.chain_id)
        self.confirmations = confirmations or (1 if self.is_development else CONFIRMATIONS)

    def close(self) -> None:
        self._provider.session.close()

    def submit(self, raw: bytes) -> Receipt:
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
                text = f"{self.place} rejects transaction {to_hex(keccak(raw))}: {_reason(error)}."
                raise Rejected(f"{text} {self._remedy(raw)}", _reason(error)) from None

    def polls(self, awaited: str) -> Iterator[float]:
        """The seconds waited so far, at growing intervals. Raises `SurroundingsError` when our patience ends."""
        start, pause = time.monotonic(), 0.001
        while (waited := time.monotonic() - start) <= MINING_SECONDS:
            yield waited
            time.sleep(pause)
            pause = min(1.3 * pause, 2.0)
        raise SurroundingsError(
            f"{self.place} has not mined {awaited} in {MINING_SECONDS:.0f} s. Check that it makes blocks."
        )

    def call(self, to: str, data: bytes, sender: str | None = None) -> bytes:
        try:
            return self._call(to, data, sender)
        except ContractLogicError as error:
            raise _reverted(error) from None
        except Web3Exception as error:
            raise self._failure(error) from None

    def estimate(self, sender: str, to: str | None, data: bytes) -> int:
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
            raise _reverted(error) from None
        except Web3Exception as error:
            raise self._too_big(_reason(error)) from None

    def gas_limit(self, sender: str, to: str | None, data: bytes, bound: int | None) -> int:
        """The estimate and a quarter. It is not below `bound`, so that an audit can replay it under Prague."""
        needed = self.estimate(sender, to, data)
        # A node that asks for more than MAX_GAS does not cap the gas limit there.
        ceiling = min(MAX_GAS if needed <= MAX_GAS else BLOCK_GAS, self._block_gas())
        if needed > ceiling:
            raise self._too_big(f"it needs {needed:,} gas, and the limit is {ceiling:,}")
        return min(max(needed + needed // 4, bound or 0), ceiling)

    def fits(self, sender: str, to: str | None, data: bytes) -> bool:
        """Whether a call is small enough for this node, at today's fees and with gas to spare."""
        if len(data) > MAX_DATA_BYTES:
            return False
        try:
            gas = self.gas_limit(sender, to, data, None)
        except (TooBig, Reverted):  # some nodes report a lack of gas as a refusal
            return False
        return gas < min(MAX_GAS, self._block_gas()) and cost(gas, self.fees(gas)) <= FEE_CAP

    def fees(self, gas: int = MAX_GAS) -> dict[str, int]:
        price = self._ask(lambda: self.web3.eth.gas_price)
        base = self._newest_block("baseFeePerGas")
        if base is None:
            return {"gasPrice": price}
        tip = max(price - base, 0)
        # The ceiling is generous, since a signed transaction may wait in the journal for a resume.
        # It yields to the fee cap, as long as the next block's base fee is still covered.
        ceiling = max(min(4 * base + tip, FEE_CAP // gas), base + base // 8 + tip)
        return {"maxFeePerGas": ceiling, "maxPriorityFeePerGas": tip}

    def fund(self, address: str) -> None:
        if self._balance(address) < _DEVELOPMENT_ETHER // 2:
            self._develop("fund an account", "hardhat_setBalance", address, hex(_DEVELOPMENT_ETHER))

    def advance_time(self, seconds: int) -> None:
        self._develop("move its clock", "evm_mine", self.time() + seconds)

    def time(self) -> int:
        return self._newest_block("timestamp") or 0

    def height(self) -> int:
        """The number of the newest block."""
        return self._ask(lambda: self.web3.eth.block_number)

    def nonce(self, address: str) -> int:
        return self._ask(lambda: Chain.nonce(self, address))

    def code(self, address: str) -> bytes:
        return self._ask(lambda: Chain.code(self, address))

    def receipt(self, transaction: bytes) -> Receipt | None:
        return self._ask(lambda: Chain.receipt(self, transaction))

    def spent_on(self, address: str, nonce: int) -> bytes | None:
        """The mined transaction that has this account's nonce, if the node still knows the state of that time."""

        def spent(block: int) -> bool:
            return block >= 0 and int(self._request("eth_getTransactionCount", address, hex(block)), 16) > nonce

        with suppress(SurroundingsError, ValueError, TypeError, KeyError):
            # Search backwards, as most nodes keep only the newest states.
            after, reach = self.height(), 1
            while spent(after - reach):
                after, reach = after - reach, 2 * reach
            while reach := reach // 2:
                after -= reach * spent(after - reach)
            for mined in self._request("eth_getBlockByNumber", hex(after), True)["transactions"]:
                if mined["from"].lower() == address and int(mined["nonce"], 16) == nonce:
                    place = (mined["blockHash"], mined["transactionIndex"])
                    return from_hex(self._request("eth_getRawTransactionByBlockHashAndIndex", *place))
        return None

    def _mined(self, raw: bytes) -> Receipt:
        receipts = (self.receipt(keccak(raw)) for _ in self.polls(f"transaction {to_hex(keccak(raw))}"))
        return next(filter(None, receipts))

    def _remedy(self, raw: bytes) -> str:
        """Nodes word their refusals as they like, so the cause is worked out from the figures."""
        from ledger.chains.embedded import decode_transaction

        signed = decode_transaction(raw)
        most, balance = cost(signed.gas, signed.fees), self._balance(signed.sender)
        if balance < most:
            return (
                f"It may cost {most / ETHER:.4g} ether, and the balance of {signed.sender} is {balance / ETHER:.4g}. "
                "Send ether to that account."
            )
        if signed.gas > MAX_GAS:
            return (
                f"It needs more than the {MAX_GAS:,} gas at which many nodes cap a transaction. "
                "Lift the node's cap (transactionGasCap in hardhat), or use another node."
            )
        if most > FEE_CAP:
            return (
                f"It may cost {most / ETHER:.4g} ether, and most nodes cap a transaction's fee at one ether. "
                "Wait until gas is cheaper, or raise the node's cap (rpc.txfeecap in geth)."
            )
        return "Check the node's log, and that nothing else uses the account's key."

    def _block_gas(self) -> int:
        return self._newest_block("gasLimit") or MAX_GAS

    def _balance(self, address: str) -> int:
        return self._ask(lambda: self.web3.eth.get_balance(to_checksum_address(address)))

    def _newest_block(self, field: str) -> int | None:
        block = self._request("eth_getBlockByNumber", "latest", False)
        return self._ask(lambda: None if block.get(field) is None else int(block[field], 16))

    def _develop(self, purpose: str, method: str, *params: object) -> None:
        if not self.is_development or "error" in self._provider.make_request(cast(Any, method), list(params)):
            raise SurroundingsError(
                f"{self.place} (chain {self.chain_id}) will not {purpose}. Use a development node such as anvil."
            )

    def _request(self, method: str, *params: object) -> Any:
        reply = self._provider.make_request(cast(Any, method), list(params))
        if reply.get("error"):
            raise self._failure(Web3RPCError(str(reply["error"])))
        return reply.get("result")

    def _ask(self, question: Callable[[], _T]) -> _T:
        try:
            return question()
        except (Web3Exception, ValueError, TypeError, KeyError, AttributeError) as error:
            raise self._failure(error) from None

    def _failure(self, error: Exception) -> SurroundingsError:
        return SurroundingsError(f"{self.place} gave an unusable answer: {_reason(error)}. Check the node's log.")

    def _too_big(self, reason: str) -> TooBig:
        return TooBig(f"{self.place} finds no gas limit for a transaction: {reason}. Use a node with a higher limit.")


def cost(gas: int, fees: Mapping[str, int]) -> int:
    """The most that a transaction can cost, in wei."""
    return gas * max(fees.values())


def _reverted(error: ContractLogicError) -> Reverted:
    return Reverted(str(error.message).removeprefix("execution reverted: "))


def _reason(error: Exception) -> str:
    reply = getattr(error, "rpc_response", None) or {}
    detail = reply.get("error")
    return str(detail.get("message", detail) if isinstance(detail, dict) else error)[:200]
