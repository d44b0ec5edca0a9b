"""Replays a journal on a fresh chain. Only code that we ship is ever run, and the replay stops at its first fault."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ledger.chains.build import Build, shipped_builds
from ledger.chains.chain import BLOCK_GAS, Reverted
from ledger.chains.connection import private_chain
from ledger.chains.embedded import Transaction, decode_transaction
from ledger.chains.journal import MAX_LINE_BYTES, Line, parse_line
from ledger.chains.private import PrivateChain
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError
from ledger.findings import Findings
from ledger.folder import JOURNAL, Damaged, plain_file
from ledger.formats.codec.history import Transcript
from ledger.formats.codec.logs import UpgradeError
from ledger.formats.readers import FORMATS, Format
from ledger.hashing import keccak, to_hex
from ledger.manifest import LedgerYear

_NONCE_LIMIT = 2**63


class _Signed(NamedTuple):
    """A line of the journal, with its number and the transaction that it holds."""

    number: int
    line: Line
    transaction: Transaction


class Call(NamedTuple):
    """One call of the contract."""

    receipt: Receipt
    signer: str
    nonce: int
    transactions: list[bytes]
    """The hash of each transaction in which it was signed. A chain mines one of them, and the last is replayed."""


@dataclass
class Replay:
    """What the journal proves, as far as it could be replayed."""

    reader: Any
    """The format's own reader, which has taken every transaction."""
    first_operator: str
    chain_id: int | None
    builds: dict[str, Build] = field(default_factory=dict)
    """The build of each contract that the journal creates, by address."""
    steps: list[Call] = field(default_factory=list)
    whole: bool = False
    """Whether it reached the end of the ledger. If not, nothing can be said about later periods."""

    @property
    def transcript(self) -> Transcript | None:
        """The reader, unless it is format 1's, which knows neither a change of key nor an upgrade."""
        return self.reader if isinstance(self.reader, Transcript) else None

    @property
    def contract(self) -> str:
        """The address of the present contract."""
        return self.transcript.address if self.transcript else next(iter(self.builds))

    @property
    def build(self) -> Build:
        """That of the present contract."""
        return self.builds[self.contract]

    @property
    def operators(self) -> list[str]:
        """The address of each key that has had the ledger, in order."""
        hand_overs = self.transcript.all_hand_overs if self.transcript else []
        return [self.first_operator, *(handed.operator for handed in hand_overs)]

    @property
    def operator(self) -> str:
        """The address of the present key."""
        return self.operators[-1]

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
        return self.transcript.head if self.transcript and self.whole else None


def journal_format(folder: Path) -> Format | None:
    """Return the format of the last contract that the journal creates, for a folder whose run.json cannot say it."""
    format = None
    with suppress(Damaged):
        for signed in _transactions(folder):
            if signed.transaction.to is None:
                format = next((known for known in FORMATS.values() if _created(known, signed.transaction)), format)
    return format


def replay(
    folder: Path, format: Format, findings: Findings, *, may_be_open: bool = False, evm: str = "fast"
) -> Replay | None:
    """Replay a folder's journal as far as it holds. Return None where not even the contract's creation does."""
    with private_chain(evm=evm) as chain, findings.of_damage():
        replayer = _Replayer(format, chain, findings)
        if all(replayer.take(step) for step in _steps(folder)):
            _check_end(replayer.result, format, findings, may_be_open=may_be_open)
    return replayer.result


def _check_end(result: Replay | None, format: Format, findings: Findings, *, may_be_open: bool) -> None:
    """Mark a replay as whole if the journal may end where it does."""
    if result is None or not (may_be_open or result.closed):
        findings.add(JOURNAL, "last line", "the ledger's closing", "a journal that is cut off or unfinished")
    elif result.transcript and result.transcript.is_upgrading:
        findings.add(JOURNAL, "last line", "the opening that ends an upgrade", "an upgrade that is unfinished")
    else:
        result.whole = findings.compare(
            JOURNAL, f"build of format {format.number}", format.builds[-1], result.build.name
        )


def _steps(folder: Path) -> Iterator[list[_Signed]]:
    """Yield each call's line with its replacements. What comes before a damaged line is still given."""
    step: list[_Signed] = []
    try:
        for signed in _transactions(folder):
            if step and not signed.line.replaces:
                yield step
                step = []
            step.append(signed)
    except Damaged:
        if step:
            yield step
        raise
    if step:
        yield step


def _transactions(folder: Path) -> Iterator[_Signed]:
    """Yield each line of the journal. Raises `Damaged`."""
    try:
        with plain_file(folder, JOURNAL).open("rb") as file:
            for number, text in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 1):
                try:
                    line = parse_line(text)
                    yield _Signed(number=number, line=line, transaction=decode_transaction(line.raw))
                except ValueError as error:
                    raise Damaged(JOURNAL, f"a signed transaction in line {number}", str(error)) from None
    except OSError as error:
        raise Damaged.unreadable(JOURNAL, error) from None


def _created(format: Format, signed: Transaction) -> Build | None:
    """Return the shipped build that a transaction creates. Only the constructor's arguments may follow its code."""
    builds = (build for build in shipped_builds("Ledger") if build.name in format.builds)
    return next((build for build in builds if signed.data.startswith(build.bytecode)), None)


