"""`tontine verify`: checks a member's statement against a head hash."""

import argparse

from ledger.text import printable
from simulator.cli.output import add_json_flag
from simulator.cli.statement import print_statement


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine verify`."""
    parser.add_argument("file", metavar="FILE", help="a file from `tontine statement --out`, or an erasure's receipt")
    parser.add_argument("--head", metavar="HASH", required=True, help="the pool's head hash, from a source you trust")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Check the statement, and print its rows and then the verdict."""
    from ledger import verify

    rows = verify(args.file, args.head)
    verdict = [] if args.json else rows.attrs.pop("notes")
    print_statement(rows, args.json)
    for line in verdict:
        print(printable(line))
    return 0
