"""A Dask cluster whose scheduler or workers have other versions than this machine."""

import asyncio
import socket
import threading
from contextlib import contextmanager

import pytest

from simulator import SurroundingsError, study
from simulator.drivers.studies import cluster

distributed = pytest.importorskip("distributed")
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}


def claim(server, changes):
    """Let a real scheduler or worker report other versions."""

    def versions(packages=None):
        own = server.versions(packages)
        return own | {"packages": own["packages"] | changes}

    server.handlers["versions"] = versions


@contextmanager
def running(folder, on_scheduler=None, on_worker=None, worker_ends=False):
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()

    async def start():
        scheduler = await distributed.Scheduler(port=0, **LOCAL)
        worker = await distributed.Worker(scheduler.address, nthreads=1, local_directory=folder, **LOCAL)
        claim(scheduler, on_scheduler or {})
        claim(worker, on_worker or {})
        if worker_ends:
            await worker.close()
        return scheduler, worker

    scheduler, worker = asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield scheduler.address
    finally:
        for server in (worker, scheduler):
            asyncio.run_coroutine_threadsafe(server.close(), loop).result()
        loop.call_soon_threadsafe(loop.stop)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"on_scheduler": {"tontine": None}}, r"scheduler at .* has no tontine\. Install tontine \d"),
        ({"on_scheduler": {"distributed": "2024.1.0"}}, r"scheduler at .* has distributed 2024\.1\.0\. Install"),
        ({"on_worker": {"python": "3.9.1.final.0", "numpy": "1.0"}}, r"worker at .* has python 3\.9 and numpy 1\.0\."),
        ({"worker_ends": True}, "ended as soon as it had joined"),
    ],
)
def test_the_message_says_who_has_what(tmp_path, monkeypatch, fault, message):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
    with running(tmp_path, **fault) as address, pytest.raises(SurroundingsError, match=message):
        study("goecke-100", 5, tmp_path / "out", scheduler=address)


def test_a_server_that_says_nothing_is_no_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(SurroundingsError, match="no Dask scheduler"):
        study("goecke-100", 5, tmp_path / "out", scheduler=f"127.0.0.1:{silent.getsockname()[1]}")
