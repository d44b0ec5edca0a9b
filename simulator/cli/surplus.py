"""`tontine surplus`: says where a contract's surplus comes from, and what premium dynamics is worth."""

import argparse

from simulator.cli.chart_option import add_chart_flag, save_chart
from simulator.cli.output import add_json_flag, print_rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine surplus`."""
    parser.add_argument("model", metavar="MODEL", help="a model file, or an example's name such as endowment")
    parser.add_argument("--by-year", action="store_true", help="give the surplus that arises in each contract year")
    add_json_flag(parser)
    add_chart_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Print the surplus of each source."""
    from simulator.valuation import surplus

    rows = surplus(args.model, by_year=args.by_year)
    money = "z,.2f" if rows["value"].abs().max() >= 10 else "z.6f"
    print_rows(rows, args.json, dict.fromkeys(rows.select_dtypes(float).columns, money))
    save_chart(args, "surplus", rows)
    return 0
