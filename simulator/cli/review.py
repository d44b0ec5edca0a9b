"""`tontine review`: sets actual against expected deaths, and suggests a scale for each table."""

import argparse

from simulator.cli.output import add_json_flag, note, print_rows

_FORMATS = {
    "deaths": ",",
    "expected": ",.1f",
    **dict.fromkeys(("ratio", "low", "high", "ratio_by_capital", "credibility"), ".3f"),
    "scale": ".4f",
    "pension_change": "+z.2%",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine review`."""
    parser.add_argument("folder", metavar="DIR", help="an operated pool or a run")
    parser.add_argument("--by", default="table", metavar="table|age|year", help="split each table's row further")
    parser.add_argument("--report", metavar="FILE", help="also write an HTML page with charts")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Print the rows of the review."""
    from simulator.drivers.reviews import review

    print_rows(review(args.folder, by=args.by, report=args.report), args.json, _FORMATS)
    if args.report:
        note(f"The page is {args.report}.")
    return 0
