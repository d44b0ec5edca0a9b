"""The manual's walk-through with cast, executed against anvil."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from ledger.chains.build import current_build
from tests.conftest import ROOT, foundry

SCRIPT = "".join(
    re.findall(r"^```bash\n(.*?)^```$", (ROOT / "docs/reference/own-pool.md").read_text("utf-8"), re.M | re.S)
)


def test_the_walk_through_deploys_the_newest_builds():
    assert re.findall(r"\$\(deploy (\S+)", SCRIPT) == [current_build(name).name for name in ("Token", "Vault", "Pool")]


@pytest.mark.slow
def test_the_walk_through_prints_what_it_says(anvil):
    assert SCRIPT.count("http://") == 1
    script = SCRIPT.replace("http://127.0.0.1:8545", anvil)
    assert anvil in script
    path = f"{Path(foundry('cast')).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-euo", "pipefail", "-c", script]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    promised = re.findall(r"# prints (\d+)", SCRIPT)
    assert [line.split()[0] for line in done.stdout.splitlines()] == promised != []
