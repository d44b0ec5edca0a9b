"""`tontine verify`: checks a member's statement against a head hash, or writes a page that does."""

import argparse

from ledger.text import printable
from simulator.cli.output import add_json_flag
from simulator.cli.statement import print_statement
from simulator.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine verify`."""
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="a file from `tontine statement --out`, or an erasure's receipt"
    )
    parser.add_argument("--head", metavar="HASH", help="the pool's head hash, from a source you trust")
    parser.add_argument("--page", metavar="FILE", help="write an HTML page on which members check statements offline")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Check the statement, and print its rows and then the verdict. With --page, write the page instead."""
    if args.page is not None:
        return _write_page(args)
    if args.file is None or args.head is None:
        raise InputError("give a statement's FILE and --head HASH, or --page FILE to write the page for members.")
    from ledger import verify

    rows = verify(args.file, args.head)
    verdict = [] if args.json else rows.attrs.pop("notes")
    print_statement(rows, args.json)
    for line in verdict:
        print(printable(line))
    return 0


def _write_page(args: argparse.Namespace) -> int:
    """Write the page, and say who should hand it out."""
    if args.file is not None or args.head is not None or args.json:
        raise InputError("--page takes no statement, --head or --json: the page asks the member. Give it alone.")
    from ledger import verification_page

    path = verification_page(args.page)
    print(printable(f"Written to {path}. Members should get it from someone other than the pool's operator."))
    return 0
