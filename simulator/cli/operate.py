"""`tontine operate`: settles a real pool one period at a time, and lists its payments."""

from __future__ import annotations

import argparse
import re
import shlex
from typing import TYPE_CHECKING

from ledger.chains.options import add_chain_options, chain_keywords
from ledger.text import printable
from simulator.cli.changes import add_set_flag, read_changes
from simulator.cli.output import add_json_flag, as_sentence, note, print_remarks_of, print_rows
from simulator.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from simulator.drivers.operation import OperatedPool

_FILE = """a CSV or Excel file, or one with its options as in a scenario: '{file="a.xlsx", sheet="May"}'"""
_MONEY = {"payable": ",.2f", "paid": ",.2f", "recoverable": ",.2f"}
_TITLES = {
    "booked": "What happens to single members",
    "recoveries": "Paid after the death",
    "reconciliation": "From the fund's value to the return",
}
"""The tables that come before a settlement's figures, by their keys in `attrs`."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the steps of `tontine operate`, each with its arguments."""
    steps = parser.add_subparsers(dest="step", metavar="STEP", required=True)

    def step(name: str, purpose: str, *, sends: bool) -> argparse.ArgumentParser:
        """Add one step. One that `sends` to the chain takes the chain's options."""
        command = steps.add_parser(name, help=purpose, description=as_sentence(purpose))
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

    _add_settle_arguments(step("settle", "settle the open period and open the next", sends=True))

    payments = step("payments", "list what is due at an opening, for the bank", sends=False)
    _add_payments_arguments(payments)
    recoveries = step("recoveries", "list the money that moved after a death", sends=False)
    recoveries.add_argument("--out", metavar="FILE", help="write the list to a .csv, .xlsx or .json file")
    for command in (payments, recoveries):
        command.add_argument("--overwrite", action="store_true", help="replace that file if it exists")
    step("status", "say where the pool stands", sends=False)
    rekey = step("rekey", "hand the pool over to a new signing key", sends=True)
    rekey.add_argument(
        "--new-keystore",
        metavar="FILE",
        help="the new key, with its password in TONTINE_NEW_KEYSTORE_PASSWORD (default: TONTINE_NEW_PRIVATE_KEY)",
    )
    step("upgrade", "carry an open pool of an earlier format over into the newest", sends=True)
    step("close", "end the pool for good", sends=True)


def _add_payments_arguments(payments: argparse.ArgumentParser) -> None:
    payments.add_argument(
        "period", nargs="?", metavar="PERIOD", help="the period whose list you want (default: the latest)"
    )
    payments.add_argument("--payees", metavar="FILE", help=f"the names and accounts of those who are paid: {_FILE}")
    payments.add_argument("--sender", metavar="FILE", help="for SEPA: a TOML file with the fund's name and iban")
    payments.add_argument("--date", metavar="DAY", help="for SEPA: the day on which the bank pays, as 2028-01-03")
    payments.add_argument(
        "--leave-out", action="append", default=[], metavar="MEMBER", help="do not pay this member yet; may be repeated"
    )
    payments.add_argument(
        "--refunds", action="store_true", help="list what goes back since it came in after a death, and nothing else"
    )
    payments.add_argument(
        "--out", metavar="FILE", help="write a SEPA credit transfer (.xml), or the list as .csv, .xlsx or .json"
    )


def _add_settle_arguments(settle: argparse.ArgumentParser) -> None:
    settle.add_argument(
        "period", metavar="PERIOD", help="the open period: 2025, or 2025-03 for its third month or quarter"
    )
    outcome = settle.add_mutually_exclusive_group(required=True)
    outcome.add_argument(
        "--return",
        dest="returns",
        action="append",
        metavar="R",
        help="the period's return, as 0.004 or 0.4%%; with several funds FUND=R for each",
    )
    outcome.add_argument(
        "--value",
        action="append",
        metavar="V",
        help="the custodian's value of the fund at the period's end; with several funds FUND=V for each",
    )
    settle.add_argument("--inflation", metavar="R", help="the period's rise of prices")
    settle.add_argument(
        "--events",
        action="append",
        metavar="FILE",
        help=f"deaths, contributions and other facts; may be repeated: {_FILE}",
    )
    settle.add_argument(
        "--again",
        action="append",
        metavar="FILE",
        help="like --events, for contributions that are meant to repeat earlier ones, as in a standing payroll",
    )
    settle.add_argument(
        "--members", metavar="FILE", help="entrants, amended members, and savers' new premiums or retirement ages"
    )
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


