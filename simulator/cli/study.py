"""`tontine study`: simulates many possible futures, and gives the range of their results."""

import argparse
import shlex
from collections.abc import Iterable

from ledger.text import printable
from simulator.cli.changes import add_set_flag, read_changes, read_variations
from simulator.cli.output import print_remarks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine study`."""
    parser.add_argument(
        "scenario", metavar="SCENARIO", help="a TOML file, a name from `tontine example`, or an operated pool"
    )
    parser.add_argument(
        "--paths",
        type=int,
        metavar="N",
        help="how many paths to simulate (default: those of a scenario set or backtest)",
    )
    parser.add_argument("--out", metavar="DIR", help="the folder for the results (default: runs/NAME-study)")
    parser.add_argument("--seed", type=int, metavar="N", help="use this seed in place of the scenario's")
    add_set_flag(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="compare these values on the same random numbers, as in cohorts.members=100,1000; may be repeated",
    )
    parser.add_argument(
        "--tolerance",
        type=float,
        default=0.1,
        metavar="SHARE",
        help="a pension is stable while it is at most this far below its plan (default: 0.1)",
    )
    parser.add_argument(
        "--horizon",
        type=int,
        default=20,
        metavar="YEARS",
        help="for how long after the first pension outcomes.csv looks at cuts (default: 20)",
    )
    parser.add_argument("--workers", type=int, metavar="N", help="processes on this machine (default: one a core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on the Dask cluster with this scheduler")
    parser.add_argument("--overwrite", action="store_true", help="replace a study that is in the folder")


def execute(args: argparse.Namespace) -> int:
    """Run the study, print its summary, and say how to replay one of its paths."""
    from simulator.drivers.projections import is_pool
    from simulator.drivers.projections.studying import study
    from simulator.output.results import REPORT

    result = study(
        args.scenario,
        args.paths,
        args.out,
        seed=args.seed,
        changes=read_changes(args.set),
        vary=read_variations(args.vary),
        tolerance=args.tolerance,
        horizon=args.horizon,
        workers=args.workers,
        scheduler=args.scheduler,
        overwrite=args.overwrite,
        progress=True,
    )
    print_remarks(result.notes, result.warnings)
    lines = [result.summary(), "", f"The results are in {result.folder}; open {result.folder / REPORT}."]
    if not is_pool(args.scenario):
        lines.append(f"To replay path K with a ledger: {_replay_command(args, result.variants[0].changes)}")
    print(printable("\n".join(lines)))
    return 0


def _replay_command(args: argparse.Namespace, varied_keys: Iterable[str]) -> str:
    """Return the command that runs one path of this study, with K and each VALUE left to fill in."""
    words = ["tontine", "run", args.scenario, "--path", "K"]
    if args.seed is not None:
        words += ["--seed", str(args.seed)]
    for setting in args.set:
        words += ["--set", setting]
    for key in varied_keys:
        words += ["--set", f"{key}=VALUE"]
    return shlex.join(words)
