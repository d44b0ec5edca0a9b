"""A scenario's keys before they are checked: found by name or path, and changed by dotted keys."""

# ruff: noqa: PTH110, PTH112
# Unlike those of os.path, the tests of pathlib raise on an overlong name.

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simulator.errors import InputError
from simulator.inputs.files import Origin, read_toml, suggest

_EXAMPLES = Path(__file__).with_name("examples")
_FILES = ("members", "history", "amendments", "returns", "resample", "paths", "backtest")
"""The keys under which a bare name stands for `{ file = name }`."""
TABULAR = (".csv", ".tsv", ".xlsx", ".xls", ".ods")


def examples() -> dict[str, tuple[Path, str]]:
    """Return the shipped examples by name, each with its file and its first comment line."""
    found = {}
    for path in sorted(_EXAMPLES.glob("*.toml"), key=lambda path: path.stem):
        comments = (line for line in path.read_text(encoding="utf-8").splitlines() if line.startswith("#"))
        found[path.stem] = (path, next(comments, "").lstrip("# ").strip())
    return found


def example_data() -> dict[str, Path]:
    """Return the files that the shipped examples name, by their names."""
    return {path.name: path for path in _EXAMPLES.glob("*.csv")}


def locate(source: str | os.PathLike[str]) -> Path:
    """Return the file that `source` names, or else the shipped example of that name."""
    path = Path(source)
    if os.path.exists(path) and not path.is_dir():
        return path
    shipped = examples()
    name = os.fspath(source).removesuffix(".toml")
    if name in shipped:
        return shipped[name][0]
    if os.path.isdir(path):
        raise InputError(f"{source!s:.300} is a folder. Name a TOML file, or an example: {', '.join(shipped)}.")
    beside = [str(other) for other in path.parent.glob("*.toml")] if os.path.isdir(path.parent) else []
    known = beside if len(path.parts) > 1 else [*beside, *shipped]
    word = f"{source}.toml" if f"{source}.toml" in known else os.fspath(source)
    remedy = suggest(word, known) if known else "Check the name and the folder."
    raise InputError(f"{source!s:.300}: there is no such file, and no example of that name. {remedy}")


def plain(value: Any) -> Any:
    """Return a deep copy in TOML's own types, so that numpy's numbers and paths may stand in a dict of keys."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "to_csv") and not hasattr(value, "tolist"):
        raise InputError("a scenario cannot hold a DataFrame. Save it with to_csv(FILE, index=False), and name FILE.")
    return value.tolist() if hasattr(value, "tolist") else value


def _spelt(table: Mapping[str, Any], key: str) -> str:
    """Return the key as the table spells it."""
    if key in table:
        return key
    return next((known for known in table if str(known).lower() == key), key)


def _set(table: dict[str, Any], keys: list[str], value: object) -> None:
    """Set the value that a path of keys leads to, and make the tables on the way. None removes the value."""
    key = _spelt(table, keys[0])
    inner_keys = keys[1:]
    if not inner_keys:
        if value is None:
            table.pop(key, None)
        else:
            table[key] = plain(value)
        return
    if value is None and key not in table:
        return
    if key.lower() in _FILES and isinstance(table.get(key), str):
        table[key] = {"file": table[key]}
    inner_table = table.setdefault(key, {})
    if not isinstance(inner_table, dict):
        raise InputError(f"{key} is a single value and has no key {inner_keys[0]!r}. Change {key} as a whole.")
    _set(inner_table, inner_keys, value)


def _value_at(outer: Any, key: str) -> Any:
    """Return the value of a key in a table, or in the first of a list of blocks that has it, or else None."""
    blocks = outer if isinstance(outer, list) else [outer]
    for block in blocks:
        if isinstance(block, dict) and _spelt(block, key) in block:
            return block[_spelt(block, key)]
    return None


@dataclass(frozen=True, eq=False)
class Document:
    """Unchecked keys, where they came from, and the folder that their paths start in."""

    keys: Mapping[str, Any]
    origin: Origin
    folder: Path
    path: Path | None = None
    january_only: bool = False
    """Whether it is read as for a pool of format 2, in which a first pension waits for January."""

    @classmethod
    def of(cls, source: str | os.PathLike[str] | Mapping[str, Any]) -> "Document":
        """Return the document of a file, an example's name or a dict."""
        if isinstance(source, Mapping):
            return cls(keys=plain(source), origin=Origin("scenario"), folder=Path.cwd())
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"a scenario is a path, an example's name or a dict, not {type(source).__name__}.")
        path = locate(source).absolute()
        if path.suffix.lower() in TABULAR:
            raise InputError(
                f"{path.name} is a table, and a scenario is a TOML file. For a file of members, write one "
                f'that says members = "{path.name}" under [pool].'
            )
        keys, origin = read_toml(path)
        return cls(keys=keys, origin=origin, folder=path.parent, path=path)

    def has(self, keys: list[str]) -> bool:
        """Return whether a path of keys leads to a value; under `cohorts`, in any block."""
        inner: Any = self.keys
        for key in keys:
            inner = _value_at(inner, key)
        return inner is not None

    def changed(self, changes: Mapping[str, object]) -> "Document":
        """Return a copy with dotted keys set, or removed where the value is None. `cohorts.KEY` is in every block."""
        keys = plain(self.keys)
        rule = changes.get("pool.rule", "corridor")
        if not isinstance(rule, str) or rule.lower() != "corridor":
            # A change to another rule takes [corridor] with it.
            _set(keys, ["corridor"], None)
        for dotted, value in changes.items():
            first, *rest = dotted.split(".")
            if first != "cohorts" or not rest:
                _set(keys, [first, *rest], value)
                continue
            blocks = keys.get(_spelt(keys, first))
            if not isinstance(blocks, list) or not all(isinstance(block, dict) for block in blocks):
                raise InputError(f"{self.origin.name} has no [[cohorts]], so {dotted} changes nothing. Leave it out.")
            for block in blocks:
                _set(block, rest, value)
        return replace(self, keys=keys)
