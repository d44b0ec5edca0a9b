import argparse

from simulator.cli.changes import add_set_flag, read_changes
from simulator.cli.chart_option import add_chart_flag, save_chart
from simulator.cli.output import add_json_flag, note, print_rows

_FORMATS = {
    "capital": ",.2f",
    "premium": ",.2f",
    "members": ",",
    "expected_gain": "z.6f",
    "spread": ".6f",
    "standard_error": ".1e",
    "effective_cohort_size": ",.1f",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a TOML file, or a name from `tontine example`")
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--rules", type=lambda text: text.split(","), metavar="A,B", help="compare these rules (default: the pool's)"
    )
    which.add_argument("--all-rules", dest="rules", action="store_const", const="all", help="compare all rules")
    parser.add_argument("--seed", type=int, metavar="N", help="for the returns, which are drawn if portfolios differ")
    add_set_flag(parser)
    add_json_flag(parser)
    add_chart_flag(parser)


def execute(args: argparse.Namespace) -> int:
    from simulator.gains import fairness

    rows = fairness(args.scenario, rules=args.rules, seed=args.seed, changes=read_changes(args.set))
    save_chart(args, "fairness", rows)
    if args.json:
        print_rows(rows, as_json=True)
        return 0
    # The table for people leaves out the columns that say nothing, and gives the pool's one figure once.
    silent = [name for name in ("premium", "standard_error") if not rows[name].any()]
    print_rows(rows.drop(columns=[*silent, "effective_pool_size"]), False, _FORMATS)
    print(f"\nThe effective pool size is {rows['effective_pool_size'].iloc[0]:,.1f}.", flush=True)
    note("expected_gain and spread are fractions of the capital left after the pension.")
    return 0