class _Replayer:
    """Takes a journal's steps one by one, checks each, and runs it on the chain."""

    def __init__(self, format: Format, chain: PrivateChain, findings: Findings) -> None:
        self.result: Replay | None = None
        self._format = format
        self._chain = chain
        self._findings = findings
        self._next_nonces: dict[str, int] = {}
        """By signer."""
        self._line_number = 0
        self._due: tuple[int | None, int | None] = (None, None)
        """The year and the period that the next call must be for."""

    def take(self, step: list[_Signed]) -> bool:
        """Check and run one call, and return whether the replay can go on."""
        self._line_number = step[-1].number
        signed = step[-1].transaction
        is_first = self.result is None
        created = _created(self._format, signed) if is_first or signed.to is None else None
        result = self.result or self._start(signed, created)
        if result is None:
            return False
        call = "deploy" if created else result.build.function_name(signed.data)
        if not is_first:
            self._due = result.reader.due()
        if not (self._may_run(result, signed, call) and self._run(result, step, created)):
            return False
        if is_first:
            self._due = result.reader.due()
        self._check_lines(step, call)
        return True

    def _start(self, signed: Transaction, build: Build | None) -> Replay | None:
        """Begin a replay, if the first transaction creates a contract that we ship."""
        if build is None:
            expected = f"the creation of a ledger of format {self._format.number} that tontine ships"
            self._holds("contract code", expected, f"code {to_hex(keccak(signed.data))}")
            return None
        return Replay(reader=self._format.reader(build), first_operator=signed.sender, chain_id=signed.chain_id)

    def _may_run(self, result: Replay, signed: Transaction, call: str | None) -> bool:
        """Record every fault in a transaction's fields. Only another chain id still lets it run."""
        may_create = call == "deploy" and (self.result is None or len(self._format.builds) > 1)
        self._holds("chain id", result.chain_id or "a chain id", signed.chain_id)
        verdicts = [
            self._holds("signer", result.operator, signed.sender),
            self._holds("recipient", None if may_create else result.contract, signed.to),
            self._holds("ether sent", 0, signed.value),
        ]
        if not may_create and call not in self._format.calls:
            verdicts.append(self._holds("function", " or ".join(self._format.calls), call))
        if signed.gas > BLOCK_GAS:
            verdicts.append(self._holds("gas limit", f"at most {BLOCK_GAS}", signed.gas))
        next_nonce = self._next_nonces.get(signed.sender, 0)
        if not next_nonce <= signed.nonce < _NONCE_LIMIT:
            verdicts.append(self._holds("nonce", f"{next_nonce} or more", signed.nonce))
        return all(verdicts)

    def _run(self, result: Replay, step: list[_Signed], created: Build | None) -> bool:
        """Have a step's last version mined and give it to the format's reader. Return whether both went well."""
        signed = step[-1].transaction
        receipt = self._mine(step[-1])
        if receipt is None:
            return False
        if created and receipt.contract:
            result.builds[receipt.contract] = created
            if not self._holds("code hash", keccak(created.runtime), keccak(self._chain.code(receipt.contract))):
                return False
        try:
            if created and self.result:
                result.reader.take_successor(created, receipt)
            else:
                result.reader.take(signed.data, receipt)
        except UpgradeError as error:
            return self._holds("upgrade", "one that carries the ledger over as it stood", error)
        except CheckError as error:
            return self._holds("encoding", "the plain one", error)
        hashes = [keccak(version.line.raw) for version in step]
        result.steps.append(Call(receipt=receipt, signer=signed.sender, nonce=signed.nonce, transactions=hashes))
        self.result = result
        return True

    def _mine(self, version: _Signed) -> Receipt | None:
        """Return the receipt of a transaction that succeeds. Anything else is a finding."""
        signed = version.transaction
        if signed.nonce != self._next_nonces.get(signed.sender):
            self._chain.adopt(signed.sender, signed.nonce)
        self._next_nonces[signed.sender] = signed.nonce + 1
        failure = "a failure"
        try:
            receipt = self._chain.submit(version.line.raw)
            if receipt.succeeded:
                return receipt
            if signed.to:
                self._chain.call(signed.to, signed.data, signed.sender)  # only a call gives the reason
        except Reverted as refusal:
            failure = f"a refusal: {refusal.reason}"
        except CheckError as error:
            failure = str(error)
        self._holds("receipt", "success", failure)
        return None

    def _check_lines(self, step: list[_Signed], call: str | None) -> None:
        """Check each line's label, and that a step's versions differ only in nonce, gas and fees."""
        last = step[-1].transaction
        for number, line, transaction in step:
            self._line_number = number
            self._holds("call and year", (call, *self._due), (line.call, line.year, line.period))
            if transaction._replace(nonce=last.nonce, gas=last.gas, fees=last.fees) != last:
                self._holds("replaced transaction", "the call that replaces it", "another")

    def _holds(self, check: str, expected: object, found: object) -> bool:
        """Return whether the two are equal. If not, that is a finding about the present line."""
        year, period = self._due
        what = f"line {self._line_number}: {check}"
        return self._findings.compare(JOURNAL, what, expected, found, year=year, period=period)
