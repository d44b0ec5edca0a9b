"""Parses TOML, remembers the line of each key, and writes the lines of TOML that messages offer."""

import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from simulator.errors import InputError
from simulator.inputs.files.problems import shown
from simulator.inputs.files.text import decode, read_bytes

Key = str | int
MAX_TOML_BYTES = 10 * 10**6

_PART = r"""[\w-]+|"[^"]*"|'[^']*'"""
_START = re.compile(rf"\s*(\[{{0,2}})\s*((?:{_PART})(?:\s*\.\s*(?:{_PART}))*)\s*([\]=])")
_AMOUNTS = "capital|premium|payment|amount|pension|death_benefit|sum_insured|steps|steps_deviation"
_THOUSANDS = re.compile(rf"\b({_AMOUNTS}|rate|start) *= *([1-9]\d{{0,2}})\.(\d{{3}})(?![\de_])", re.I)
_TABLE = re.compile(r"\s*\[\[? *([A-Za-z]\w*)")
_HINTS = (
    (r"[“”„‘’]", 'Use straight quotation marks: "text".'),
    (r'"[^"]*\\', "Write a path with forward slashes, or in single quotes: 'C:\\data\\members.csv'."),
    (r"=\s*-?[\d.,]+\s*%", "Write a rate as a fraction: 0.03 for 3 %."),
    (r"=\s*-?\d+([.,' ]\d+)*[,' ]\d+\s*(#|$)|=\s*\d+(\.\d+){2}", "Write numbers as 0.03 and 20000 or 20_000."),
    (r"=\s*-?\.\d", "Write a zero before the decimal point: 0.03."),
    (r"=\s*(True|TRUE|False|FALSE)\b", "Write true and false in small letters."),
    (r"=\s*(?!true|false)[^\W\d]", 'Put text in quotation marks: key = "text".'),
    (r"^\s*;|^\s*//", "Start a comment with #."),
    (r"^\s*\[?[^=\"']*[^\x00-\x7f]", 'Put a name with accents in quotation marks: "Männer" = ...'),
)


@dataclass(frozen=True)
class Origin:
    """Where settings came from: a file with its text, or just a name."""

    name: str
    text: str = ""
    assumed_encoding: bool = False
    """Whether the file was no Unicode, and was read as Windows-1252."""

    @cached_property
    def _lines(self) -> dict[tuple[Key, ...], int]:
        """The line on which each path of keys first stands."""
        lines: dict[tuple[Key, ...], int] = {}
        last_block: dict[tuple[Key, ...], int] = {}  # of each [[table]], from 0
        table: tuple[Key, ...] = ()
        for number, line in enumerate(self.text.split("\n"), 1):
            match = _START.match(line)
            if match is None:
                continue
            brackets, dotted_key, ending = match.groups()
            opens_table = bool(brackets)
            if opens_table != (ending == "]"):
                continue
            keys: tuple[Key, ...] = () if opens_table else table
            parts = re.findall(_PART, dotted_key)
            for count, part in enumerate(parts, 1):
                keys += (part.strip("\"'").casefold(),)
                lines.setdefault(keys, number)
                if brackets == "[[" and count == len(parts):
                    last_block[keys] = last_block.get(keys, -1) + 1
                if keys in last_block:
                    keys += (last_block[keys],)
                    lines.setdefault(keys, number)
            if opens_table:
                table = keys
        return lines

    def line(self, *keys: Key) -> int:
        """Return the line of a key, or of the nearest table round it; 0 if there is none."""
        folded = tuple(key.casefold() if isinstance(key, str) else key for key in keys)
        while folded and folded not in self._lines:
            folded = folded[:-1]
        return self._lines.get(folded, 0)

    def place(self, *keys: Key) -> str:
        """Return a key's place for a message: "pool.toml line 12, cohorts[2].age". Blocks count from 1."""
        line = self.line(*keys)
        path = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key[:60]}" for key in keys).removeprefix(".")
        return self.name + (f" line {line}" if line else "") + (f", {path}" if path else "")


def _syntax_error(name: str, text: str, error: tomllib.TOMLDecodeError) -> InputError:
    cause, _, where = str(error).rpartition(" (at ")
    lines = text.rstrip().split("\n")
    stated_line = re.match(r"line (\d+)", where)
    number = min(int(stated_line[1]), len(lines)) if stated_line else len(lines)
    line = lines[number - 1][:1000].strip()
    if "twice" in cause or "overwrite" in cause:
        remedy = "Give each key and each [table] once; blocks that repeat have two brackets, as in [[cohorts]]."
    else:
        usual = "A line is `key = value` or `[table]`, and brackets and quotation marks come in pairs."
        remedy = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), usual)
    return InputError(f"{name} line {number}: {shown(line)} is not TOML ({cause[:1].lower()}{cause[1:]}). {remedy}")


def thousands_fault(line: str, *, rate_is_amount: bool = False) -> str | None:
    """Return cause and remedy if the line gives an amount as 100.000, which a German reads as a hundred thousand."""
    for key, whole, rest in _THOUSANDS.findall(line.partition("#")[0]):
        if rate_is_amount or key.lower() not in ("rate", "start"):
            return (
                f"{key} = {whole}.{rest} may mean thousands, but TOML's point is a decimal point. "
                f"Write {whole}{rest}, or {whole}.{rest}0 for the small amount."
            )
    return None


def _check_thousands(name: str, text: str) -> None:
    """Refuse an amount whose point may be meant as a separator of thousands."""
    table = ""
    for number, line in enumerate(text.split("\n"), 1):
        if match := _TABLE.match(line):
            table = match[1].lower()
        if fault := thousands_fault(line, rate_is_amount=table in ("payments", "premiums")):
            raise InputError(f"{name} line {number}: {fault}")


def read_toml(path: Path) -> tuple[Mapping[str, Any], Origin]:
    """Return the keys of a TOML file in any Windows encoding, unchecked, and where each of them stands."""
    text, assumed = decode(read_bytes(path, MAX_TOML_BYTES), path.name)
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(path.name, text, error) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path.name} nests too deeply, or has a number of endless length. Simplify it.") from None
    _check_thousands(path.name, text)
    return keys, Origin(path.name, text, assumed)


def paste(key: str, value: object) -> str:
    """Return a key and its value as a line of TOML, for a message that the user can copy from."""
    is_bare_key = re.fullmatch("[A-Za-z0-9_-]+", key)
    written_key = key if is_bare_key else _as_toml(key)
    return f"{written_key} = {_as_toml(value)}"


def _as_toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(paste(str(key), item) for key, item in value.items())
        return "{ " + pairs + " }"
    if isinstance(value, list | tuple):
        items = ", ".join(map(_as_toml, value))
        return items if len(value) == 1 else f"[{items}]"
    return json.dumps(value, ensure_ascii=not str(value).isprintable())
