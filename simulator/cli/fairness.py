"""`tontine fairness`: gives each kind of member's expected gain in the first year."""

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
    "unfair_to": ",",
    "worst_gain": "+z.3%",
    "best_gain": "+z.3%",
    "mean_spread": ".3%",
}
_MOST_ROWS = 24
"""So many rows of one rule fit a screen, and are printed without being asked for."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine fairness`."""
    parser.add_argument("scenario", metavar="SCENARIO", help="a TOML file, or a name from `tontine example`")
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--rules", type=lambda text: text.split(","), metavar="A,B", help="compare these rules (default: the pool's)"
    )
    which.add_argument("--all-rules", dest="rules", action="store_const", const="all", help="compare all rules")
    parser.add_argument("--details", action="store_true", help="print a row for each kind of member, not for each rule")
    parser.add_argument("--seed", type=int, metavar="N", help="the seed for the returns, where these have to be drawn")
    add_set_flag(parser)
    add_json_flag(parser)
    add_chart_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Print the expected gains: for each kind of member where they fit a screen, and otherwise for each rule."""
    from simulator.gains.check import MATERIAL
    from simulator.gains.comparison import by_rule, fairness

    rows = fairness(args.scenario, rules=args.rules, seed=args.seed, changes=read_changes(args.set))
    save_chart(args, "fairness", rows)
    if args.json:
        print_rows(rows, as_json=True)
        return 0
    if args.details or (rows.rule.nunique() == 1 and len(rows) <= _MOST_ROWS):
        # The table for people leaves out the columns that say nothing, and gives the pool's one figure once.
        silent = [name for name in ("premium", "standard_error") if not rows[name].any()]
        print_rows(rows.drop(columns=[*silent, "effective_pool_size"]), False, _FORMATS)
        meaning = "expected_gain and spread are fractions of the capital left after the pension."
    else:
        print_rows(by_rule(rows), False, _FORMATS)
        members = rows.members.sum() // rows.rule.nunique()
        meaning = (
            f"Gains and spreads are in % of the capital left after the pension. unfair_to counts those of the "
            f"{members:,} members who can expect to gain or lose more than {MATERIAL:.1%}. --details prints every row."
        )
    print(f"\nThe effective pool size is {rows['effective_pool_size'].iloc[0]:,.1f}.", flush=True)
    note(meaning)
    return 0
