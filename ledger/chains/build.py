"""The compiled contracts that ship with the package, and the encoding of their calls and events."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ledger.chains.receipt import Log
from ledger.hashing import from_hex, keccak

_FOLDER = Path(__file__).parent.parent / "builds"


class Build:
    """One compilation of a contract. Addresses go in and come out as lower-case `0x…` text."""

    def __init__(self, name: str, compiled: Mapping[str, Any]) -> None:
        self.name = name
        self.abi: list[dict[str, Any]] = compiled["abi"]
        self.bytecode = from_hex(compiled["bytecode"])
        self.runtime = from_hex(compiled["bytecode_runtime"])
        self._functions = {entry["name"]: entry for entry in self.abi if entry["type"] == "function"}
        self._events = {keccak(_signature(entry)): entry for entry in self.abi if entry["type"] == "event"}
        self._selectors = {keccak(_signature(entry))[:4]: name for name, entry in self._functions.items()}
        self._signs: dict[bytes, list[bool]] = {}

    def deployment(self, *args: object) -> bytes:
        """Return the data of the transaction that creates the contract."""
        inputs = [field for entry in self.abi if entry["type"] == "constructor" for field in entry["inputs"]]
        return self.bytecode + _encode(inputs, args)

    def calldata(self, function: str, *args: object) -> bytes:
        """Return the data of a transaction that calls a function with these arguments."""
        entry = self._functions[function]
        return keccak(_signature(entry))[:4] + _encode(entry["inputs"], args)

    def function_name(self, calldata: bytes) -> str | None:
        """Return the function that a call is for, if the contract has it."""
        return self._selectors.get(calldata[:4])

    def arguments(self, calldata: bytes) -> tuple[str, dict[str, Any]]:
        """Return the function and the arguments of a call.

        Raises ValueError unless `calldata` would encode them just so.

        A contract also takes other encodings, and those might mean to it what they do not mean here.
        """
        from eth_abi.exceptions import DecodingError

        function = self.function_name(calldata)
        if function is None:
            raise ValueError("the contract has no such function")
        inputs = self._functions[function]["inputs"]
        try:
            values = _decode(inputs, calldata[4:])
        except (DecodingError, OverflowError) as error:
            raise ValueError(f"the arguments of {function} cannot be read") from error
        if self.calldata(function, *values) != calldata:
            raise ValueError(f"the arguments of {function} are not in their plain encoding")
        return function, {field["name"]: value for field, value in zip(inputs, values, strict=True)}

    def result(self, function: str, data: bytes) -> Any:
        """Return what a call returned: the value, or a tuple where there are several."""
        values = _decode(self._functions[function]["outputs"], data)
        return values[0] if len(values) == 1 else values

    def event_name(self, log: Log) -> str | None:
        """Return the name of a log's event, if the contract has that event."""
        entry = self._events.get(log.topics[0]) if log.topics else None
        return None if entry is None else str(entry["name"])

    def event_numbers(self, log: Log) -> list[int]:
        """Return the data of a log whose fields are all integers, flat. Many times faster than `events`."""
        topic = log.topics[0]
        if topic not in self._signs:
            self._signs[topic] = _signs(self._events[topic]["inputs"])
        signs = self._signs[topic]
        return [int.from_bytes(log.data[32 * i : 32 * i + 32], signed=signed) for i, signed in enumerate(signs)]

    def events(self, logs: Sequence[Log]) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield the name and fields of each log that this contract's ABI describes."""
        for log in logs:
            if name := self.event_name(log):
                inputs = self._events[log.topics[0]]["inputs"]
                indexed = [field for field in inputs if field["indexed"]]
                plain = [field for field in inputs if not field["indexed"]]
                values = _decode(indexed, b"".join(log.topics[1:])) + _decode(plain, log.data)
                yield name, {field["name"]: value for field, value in zip(indexed + plain, values, strict=True)}


def build_files(contract: str) -> list[Path]:
    """Return the files of every shipped build of a contract, oldest first."""
    return sorted(_FOLDER.glob(f"{contract}-*.json"), key=lambda path: int(path.stem.rpartition("-")[2]))


@cache
def shipped_builds(contract: str) -> tuple[Build, ...]:
    """Return every shipped build of a contract, oldest first."""
    return tuple(Build(path.stem, json.loads(path.read_text("utf-8"))) for path in build_files(contract))


def named_build(name: str) -> Build:
    """Return the shipped build with a name such as `Ledger-2`."""
    contract = name.rpartition("-")[0]
    return next(build for build in shipped_builds(contract) if build.name == name)


def current_build(contract: str) -> Build:
    """Return the build that new pools use."""
    return shipped_builds(contract)[-1]


def _type(field: Mapping[str, Any]) -> str:
    """Return a field's type as a signature spells it, with a tuple's components in brackets."""
    name: str = field["type"]
    if name.startswith("tuple"):
        return f"({','.join(map(_type, field['components']))}){name.removeprefix('tuple')}"
    return name


def _signs(fields: Sequence[Mapping[str, Any]]) -> list[bool]:
    """Return, for each word of these fields' encoding, whether it is signed."""
    signs: list[bool] = []
    for field in fields:
        if field.get("indexed"):
            continue
        base, _, length = field["type"].rstrip("]").partition("[")
        of_one_element = _signs(field["components"]) if base == "tuple" else [base.startswith("int")]
        signs += of_one_element * int(length or 1)
    return signs


def _signature(entry: Mapping[str, Any]) -> bytes:
    return f"{entry['name']}({','.join(map(_type, entry['inputs']))})".encode()


def _encode(fields: Sequence[Mapping[str, Any]], values: Sequence[object]) -> bytes:
    from ledger.chains.abi import encode

    return encode([_type(field) for field in fields], values)


def _decode(fields: Sequence[Mapping[str, Any]], data: bytes) -> tuple[Any, ...]:
    from ledger.chains.abi import decode

    return decode([_type(field) for field in fields], data)
