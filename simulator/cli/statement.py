"""`tontine statement`: shows one member's account, or writes every member's statement and letter."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from ledger.model.kinds import KINDS
from simulator.cli.output import add_json_flag, note, print_remarks, print_rows
from simulator.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_ALWAYS_SHOWN = ("paid_in", "pension", "inheritance", "death_benefit", "capital")
_OF_ENTRIES = [kind.column for kind in KINDS.values() if kind.column]
_MONEY = tuple(dict.fromkeys(["paid_in", "pension", "growth", "costs", "inheritance", *_OF_ENTRIES, "capital"]))
"""The columns of a statement that hold money."""
_WHY = ("change", "investment", "mortality", "basis", "rest")
"""A pension's change, and the factors that explain it."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine statement`."""
    parser.add_argument("folder", metavar="DIR", help="the folder of a run or of an operated pool")
    parser.add_argument("member", nargs="?", metavar="MEMBER", help="the member's name, such as women-65-1")
    parser.add_argument("--all", action="store_true", help="write every member's statement and letter to --out FOLDER")
    parser.add_argument("--language", choices=("en", "de"), help="for payees who have none (default: en)")
    parser.add_argument("--currency", default="", metavar="SIGN", help="shown with the letters' amounts, such as EUR")
    parser.add_argument("--name", metavar="TEXT", help="what the letters call the pool (default: the scenario's name)")
    parser.add_argument("--payees", metavar="FILE", help="the names, addresses and languages of those who get letters")
    parser.add_argument("--sender", metavar="FILE", help="the fund's name, address and own texts, in TOML")
    parser.add_argument("--date", metavar="DAY", help="the letters' date, such as 2028-01-15 (default: today)")
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="write the statement with its proofs to this file, for `tontine verify`; with --all, a folder",
    )
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    """Print one member's statement, or with --all write those of all members."""
    if args.all:
        return _write_all(args)
    letter_flags = (args.language, args.currency, args.name, args.payees, args.sender, args.date)
    if args.member is None or any(letter_flags):
        raise InputError("name one member, or give --all. Only --all writes letters, and takes their flags.")
    from ledger import statement

    print_statement(statement(args.folder, args.member, args.out), args.json)
    return 0


def print_statement(rows: pd.DataFrame, as_json: bool) -> None:
    """Print a statement's rows, for a person or as JSON."""
    if not as_json and "period" in rows:
        rows = _for_a_person(rows)
    print_rows(rows, as_json, dict.fromkeys(_MONEY, ",.2f") | dict.fromkeys(_WHY, "+z.2%"))


def _for_a_person(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with rates in place of factors, and without the columns that say nothing."""
    readable = rows.rename(columns=lambda name: name.removeprefix("change_"))
    readable[list(_WHY)] -= 1
    silent: set[str] = set()
    if not (readable.period > 1).any():
        silent.add("period")
    for name in (*_MONEY, "dates"):
        if name in readable and name not in _ALWAYS_SHOWN and not readable[name].any():
            silent.add(name)
    if readable.change.isna().all():
        silent.update(_WHY)
    order = ("year", "period", "cohort", "class", "events", *_MONEY, *_WHY, "dates")
    readable = readable[[name for name in order if name in readable and name not in silent]]
    readable.attrs = rows.attrs
    return readable


def _write_all(args: argparse.Namespace) -> int:
    """Write every member's statement and letter into the folder of --out."""
    if args.member is not None or args.out is None:
        raise InputError("--all takes no member, and needs a folder. Write it as in --all --out letters.")
    from simulator.drivers.operation.letter import letters

    rows = letters(
        args.folder,
        args.out,
        language=args.language or "en",
        currency=args.currency,
        name=args.name,
        payees=args.payees,
        sender=args.sender,
        date=args.date,
    )
    if args.json:
        print_rows(rows, True)
    else:
        for text in rows.attrs["notes"]:
            note(text)
        print_remarks(notes=(), warnings=rows.attrs["warnings"])
    return 0
