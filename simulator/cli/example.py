"""`tontine example`: lists the shipped examples, or prints one to start from."""

import argparse
import sys

from simulator.cli.output import add_json_flag, note, print_rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine example`."""
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print; save it with > my.toml")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Print the named example, or the list of all."""
    from simulator.inputs.catalogue import example, examples

    if args.name is None:
        print_rows(examples(), args.json)
        if not args.json:
            note("\nPrint one to start from: tontine example default > my.toml")
    else:
        sys.stdout.write(example(args.name))
    return 0
