"""Replays a journal on a fresh chain. Only code that we ship is ever run, and the replay stops at its first fault."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ledger.auditing.findings import Findings
from ledger.build import Build, shipped_builds
from ledger.chains.chain import MAX_GAS, Reverted
from ledger.chains.embedded import Embedded, Transaction, decode_transaction
from ledger.chains.journal import MAX_LINE_BYTES, Line, parse_line
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError
from ledger.folder import JOURNAL, Damaged, plain_file
from ledger.hashing import keccak, to_hex
from ledger.logs import Reader
from ledger.records import Terms

_CALLS = ("open_year", "report", "share", "close")


@dataclass
class Replay:
    """What the journal proves, as far as it could be replayed."""

    build: Build
    reader: Reader
    operator: str
    chain_id: int | None
    contract: str = ""
    receipts: list[Receipt] = field(default_factory=list)


def replay(folder: Path, findings: Findings) -> Replay | None:
    """None where not even the contract's creation holds."""
    replayer = _Replayer(findings)
    with findings.of_damage():
        for number, line, signed in _transactions(folder):
            if not replayer.take(number, line, signed):
                break
        else:
            if replayer.result is None or replayer.result.reader.final_head is None:
                findings.add(JOURNAL, "last line", "the ledger's closing", "a journal that is cut off or unfinished")
    return replayer.result


def _transactions(folder: Path) -> Iterator[tuple[int, Line, Transaction]]:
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


class _Replayer:
    def __init__(self, findings: Findings) -> None:
        self.result: Replay | None = None
        self._findings = findings
        self._chain = Embedded()
        self._next_nonce = 0
        self._number = 0
        self._year: int | None = None

    def take(self, number: int, line: Line, signed: Transaction) -> bool:
        """Whether the replay can go on."""
        self._number = number
        result = self.result or self._start(signed)
        if result is None:
            return False
        first = self.result is None
        call = "deploy" if first else result.build.function_name(signed.data)
        year_word = signed.data[len(result.build.bytecode) + 32 :] if first else signed.data[4:]
        self._year = int.from_bytes(year_word[:32]) % 2**31
        self._holds("call and year", (call, self._year), (line.call, line.year))
        self._holds("chain id", result.chain_id or "a chain id", signed.chain_id)
        sound = [
            self._holds("signer", result.operator, signed.sender),
            self._holds("recipient", result.contract or None, signed.to),
            self._holds("ether sent", 0, signed.value),
            first or call in _CALLS or self._holds("function", " or ".join(_CALLS), call),
            signed.gas <= MAX_GAS or self._holds("gas limit", f"at most {MAX_GAS}", signed.gas),
            self._next_nonce <= signed.nonce < 2**63
            or self._holds("nonce", f"{self._next_nonce} or more", signed.nonce),
        ]
        return all(sound) and self._run(result, line.raw, signed)

    def _start(self, signed: Transaction) -> Replay | None:
        code = signed.data[: -32 * len(Terms._fields)]
        build = next((build for build in shipped_builds("Ledger") if build.bytecode == code), None)
        if build is None:
            self._holds("contract code", "the creation of a ledger that tontine ships", f"code {to_hex(keccak(code))}")
            return None
        return Replay(build, Reader(build), signed.sender, signed.chain_id)

    def _run(self, result: Replay, raw: bytes, signed: Transaction) -> bool:
        if self.result is None or signed.nonce != self._next_nonce:
            self._chain.adopt(signed.sender, signed.nonce)
        self._next_nonce = signed.nonce + 1
        try:
            receipt = self._chain.submit(raw)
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
        result.reader.take(receipt)
        result.receipts.append(receipt)
        self.result = result
        return True

    def _holds(self, check: str, expected: object, found: object) -> bool:
        return self._findings.compare(JOURNAL, f"line {self._number}: {check}", expected, found, self._year)
