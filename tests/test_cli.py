import subprocess
import sys

import pytest

import simulator
from simulator.cli import main
from simulator.cli.dispatch import COMMANDS


def test_help_imports_nothing_slow():
    script = f"""
import contextlib, sys
from simulator.cli import main
for command in {list(COMMANDS)}:
    with contextlib.suppress(SystemExit):
        main([command, "--help"])
print(sorted({{"numpy", "pandas", "pydantic", "web3", "matplotlib"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()[-1] == "[]"


def test_a_mistyped_command_or_example_gets_the_nearest(capsys):
    assert main(["adit"]) == 2
    assert main(["example", "defualt"]) == 2
    assert "`tontine audit`" in (said := capsys.readouterr().err)
    assert "Did you mean default?" in said


def test_a_printed_example_loads_as_the_shipped_one(tmp_path, capsys):
    assert main(["example", "default"]) == 0
    (tmp_path / "mine.toml").write_text(capsys.readouterr().out, "utf-8")
    assert simulator.load_scenario(tmp_path / "mine.toml").settings == simulator.load_scenario("default").settings


def test_a_failing_disk_is_exit_3(monkeypatch, capsys):
    def full(name):
        raise OSError(28, "No space left on device", "somewhere")

    monkeypatch.setattr("simulator.inputs.catalogue.example", full)
    assert main(["example", "default"]) == 3
    assert "somewhere: No space left" in capsys.readouterr().err


@pytest.mark.parametrize("terminal", [True, False])
def test_a_progress_bar_shows_on_a_terminal_only(terminal, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    assert main(["run", "goecke-100", "--set", "years=5", "--no-ledger", "--out", str(tmp_path)]) == 0
    assert ("0/5" in capsys.readouterr().err) == terminal
