"""`tontine bonus`: values an activity bonus whose data are deleted after a time."""

import argparse

from simulator.cli.chart_option import add_chart_flag, save_chart
from simulator.cli.output import add_json_flag, numbers, print_rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine bonus`."""
    parser.add_argument("model", metavar="MODEL", help="a model file, or the example's name, activity-bonus")
    parser.add_argument("--keep", type=numbers, required=True, metavar="H,H", help="years for which step data are kept")
    add_json_flag(parser)
    add_chart_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Print the bonus of each class, for each time that the data are kept."""
    from simulator.valuation import bonus

    rows = bonus(args.model, args.keep)
    money = "z,.2f" if rows["mean"].abs().max() >= 100 else "z.6f"
    print_rows(rows, args.json, dict.fromkeys(("mean", "gap", "gap_error"), money))
    save_chart(args, "bonus", rows)
    return 0
