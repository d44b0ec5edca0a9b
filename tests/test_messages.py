"""A message names flags on the command line, and keywords in Python."""

import argparse
import importlib
import inspect

import pytest

import tontine
from ledger.errors import InputError, command_line, for_caller
from simulator.cli import main


@pytest.mark.parametrize(
    ("typed", "called"),
    [
        (
            "Give another --out, or replace it with --overwrite.",
            "Give another `out=`, or replace it with `overwrite=True`.",
        ),
        ("--no-ledger excludes --set (and --to-age).", "`ledger=False` excludes `changes=` (and `to_age=`)."),
        ("Finish it with `tontine run --resume`.", None),
        ("a--b, old --copy/m.csv, old --copy.csv, '--out' and -- are the user's", None),
    ],
)
def test_flags_become_keywords(typed, called):
    assert str(InputError(typed)) == (called or typed)
    with command_line():
        assert str(InputError(f"{InputError(typed)}")) == typed


def test_one_fault_is_worded_for_each_caller(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["run", "--out", str(tmp_path / "file")]) == 2
    assert "with --out." in capsys.readouterr().err
    with pytest.raises(InputError, match="with `out=`"):
        tontine.run("default", tmp_path / "file")


@pytest.mark.parametrize("command", ["run", "study", "audit", "verify", "export"])
def test_the_keyword_for_each_flag_exists(command):
    parser = argparse.ArgumentParser(add_help=False)
    importlib.import_module(f"simulator.cli.{command}").add_arguments(parser)
    parameters = inspect.signature(getattr(tontine, command)).parameters
    for action in parser._actions:
        for flag in set(action.option_strings) - {"--json", "--chart", "--page"}:  # Each has a function of its own.
            name, value = for_caller(flag).strip("`").split("=")
            assert name in parameters
            assert bool(value) == (action.nargs == 0), f"{flag} takes no value, so list it in ledger.errors._SWITCHES"
