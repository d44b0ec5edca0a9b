"""Does a study's batches in this process and in as many others as there are further workers.

The others are fresh interpreters that run worker.py. Unlike multiprocessing's they neither fork a process that has
threads nor import the user's script again, so a notebook and a script without a main guard are safe.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import IO, Any, cast

from simulator.drivers.studies.summary import StudyPlan, Summary
from simulator.errors import SurroundingsError, TontineError

Advance = Callable[[int], object]
"""Is told the number of paths that have just been done."""
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def send(pipe: IO[bytes], message: object) -> None:
    """Write one message to the pipe between a worker and its parent."""
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def summarise_here(plan: StudyPlan, workers: int, advance: Advance, meanwhile: Callable[[], object]) -> Summary:
    """Simulate all batches on this machine, and return their summary.

    `meanwhile` is called once the other workers have started, before this process joins them.
    """
    batches = iter(plan.batches)
    lock = threading.Lock()
    summary = Summary()
    others: list[_Worker] = []
    busy: set[_Worker] = set()

    def take(worker: _Worker | None) -> int | None:
        """Hand the next batch to a worker or, with None, to this process. Return None when none is left."""
        with lock:
            number = next(batches, None)
            if number is not None and worker:
                busy.add(worker)
            return number

    with ThreadPoolExecutor(workers) as threads, ExitStack() as stopping:
        for _ in range(min(workers, len(plan.batches)) - 1):
            worker = _Worker()
            stopping.callback(worker.stop)
            others.append(worker)
        # The plan is packed before this process works on it, since that fills its caches.
        packed = pickle.dumps(plan, pickle.HIGHEST_PROTOCOL) if others else b""
        feeding = {worker: threads.submit(worker.feed, plan, packed, take, advance) for worker in others}
        meanwhile()
        while (number := take(None)) is not None:
            plan.do_fast(number, summary)
            advance(len(plan.batch(number)))
            for worker, fed in feeding.items():
                if fed.done() and worker in busy:
                    fed.result()  # fail now, and not after all other batches
        # A worker that is still starting has no batch, so a small study does not wait for it.
        for worker in busy:
            feeding[worker].result()
            summary.merge(worker.summary())
    return summary


class _Worker:
    """Another process, which keeps the summary of its batches until it is asked for it."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(entry or "." for entry in sys.path)},
            # Ctrl-C is for the parent alone, which then ends its workers.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._orders = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)

    def feed(self, plan: StudyPlan, packed: bytes, take: Callable[["_Worker"], int | None], advance: Advance) -> None:
        """Send the packed plan, and then one batch after the other until none is left."""
        self._ask(packed)
        while (number := take(self)) is not None:
            self._ask(number)
            advance(len(plan.batch(number)))

    def summary(self) -> Summary:
        """Fetch the summary of all the worker's batches."""
        return cast(Summary, self._ask(None))

    def stop(self) -> None:
        """End the process and close its pipes."""
        self._process.kill()
        self._process.wait()
        self._replies.close()
        with suppress(OSError):
            self._orders.close()

    def _ask(self, order: object) -> Any:
        """Send an order and wait for the reply. An error of the worker is raised here."""
        try:
            send(self._orders, order)
            reply = pickle.load(self._replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise SurroundingsError(
                f"a worker process ended with status {self._process.wait()}, perhaps for lack of memory. "
                "Try again with fewer --workers."
            ) from None
        if isinstance(reply, TontineError):
            raise reply
        return reply
