"""One run: decides what is asked for, where it goes, and whether it starts or goes on."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ledger.folder import MANIFEST, UNFINISHED
from ledger.manifest import Manifest, finished_manifest
from simulator.drivers.runs import folder as folders
from simulator.drivers.runs.disclosure import warn_of_disclosure
from simulator.drivers.runs.writing import first_manifest, write_run
from simulator.drivers.store import Store, resumable
from simulator.errors import InputError
from simulator.events import Process
from simulator.inputs.load import load_scenario
from simulator.output.run import Run
from simulator.scenario import Scenario

_Path = str | os.PathLike[str]
_GO_ON = "What was done is safe: the same command with --resume goes on."


def run(
    scenario: _Path | Mapping[str, Any] | Scenario | None = None,
    out: _Path | None = None,
    *,
    seed: int | None = None,
    changes: Mapping[str, object] | None = None,
    path: int | None = None,
    processes: Sequence[Process] = (),
    ledger: bool = True,
    rpc: str | None = None,
    anvil: bool = False,
    evm: str | None = None,
    confirmations: int | None = None,
    keystore: _Path | None = None,
    receipts: _Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Simulate a pool, settle each period on the ledger, and write the results to `out` (by default runs/NAME).

    `scenario` is a TOML file, the name of a shipped example or a dict of the same keys, and `changes` replaces some
    of its keys, as in {"pool.rule": "overlay"}. `path` replays that path of its study. Each of `processes` is a
    generator function that takes the `World`. With `rpc` the ledger goes to that node, signed with the key in
    `keystore` or in TONTINE_PRIVATE_KEY. Without it, `evm` is "fast" (the default), "stock" or "anvil", which all give
    the same head, and `anvil=True` is short for the last. Members whose record is erased get their receipts in the
    folder `receipts`. `resume` finishes an interrupted run.
    """
    if resume and overwrite:
        raise InputError("--resume keeps what is in the folder and --overwrite removes it. Give one of them.")
    if not ledger and (rpc or anvil or evm or keystore or confirmations or receipts):
        raise InputError(
            "--no-ledger leaves out the ledger, so it takes no flag for a chain, a key or receipts. Drop one of them."
        )
    asked = {"scenario": scenario, "seed": seed, "changes": changes or None, "path": path}
    request = {key: value for key, value in asked.items() if value is not None}
    loaded = None
    if out is None:
        loaded = _load(**request)
        folder = Path("runs", f"{loaded.name}-path-{path}" if path else loaded.name)
    else:
        folder = Path(out)
    earlier = folders.interrupted(folder) if resume else None
    if earlier:
        request = earlier["request"] | request  # A resume need not repeat what the run was started with.
    if earlier or loaded is None:
        loaded = _load(**request)
    warn_of_disclosure(loaded, rpc)
    manifest = first_manifest(loaded, processes)
    sender = None
    with ExitStack() as held:
        if ledger:
            from ledger.chains.chain import operator
            from ledger.chains.connection import connect

            chain = held.enter_context(connect(rpc, anvil=anvil, evm=evm, confirmations=confirmations))
            sender = operator(chain, keystore)
        held.enter_context(Store(folder).locked())
        if resume and (folder / MANIFEST).exists():
            chain_id = sender.chain.chain_id if sender and rpc else None
            return _finished_earlier(folder, manifest, request, ledger, chain_id)
        state = folders.starting_state(loaded, manifest, request, ledger)
        earlier = folders.interrupted(folder) if resume else None  # read again, now that the folder is locked
        if earlier:
            folders.check_unchanged(folder, earlier, state)
        else:
            folders.start(folder, loaded, state, overwrite)
        receipts_folder = None if receipts is None else Path(receipts)
        with resumable(folder, _GO_ON):
            return write_run(folder, loaded, manifest, processes, sender, receipts_folder, progress)


def _load(scenario: Any = "default", seed: Any = None, changes: Any = None, path: Any = None) -> Scenario:
    """Load the scenario of a request or, with `path`, that path of its study."""
    loaded = load_scenario(scenario, seed=seed, changes=changes)
    if path is None:
        return loaded
    from simulator.drivers.studies import path_scenario

    return path_scenario(loaded, path)


def _finished_earlier(
    folder: Path, wanted: Manifest, request: Mapping[str, object], ledger: bool, chain_id: int | None
) -> Run:
    """Return the folder's finished run, or refuse it if it is not the one that is asked for.

    Resuming a finished run changes nothing, as the interruption may have come after its last step.
    """
    found = finished_manifest(folder)
    facts = found.ledger
    names_a_scenario = bool(request.keys() - {"seed"})
    differs_beyond_seed = {**found.scenario, "seed": 0} != {**wanted.scenario, "seed": 0}
    if names_a_scenario and differs_beyond_seed:
        other = "of another scenario"
    elif "seed" in request and found.seed != wanted.seed:
        other = f"with seed {found.seed}"
    elif ledger and facts is None:
        other = "made with --no-ledger"
    elif facts and chain_id not in (None, facts.chain_id):
        other = "on another chain"
    else:
        (folder / UNFINISHED).unlink(missing_ok=True)
        return Run(folder, found)
    raise InputError(f"{folder} holds a finished run {other}. Give another --out, or --overwrite in place of --resume.")
