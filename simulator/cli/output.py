"""How commands print: rows to standard output, notes to standard error."""

from __future__ import annotations

import argparse
import json
import math
import re
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ledger.text import printable

if TYPE_CHECKING:
    import pandas as pd


def note(text: str) -> None:
    """Tell the user something that is not the result."""
    print(printable(text), file=sys.stderr)


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the rows as one JSON list of objects")


def numbers(text: str) -> list[float]:
    """An argparse type for `1,2.5,3`."""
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
    for text in rows.attrs.get("notes", ()):
        note(f"note: {text}")
    for text in rows.attrs.get("warnings", ()):
        note(f"warning: {text}")
    records = [
        {str(key): None if isinstance(value, float) and not math.isfinite(value) else value for key, value in r.items()}
        for r in rows.to_dict("records")
    ]
    if as_json:
        print(json.dumps(records, default=float))
        return
    columns = []
    for name in map(str, rows.columns):
        cells = [name, *(_cell(record[name], (formats or {}).get(name)) for record in records)]
        align = str.ljust if any(isinstance(record[name], str) for record in records) else str.rjust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def _cell(value: object, spec: str | None) -> str:
    if value is None:
        return "-"
    if isinstance(value, str):
        return printable(value).replace("\n", "\\n")
    return format(value, spec or (".8g" if isinstance(value, float) else ""))
