"""`tontine table`: shows a mortality table with its annuity factors."""

import argparse

from simulator.cli.chart_option import add_chart_flag, save_chart
from simulator.cli.file_flags import FILE_KEYS, add_file_flags, as_flags, file_keys
from simulator.cli.output import add_json_flag, print_rows
from simulator.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine table`."""
    add = parser.add_argument
    add("source", metavar="SOURCE", help="a file, de-male, de-female, de-unisex, or a published table like soa:958")
    add(
        "--interest",
        type=float,
        default=0.0,
        metavar="I",
        help="the annuity factor's interest; 0.03 is 3 %% (default 0)",
    )
    add("--last-age", type=int, metavar="A", help="close the table at this age")
    add("--birth-year", type=int, metavar="Y", help="follow this generation through a trend, an age shift or --by")
    add("--from-age", type=int, metavar="A", help="start at this age, which is also the age at entry of a select table")
    add("--scenario", metavar="FILE", help="take SOURCE as a name in this scenario's [tables]")
    add_json_flag(parser)
    add_chart_flag(parser)
    add_file_flags(parser)


def execute(args: argparse.Namespace) -> int:
    """Print the table, with messages that name flags."""
    from simulator.output.mortality_table import table

    options = {key: getattr(args, key) for key in ("interest", "last_age", "birth_year", "from_age", "scenario")}
    # With a scenario, the keys that a message names belong in its [tables].
    flags = {"birth_year"} if args.scenario else {*options, *FILE_KEYS}
    try:
        rows = table(args.source, **options, **file_keys(args))
    except InputError as error:
        raise InputError(as_flags(str(error), flags)) from None
    rows.attrs["notes"] = [as_flags(note, flags) for note in rows.attrs["notes"]]
    print_rows(rows, args.json, {"q": ".8f", "annuity": ".6f"})
    save_chart(args, "table", rows)
    return 0
