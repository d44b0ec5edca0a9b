"""`tontine run`: simulates a pool, settles each period on the ledger and writes the results."""

import argparse
import shlex

from ledger.chains.options import add_chain_options, chain_keywords
from ledger.text import printable
from simulator.cli.changes import add_set_flag, read_changes
from simulator.cli.output import print_remarks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine run`."""
    parser.add_argument(
        "scenario",
        nargs="?",
        metavar="SCENARIO",
        help="a TOML file, or a name from `tontine example` (default: default)",
    )
    parser.add_argument("--out", metavar="DIR", help="the folder for the results (default: runs/NAME)")
    parser.add_argument("--seed", type=int, metavar="N", help="use this seed in place of the scenario's")
    add_set_flag(parser)
    parser.add_argument("--path", type=int, metavar="K", help="replay this path of the scenario's study")
    parser.add_argument(
        "--no-ledger", action="store_true", help="skip contract and register: faster, but not auditable"
    )
    add_chain_options(parser)
    parser.add_argument("--receipts", metavar="DIR", help="write a receipt here for each member whose record is erased")
    parser.add_argument("--resume", action="store_true", help="finish an interrupted run")
    parser.add_argument("--overwrite", action="store_true", help="replace a run that is in the folder")


def execute(args: argparse.Namespace) -> int:
    """Run the scenario, print its summary, and say how to check it."""
    from simulator.drivers.runs import run
    from simulator.output.results import REPORT

    result = run(
        args.scenario,
        args.out,
        seed=args.seed,
        changes=read_changes(args.set),
        path=args.path,
        ledger=not args.no_ledger,
        receipts=args.receipts,
        resume=args.resume,
        overwrite=args.overwrite,
        progress=True,
        **chain_keywords(args),
    )
    print_remarks(result.notes, result.warnings)
    lines = [result.summary(), "", f"The results are in {result.folder}; open {result.folder / REPORT}."]
    if result.head:
        lines += [
            "Keep the head elsewhere. To check the run:",
            f"  tontine audit {shlex.quote(str(result.folder))} --head {result.head}",
        ]
    print(printable("\n".join(lines)))
    return 0
