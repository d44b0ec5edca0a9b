"""What a program can see of a release: its names, signatures and flags, and the figures of some pools.

The folders beside this file hold what each version showed, and are never made again. To keep a later release, run
`python -m tests.released.observe FOLDER` on it.
"""

import argparse
import importlib
import inspect
import json
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

import ledger
import simulator
import tontine
from simulator.cli.dispatch import COMMANDS
from tests.released import pools

HERE = Path(__file__).parent
TIMES = [0, 5, 12.5, 19]
PACKAGES = {"simulator": simulator, "ledger": ledger, "simulator.charts": simulator.charts, "tontine": tontine}
METHODS = {
    "simulator.Run": "summary",
    "simulator.Study": "summary",
    "simulator.World": "at scale_mortality scale_market",
    "simulator.Comparison": "summary paper",
    "simulator.OperatedPool": "__init__ start settle payments recoveries status close",
    "ledger.Audit": "summary",
}
VERDICT = ["behind", "behind_error", "among_best"]
"""The columns of a comparison's ranking that name a winner. Version 1.1.0 named one without the insurer's own basis."""
ROUNDING = 1e-4
"""Money is rounded to a millionth in each account and year, and a later format may round in another place."""
RATES = {"q", "return", "funding_ratio", "adjustment", "credited_return", "expected_gain", "spread", "annuity"}


def released(name):
    """The entries of the file of this name, by version and key, for all releases that have it."""
    files = sorted(HERE.glob(f"*/{name}.json"))
    return {(path.parent.name, key): entry for path in files for key, entry in json.loads(path.read_text()).items()}


def public_names():
    """What each package exports."""
    return {home: sorted(package.__all__) for home, package in PACKAGES.items()}


def public_functions():
    """Each public function and method, by its dotted name."""
    found = {
        f"{home}.{name}": getattr(PACKAGES[home], name) for home, names in public_names().items() for name in names
    }
    for owner, methods in METHODS.items():
        found |= {f"{owner}.{method}": getattr(found[owner], method) for method in methods.split()}
    return {name: function for name, function in found.items() if inspect.isroutine(function)}


def parameters(function):
    """Each parameter as "name: kind" or "name: kind = default", in order."""
    return [
        f"{p.name}: {p.kind.description}" + ("" if p.default is p.empty else f" = {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def parsers():
    """The parser of each command, and of each of its steps, such as "operate settle"."""
    found = {}
    for command in COMMANDS:
        parser = found[command] = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"simulator.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                found |= {f"{command} {step}": inner for step, inner in action.choices.items()}
    return found


def arguments(parser):
    """How a command takes each of its flags, and each of its words, which are numbered from 1."""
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
        if any(isinstance(cell, Decimal) for cell in column):
            column = column.astype(float)
        cells = column.iloc[chosen].tolist() + ([column.sum()] if pd.api.types.is_numeric_dtype(column) else [])
        found[name] = [_cell(cell) for cell in cells]
    return found


def _cell(value):
    if isinstance(value, str):
        return value
    return None if pd.isna(value) else float(f"{value:.12g}")


def example_figures(example, folder):
    """The tables that an example gives, by their names."""
    purpose = simulator.example(example).splitlines()[0]
    if "`tontine bonus`" in purpose:
        return {"bonus": columns(simulator.bonus(example, [0.25, 1]), 12)}
    if "`tontine reserve`" in purpose:
        return {"reserve": columns(simulator.reserve(example, TIMES), 12)}
    return run_figures(simulator.run(example, folder, ledger=False))


def run_figures(run):
    tables = {name: getattr(run, name) for name in ("pool", "cohorts", "events", "fairness", "premiums", "deletion")}
    return {name: columns(table) for name, table in tables.items() if table is not None}


def study_figures(study):
    """Each measure has a table of its own, so that a large figure cannot hide a small one in a column's sum."""
    found = {"cuts": columns(study.cuts)}
    for name in ("bands", "outcomes"):
        for measure, rows in getattr(study, name).groupby("measure"):
            found[f"{name} of {measure}"] = columns(rows, 3)
    return found


def comparison_figures(comparison):
    return {
        "pool": columns(comparison.pool),
        "cohorts": columns(comparison.cohorts, 12),
        "ages": columns(comparison.ages),
        "differences": columns(comparison.differences),
        "ranking": columns(comparison.ranking.drop(columns=VERDICT)),
    }


def operated_figures(pool):
    """The books, every list for the bank, and the statements of a pensioner, a couple and a saver."""
    books = simulator.open_run(pool)
    found = {"pool": columns(books.pool), "cohorts": columns(books.cohorts), "recoveries": columns(pool.recoveries())}
    for period in [*pools.SETTLEMENTS, "2029-02"]:
        found[f"payments of {period}"] = columns(pool.payments(period), 12)
    for member in ("anna", "gustav", "ida"):
        rows = tontine.statement(pool, member)
        settled = rows[rows.settled] if "settled" in rows else rows  # From format 3 on, the open period has a row too.
        found[f"statement of {member}"] = columns(settled)
    found["status"] = columns(pool.status().drop(columns="head"))
    return found


def figures(name, folder):
    """The tables of an example, or of one of the `pools`, which is made in this folder."""
    if name in pools.RUNS:
        return run_figures(simulator.run(pools.RUNS[name], folder, ledger=False))
    if name in pools.STUDIES:
        return study_figures(simulator.study(**pools.STUDIES[name], out=folder, workers=1))
    if name in pools.COMPARISONS:
        return comparison_figures(simulator.compare(**pools.COMPARISONS[name], out=folder, workers=1))
    if name == "operated":
        pool = pools.start_operated(folder)
        pools.settle_operated(pool, pools.SETTLEMENTS)
        return operated_figures(pool)
    return example_figures(name, folder)


def assert_same_figures(now, then, version, corrected=()):
    """Today's tables must have the figures that this version gave, but for the `corrected` columns.

    New columns may follow the old ones.
    """
    for table, old_columns in then.items():
        assert list(now[table])[: len(old_columns)] == list(old_columns), f"{table} of {version}"
        for column, cells in old_columns.items():
            if column.removesuffix("_error") in corrected:
                continue
            slack = 1e-10 if column in RATES else ROUNDING
            near = [pytest.approx(cell, rel=1e-9, abs=slack) if isinstance(cell, float) else cell for cell in cells]
            assert now[table][column] == near, f"{table}.{column} of {version}: {now[table][column]} for {cells}"


def _write(path, groups):
    """JSON with a line for each innermost entry, so that a difference is easy to read."""

    def lines(value, indent):
        if not isinstance(value, dict) or "values" in value:
            return json.dumps(value)
        inner = (f"{indent} {json.dumps(key)}: {lines(entry, indent + ' ')}" for key, entry in value.items())
        return "{\n" + ",\n".join(inner) + f"\n{indent}}}"

    path.write_text(lines(groups, "") + "\n")


def main(target):
    target.mkdir()
    _write(target / "names.json", public_names())
    _write(target / "signatures.json", {name: parameters(f) for name, f in public_functions().items()})
    _write(target / "commands.json", {command: arguments(parser) for command, parser in parsers().items()})
    found = {}
    for name in [*pools.RUNS, *pools.STUDIES, *pools.COMPARISONS, "operated", *simulator.examples().name]:
        with tempfile.TemporaryDirectory() as scratch:
            found[name] = figures(name, Path(scratch))
    _write(target / "figures.json", found)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
