"""Does a study's batches on a Dask cluster. Dask repeats the tasks of a worker that is lost."""

import asyncio
import pickle
import re
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib.metadata import version
from itertools import islice
from typing import Any

from simulator.drivers.studies.local import Advance
from simulator.drivers.studies.summary import StudyPlan, Summary
from simulator.errors import InputError, SurroundingsError

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0
"""How long a cluster may be without workers, as one that scales up is at first."""
_POLL_SECONDS = 0.05
_BATCHES_A_TASK = 4
_FLEETING_SECONDS = 5.0
_ON_SCHEDULER = ("python", "dask", "distributed", "tontine")
"""What must have our version there. The scheduler unpickles the tasks, and Dask's messages change between versions."""
_ON_WORKERS = (*_ON_SCHEDULER, "numpy")
"""Another numpy could draw other numbers."""


def summarise_there(plan: StudyPlan, address: str, advance: Advance) -> Summary:
    """Simulate all batches on the cluster of the scheduler at `address`, and return their summary."""
    summary = Summary()
    with _client(address) as client:
        _check_workers(client)
        with warnings.catch_warnings():
            # Scattered data would be lost with its worker, whereas the scheduler keeps a task's arguments.
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(_unpack, pickle.dumps(plan), _versions(), pure=False)
        size = max(min(_BATCHES_A_TASK, len(plan.batches) // (4 * _threads(client, address))), 1)
        tasks = (plan.batches[start : start + size] for start in plan.batches[::size])
        running: dict[Any, range] = {}
        while True:
            # Few tasks are out at a time, so that neither the scheduler's memory nor ours grows with the paths.
            for batches in islice(tasks, max(2 * _threads(client, address) - len(running), 0)):
                running[client.submit(_summarise, shared, batches, pure=False)] = batches
            if not running:
                return summary
            done = [future for future in running if future.done()]
            if not done:
                time.sleep(_POLL_SECONDS)
            for future in done:
                with suppress(TimeoutError):  # its worker was lost before we had the result, so it is done again
                    summary.merge(future.result(timeout=CONNECT_SECONDS))
                    advance(sum(len(plan.batch(number)) for number in running.pop(future)))


@contextmanager
def _client(address: str) -> Iterator[Any]:
    """Connect to the scheduler, and turn each failure of the cluster into a message with a remedy."""
    try:
        from distributed import Client, KilledWorker
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'tontine[cluster]'") from None
    remedy = "Write it like tcp://127.0.0.1:8786."
    if not re.fullmatch(r"\S+:\d+(/\S*)?", address):
        raise InputError(f"--scheduler {address!r} has no host and port. {remedy}")
    connect: Any = Client
    try:
        # Dask's own client cannot even connect to a scheduler of another version, and then hangs. So ask first.
        # A thread, as a notebook's own event loop is already running.
        with ThreadPoolExecutor(1) as thread:
            theirs = thread.submit(lambda: asyncio.run(_scheduler_versions(address))).result()
        _check_versions(f"the scheduler at {address}", theirs["packages"], _versions(), _ON_SCHEDULER)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)  # we check those that matter
            client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {address!r}: {error}. {remedy}") from None
    except (OSError, RuntimeError):
        raise SurroundingsError(
            f"no Dask scheduler answers at {address}. Check the address, start one with `dask scheduler`, "
            "or leave --scheduler out to use this machine."
        ) from None
    try:
        try:
            yield client
        except (KilledWorker, ImportError, AttributeError, TypeError):
            _check_workers(client)  # one that joined later may be the cause
            raise
    except KilledWorker:
        raise SurroundingsError(
            f"the workers at {address} keep dying on this study. Read their logs, and give them more memory."
        ) from None
    except ImportError as error:
        raise SurroundingsError(f"{address}: {error}. Install this tontine on the scheduler and all workers.") from None
    except SurroundingsError:  # It may be an `OSError` too, but has its own cause and remedy.
        raise
    except (OSError, CancelledError) as error:
        raise SurroundingsError(f"the scheduler at {address} was lost ({error}). Restart it and the study.") from None
    finally:
        client.close()


async def _scheduler_versions(address: str) -> Any:
    import distributed

    dask: Any = distributed
    security = dask.Security().get_connection_args("client")
    async with dask.rpc(address, timeout=CONNECT_SECONDS, connection_args=security) as scheduler:
        return await asyncio.wait_for(scheduler.versions(packages=["tontine"]), 3 * CONNECT_SECONDS)


def _check_workers(client: Any) -> None:
    """Refuse a cluster in which a worker has other versions than this machine."""
    ours = _versions()
    for worker, theirs in client.get_versions(packages=["tontine"])["workers"].items():
        _check_versions(f"the worker at {worker}", theirs["packages"], ours, _ON_WORKERS)


def _check_versions(
    place: str, theirs: Mapping[str, str | None], ours: Mapping[str, str], names: tuple[str, ...]
) -> None:
    """Refuse a place where these packages lack our versions. Python's third number does not matter."""
    theirs = {**theirs, "python": ".".join(str(theirs["python"]).split(".")[:2])}
    other = [name for name in names if theirs.get(name) != ours[name]]
    if other:
        found = " and ".join(f"{name} {theirs[name]}" if theirs.get(name) else f"no {name}" for name in other)
        wanted = " and ".join(f"{name} {ours[name]}" for name in other)
        raise SurroundingsError(f"{place} has {found}. Install {wanted} on it, as on this machine, and restart it.")


def _versions() -> dict[str, str]:
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {name: python if name == "python" else version(name) for name in _ON_WORKERS}


def _threads(client: Any, address: str) -> int:
    """Return the number of threads of all workers. Wait for the first worker if there is none."""
    start = time.monotonic()
    while not (threads := sum(client.nthreads().values())):
        waited = time.monotonic() - start
        if waited > min(CONNECT_SECONDS, WORKER_SECONDS) and (worker := _ended_on_joining(client)):
            ours = _versions()
            raise SurroundingsError(
                f"the worker at {worker} ended as soon as it had joined {address}, as one with another version of Dask "
                f"does. Read its log, and give it python {ours['python']} and distributed {ours['distributed']}."
            )
        if waited > WORKER_SECONDS:
            raise SurroundingsError(f"the scheduler at {address} has no workers. Start some: `dask worker {address}`")
        time.sleep(_POLL_SECONDS if waited < CONNECT_SECONDS else 20 * _POLL_SECONDS)
    return int(threads)


def _ended_on_joining(client: Any) -> str | None:
    """Return the last worker to join, if it left at once. It is gone too soon to be asked for its versions."""
    worker = None
    joined = 0.0
    fleeting = False
    for moment, event in client.get_events("all"):
        if event.get("action") == "add-worker":
            worker = event["worker"]
            joined = moment
            fleeting = False
        elif event.get("action") == "remove-worker" and event.get("worker") == worker:
            fleeting = moment - joined < _FLEETING_SECONDS
    return worker if fleeting else None


def _unpack(plan: bytes, versions: Mapping[str, str]) -> tuple[StudyPlan, Mapping[str, str]]:
    """Unpickle the plan on a worker, once the worker's versions are known to be ours."""
    _check_versions("a worker", _versions(), versions, _ON_WORKERS)
    return pickle.loads(plan), versions


def _summarise(shared: tuple[StudyPlan, Mapping[str, str]], batches: range) -> Summary:
    """Simulate some batches. This is the task that runs on a worker."""
    plan, versions = shared
    summary = Summary()
    _check_versions("a worker", _versions(), versions, _ON_WORKERS)
    for number in batches:
        plan.do_fast(number, summary)
    return summary
