"""Replays a journal on a fresh chain. Only code that we ship is ever run, and the replay stops at its first fault."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ledger.chains.build import Build, shipped_builds
from ledger.chains.chain import BLOCK_GAS, Reverted, private_chain
from ledger.chains.embedded import Transaction, decode_transaction
from ledger.chains.journal import MAX_LINE_BYTES, Line, parse_line
from ledger.chains.private import PrivateChain
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError
from ledger.findings import Findings
from ledger.folder import JOURNAL, Damaged, plain_file
from ledger.formats.descriptions import FORMATS, Format
from ledger.hashing import from_hex, keccak, to_hex
from ledger.manifest import LedgerYear

_Signed = tuple[int, Line, Transaction]
"""A line of the journal, with its number and what it holds."""


class Call(NamedTuple):
    """One call of the contract."""

    receipt: Receipt
    nonce: int
    transactions: list[bytes]
    """The hash of each transaction in which it was signed. A chain mines one of them, and the last is replayed."""


@dataclass
class Replay:
    """What the journal proves, as far as it could be replayed."""

    build: Build
    reader: Any
    """The format's own reader, which has taken every transaction."""
    operator: str
    chain_id: int | None
    contract: str = ""
    steps: list[Call] = field(default_factory=list)
    whole: bool = False
    """Whether it reached the end of the ledger. If not, nothing can be said about later periods."""

    @cached_property
    def settlements(self) -> list[LedgerYear]:
        """Each settlement, as run.json should list it."""
        return list(self.reader.settlements())

    @property
    def closed(self) -> bool:
        """Whether the ledger has been ended for good."""
        return self.reader.final_head is not None

    @property
    def head(self) -> bytes | None:
        """The present head, or None if the replay did not get there."""
        if self.closed:
            return bytes(self.reader.final_head)
        if not self.whole:
            return None
        return from_hex(self.settlements[-1].head) if self.settlements else bytes(self.reader.first_head)


def journal_format(folder: Path) -> Format | None:
    """The format of the contract that the journal creates, for a folder whose run.json cannot say it."""
    with suppress(Damaged):
        for _, _, signed in _transactions(folder):
            return next((known for known in FORMATS.values() if _created(known, signed)), None)
    return None


def replay(
    folder: Path, format: Format, findings: Findings, *, may_be_open: bool = False, anvil: bool = False
) -> Replay | None:
    """None where not even the contract's creation holds."""
    with private_chain(anvil) as chain, findings.of_damage():
        replayer = _Replayer(format, chain, findings)
        if all(map(replayer.take, _steps(folder))):
            if replayer.result and (may_be_open or replayer.result.closed):
                replayer.result.whole = True
            else:
                findings.add(JOURNAL, "last line", "the ledger's closing", "a journal that is cut off or unfinished")
    return replayer.result


def _steps(folder: Path) -> Iterator[list[_Signed]]:
    """Each call's line with its replacements. What comes before a damaged line is still given."""
    step: list[_Signed] = []
    try:
        for signed in _transactions(folder):
            if step and not signed[1].replaces:
                yield step
                step = []
            step.append(signed)
    except Damaged:
        yield from filter(None, [step])
        raise
    yield from filter(None, [step])


def _transactions(folder: Path) -> Iterator[_Signed]:
    try:
        with plain_file(folder, JOURNAL).open("rb") as file:
            for number, text in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 1):
                try:
                    line = parse_line(text)
                    yield number, line, decode_transaction(line.raw)
                except ValueError as error:
                    raise Damaged(JOURNAL, f"a signed transaction in line {number}", str(error)) from None
    except OSError as error:
        raise Damaged(JOURNAL, "a readable file", str(error.strerror).lower()) from None


def _created(format: Format, signed: Transaction) -> Build | None:
    """The shipped build that a transaction creates. Only the constructor's arguments may follow its code."""
    builds = (build for build in shipped_builds("Ledger") if build.name in format.builds)
    return next((build for build in builds if signed.data.startswith(build.bytecode)), None)


class _Replayer:
    def __init__(self, format: Format, chain: PrivateChain, findings: Findings) -> None:
        self.result: Replay | None = None
        self._format, self._chain, self._findings = format, chain, findings
        self._next_nonce = 0
        self._number = 0
        self._due: tuple[int | None, int | None] = (None, None)

    def take(self, step: list[_Signed]) -> bool:
        """Whether the replay can go on."""
        self._number, _, signed = step[-1]
        result = self.result or self._start(signed)
        if result is None:
            return False
        first, calls = self.result is None, self._format.calls
        call = "deploy" if first else result.build.function_name(signed.data)
        if not first:
            self._due = result.reader.due()
        self._holds("chain id", result.chain_id or "a chain id", signed.chain_id)
        sound = [
            self._holds("signer", result.operator, signed.sender),
            self._holds("recipient", result.contract or None, signed.to),
            self._holds("ether sent", 0, signed.value),
            first or call in calls or self._holds("function", " or ".join(calls), call),
            signed.gas <= BLOCK_GAS or self._holds("gas limit", f"at most {BLOCK_GAS}", signed.gas),
            self._next_nonce <= signed.nonce < 2**63
            or self._holds("nonce", f"{self._next_nonce} or more", signed.nonce),
        ]
        if not (all(sound) and self._run(result, step)):
            return False
        if first:
            self._due = result.reader.due()
        for number, line, earlier in step:
            self._number = number
            self._holds("call and year", (call, *self._due), (line.call, line.year, line.period))
            if earlier._replace(nonce=signed.nonce, gas=signed.gas, fees=signed.fees) != signed:
                self._holds("replaced transaction", "the call that replaces it", "another")
        return True

    def _start(self, signed: Transaction) -> Replay | None:
        build = _created(self._format, signed)
        if build is None:
            expected = f"the creation of a ledger of format {self._format.number} that tontine ships"
            self._holds("contract code", expected, f"code {to_hex(keccak(signed.data))}")
            return None
        return Replay(build, self._format.reader(build), signed.sender, signed.chain_id)

    def _run(self, result: Replay, step: list[_Signed]) -> bool:
        _, line, signed = step[-1]
        if self.result is None or signed.nonce != self._next_nonce:
            self._chain.adopt(signed.sender, signed.nonce)
        self._next_nonce = signed.nonce + 1
        try:
            receipt = self._chain.submit(line.raw)
            if not receipt.succeeded and signed.to:
                self._chain.call(signed.to, signed.data, signed.sender)
        except Reverted as refusal:
            return self._holds("receipt", "success", f"a refusal: {refusal.reason}")
        except CheckError as error:
            return self._holds("receipt", "success", error)
        if not receipt.succeeded:
            return self._holds("receipt", "success", "a failure")
        if receipt.contract:
            result.contract = receipt.contract
            if not self._holds("code hash", keccak(result.build.runtime), keccak(self._chain.code(receipt.contract))):
                return False
        try:
            result.reader.take(signed.data, receipt)
        except CheckError as error:
            return self._holds("encoding", "the plain one", error)
        result.steps.append(Call(receipt, signed.nonce, [keccak(line.raw) for _, line, _ in step]))
        self.result = result
        return True

    def _holds(self, check: str, expected: object, found: object) -> bool:
        year, period = self._due
        return self._findings.compare(JOURNAL, f"line {self._number}: {check}", expected, found, year, None, period)
