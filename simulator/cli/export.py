"""`tontine export`: writes the results of a run or a study as an Excel workbook."""

import argparse

from simulator.cli.output import add_json_flag, note, print_rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine export`."""
    parser.add_argument("folder", metavar="DIR", help="the folder of a run or a study")
    parser.add_argument("--out", metavar="FILE", help="the workbook (default: DIR/results.xlsx)")
    parser.add_argument("--no-events", action="store_true", help="leave out a run's events, which name its members")
    parser.add_argument("--overwrite", action="store_true", help="replace the workbook if it exists")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Write the workbook, and list its sheets."""
    from simulator.output.report.workbook import export

    rows = export(args.folder, args.out, events=not args.no_events, overwrite=args.overwrite)
    print_rows(rows, args.json, {"rows": ","})
    note(f"The workbook is {rows.attrs['file']}.")
    return 0
