from __future__ import annotations

import argparse
import re
import shlex
from typing import TYPE_CHECKING

from ledger.chains.options import add_chain_options, chain_keywords
from ledger.text import printable
from simulator.cli.changes import add_set_flag, read_changes
from simulator.cli.output import add_json_flag, note, print_rows
from simulator.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FILE = """a CSV or Excel file, or one with its options as in a scenario: '{file="a.xlsx", sheet="May"}'"""
_MONEY = {"payable": ",.2f", "paid": ",.2f", "recoverable": ",.2f"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    steps = parser.add_subparsers(dest="step", metavar="STEP", required=True)

    def step(name: str, purpose: str, *, sends: bool) -> argparse.ArgumentParser:
        command = steps.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        if name != "start":
            command.add_argument("folder", metavar="DIR", help="the pool's folder")
        if sends:
            add_chain_options(command)
        add_json_flag(command)
        return command

    start = step("start", "create the ledger and open the first period", sends=True)
    start.add_argument("scenario", metavar="SCENARIO", help="a TOML file, or a name from `tontine example`")
    start.add_argument("--out", required=True, metavar="DIR", help="the pool's new folder")
    add_set_flag(start)

    settle = step("settle", "settle the open period and open the next", sends=True)
    settle.add_argument(
        "period", metavar="PERIOD", help="the open period: 2025, or 2025-03 for its third month or quarter"
    )
    settle.add_argument(
        "--return",
        dest="returns",
        action="append",
        required=True,
        metavar="R",
        help="the period's return, as 0.004 or 0.4%%; with several funds FUND=R for each",
    )
    settle.add_argument("--inflation", metavar="R", help="the period's rise of prices")
    settle.add_argument("--events", metavar="FILE", help=f"the period's deaths and other events: {_FILE}")
    settle.add_argument("--members", metavar="FILE", help="entrants, and savers' new premiums or retirement ages")
    settle.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change tables, interest or costs from the next opening on, as in pool.interest=0.015; may be repeated",
    )
    settle.add_argument("--receipts", metavar="DIR", help="write a receipt here for each member whose record is erased")
    settle.add_argument("--dry-run", action="store_true", help="show what would happen, and change nothing")
    # Without this, argparse takes a loss such as -1.2% for a flag.
    settle._negative_number_matcher = re.compile(r"-[0-9.]")

    payments = step("payments", "list what is due at an opening, for the bank", sends=False)
    payments.add_argument(
        "period", nargs="?", metavar="PERIOD", help="the period whose list you want (default: the latest)"
    )
    recoveries = step("recoveries", "list the pensions that were paid after a death", sends=False)
    for command in (payments, recoveries):
        command.add_argument("--out", metavar="FILE", help="write the list to a .csv, .xlsx or .json file")
        command.add_argument("--overwrite", action="store_true", help="replace that file if it exists")
    step("status", "say where the pool stands", sends=False)
    step("close", "end the pool for good", sends=True)


def execute(args: argparse.Namespace) -> int:
    from simulator.drivers.operation import OperatedPool
    from simulator.output.results import open_run

    if args.step == "start":
        pool = OperatedPool.start(args.scenario, args.out, changes=read_changes(args.set), **chain_keywords(args))
        started, figures = open_run(pool), pool.status()
        figures.attrs.update(notes=started.notes, warnings=[*started.warnings, *figures.attrs["warnings"]])
    else:
        pool = OperatedPool(args.folder, **chain_keywords(args))
    if args.step in ("payments", "recoveries"):
        period = [args.period] if args.step == "payments" else []
        rows = getattr(pool, args.step)(*period, out=args.out, overwrite=args.overwrite)
        _print_list(rows, args.json, args.out)
        return 0
    if args.step == "settle":
        figures = pool.settle(
            args.period,
            _returns(args.returns),
            events=args.events,
            members=args.members,
            changes=read_changes(args.set),
            inflation=args.inflation,
            receipts=args.receipts,
            dry_run=args.dry_run,
        )
    elif args.step != "start":
        figures = getattr(pool, args.step)()
    _print_figures(figures, args.json)
    if (head := figures["head"].tolist()[0]) is None:
        note("This was a dry run, and nothing has changed.")
    elif args.step != "status":
        audit = f"tontine audit {shlex.quote(str(pool.folder))} --head {head}"
        note(f"Keep the head elsewhere. To check the pool:\n  {audit}")
    return 0


def _returns(words: list[str]) -> str | dict[str, str]:
    if len(words) == 1 and "=" not in words[0]:
        return words[0]
    pairs = [part.rpartition("=") for word in words for part in (word.split(",") if word.count("=") > 1 else [word])]
    returns = {fund.strip(): rate for fund, _, rate in pairs}
    if "" in returns or len(returns) < len(pairs):
        raise InputError("--return takes one rate, or FUND=R once for each fund, as in --return shares=0.01.")
    return returns


def _remarks(rows: pd.DataFrame) -> None:
    for kind in ("note", "warning"):
        for text in rows.attrs.get(f"{kind}s", ()):
            note(f"{kind}: {text}")


def _print_list(rows: pd.DataFrame, as_json: bool, out: str | None) -> None:
    if as_json or out is None:
        print_rows(rows, as_json, _MONEY | {"amount": ",.6f"})
    else:
        _remarks(rows)
        note(f"The list is in {out}.")


def _print_figures(figures: pd.DataFrame, as_json: bool) -> None:
    """A row of figures as a line for each, after what was booked and what is to be recovered."""
    from decimal import Decimal

    import pandas as pd

    if as_json:
        return print_rows(figures, True)
    _remarks(figures)
    for name, title in (("booked", "What happens to single members"), ("recoveries", "Paid after the death")):
        if rows := figures.attrs.get(name):
            print(f"{title}:")
            print_rows(pd.DataFrame(rows), False, {"amount": ",.2f"})
            print()
    for key, value in figures.iloc[0].items():
        if value is not None:
            print(printable(f"{key!s:16} {format(value, ',.2f' if isinstance(value, Decimal) else '')}"))
    return None
