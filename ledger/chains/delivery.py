"""Gets an outbox's transactions into a node's chain, although the node may lag, reorganise or raise its prices.

All versions of a call share one nonce, so at most one of them is mined. A call gets a new nonce only when something
else has spent the old one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import takewhile
from typing import TYPE_CHECKING

from ledger.chains.chain import Rejected, Reverted, Sender
from ledger.chains.embedded import Transaction, decode_transaction
from ledger.chains.journal import Line
from ledger.chains.receipt import Receipt
from ledger.errors import SurroundingsError
from ledger.hashing import keccak, to_hex

if TYPE_CHECKING:
    from ledger.chains.node import Node

RESEND_SECONDS = 15.0
STUCK_SECONDS = 60.0
"""A transaction that blocks have passed over for this long gets a higher fee."""
LAG_SECONDS = 30.0
"""How far one reply may be behind another, as when several nodes share a URL."""
_DEVELOPMENT_LAG_SECONDS = 0.2


@dataclass
class Step:
    """One call in a journal: the number of its first line, and each version of it that was signed."""

    number: int
    lines: list[Line] = field(default_factory=list)

    @property
    def signed(self) -> Transaction:
        """The newest version."""
        return decode_transaction(self.lines[-1].raw)

    def candidates(self) -> list[bytes]:
        """Return the versions that can still be mined, the newest first."""
        nonce = self.signed.nonce
        return [line.raw for line in reversed(self.lines) if decode_transaction(line.raw).nonce == nonce]


class Delivery:
    """Sends steps to a node until they are mined.

    `history` gives the steps that were sent, the newest first, and `append` journals a new version of one.

    Only the journal's last step can get a new version, as a replacement must follow the line that it replaces.
    """

    def __init__(
        self, node: Node, sender: Sender, history: Callable[[], Iterator[Step]], append: Callable[[Step, Line], None]
    ) -> None:
        self._node = node
        self._sender = sender
        self._history = history
        self._append = append
        self._refused_rise: Rejected | None = None
        """Why the node kept an earlier version of the step that was broadcast last."""

    def next_nonce(self) -> int:
        """Return the nonce after the last step's, once the node has all steps. A stale reply cannot lower it."""
        last = next(self._history(), None)
        if last is None:
            return self._nonce()
        if self._nonce() <= last.signed.nonce:
            self.mined(last, is_last=True)
        return last.signed.nonce + 1

    def fits(self, to: str, data: bytes) -> bool:
        """Return whether a call is small enough for the node."""
        return self._node.fits(self._sender.address, to, data)

    def sign(self, to: str | None, data: bytes, bound: int | None) -> bytes:
        """Return a new call. If the chain already has it, as when the journal lost its line, it is that transaction."""
        nonce = self.next_nonce()
        unspent = self._nonce()
        if unspent > nonce:
            spender = self._node.spent_on(self._sender.address, nonce)
            if mined := self._same_call(spender, to, data):
                return mined
        gas = self._gas_limit(to, data, bound)
        return self._sender.sign(to, data, gas, max(nonce, unspent))

    def mined(self, step: Step, *, is_last: bool) -> Receipt:
        """Wait until some version of a step is mined, and return its receipt. All times are seconds waited."""
        resend_at = 0.0
        stuck_at = STUCK_SECONDS
        first_height: int | None = None
        height: int | None = None
        spent_since: float | None = None

        def obstacle() -> str | None:
            makes_blocks = first_height is not None and self._node.height() > first_height
            return self._passed_over() if makes_blocks else None

        newest_hash = to_hex(keccak(step.lines[-1].raw))
        for waited in self._node.polls(f"transaction {newest_hash}", obstacle):
            # The nonce is read first, so that a transaction that is mined in between is not taken for a stranger.
            nonce = self._nonce()
            if receipt := self._receipt(step):
                return receipt

            if nonce > step.signed.nonce:
                just_seen = spent_since is None
                if spent_since is None:
                    spent_since = waited
                overdue = waited >= spent_since + LAG_SECONDS
                if (just_seen or overdue) and self._follow_spent_nonce(step, nonce, is_last, overdue):
                    resend_at = 0.0
                    spent_since = None
                continue
            spent_since = None

            if height is None:
                first_height = height = self._node.height()
            if is_last and waited >= stuck_at:
                stuck_at = waited + STUCK_SECONDS
                present_height = self._node.height()
                if present_height > height:
                    height = present_height
                    resend_at = 0.0
                    self._raise_fees(step)

            if waited >= resend_at:
                resend_at = waited + RESEND_SECONDS
                self._offer(step, nonce, is_last)
        raise AssertionError("the polls end with an error")

    def confirmed(self, step: Step, *, is_last: bool) -> Receipt:
        """Return the receipt of a step, once enough blocks follow it. Each new block renews our patience."""
        needed = self._node.confirmations
        while True:
            height = self._node.height()
            receipt = self.mined(step, is_last=is_last)
            confirmations = max(height - receipt.block, 0) + 1
            if confirmations >= needed:
                return receipt
            for _ in self._node.polls(f"the next of the {needed} blocks that --confirmations asks for"):
                if self._node.height() != height:
                    break

    def _receipt(self, step: Step) -> Receipt | None:
        """Return the receipt of the version of a step that is mined, if one is."""
        for raw in step.candidates():
            if receipt := self._node.receipt(keccak(raw)):
                return receipt
        return None

    def _passed_over(self) -> str:
        """Return the cause and the remedy for a transaction that the node leaves out of the blocks that it makes."""
        cause = "It makes blocks, but leaves the transaction out."
        if self._refused_rise:
            cause += f" It refuses a higher fee.{self._node.quoter.sentence(self._refused_rise.reason)}"
        return f"{cause} Try again when gas is cheaper, or use another node."

    def _offer(self, step: Step, nonce: int, is_last: bool) -> None:
        """Broadcast a step, after any earlier ones that the chain has lost."""
        if nonce < step.signed.nonce:
            lost = takewhile(lambda earlier: earlier.signed.nonce >= nonce, self._history())
            for earlier in reversed([earlier for earlier in lost if earlier is not step]):
                with suppress(Rejected):  # the nonce may have been stale, and the step mined long ago
                    self._broadcast(earlier)
        try:
            self._broadcast(step)
        except Rejected:
            signed = step.signed
            if self._nonce() > signed.nonce:
                return
            # The node holds no version, so today's fees may also be lower than those that it refuses.
            if not is_last:
                raise
            fees = self._node.fees(signed.gas)
            if fees == signed.fees:
                raise
            self._sign_again(step, fees)
            self._broadcast(step)

    def _broadcast(self, step: Step) -> None:
        """Hand the node the newest version of a step that it takes. Raises `Rejected` if it takes none."""
        rejections: list[Rejected] = []
        for raw in step.candidates():
            try:
                self._node.broadcast(raw)
            except Rejected as rejection:
                rejections.append(rejection)
            else:
                self._refused_rise = rejections[0] if rejections else None
                return
        raise rejections[0]

    def _raise_fees(self, step: Step) -> None:
        """Sign a step again with higher fees, unless they are at their cap."""
        signed = step.signed
        fees = self._node.gas_prices().higher_offer(signed.gas, signed.fees)
        if fees != signed.fees:
            self._sign_again(step, fees)

    def _sign_again(self, step: Step, fees: dict[str, int]) -> None:
        """Add a version of a step that differs only in its fees."""
        signed = step.signed
        self._replace(step, self._sender.sign(signed.to, signed.data, signed.gas, signed.nonce, fees))

    def _follow_spent_nonce(self, step: Step, unspent: int, is_last: bool, overdue: bool) -> bool:
        """Deal with a nonce that is spent, although no version has a receipt. Returns whether the step has changed."""
        signed = step.signed
        spender = self._node.spent_on(signed.sender, signed.nonce)
        ours = spender in step.candidates()
        if is_last and not ours and (spender or overdue):
            try:
                self._replace(step, self._successor(signed, spender, unspent))
            except Reverted:
                # A spender that is unknown may be ours. Then the contract refuses the estimate, as the call is a
                # repeat.
                if spender:
                    raise
            else:
                return True
        if overdue:
            raise SurroundingsError(
                f"{self._node.place} has no receipt for line {step.number} of the journal, but its nonce is spent. "
                "The node may still be indexing, or may have forgotten old transactions. "
                "Try again later, or use a node that keeps them all."
            )
        return False

    def _successor(self, signed: Transaction, spender: bytes | None, unspent: int) -> bytes:
        """Return what spent a transaction's nonce if it makes the same call, or else that call with a new nonce."""
        if same_call := self._same_call(spender, signed.to, signed.data):
            return same_call
        gas = self._gas_limit(signed.to, signed.data, signed.gas)
        return self._sender.sign(signed.to, signed.data, gas, unspent)

    def _gas_limit(self, to: str | None, data: bytes, bound: int | None) -> int:
        """Return the gas to offer for a call. Raises `Reverted`.

        A refusal counts only if it lasts, as the node may be a block behind, or may just have lost the last call.
        """
        lag_seconds = _DEVELOPMENT_LAG_SECONDS if self._node.is_development else LAG_SECONDS
        for waited in self._node.polls("the call before"):
            try:
                return self._node.gas_limit(self._sender.address, to, data, bound)
            except Reverted:
                if waited >= lag_seconds:
                    raise
                self.next_nonce()
        raise AssertionError("the polls end with an error")

    def _same_call(self, raw: bytes | None, to: str | None, data: bytes) -> bytes | None:
        """Return `raw` if it makes this call. An equal creation does not count, as it may belong to another run."""
        if not raw or not to:
            return None
        try:
            signed = decode_transaction(raw)
        except ValueError:
            return None
        return raw if signed.to == to and signed.data == data else None

    def _replace(self, step: Step, raw: bytes) -> None:
        self._append(step, step.lines[-1]._replace(raw=raw, replaces=True))

    def _nonce(self) -> int:
        return self._node.nonce(self._sender.address)
