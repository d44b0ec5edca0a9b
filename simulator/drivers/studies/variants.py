"""The scenarios that a study compares: one for each combination of the values to vary."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from simulator.errors import InputError
from simulator.inputs.document import plain

_MOST = 100
_BARE = re.compile(r"(?!(none|true|false|inf|nan)$)[A-Za-z][\w./-]*")


def combinations(vary: Mapping[str, Iterable[object]] | None) -> list[dict[str, Any]]:
    """Return the changes that make each variant. The last key changes fastest."""
    if not isinstance(vary, Mapping | None) or not all(isinstance(key, str) for key in vary or ()):
        raise InputError('vary maps keys to lists of values, as in {"pool.rule": ["overlay", "homogeneous"]}.')
    lists = {key: _values(key, values) for key, values in (vary or {}).items()}
    number = math.prod(len(values) for values in lists.values())
    if number > _MOST:
        raise InputError(f"these values make {number:,} variants, and a study has at most {_MOST}. Vary less at once.")
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


def variant_name(changes: Mapping[str, object]) -> str:
    """Return a variant's name, which is its changes, each as `tontine run --set` takes it."""
    return ", ".join(f"{key}={_written(value)}" for key, value in changes.items()) or "base"


def _values(key: str, values: Iterable[object]) -> list[Any]:
    """Return the values of one key as a list, or refuse them."""
    if key.strip().lower() == "seed":
        raise InputError("variants share their random numbers, so the seed cannot vary. Take more --paths instead.")
    if isinstance(values, str | Mapping | set | frozenset) or not isinstance(values, Iterable):
        raise InputError(f"vary gives {key} the value {values!r:.60}. Give a list of values.")
    listed = [plain(value) for value in values]
    if not listed:
        raise InputError(f"vary gives {key} no values. Give at least one.")
    for place, value in enumerate(listed[: _MOST + 1]):
        if value in listed[:place]:
            raise InputError(f"{key} is to be {_written(value)} twice. Give each value once; commas separate values.")
    return listed


def _written(value: object) -> str:
    """Write a value as `--set` takes it, where a plain word needs no quotes."""
    return value if isinstance(value, str) and _BARE.fullmatch(value) else _toml(value)


def _toml(value: object) -> str:
    """Write a value as TOML, on one line."""
    if isinstance(value, dict):
        pairs = [f"{key if str(key).isidentifier() else _toml(key)}={_toml(item)}" for key, item in value.items()]
        return "{" + ",".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ",".join(_toml(item) for item in value) + "]"
    return "none" if value is None else json.dumps(value, ensure_ascii=False, default=str)
