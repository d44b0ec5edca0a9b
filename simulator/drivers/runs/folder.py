"""Says which files are a run's, and keeps apart what is finished and what is not.

While a run goes, its folder has resume.json and no run.json. Its register and its journal grow in place.
"""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from ledger.disk import PARTIAL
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
from simulator.drivers.store import Store
from simulator.errors import InputError
from simulator.inputs.document import plain
from simulator.output.results import DELETION, EVENTS, FAIRNESS, PREMIUMS, REPORT
from simulator.scenario import Scenario
from simulator.scenario.stored import SCENARIO_FILE

OPERATION = "operation.json"
"""The state of an operated pool."""
_STATE_TYPES = {"format": int, "request": dict, "seed": int, "ledger": bool, "scenario": str, "files": list}
_RESULTS = (COHORTS, POOL, EVENTS, FAIRNESS, DELETION, PREMIUMS, REPORT, SCENARIO_FILE)
OLD_DRAFTS = tuple(name + PARTIAL for name in (*_RESULTS, MANIFEST, UNFINISHED))
"""What an interrupted run of an earlier version may have left."""
_RUN_FILES = (MANIFEST, UNFINISHED, JOURNAL, REGISTER, f"{REGISTER}-journal", *_RESULTS)


def interrupted(folder: Path) -> dict[str, Any] | None:
    """Return what an unfinished run in this folder was started with, or None if there is none."""
    path = Store(folder).file(UNFINISHED)
    if not path.exists():
        return None
    if unfinished_format(path.parent) != FORMAT:
        raise InputError(f"{folder} holds an unfinished run. {how_to_finish(path.parent)}")
    try:
        state = read_json(path)
        kinds = {key: type(value) for key, value in state.items()} if isinstance(state, dict) else None
        if kinds != _STATE_TYPES or not state["request"].keys() <= {"scenario", "seed", "changes", "path"}:
            raise Damaged(UNFINISHED, "what the run was started with", "something else")
    except Damaged as damage:
        raise InputError(f"{folder}{os.sep}{damage}. Start again with --overwrite.") from None
    return dict(state)


def starting_state(scenario: Scenario, manifest: Manifest, request: dict[str, Any], ledger: bool) -> dict[str, Any]:
    """Return what must be the same for a run to go on, and the `request` that spares a resume from repeating it.

    The files' hashes go when the run ends, as they could confirm a guess at what was erased.
    """
    files = []
    for path in scenario.inputs:
        with path.open("rb") as file:
            files.append([path.name, hashlib.file_digest(file, "sha256").hexdigest()])
    request = dict(request)
    if isinstance(request.pop("scenario", None), str | os.PathLike):
        request["scenario"] = str(scenario.inputs[0].resolve())
    return {
        "format": FORMAT,
        "request": plain(request),
        "seed": scenario.seed,
        "ledger": ledger,
        "scenario": manifest.scenario_hash.hex(),
        "files": files,
    }


def start(folder: Path, scenario: Scenario, state: dict[str, Any], overwrite: bool) -> None:
    """Make room for a new run: all of an earlier one goes, or none. Only files that a run writes are ever removed."""
    if (folder / STUDY).exists():
        raise InputError(f"{folder} holds a study, whose report a run would replace. Give another --out.")
    if (folder / OPERATION).exists() or (folder / UNDER_WAY).exists():
        raise InputError(f"{folder} holds an operated pool, whose books no run may replace. Give another --out.")
    present = results_in(folder)
    inputs = {path.resolve() for path in scenario.inputs}
    for path in present:
        if path.resolve() in inputs:
            raise InputError(f"{path} is an input of this scenario, and the run would replace it. Give another --out.")
    if present and not overwrite:
        if (folder / MANIFEST).exists():
            raise InputError(f"{folder} already holds a run. Give another --out, or replace it with --overwrite.")
        if (folder / UNFINISHED).exists():
            raise InputError(f"{folder} holds an unfinished run. Go on with --resume, or replace it with --overwrite.")
        raise InputError(f"{present[0]} is in the way. Give another --out, or replace it with --overwrite.")
    Store(folder).commit([(UNFINISHED, json.dumps(state, indent=1, default=str))], removes=_RUN_FILES)


def results_in(folder: Path) -> list[Path]:
    """Return the folder's files that have the name of one that a run writes."""
    return [folder / name for name in _RUN_FILES if os.path.lexists(folder / name)]


def check_unchanged(folder: Path, earlier: dict[str, Any], now: dict[str, Any]) -> None:
    """Refuse to go on with a run whose seed, files or scenario differ from those of its start."""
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


def finish(folder: Path, manifest: Manifest) -> None:
    """Write the manifest, which makes the run a finished one."""
    Store(folder).commit([(MANIFEST, manifest.model_dump_json(indent=1) + "\n")])
    (folder / UNFINISHED).unlink()
