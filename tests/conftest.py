"""Fixtures that several areas share: the outside tools, which .ci/run installs under .tools, and a node."""

import gc
import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

ROOT = Path(__file__).parent.parent
NODE_MODULES = ROOT / ".tools" / "node_modules"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "tables").is_dir(), reason="needs the publishers' files in ../shared")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure on the embedded chain takes many minutes
)
settings.load_profile("seeded")

# The matrices are small, so more threads only wait for each other and for the other process of tests.
os.environ.setdefault("OMP_NUM_THREADS", "1")
gc.set_threshold(100_000)  # as the command does


def pytest_addoption(parser):
    parser.addoption(
        "--compare-evms",
        action="store_true",
        help="also run every transaction and call of this process on stock py-evm, and fail where it differs",
    )


def pytest_collection_finish():
    """Spare the collector of garbage the modules and tests, which stay to the end."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _compare_evms(request):
    with pytest.MonkeyPatch.context() as monkeypatch:
        if request.config.getoption("--compare-evms"):
            from tests.ledger.evms import compare_from_now_on

            compare_from_now_on(monkeypatch)
        yield


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    count = sum(needs_shared.kwargs["reason"] in report.longrepr[2] for report in skipped)
    terminalreporter.write_line(f"{count} cases were skipped for want of the publishers' files in ../shared")


def foundry(name):
    """The path of anvil or cast; skips the test where there is none."""
    found = [*NODE_MODULES.glob(f"@foundry-rs/{name}-*/bin/{name}"), shutil.which(name)][0]
    if found is None:
        pytest.skip(f"{name} is not installed")
    return str(found)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running_anvil(*options):
    port = free_port()
    command = [foundry("anvil"), "--host", "127.0.0.1", "--port", str(port), "--silent", *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


@pytest.fixture
def anvil():
    """The URL of a new node on 127.0.0.1."""
    with running_anvil() as url:
        yield url


@pytest.fixture
def fastest_chain(request):
    """The URL of a node where anvil is installed, and otherwise None, which stands for the embedded chain."""
    try:
        foundry("anvil")
    except pytest.skip.Exception:
        return None
    return request.getfixturevalue("anvil")


@pytest.fixture(autouse=True, scope="session")
def _anvil_on_the_path():
    """`--anvil` looks for it there."""
    for folder in NODE_MODULES.glob("@foundry-rs/anvil-*/bin"):
        os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture(autouse=True, scope="session")
def _no_key_of_the_developer():
    for name in [name for name in os.environ if name.startswith("TONTINE_") and "KEY" in name]:
        os.environ.pop(name, None)
