"""What an installation gives on every system: the package tontine, and the same head without the optional C code."""

import ast
import json
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import ledger
import simulator
import tontine
from tests.conftest import ROOT
from tests.pools import busy

WITHOUT_WHEELS = """
import json, os, sys
os.environ.pop("ETH_HASH_BACKEND", None)
sys.modules["sha3"] = sys.modules["coincurve"] = None
import tontine
assert not {"web3", "pandas", "numpy"} & set(sys.modules), "importing tontine must be quick"
result = tontine.run(json.loads(sys.argv[1]), sys.argv[2])
assert tontine.audit(result, head=result.head).passed
from eth_keys.backends import get_backend
from ledger.hashing import keccak
print(result.head, keccak(b"").hex(), type(get_backend()).__name__)
"""


def test_tontine_has_the_public_names_of_both_packages():
    assert set(simulator.__all__) & set(ledger.__all__) == {"audit"}
    assert dir(tontine) == tontine.__all__ == sorted({*simulator.__all__, *ledger.__all__})
    assert (tontine.run, tontine.audit) == (simulator.run, simulator.audit)
    assert tontine.__version__[0].isdigit()
    assert not hasattr(tontine, "nothing")


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_each_package_that_the_source_imports_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["cluster"]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
    ours = {"tontine", "simulator", "ledger"}
    files = [file for package in ours for file in (ROOT / package).rglob("*.py")]
    outside = {name.split(".")[0] for file in files for name in imported_by(file)} - ours - sys.stdlib_module_names
    installed = packages_distributions()
    distributions = {installed[name][0].lower().replace("_", "-") for name in outside & installed.keys()}
    assert "numpy" in distributions
    assert distributions - declared == set()


def test_head_and_journal_are_the_same_without_the_packages_that_lack_wheels(tmp_path):
    keys, folder = busy(2), tmp_path / "portable"
    command = [sys.executable, "-c", WITHOUT_WHEELS, json.dumps(keys), folder]
    head, empty_hash, backend = subprocess.check_output(command, cwd=ROOT, text=True).split()
    assert empty_hash == "c5d2460186f7233c927e7db2dcc703c0e500b653ca82273b7bfad8045d85a470"  # EIP-1052
    assert backend == "NativeECCBackend"
    usual = tontine.run(keys, tmp_path / "usual")
    assert head == usual.head
    assert (folder / "ledger.jsonl").read_bytes() == (usual.folder / "ledger.jsonl").read_bytes()
