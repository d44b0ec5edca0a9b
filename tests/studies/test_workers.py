"""The same bytes from any workers, here or on a real Dask cluster, and what happens when they fail."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager

import pytest

from simulator.cli import main
from simulator.drivers.studies import cluster, local, study
from simulator.drivers.studies.draws import BLOCK
from simulator.drivers.studies.income import StabilityCriteria
from simulator.drivers.studies.study_tables import write_tables
from simulator.drivers.studies.summary import StudyPlan
from simulator.errors import InputError, SurroundingsError
from simulator.inputs.load import load_scenario
from tests.conftest import free_port
from tests.studies.designs import HEALTH, RISKY, cohort, scenario, tiny

KEYS = scenario(cohort("a", 96, 500), cohort("b", 97, 4), pool={"rule": "corridor"}, market=RISKY)
PATHS = 9 * BLOCK + 5


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def work_of(keys, paths, *changes):
    variants = {str(change): load_scenario(keys, changes=change) for change in ({}, *changes)}
    return variants, StudyPlan(list(variants.values()), paths, StabilityCriteria(0.1, 20))


def written(folder, summary, variants):
    folder.mkdir()
    plan = StudyPlan(list(variants.values()), 1, StabilityCriteria(0.1, 20))
    write_tables(folder, plan, summary, {name: variant.cohorts for name, variant in variants.items()})
    return contents(folder)


def waiting_for_others():
    """Progress, and a `meanwhile` that keeps this process idle until others have done two batches."""
    done = threading.Semaphore(0)
    return lambda paths: done.release(), lambda: [done.acquire(timeout=60) for _ in range(2)]


@pytest.mark.parametrize(("keys", "paths", "workers"), [(KEYS, PATHS, 3), (tiny(20, health=HEALTH), 35, 2)])
def test_local_workers_write_the_same_bytes(tmp_path, monkeypatch, keys, paths, workers):
    monkeypatch.setattr("simulator.drivers.studies.summary._MOST_HOLDERS", 20 * 8 if "health" in keys else 1 << 22)
    variants, work = work_of(keys, paths, {"market.volatility": 0.05})
    alone = local.summarise_here(work, 1, int, int)
    together = local.summarise_here(work, workers, *waiting_for_others())
    assert written(tmp_path / "one", alone, variants) == written(tmp_path / "more", together, variants)


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = f"from simulator.drivers.studies import study\nprint('once')\nstudy({KEYS!r}, {PATHS}, 'out', workers=2)"
    (tmp_path / "script.py").write_text(script)
    ended = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (ended.stdout, ended.stderr) == ("once\n", "")
    assert contents(tmp_path / "out") == contents(study(KEYS, PATHS, tmp_path / "here", workers=1).folder)


@pytest.fixture
def children(monkeypatch):
    started = []
    start = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    return started


def test_a_killed_local_worker_fails_the_study(children):
    advance, wait = waiting_for_others()
    with pytest.raises(SurroundingsError, match="fewer `workers=`"):
        local.summarise_here(work_of(KEYS, 10**9)[1], 2, advance, lambda: (wait(), children[0].kill()))


def test_a_workers_refusal_names_its_path():
    keys = scenario(cohort("a", 20, 3, 10**12), market={"expected_return": 1}, health=HEALTH)
    _, plan = work_of(keys, 16)
    worker = local._Worker()
    try:
        with pytest.raises(InputError, match=r"path 1: in \d+ the pool's figures outgrow"):
            worker.feed(plan, pickle.dumps(plan), lambda _: 0, int)
    finally:
        worker.stop()


def test_an_interrupt_ends_the_workers_and_keeps_the_earlier_study(tmp_path, monkeypatch, children):
    before = contents(study(KEYS, 5, tmp_path / "old").folder)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(StudyPlan, "do", interrupt)
    for name in ("old", "new"):
        with pytest.raises(KeyboardInterrupt):
            study(KEYS, 10**9, tmp_path / name, workers=2, overwrite=True)
    assert [child.poll() is not None for child in children] == [True, True]
    assert contents(tmp_path / "old") == before
    assert not (tmp_path / "new").exists()


@contextmanager
def dask(tmp_path, role, *options):
    # Dask serves its health pages even without a dashboard, by default on every interface.
    local_only = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options, *local_only]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_cluster_writes_the_same_bytes_though_a_worker_is_killed(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    variants, work = work_of(KEYS, 3 * PATHS)
    with ExitStack() as running:
        scheduler = running.enter_context(dask(tmp_path, "scheduler", "--port", str(port)))
        client = running.enter_context(distributed.Client(address, timeout=60, set_as_default=False))
        with monkeypatch.context() as patch, pytest.raises(SurroundingsError, match="has no workers"):
            patch.setattr(cluster, "WORKER_SECONDS", 0)
            cluster.summarise_there(work, address, int)
        options = (address, "--nthreads", "1", "--no-nanny")
        workers = [running.enter_context(dask(tmp_path, "worker", *options)) for _ in range(2)]
        client.wait_for_workers(2, timeout=60)

        done = []
        there = cluster.summarise_there(work, address, lambda paths: (done.append(paths), workers[0].kill()))
        assert done[0] < sum(done) == work.paths
        assert len(client.nthreads()) == 1
        here = local.summarise_here(work, 1, int, int)
        assert written(tmp_path / "there", there, variants) == written(tmp_path / "here", here, variants)

        keys = tiny(20, health=HEALTH, market=RISKY)
        remote = study(keys, 20, tmp_path / "remote", scheduler=address)
        assert contents(remote.folder) == contents(study(keys, 20, tmp_path / "local", workers=1).folder)

        with monkeypatch.context() as patch, pytest.raises(SurroundingsError, match=r"Install .*tontine 0\.1"):
            patch.setattr(cluster, "version", lambda name: "0.1")
            cluster.summarise_there(work, address, int)

        client.close()
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
        with pytest.raises(SurroundingsError, match="was lost"):
            cluster.summarise_there(work, address, lambda paths: scheduler.kill())


def test_a_scheduler_that_cannot_be_used_is_a_message(tmp_path, monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    command = ["study", "default", "--paths", "5", "--out", str(tmp_path / "out"), "--scheduler"]
    address = f"127.0.0.1:{free_port()}"
    assert main([*command, address]) == 3
    assert "no Dask scheduler answers" in capsys.readouterr().err
    for malformed in (f"ftp://{address}", "127.0.0.1", " "):
        assert main([*command, malformed]) == 2
        assert "Write it like" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*command, address]) == 2
    assert "tontine[cluster]" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
