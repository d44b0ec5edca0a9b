"""`tontine reserve`: gives a contract's reserves by Thiele's equations."""

import argparse

from simulator.cli.chart_option import add_chart_flag, save_chart
from simulator.cli.output import add_json_flag, numbers, print_rows

_MONEY = (
    "reserve",
    "due",
    "markov_reserve",
    "markov_error",
    "deletion_term",
    "merging_term",
    "cross_subsidy",
    "premium",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine reserve`."""
    parser.add_argument("model", metavar="MODEL", help="a model file, or an example's name such as sickness")
    parser.add_argument("--at", type=numbers, required=True, metavar="T,T", help="times, in years from the model's age")
    parser.add_argument("--onset", type=float, metavar="Z", help="value the row impaired for a life that fell ill at Z")
    parser.add_argument(
        "--detail",
        action="store_true",
        help="add probabilities, backward rates, the deletion or merging term, and the cross-subsidy",
    )
    add_json_flag(parser)
    add_chart_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Print each state's reserve at each time."""
    from simulator.valuation import reserve

    rows = reserve(args.model, args.at, onset=args.onset, detail=args.detail)
    money = "z,.2f" if rows["reserve"].abs().max() >= 1000 else "z.6f"
    formats = dict.fromkeys(rows.columns.drop(["time", "state"]), "z.6f") | dict.fromkeys(_MONEY, money)
    print_rows(rows, args.json, formats)
    save_chart(args, "reserve", rows)
    return 0
