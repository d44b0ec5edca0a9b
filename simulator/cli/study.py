import argparse
import shlex

from simulator.cli.changes import add_set_flag, read_changes, read_variations
from simulator.cli.output import note


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a TOML file, or a name from `tontine example`")
    parser.add_argument("--paths", type=int, required=True, metavar="N", help="how many paths to simulate")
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
    from ledger.text import printable
    from simulator.drivers.studies import study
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
    for text in result.notes:
        note(f"note: {text}")
    for text in result.warnings:
        note(f"warning: {text}")
    replay = ["tontine", "run", args.scenario, "--path", "K"]
    replay += [] if args.seed is None else ["--seed", str(args.seed)]
    settings = [*args.set, *(f"{key}=VALUE" for key in result.variants[0].changes)]
    replay += [word for setting in settings for word in ("--set", setting)]
    lines = [result.summary(), "", f"The results are in {result.folder}; open {result.folder / REPORT}."]
    print(printable("\n".join([*lines, f"To replay path K with a ledger: {shlex.join(replay)}"])))
    return 0
