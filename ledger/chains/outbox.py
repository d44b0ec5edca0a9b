"""Journalled sending, for any contract: a transaction is on disk before it is sent, and no call is made twice."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

from ledger.chains.chain import Sender
from ledger.chains.delivery import Delivery, Step
from ledger.chains.embedded import decode_transaction
from ledger.chains.journal import START, Journal, Line, Position, steps
from ledger.chains.private import ChainState, PrivateChain
from ledger.chains.receipt import Receipt
from ledger.errors import InputError


class Outbox:
    """Sends one account's calls in order. Where the journal already has a call, its line is sent in place of a new one.

    With a `checkpoint` from an earlier outbox, this one goes on from there, and does not read the lines before it.
    """

    def __init__(self, sender: Sender, path: Path | None = None, checkpoint: Mapping[str, Any] | None = None) -> None:
        self.sender = sender
        self._start = Position(*checkpoint["last_step"]) if checkpoint else START
        self._journal = None if path is None else Journal(path, self._start)
        self._waiting: deque[Step] = deque()
        if self._journal:
            self._waiting.extend(self._read(self._journal))
        self._sent: list[Step] = []
        self._lines = self._start.lines + sum(len(step.lines) for step in self._waiting)
        chain = sender.chain
        self._delivery = None
        if not chain.is_private:
            from ledger.chains.node import Node  # web3 is slow to import

            assert isinstance(chain, Node)
            self._delivery = Delivery(chain, sender, history=self._own_history, append=self._append)
        if checkpoint:
            if not self._waiting:
                raise InputError(f"{path} is shorter than it was. Restore the file.")
            signer = checkpoint.get("signer", sender.address)
            self._sent.append(self._signed_by(signer, self._waiting.popleft()))
            if isinstance(chain, PrivateChain) and "state" in checkpoint:
                chain.restore(ChainState.decode(checkpoint["state"]))
        self._confirmed = len(self._sent)

    @property
    def waiting(self) -> int:
        """The number of calls that the journal has, and that have not been asked for again."""
        return len(self._waiting)

    def send(
        self, call: str, to: str | None, data: bytes, *, year: int, period: int | None = None, gas: int | None = None
    ) -> Receipt:
        """Have a call mined, and return its receipt. Raises `Reverted`.

        With no `to` it creates a contract. `gas` is a bound on what the call needs under Prague's rules.
        """
        if self._waiting:
            step = self._own(self._waiting[0])
            if (step.signed.to, step.signed.data) != (to, data):
                raise InputError(
                    f"{self._place(step.number)} is not what would now be sent for {year}. Go on with the same "
                    "inputs and processes, the same register and the same version of tontine as before."
                )
            self._waiting.popleft()
        else:
            step = Step(number=self._lines + 1)
            self._append(step, Line(call=call, year=year, raw=self._sign(to, data, gas), period=period))
        self._sent.append(step)
        if self._delivery:
            receipt = self._delivery.mined(step, is_last=not self._waiting)
        else:
            receipt = self.sender.chain.submit(step.lines[-1].raw)
        return self.sender.checked(receipt, to, data)

    def choose(self, to: str, candidates: Iterable[bytes]) -> int:
        """Return the index of the call to send next, among ever smaller pages of the same work.

        It is the one that the journal has next, or else the first that fits the chain, or else the last.
        """
        if self._delivery and not self._waiting:
            self._delivery.next_nonce()
        index = 0
        for index, data in enumerate(candidates):  # noqa: B007 - the last index is the answer
            if self._waiting:
                if data == self._own(self._waiting[0]).signed.data:
                    break
            elif self._delivery is None or self._delivery.fits(to, data):
                break
        return index

    def confirm(self) -> None:
        """Wait until all that was sent has its confirmations, and send again what the chain loses meanwhile."""
        if self._delivery and len(self._sent) > self._confirmed:
            step = self._sent[-1]
            receipt = self._delivery.confirmed(step, is_last=not self._waiting)
            self.sender.checked(receipt, step.signed.to, step.signed.data)
        self._confirmed = len(self._sent)

    def checkpoint(
        self, contract: str, slots: Iterable[int] = range(64), successor: str | None = None
    ) -> dict[str, Any]:
        """Confirm all that was sent, and return plain JSON data from which a later outbox can go on.

        A private chain ends with its command, so its state is saved too. `slots` must cover the contract's storage.
        `successor` is the address of the later outbox, if another account is to go on.
        """
        if self._journal is None or not self._sent:
            raise ValueError("a checkpoint needs a journal and a transaction")
        self.confirm()
        lines_before_last_step = self._sent[-1].number - 1
        position = self._journal.positions[lines_before_last_step - self._start.lines]
        saved: dict[str, Any] = {"last_step": [position.offset, position.lines]}
        if successor:
            saved["signer"] = self.sender.address
        chain = self.sender.chain
        if isinstance(chain, PrivateChain):
            saved["state"] = chain.save(successor or self.sender.address, contract, slots).encode()
        return saved

    def _sign(self, to: str | None, data: bytes, gas: int | None) -> bytes:
        if self._delivery:
            return self._delivery.sign(to, data, gas)
        return self.sender.sign(to, data, self.sender.chain.gas_limit(self.sender.address, to, data, gas))

    def _append(self, step: Step, line: Line) -> None:
        if self._journal:
            self._journal.append(line)
        self._lines += 1
        step.lines.append(line)

    def _own_history(self) -> Iterator[Step]:
        """Yield what was sent since this account took over, the newest first. Earlier nonces are another's."""
        return takewhile(lambda step: step.signed.sender == self.sender.address, self._history())

    def _history(self) -> Iterator[Step]:
        """Yield all that was sent, the newest first.

        The lines before the checkpoint are read only if they are reached.
        """
        yield from reversed(self._sent)
        if self._journal and self._start.lines:
            whole = self._read(Journal(self._journal.path))
            yield from reversed([step for step in whole if step.number <= self._start.lines])

    def _read(self, journal: Journal) -> Iterator[Step]:
        """Yield the steps that a journal had when it was opened."""
        number = journal.positions[0].lines + 1
        for lines in steps(journal.earlier):
            yield Step(number, lines)
            number += len(lines)

    def _own(self, step: Step) -> Step:
        """Return a step from the journal, if this account signed it for this chain."""
        return self._signed_by(self.sender.address, step)

    def _signed_by(self, signer: str, step: Step) -> Step:
        """Return a step from the journal, if the account `signer` signed it for this chain."""
        for number, line in enumerate(step.lines, step.number):
            try:
                signed = decode_transaction(line.raw)
            except ValueError as error:
                raise InputError(f"{self._place(number)}: {error}. Restore the file.") from None
            if (signed.chain_id, signed.sender) != (self.sender.chain.chain_id, signer):
                raise InputError(
                    f"{self._place(number)} was signed by {signed.sender} for chain {signed.chain_id}. "
                    "Go on with the same key and the same --rpc."
                )
        return step

    def _place(self, number: int) -> str:
        return f"{self._journal.path if self._journal else 'the journal'} line {number}"
