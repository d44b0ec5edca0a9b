"""How commands print: rows to standard output, notes to standard error."""

from __future__ import annotations

import argparse
import json
import math
import re
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from ledger.text import printable

if TYPE_CHECKING:
    import pandas as pd


def note(text: str) -> None:
    """Tell the user something that is not the result."""
    print(printable(text), file=sys.stderr)


def print_remarks(notes: Iterable[str], warnings: Iterable[str]) -> None:
    """Print a result's notes, and then its warnings."""
    for text in notes:
        note(f"note: {text}")
    for text in warnings:
        note(f"warning: {text}")


def print_remarks_of(rows: pd.DataFrame) -> None:
    """Print the notes and warnings that a frame carries in its `attrs`."""
    print_remarks(rows.attrs.get("notes", ()), rows.attrs.get("warnings", ()))


def as_sentence(purpose: str) -> str:
    """Return a line of help with a capital letter and a full stop."""
    return f"{purpose[0].upper()}{purpose[1:]}."


def flag_of(key: str) -> str:
    """Return the flag for a keyword: --birth-year for birth_year."""
    return "--" + key.replace("_", "-")


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print the rows as one JSON list of objects")


def numbers(text: str) -> list[float]:
    """Return the numbers of an argument such as `1,2.5,3`."""
    if re.search(r",0\d", text):
        raise argparse.ArgumentTypeError(f"{text!r} has a decimal comma, but commas separate values; write 0.03")
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers; write it like 1,2.5,10")
    return values


def print_rows(rows: pd.DataFrame, as_json: bool, formats: Mapping[str, str] | None = None) -> None:
    """Print a frame for people or as JSON, after the texts in its `attrs["notes"]` and `attrs["warnings"]`.

    `formats` maps a column to a format such as ",.2f". A missing value is a dash, or null in JSON.
    """
    print_remarks_of(rows)
    records = [{str(key): _finite(value) for key, value in record.items()} for record in rows.to_dict("records")]
    if as_json:
        print(json.dumps(records, default=float))
        return
    formats = formats or {}
    columns = [
        _column(name, [record[name] for record in records], formats.get(name)) for name in map(str, rows.columns)
    ]
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def _finite(value: object) -> object:
    """Return the value, or None for NaN and infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _column(heading: str, values: list[object], spec: str | None) -> list[str]:
    """Return the heading and the cells at one width: text to the left, and numbers to the right."""
    cells = [heading, *(_cell(value, spec) for value in values)]
    align = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
    width = max(map(len, cells))
    return [align(cell, width) for cell in cells]


def _cell(value: object, spec: str | None) -> str:
    if value is None:
        return "-"
    if isinstance(value, str):
        return printable(value).replace("\n", "\\n")
    return format(value, spec or (".8g" if isinstance(value, float) else ""))
