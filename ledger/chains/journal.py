"""ledger.jsonl: the signed transactions in order, each on disk before it is sent."""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ledger.disk import flush, flush_folder, reporting, write_after
from ledger.errors import InputError
from ledger.folder import parse_json
from ledger.hashing import from_hex, keccak, to_hex

MAX_LINE_BYTES = 1 << 20


class Line(NamedTuple):
    """One signed transaction of the journal.

    Only `raw` counts. The rest is there for a reader, and an audit holds it against `raw`.
    """

    call: str
    year: int
    raw: bytes
    period: int | None = None
    """The period of the year, from 1. Format 1 has none."""
    replaces: bool = False
    """Whether this is the call of the line before, signed again with other fees or another nonce."""

    def encode(self) -> bytes:
        """Return the line as the file has it."""
        fields: dict[str, object] = {"call": self.call, "year": self.year}
        if self.period is not None:
            fields["period"] = self.period
        fields["hash"] = to_hex(keccak(self.raw))
        fields["raw"] = to_hex(self.raw)
        if self.replaces:
            fields["replaces"] = True
        return json.dumps(fields).encode() + b"\n"


def parse_line(text: bytes) -> Line:
    """Read a line of a journal. Raises ValueError, with the cause, where the text is none."""
    try:
        fields = parse_json(text)
    except ValueError:
        raise ValueError("not JSON") from None
    if not isinstance(fields, dict) or fields.keys() - {"period", "replaces"} != {"call", "year", "hash", "raw"}:
        raise ValueError("not the four fields call, year, hash and raw")
    if type(fields.get("period", 1)) is not int or fields.get("replaces", True) is not True:
        raise ValueError("a period that is no whole number, or a replaces that is not true")
    raw = from_hex(fields["raw"])
    if from_hex(fields["hash"]) != keccak(raw):
        raise ValueError("a hash that is not the transaction's")
    return Line(
        call=fields["call"], year=fields["year"], raw=raw, period=fields.get("period"), replaces="replaces" in fields
    )


def steps(lines: Iterable[Line]) -> Iterator[list[Line]]:
    """Yield each call's first line and its replacements. A chain mines one of them, and the last stands for all."""
    step: list[Line] = []
    for line in lines:
        if step and not line.replaces:
            yield step
            step = []
        step.append(line)
    if step:
        yield step


class Position(NamedTuple):
    """The start of a line, as the numbers of bytes and of lines before it."""

    offset: int = 0
    lines: int = 0


START = Position()


class Journal:
    """Reads a journal from a position on, and appends to it. A torn last line was never sent, and is dropped."""

    def __init__(self, path: Path, start: Position = START) -> None:
        self.path = path
        self.earlier: list[Line] = []
        self.positions = [start]
        """Where each line from `start` on begins, and where the next one will."""
        with reporting(path), path.open("a+b") as file:
            # A writer that was killed may have left a line that is not on the disk yet, and that is about to be sent.
            flush(file.fileno())
            flush_folder(path.parent)
            if file.seek(0, os.SEEK_END) < start.offset:
                raise InputError(f"{path} is shorter than it was. Restore the file.")
            file.seek(start.offset)
            for number, text in enumerate(file, start.lines + 1):
                if not text.endswith(b"\n"):
                    break
                try:
                    self.earlier.append(parse_line(text))
                except ValueError as error:
                    raise InputError(f"{path} line {number}: {error}. Restore the file.") from None
                self._advance(text)

    def append(self, line: Line) -> None:
        """Write a line through to the disk."""
        text = line.encode()
        write_after(self.path, self.positions[-1].offset, text)
        self._advance(text)

    def _advance(self, text: bytes) -> None:
        last = self.positions[-1]
        self.positions.append(Position(offset=last.offset + len(text), lines=last.lines + 1))