def execute(args: argparse.Namespace) -> int:
    """Carry out one step on the pool, and print its list or its figures."""
    from simulator.drivers.operation import OperatedPool

    if args.step == "start":
        return _start(args)
    pool = OperatedPool(args.folder, **chain_keywords(args))
    if args.step == "settle":
        _report(pool, _settle(pool, args), args.json)
    elif args.step == "payments":
        _print_list(_payments(pool, args), args.json, args.out)
    elif args.step == "recoveries":
        _print_list(pool.recoveries(out=args.out, overwrite=args.overwrite), args.json, args.out)
    elif args.step == "status":
        _print_figures(pool.status(), args.json)
    elif args.step == "rekey":
        _report(pool, pool.rekey(args.new_keystore), args.json)
    elif args.step == "upgrade":
        _report(pool, pool.upgrade(), args.json)
    else:
        _report(pool, pool.close(), args.json)
    return 0


def _start(args: argparse.Namespace) -> int:
    """Start the pool, and print its figures with the notes and warnings on its scenario."""
    from simulator.drivers.operation import OperatedPool
    from simulator.output.run import open_run

    pool = OperatedPool.start(args.scenario, args.out, changes=read_changes(args.set), **chain_keywords(args))
    started = open_run(pool)
    figures = pool.status()
    figures.attrs["notes"] = started.notes
    figures.attrs["warnings"] = [*started.warnings, *figures.attrs["warnings"]]
    _report(pool, figures, args.json)
    return 0


def _settle(pool: OperatedPool, args: argparse.Namespace) -> pd.DataFrame:
    return pool.settle(
        args.period,
        _by_fund(args.returns, "--return takes one rate, or FUND=R once for each fund, as in --return shares=0.01."),
        value=_by_fund(
            args.value, "--value takes one amount, or FUND=V once for each fund, as in --value shares=9500."
        ),
        events=args.events,
        again=args.again,
        members=args.members,
        changes=read_changes(args.set),
        inflation=args.inflation,
        receipts=args.receipts,
        dry_run=args.dry_run,
    )


def _payments(pool: OperatedPool, args: argparse.Namespace) -> pd.DataFrame:
    return pool.payments(
        args.period,
        out=args.out,
        overwrite=args.overwrite,
        payees=args.payees,
        sender=args.sender,
        date=args.date,
        leave_out=args.leave_out,
        refunds=args.refunds,
    )


def _by_fund(words: list[str] | None, usage: str) -> str | dict[str, str] | None:
    """Return the one figure of --return or --value, or each fund's. One word may list several funds, with commas."""
    if words is None:
        return None
    if len(words) == 1 and "=" not in words[0]:
        return words[0]
    parts = []
    for word in words:
        lists_several = word.count("=") > 1  # otherwise a comma is a decimal comma
        parts += word.split(",") if lists_several else [word]
    pairs = [part.rpartition("=") for part in parts]
    figures = {fund.strip(): figure for fund, _, figure in pairs}
    if "" in figures or len(figures) < len(pairs):
        raise InputError(usage)
    return figures


def _report(pool: OperatedPool, figures: pd.DataFrame, as_json: bool) -> None:
    """Print the figures of a step that changes the pool, and say how to check its new head."""
    _print_figures(figures, as_json)
    head = figures["head"].tolist()[0]
    if head is None:
        note("This was a dry run, and nothing has changed.")
    else:
        audit = f"tontine audit {shlex.quote(str(pool.folder))} --head {head}"
        note(f"Keep the head elsewhere. To check the pool:\n  {audit}")


def _print_list(rows: pd.DataFrame, as_json: bool, out: str | None) -> None:
    """Print a list for the bank, or say in which file it is."""
    if as_json or out is None:
        print_rows(rows, as_json, _MONEY | {"amount": ",.6f"})
    else:
        print_remarks_of(rows)
        note(f"The list is in {out}.")


def _print_figures(figures: pd.DataFrame, as_json: bool) -> None:
    """Print a line for each figure, after what was booked and what is to be recovered."""
    from decimal import Decimal

    import pandas as pd

    if as_json:
        print_rows(figures, as_json=True)
        return
    print_remarks_of(figures)
    for name, title in _TITLES.items():
        if rows := figures.attrs.get(name):
            print(f"{title}:")
            money = {key: ",.2f" for row in rows for key, value in row.items() if isinstance(value, Decimal)}
            print_rows(pd.DataFrame(rows), False, money)
            print()
    for key, value in figures.iloc[0].items():
        if value is not None:
            text = format(value, ",.2f" if isinstance(value, Decimal) else "")
            print(printable(f"{key!s:16} {text}"))
