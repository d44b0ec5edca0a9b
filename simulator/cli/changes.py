"""Reads the words of `--set KEY=VALUE` and `--vary KEY=A,B`.

A value is TOML, as in a scenario, but a word needs no quotation marks, and `none` removes the key.
"""

import argparse
import re
import tomllib
from collections.abc import Iterable
from typing import Any

from simulator.errors import InputError

_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.S)


def add_set_flag(parser: argparse.ArgumentParser) -> None:
    """Add --set, whose words `read_changes` reads."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the scenario, as in pool.rule=overlay; may be repeated",
    )


def read_changes(words: Iterable[str]) -> dict[str, Any]:
    """Return the `changes` of `load_scenario`, from the words of `--set`."""
    changes = {}
    for key, values in read_variations(words, "--set").items():
        if len(values) > 1:
            raise InputError(f"--set gives {key} {len(values)} values. Give one: 0.03 or 10000, or a list as [1,2].")
        changes[key] = values[0]
    return changes


def read_variations(words: Iterable[str], option: str = "--vary") -> dict[str, list[Any]]:
    """Return each key's values, which commas separate unless they stand in brackets or quotation marks."""
    from simulator.inputs.files import thousands_fault

    variations: dict[str, list[Any]] = {}
    for word in words:
        place = f"{option} {word:.200}"
        key, equals, text = (part.strip() for part in word.partition("="))
        if not (equals and all(key.split("."))):
            raise InputError(f"{place}: this is not KEY=VALUE. Write it like pool.rule=overlay.")
        if key in variations:
            raise InputError(f"{place}: {key} is given twice. Give it once.")
        parts = [part.strip() for part in _split(text)]
        for part in parts:
            if fault := thousands_fault(f"{key}={part}"):
                raise InputError(f"{place}: {fault}")
        variations[key] = [_value(part, place) for part in parts]
    return variations


def _split(text: str) -> list[str]:
    """Split the text at the commas that stand outside brackets and quotation marks."""
    parts = [""]
    depth = 0
    for token in _TOKEN.findall(text):
        if token in ("[", "{"):
            depth += 1
        elif token in ("]", "}"):
            depth -= 1
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return parts


def _value(text: str, place: str) -> Any:
    """Return one value: None for `none`, what the text means in TOML, or else the text itself."""
    if not text:
        raise InputError(f"{place}: a value is missing. Write none to remove a key.")
    if re.fullmatch(r"0\d+", text):
        raise InputError(f"{place}: a comma separates values. Write numbers as 0.03 and 10000.")
    if text.lower() == "none":
        return None
    try:
        # In a list a stray # or line break cannot hide the rest of the text.
        (value,) = tomllib.loads(f"value = [{text}]")["value"]
    except (ValueError, RecursionError):
        if text[0] in "[{\"'":
            remedy = 'Close every bracket, and put words inside brackets in quotation marks: {file="a.csv"}.'
            raise InputError(f"{place}: {text:.60} is not TOML. {remedy}") from None
        return text
    return value
