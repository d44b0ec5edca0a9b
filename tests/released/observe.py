"""What a program can see of a release: its signatures, its flags and the figures of its examples.

The JSON files beside this one hold what version 1.0.0 showed, and are never made again. To keep a later release, run
`python -m tests.released.observe FOLDER` on it.
"""

import argparse
import importlib
import inspect
import json
import sys
import tempfile
from pathlib import Path

import pandas as pd

import ledger
import simulator
from simulator.cli.dispatch import COMMANDS

TIMES = [0, 5, 12.5, 19]


def public_functions():
    """Each public function and method, by its dotted name."""
    homes = {"simulator": simulator, "ledger": ledger, "simulator.charts": simulator.charts}
    found = {f"{home}.{name}": getattr(module, name) for home, module in homes.items() for name in module.__all__}
    methods = {"Run": ["summary"], "Study": ["summary"], "World": ["at", "scale_mortality", "scale_market"]}
    found |= {f"simulator.{k}.{m}": getattr(getattr(simulator, k), m) for k, names in methods.items() for m in names}
    return {name: function for name, function in found.items() if inspect.isfunction(function)}


def parameters(function):
    """Each parameter as "name: kind" or "name: kind = default", in order."""
    return [
        f"{p.name}: {p.kind.description}" + ("" if p.default is p.empty else f" = {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def arguments(command):
    """How a command takes each of its flags, and each of its words, which are numbered from 1."""
    parser = argparse.ArgumentParser(add_help=False)
    importlib.import_module(f"simulator.cli.{command}").add_arguments(parser)
    found, words = {}, 0
    for action in parser._actions:
        words += not action.option_strings
        for name in action.option_strings or [f"word {words}"]:
            found[name] = {
                "values": {None: "1"}.get(action.nargs, str(action.nargs)),
                "repeats": isinstance(action, argparse._AppendAction),
                "required": action.required,
                "choices": action.choices and sorted(action.choices),
            }
    return found


def columns(frame, rows=5):
    """A table's length, and for each column a few evenly spaced cells. The sum of a column of numbers comes last."""
    chosen = sorted({round(i * (len(frame) - 1) / (rows - 1)) for i in range(rows)}) if len(frame) else []
    found = {"rows": [len(frame)]}
    for name, column in frame.items():
        cells = column.iloc[chosen].tolist() + ([column.sum()] if pd.api.types.is_numeric_dtype(column) else [])
        found[name] = [_cell(cell) for cell in cells]
    return found


def _cell(value):
    if isinstance(value, str):
        return value
    return None if pd.isna(value) else float(f"{value:.12g}")


def figures(example, folder):
    """The tables that an example gives, by their names."""
    purpose = simulator.example(example).splitlines()[0]
    if "`tontine bonus`" in purpose:
        return {"bonus": columns(simulator.bonus(example, [0.25, 1]), 12)}
    if "`tontine reserve`" in purpose:
        return {"reserve": columns(simulator.reserve(example, TIMES), 12)}
    run = simulator.run(example, folder, ledger=False)
    tables = {name: getattr(run, name) for name in ("pool", "cohorts", "events", "fairness", "premiums", "deletion")}
    return {name: columns(table) for name, table in tables.items() if table is not None}


def _write(path, groups):
    """JSON with a line for each innermost entry, so that a difference is easy to read."""

    def lines(value, indent):
        if not isinstance(value, dict) or "values" in value:
            return json.dumps(value)
        inner = (f"{indent} {json.dumps(key)}: {lines(entry, indent + ' ')}" for key, entry in value.items())
        return "{\n" + ",\n".join(inner) + f"\n{indent}}}"

    path.write_text(lines(groups, "") + "\n")


def main(target):
    _write(target / "signatures.json", {name: parameters(f) for name, f in public_functions().items()})
    _write(target / "commands.json", {command: arguments(command) for command in COMMANDS})
    with tempfile.TemporaryDirectory() as scratch:
        _write(target / "figures.json", {n: figures(n, Path(scratch, n)) for n in simulator.examples().name})
    vary = {"pool.rule": ["homogeneous", "overlay"]}
    simulator.study("homogeneous", 50, target / "study", changes={"years": 4}, vary=vary, workers=1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
