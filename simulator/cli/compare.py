"""`tontine compare`: sets a pool's rules beside an insured annuity and drawdown, and writes a board paper."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ledger.text import printable
from simulator.cli.changes import add_set_flag, read_changes, read_variations
from simulator.cli.output import add_json_flag, flag_of, note, print_remarks, print_rows
from simulator.errors import InputError

if TYPE_CHECKING:
    from simulator.output.comparison import Comparison

_OF_SIMULATION = (
    "rules",
    "paths",
    "risk_aversion",
    "to_age",
    "load",
    "discount",
    "name",
    "vary",
    "design",
    "seed",
    "workers",
    "scheduler",
    "out",
)
"""The options that a finished comparison cannot take."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine compare`."""
    add = parser.add_argument
    add(
        "scenario",
        metavar="SCENARIO",
        help="a TOML file, a name from `tontine example`, or a comparison's folder whose paper is to be written anew",
    )
    add("--rules", metavar="A,B", help="the pool's rules to compare (default: the scenario's own)")
    add(
        "--vary",
        action="append",
        metavar="KEY=A,B",
        help="make a design of each value, as in pool.interest=0.01,0.02 or portfolios.NAME.stocks=0.3,0.6",
    )
    add(
        "--design",
        action="append",
        nargs="+",
        metavar=("NAME", "KEY=VALUE"),
        help="name a design and the keys that make it, as in Smooth pool.spread=5; repeat it for each design",
    )
    add("--paths", type=int, metavar="N", help="how many paths to simulate (default: 10,000; fewer for a large fund)")
    add("--risk-aversion", type=float, metavar="GAMMA", help="for the certainty equivalent, 0 to 10 (default: 3)")
    add("--to-age", type=int, metavar="AGE", help="where drawdown and the certainty equivalent end (default: 100)")
    add(
        "--load", type=float, metavar="SHARE", help="the insurer's load on its price (default: [annuity] load, or 0.05)"
    )
    add("--discount", type=float, metavar="RATE", help="a yearly rate for the certainty equivalent (default: 0)")
    add("--name", metavar="TEXT", help="the paper's title (default: the scenario's name)")
    add("--language", default="en", metavar="en|de", help="the paper's language (default: en)")
    add("--currency", default="", metavar="SIGN", help="shown with the paper's amounts, such as EUR or £")
    add("--out", metavar="DIR", help="the folder for the results (default: runs/NAME-comparison)")
    add("--seed", type=int, metavar="N", help="use this seed in place of the scenario's")
    add_set_flag(parser)
    add("--workers", type=int, metavar="N", help="processes on this machine (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="work on the Dask cluster with this scheduler")
    add("--overwrite", action="store_true", help="replace a study or a comparison that is in the folder")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Compare the designs, or write a finished comparison's paper anew, and print the result."""
    from simulator.drivers.projections.comparing import compare
    from simulator.output.results import REPORT
    from simulator.output.results.study_folder import COMPARISON

    given = {name: getattr(args, name) for name in _OF_SIMULATION if getattr(args, name) is not None}
    if Path(args.scenario, COMPARISON).is_file():
        result = _write_paper_anew(args, given)
    else:
        given["vary"] = read_variations(args.vary or ())
        given["design"] = _read_designs(args.design or ())
        result = compare(
            args.scenario,
            **given,
            language=args.language,
            currency=args.currency,
            changes=read_changes(args.set),
            overwrite=args.overwrite,
            progress=True,
        )

    own_warnings = [caution.text for caution in result.cautions or ()]
    only_own = [text for text in own_warnings if not any(told.endswith(text) for told in result.study.warnings)]
    print_remarks(result.study.notes, [*result.study.warnings, *only_own])
    if result.insurers_interest is None:
        note("note: the annuity is not ranked. To rank it, compare the scenario with --set annuity.interest=RATE.")
    if result.cut_short:
        note(f"note: the scenario ends before everyone is {result.to_age}. --set years=none follows them for life.")
    if args.json:
        print_rows(result.cohorts, as_json=True)
    else:
        print(printable(result.summary()))
        print(printable(f"The results are in {result.folder}; the paper is {result.folder / REPORT}."))
    return 0


def _read_designs(options: Iterable[list[str]]) -> dict[str, dict[str, Any]]:
    """Return each design's changes by its name, from the words of each `--design`."""
    designs = {}
    for name, *words in options:
        if name in designs:
            raise InputError(f"--design names {name:.60} twice. Give each design a name of its own.")
        designs[name] = read_changes(words)
    return designs


def _write_paper_anew(args: argparse.Namespace, given: dict[str, Any]) -> "Comparison":
    """Write the paper of a finished comparison, and refuse any option that would need a new simulation."""
    from ledger.disk import write_whole
    from simulator.output.comparison import open_comparison
    from simulator.output.results import REPORT

    refused = list(given)
    if args.set:
        refused.append("set")
    if refused:
        raise InputError(
            f"{args.scenario} is a finished comparison, so {flag_of(refused[0])} cannot change it. "
            "Give --language and --currency alone, or give the scenario."
        )
    result = open_comparison(args.scenario)
    write_whole(result.folder / REPORT, result.paper(args.language, args.currency))
    return result
