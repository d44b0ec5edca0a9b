"""Writes the page on which a member checks a statement without Python.

The `scripts` repeat `checking`, `rows`, `prices` and `ledger.model.holdings` under the same names, so a change to one
needs the same change to the other. `tests/ledger/test_page.py` holds them against each other. What is a table in Python
is not repeated: `_model` hands it to the scripts. `libraries` is built by `tools/build_page_libraries.py`.
"""

import base64
import hashlib
import html
import json
import os
import tomllib
from dataclasses import fields
from enum import Enum
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, get_args, get_type_hints

from ledger.disk import reporting, write_whole
from ledger.errors import InputError
from ledger.formats.descriptions import DESCRIPTIONS
from ledger.model import kinds
from ledger.model.entries import CHANGE_COLUMNS, AccountFigures
from ledger.model.periods import HealthClass
from ledger.model.records import ONE
from ledger.statements.document import Statement

LANGUAGES = ("en", "de")
_SCRIPTS = ("figures", "hashing", "json", "document", "holdings", "prices", "rows", "checking", "scanning", "view")
"""They share one scope, in this order."""
_STATES = ("NOBODY", "HOLDING", "GONE", "ERASED", "MOVING", "RETURNING", "DYING", "AT_REST")
_GROUPS_OF_PRICES = ("PURCHASES", "SALES", "AFTER_COSTS")
_MARK = b'<meta name="generator" content="tontine verify --page">'


def verification_page(out: str | os.PathLike[str]) -> Path:
    """Write one HTML file that does in a browser, offline, what `verify` does. Return its path.

    It holds nothing of any pool, and one installation always writes the same bytes.
    """
    path = Path(out)
    _check_free(path)
    write_whole(path, _page())
    return path


def _check_free(out: Path) -> None:
    """Refuse a name that a browser would not open, and any file but an earlier page."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} does not end in .html, so no browser would open it. Name the page as in check.html.")
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}. Make it, or name another file.")
    with reporting(out):
        is_taken = out.exists() and not (out.is_file() and _MARK in out.read_bytes())
    if is_taken:
        raise InputError(f"{out} exists and is no such page. Name another file.")


def _page() -> str:
    """Return the page. Its policy allows its own script and style, by their hashes, and no request."""
    words = {language: tomllib.loads(_source(f"words/{language}.toml")) for language in LANGUAGES}
    script = "\n".join(
        [
            '"use strict";',
            _source("libraries/bundle.js"),
            _constant("MODEL", _model()),
            _constant("WORDS", words),
            *(_source(f"scripts/{name}.js") for name in _SCRIPTS),
        ]
    )
    style = _source("style.css")
    return Template(_source("page.html")).substitute(
        script=script,
        script_hash=_policy_hash(script),
        style=style,
        style_hash=_policy_hash(style),
        licences=html.escape(_source("libraries/LICENSES.txt")),
    )


def _model() -> dict[str, Any]:
    """Return the tables and constants that the scripts share with Python."""
    return {
        "one": ONE,
        "schema": Statement.model_json_schema(),
        "kinds": {name: _kind(kind) for name, kind in kinds.KINDS.items()},
        "columns": {format: kinds.columns_of_format(format) for format in DESCRIPTIONS},
        "states": {name: getattr(kinds, name) for name in _STATES},
        "prices": {name: getattr(kinds, name) for name in _GROUPS_OF_PRICES},
        "figures": [_figure(name, annotation) for name, annotation in get_type_hints(AccountFigures).items()],
        "change_columns": CHANGE_COLUMNS,
        "health_classes": [health_class.name.lower() for health_class in HealthClass],
    }


def _kind(kind: kinds.Kind) -> dict[str, Any]:
    """Return a row of the table of kinds."""
    stated = {field.name: getattr(kind, field.name) for field in fields(kind)}
    return stated | {"chooses_account": kind.chooses_account}


def _figure(name: str, annotation: Any) -> dict[str, Any]:
    """Return the JSON schema of one of an account's figures, with its name."""
    json_types = {int: "integer", str: "string", type(None): "null"}
    schema = {"name": name, "anyOf": [{"type": json_types[option]} for option in get_args(annotation) or [annotation]]}
    if name in AccountFigures._field_defaults:
        schema["default"] = AccountFigures._field_defaults[name]
    return schema


def _constant(name: str, value: object) -> str:
    """Return a line of JavaScript that defines a constant. Nothing in it can end the script."""
    text = json.dumps(value, indent=1, default=_name_of).replace("<", "\\u003c")
    return f"const {name} = {text};"


def _name_of(member: Enum) -> str:
    return member.name


def _source(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")


def _policy_hash(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
