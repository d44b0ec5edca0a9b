"""ledger.jsonl: the signed transactions in order, each on disk before it is sent."""

import json
import os
from pathlib import Path
from typing import NamedTuple

from ledger.errors import InputError
from ledger.folder import parse_json
from ledger.hashing import from_hex, keccak, to_hex

MAX_LINE_BYTES = 1 << 20


class Line(NamedTuple):
    """Only `raw` counts. The rest is there for a reader, and an audit holds it against `raw`."""

    call: str
    year: int
    raw: bytes

    def encode(self) -> bytes:
        fields = {"call": self.call, "year": self.year, "hash": to_hex(keccak(self.raw)), "raw": to_hex(self.raw)}
        return json.dumps(fields).encode() + b"\n"


def parse_line(text: bytes) -> Line:
    """Raises ValueError, with the cause, where this is no line of a journal."""
    try:
        fields = parse_json(text)
    except ValueError:
        raise ValueError("not JSON") from None
    if not isinstance(fields, dict) or fields.keys() != {"call", "year", "hash", "raw"}:
        raise ValueError("not the four fields call, year, hash and raw")
    raw = from_hex(fields["raw"])
    if from_hex(fields["hash"]) != keccak(raw):
        raise ValueError("a hash that is not the transaction's")
    return Line(fields["call"], fields["year"], raw)


class Journal:
    """Appends to a journal. Opening an interrupted one drops a torn last line, which was never sent."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.earlier: list[Line] = []
        with path.open("a+b") as file:
            file.seek(0)
            whole = 0
            for number, text in enumerate(file, 1):
                if not text.endswith(b"\n"):
                    break
                try:
                    self.earlier.append(parse_line(text))
                except ValueError as error:
                    raise InputError(
                        f"{path} line {number}: {error}. Restore the file, or start again with --overwrite."
                    ) from None
                whole += len(text)
            file.truncate(whole)

    def append(self, line: Line) -> None:
        with self.path.open("ab") as file:
            file.write(line.encode())
            file.flush()
            os.fsync(file.fileno())
