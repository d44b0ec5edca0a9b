"""The flags that pick a mortality table in a file and say how to read it, and messages that name these flags."""

import argparse
import re
import tomllib
from collections.abc import Collection
from typing import Any

from simulator.cli.output import flag_of

_KEY = re.compile(r'`([a-z_]+)( = (?:"(?:[^"\\]|\\.)*"|[^`"])+)?`')
"""A key in a message, with or without a value: `sex`, or `sex = "male"`."""


def _pair(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (name.strip() and sign):
        raise argparse.ArgumentTypeError(f"{text!r} needs a name, a = and a value, like age=Edad")
    return name.strip(), value.strip()


_PAIRS: dict[str, Any] = {"action": "append", "type": _pair}
_FILE_FLAGS: dict[str, dict[str, dict[str, Any]]] = {
    "where a file holds several tables": {
        "sex": {"metavar": "S", "help": "male, female or total"},
        "period": {"metavar": "P", "help": "a year or a span of years, like 2022/24"},
        "by": {"choices": ["calendar-year", "birth-year"], "help": "what its years are, to follow a generation"},
        "sheet": {"metavar": "S", "help": "a workbook's sheet, by name or by number from 1"},
        "column": {"metavar": "C", "help": "a header, or a number from 1"},
        "label": {"action": "append", "metavar": "L", "help": "any other text that marks it; may be repeated"},
        "rows": {"metavar": "A-B", "help": "the file's lines to read, like 102-143"},
        "where": {**_PAIRS, "metavar": "HEADER=VALUE", "help": "keep the rows with this value; may be repeated"},
        "select": {"action": "store_true", "help": "use the select rates, not only the ultimate ones"},
    },
    "where a file does not say": {
        "columns": {**_PAIRS, "metavar": "NAME=C", "help": "the column of age, year, q, p, l or m; may be repeated"},
        "first_age": {"type": int, "metavar": "A", "help": "the lowest age, where the file has codes or no ages"},
        "select_by": {"choices": ["attained-age", "entry-age"], "help": "what the rows of a select grid are"},
        "measure": {"choices": ["q", "p", "l", "m"], "help": "what the figures are"},
        "unit": {"metavar": "U", "help": "one, per-cent, per-mille, per-10000 or per-100000"},
        "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark: . or ,"},
        "encoding": {"metavar": "E", "help": "a text file's encoding, like cp1250"},
    },
}
FILE_KEYS = tuple(key for flags in _FILE_FLAGS.values() for key in flags)


def add_file_flags(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add the flags that pick a table in a file and say how to read it."""
    for title, flags in _FILE_FLAGS.items():
        group = parser.add_argument_group(title)
        for key, details in flags.items():
            if key not in without:
                group.add_argument(flag_of(key), **details)


def file_keys(args: argparse.Namespace, without: Collection[str] = ()) -> dict[str, Any]:
    """Return the keys of [tables] that those flags have given."""
    keys = {key: getattr(args, key) for key in FILE_KEYS if key not in without}
    if keys.get("columns"):
        keys["columns"] = {name: _heading(text) for name, text in keys["columns"]}
    if pairs := keys.get("where"):
        keys["where"] = {header: [value for name, value in pairs if name == header] for header, _ in pairs}
    return {key: value for key, value in keys.items() if value is not None and value is not False}


def _heading(text: str) -> str | int:
    """Return a short number as a column's position, and any other text, such as a year, as a header."""
    return int(text) if text.isdecimal() and len(text) < 4 else text


def as_flags(message: str, keys: Collection[str]) -> str:
    """Rewrite these keys where a message names them, such as `sex = "male"`, as they are typed here: --sex male."""

    def rewrite(match: re.Match[str]) -> str:
        """Return one key of the message as flags, or as it is if it has none."""
        key, assignment = match.groups()
        if key not in keys:
            return match[0]
        if assignment is None:
            return flag_of(key)
        try:
            value = tomllib.loads(f"value{assignment}")["value"]
        except tomllib.TOMLDecodeError:
            return match[0]
        if isinstance(value, dict):
            value = [f"{name}={each}" for name, each in value.items()]
        values = value if isinstance(value, list) else [value]
        return " ".join(f"{flag_of(key)} {_quoted(str(each))}" for each in values)

    return _KEY.sub(rewrite, message)


def _quoted(value: str) -> str:
    """Return the value, in double quotes where it needs them. Every shell takes those."""
    if re.fullmatch(r"[\w./+=-]+", value):
        return value
    escaped = re.sub(r'(["$`\\])', r"\\\1", value)
    return f'"{escaped}"'
