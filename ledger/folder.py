"""The files of a run's folder, and how to open them when the folder comes from a stranger."""

import json
import os
import re
import stat
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

from ledger.errors import InputError
from ledger.hashing import keccak

FORMAT = 3
MANIFEST = "run.json"
COHORTS = "cohorts.csv"
POOL = "pool.csv"
JOURNAL = "ledger.jsonl"
REGISTER = "register.sqlite"
UNFINISHED = "resume.json"
UNDER_WAY = "under-way.json"
"""Marks an operated pool while a command changes it, and after one was interrupted."""
LISTS = "payments"
"""The folder of an operated pool's lists for the bank."""
STUDY = "study.json"
"""Marks a study's folder, which is easily taken for a run's."""
WHICH_FOLDER = "Give the folder that `tontine run` wrote."
_VERSION_OF_FORMAT = {1: "1.0.0", 2: "1.1.0"}
"""The last version that wrote each earlier format."""
_MOST_SEARCHED = 1000
_MAX_JSON_BYTES = 1 << 28
_MAX_JSON_DEPTH = 32
_NOT_A_BRACKET = re.compile(r'"(?:[^"\\]++|\\.?)*+"?|[^][{}"]++', re.DOTALL)


class Damaged(Exception):
    """A file is not what it should be."""

    def __init__(self, file: str, expected: str, found: str) -> None:
        super().__init__(f"{file}: expected {expected}, found {found}")
        self.file = file
        self.expected = expected
        self.found = found

    @classmethod
    def unreadable(cls, file: str, error: OSError) -> "Damaged":
        """Return the damage of a file that the system cannot read."""
        return cls(file, "a readable file", str(error.strerror).lower())


def run_folder(folder: str | os.PathLike[str]) -> Path:
    """Return the folder that the user named.

    With none of a run's files it is the wrong folder, and not a damaged run.
    """
    path = Path(folder)
    remedy = WHICH_FOLDER
    if not path.is_dir():
        if not path.exists():
            raise InputError(f"there is no folder {path}. {remedy}")
        if path.suffix.lower() in (".zip", ".tar", ".gz", ".tgz", ".7z"):
            remedy = "Unpack it, and give the run's folder."
        raise InputError(f"{path} is not a folder. {remedy}")
    if any(os.path.lexists(path / name) for name in (MANIFEST, UNFINISHED, JOURNAL, REGISTER, COHORTS, POOL)):
        return path
    if os.path.lexists(path / STUDY):
        raise InputError(
            f"{path} holds a study, which has no ledger. `tontine run SCENARIO --path K` replays a path with one."
        )
    inside = sorted(islice(path.iterdir(), _MOST_SEARCHED))
    nearby_runs = [sub for sub in inside if not sub.is_symlink() and os.path.lexists(sub / MANIFEST)]
    if nearby_runs:
        remedy = f"Did you mean {nearby_runs[0]}?"
    raise InputError(f"{path} holds no run: it has neither {MANIFEST} nor {JOURNAL}. {remedy}")


def how_to_finish(folder: Path) -> str:
    """Return the remedy for an interrupted run. Only the version that wrote an older format can go on with it."""
    format = unfinished_format(folder)
    if format == FORMAT:
        return "Finish it with `tontine run --resume`."
    return (
        f"tontine {_VERSION_OF_FORMAT[format]} began it, in a format that this version only reads. "
        "Finish it with that version's `tontine run --resume`, after which this one opens and audits it, "
        "or start again with --overwrite."
    )


def unfinished_format(folder: Path) -> int:
    """Return the format of an interrupted run. Format 1's resume.json does not name one."""
    try:
        state = read_json(plain_file(folder, UNFINISHED))
    except Damaged:
        return FORMAT
    if not isinstance(state, dict) or "request" not in state:
        return FORMAT
    named = state.get("format", 1)
    return named if type(named) is int and named in _VERSION_OF_FORMAT else FORMAT


def plain_file(folder: Path, name: str) -> Path:
    """Return the path of a regular file.

    A link could lead out of the folder, and a pipe or a device might never end.
    """
    path = folder / name
    try:
        mode = path.lstat().st_mode
    except OSError as error:
        raise Damaged(name, "a file", str(error.strerror).lower()) from None
    if not stat.S_ISREG(mode):
        raise Damaged(name, "a regular file", "a link" if stat.S_ISLNK(mode) else "a folder, pipe or device")
    return path


def read_json(path: Path) -> Any:
    """Read a JSON file from a stranger. Raises `Damaged`."""
    try:
        with path.open("rb") as file:
            text = file.read(_MAX_JSON_BYTES + 1)
        if len(text) > _MAX_JSON_BYTES:
            raise ValueError(f"more than {_MAX_JSON_BYTES >> 20} MB")
        return parse_json(text)
    except OSError as error:
        raise Damaged.unreadable(path.name, error) from None
    except ValueError as error:
        raise Damaged(path.name, "JSON", str(error)) from None


def parse_json(content: bytes) -> Any:
    """Parse JSON from a stranger. Raises ValueError.

    A key that stands twice is refused, as it could show a reader one value and us another.
    Depth is checked first: py-evm raises Python's recursion limit so far that deep JSON would crash the process.
    """
    text = content.decode("utf-8-sig")
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in _NOT_A_BRACKET.sub("", text))
    if any(depth > _MAX_JSON_DEPTH for depth in depths):
        raise ValueError("nested too deeply")
    return json.loads(text, object_pairs_hook=_unique)


def json_hash(value: Any) -> bytes:
    """Return the hash of a JSON value, whatever the order of its keys and its spacing."""
    return keccak(json.dumps(value, sort_keys=True, separators=(",", ":")).encode())


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("a key that stands twice")
    return fields
