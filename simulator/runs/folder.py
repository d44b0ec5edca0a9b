"""Claims a folder for one run, and keeps apart what is finished and what is not.

While a run goes, its folder has resume.json and no run.json, and its tables end in `.partial`.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ledger.folder import (
    COHORTS,
    FORMAT,
    JOURNAL,
    MANIFEST,
    POOL,
    REGISTER,
    STUDY,
    UNDER_WAY,
    UNFINISHED,
    Damaged,
    how_to_finish,
    read_json,
    unfinished_format,
)
from ledger.manifest import Manifest
from simulator.errors import InputError, SurroundingsError
from simulator.results import DELETION, EVENTS, FAIRNESS, PREMIUMS, REPORT
from simulator.scenario import Scenario
from simulator.scenario.document import plain
from simulator.scenario.stored import BASIS

PARTIAL = ".partial"
OPERATION = "operation.json"
"""The state of an operated pool."""
_LOCK = ".lock"
_STATE = {"format": int, "request": dict, "seed": int, "ledger": bool, "scenario": str, "files": list}
_RESULTS = (COHORTS, POOL, EVENTS, FAIRNESS, DELETION, PREMIUMS, REPORT, BASIS)
_OURS = (
    *(MANIFEST, UNFINISHED, JOURNAL, REGISTER, f"{REGISTER}-journal", *_RESULTS),
    *(name + PARTIAL for name in (*_RESULTS, MANIFEST)),
)


@contextmanager
def resumable(folder: Path, go_on: str) -> Iterator[None]:
    """Adds `go_on`, the way to finish, to Ctrl-C or to a failure of the disk or the node."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(go_on)
        raise
    except SurroundingsError as error:
        raise SurroundingsError(f"{error} {go_on}") from error
    except OSError as error:
        cause = f"{error.filename or folder}: {error.strerror or error}."
        raise SurroundingsError(f"{cause} Check the free space and the permissions. {go_on}") from error


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Holds the system's lock on the folder, which ends with the process however that ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder} is a file, or lies inside one. Give a folder with --out.") from None
    lock = FileLock(folder / _LOCK, blocking=False)
    try:
        lock.acquire()
        if not (folder / _LOCK).exists():  # a lock on a file that its last holder has just removed excludes nobody
            raise Timeout(_LOCK)
    except Timeout:
        raise InputError(f"{folder} is being written by another run or command. Wait for that to end.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


def interrupted(folder: Path) -> dict[str, Any] | None:
    """What an unfinished run in this folder was started with."""
    if not (folder / UNFINISHED).exists():
        return None
    if unfinished_format(folder) != FORMAT:
        raise InputError(f"{folder} holds an unfinished run. {how_to_finish(folder)}")
    try:
        state = read_json(folder / UNFINISHED)
        kinds = {key: type(value) for key, value in state.items()} if isinstance(state, dict) else None
        if kinds != _STATE or not state["request"].keys() <= {"scenario", "seed", "changes", "path"}:
            raise Damaged(UNFINISHED, "what the run was started with", "something else")
    except Damaged as damage:
        raise InputError(f"{folder}{os.sep}{damage}. Start again with --overwrite.") from None
    return dict(state)


def starting_state(scenario: Scenario, manifest: Manifest, request: dict[str, Any], ledger: bool) -> dict[str, Any]:
    """What must be the same for a run to go on, and the `request` that spares a resume from repeating it.

    The files' hashes go when the run ends, as they could confirm a guess at what was erased.
    """
    files = []
    for path in scenario.inputs:
        with path.open("rb") as file:
            files.append([path.name, hashlib.file_digest(file, "sha256").hexdigest()])
    request = dict(request)
    if isinstance(request.pop("scenario", None), str | os.PathLike):
        request["scenario"] = str(scenario.inputs[0].resolve())
    keys = manifest.scenario_hash.hex()
    made_from = {"seed": scenario.seed, "ledger": ledger, "scenario": keys, "files": files}
    return {"format": FORMAT, "request": plain(request), **made_from}


def start(folder: Path, scenario: Scenario, state: dict[str, Any], overwrite: bool) -> None:
    """Make room for a new run. Only files that a run writes are ever removed."""
    if (folder / STUDY).exists():
        raise InputError(f"{folder} holds a study, whose report a run would replace. Give another --out.")
    if (folder / OPERATION).exists() or (folder / UNDER_WAY).exists():
        raise InputError(f"{folder} holds an operated pool, whose books no run may replace. Give another --out.")
    present = results_in(folder)
    inputs = {path.resolve() for path in scenario.inputs}
    if clash := next((path for path in present if path.resolve() in inputs), None):
        raise InputError(f"{clash} is an input of this scenario, and the run would replace it. Give another --out.")
    if present and not overwrite:
        if (folder / MANIFEST).exists():
            raise InputError(f"{folder} already holds a run. Give another --out, or replace it with --overwrite.")
        if (folder / UNFINISHED).exists():
            raise InputError(f"{folder} holds an unfinished run. Go on with --resume, or replace it with --overwrite.")
        raise InputError(f"{present[0]} is in the way. Give another --out, or replace it with --overwrite.")
    for path in present:
        path.unlink()
    write_whole(folder / UNFINISHED, json.dumps(state, indent=1, default=str))


def results_in(folder: Path) -> list[Path]:
    """The folder's files that have the name of one that a run writes."""
    return [folder / name for name in _OURS if os.path.lexists(folder / name)]


def check_unchanged(folder: Path, earlier: dict[str, Any], now: dict[str, Any]) -> None:
    changed = [name for name, digest in now["files"] if [name, digest] not in earlier["files"]]
    if earlier["seed"] != now["seed"]:
        cause = f"it was started with seed {earlier['seed']}"
    elif earlier["ledger"] != now["ledger"]:
        cause = f"it was started {'without' if earlier['ledger'] else 'with'} --no-ledger"
    elif changed:
        cause = f"{', '.join(changed)} changed since it was started"
    elif earlier["scenario"] != now["scenario"]:
        cause = "the scenario or its processes changed since it was started"
    else:
        return
    raise InputError(f"the run in {folder} cannot go on: {cause}. Put that back, or start again with --overwrite.")


def publish_tables(folder: Path) -> None:
    for name in _RESULTS:
        if (partial := folder / (name + PARTIAL)).exists():
            _publish(partial)


def finish(folder: Path, manifest: Manifest) -> None:
    write_whole(folder / MANIFEST, manifest.model_dump_json(indent=1) + "\n")
    (folder / UNFINISHED).unlink()


def write_whole(path: Path, text: str | bytes) -> None:
    """Afterwards the file has all of the text, or is as it was."""
    partial = path.with_name(path.name + PARTIAL)
    partial.write_bytes(text.encode() if isinstance(text, str) else text)
    _publish(partial)


def _publish(partial: Path) -> None:
    with partial.open("ab") as file:
        os.fsync(file.fileno())
    partial.replace(partial.with_suffix(""))
