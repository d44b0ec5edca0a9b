"""`tontine dynamics`: gives the expected premiums under premium dynamics, or estimates how often rises are taken."""

import argparse
import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.cli.chart_option import add_chart_flag, save_chart
from simulator.cli.file_flags import FILE_KEYS, add_file_flags, as_flags, file_keys
from simulator.cli.output import add_json_flag, flag_of, numbers, print_rows
from simulator.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_CHAIN = ("rate", "accept", "years")
_IN_FORCE = ("odds_per_year", "refusals", "contract_year")
_TAKEN = ("by",)
"""A flag of `tontine table` that means something else here."""
_TABLE_FILE = tuple(key for key in FILE_KEYS if key not in _TAKEN)
_ANY_FILE = ("sheet", "rows", "where", "columns", "decimal", "encoding")
_OPTIONS = {
    "the expected premium": (_CHAIN, (*_IN_FORCE, "lapse", "death", "table", "age", "birth_year", *_TABLE_FILE)),
    "--distribution": (_CHAIN, _IN_FORCE),
    "--doubling": (("rate",), ()),
    "--estimate": ((), ("by", "confidence", "logistic", "linear", "given", "defaults", "options", *_ANY_FILE)),
}
"""For each kind of result, the options that it needs and those that it may have."""


def _probabilities(text: str) -> list[float]:
    """Return a list of probabilities, and refuse 0,8, which may have a decimal comma."""
    values = numbers(text)
    if re.fullmatch(r"0,[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is two values; write 0.{text[2:]} for one, or 0.0,1.0 for two")
    return values


def _acceptance(text: str) -> tuple[int, list[float]]:
    """Return the contract year and the probabilities of `YEAR:P,P,P`. Without a year, it is the first."""
    year, colon, probabilities = text.rpartition(":")
    if colon and not year.isdecimal():
        raise argparse.ArgumentTypeError(f"{year!r} is not a contract year; write it like 10:0.8,0.4,0.2")
    return int(year or 1), _probabilities(probabilities)


def _names(text: str) -> list[str]:
    return text.split(",")


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a name and a value; write it like tariff=classic")
    return name.strip(), value.strip()


def _options(text: str) -> dict[str, Any]:
    """Return the options of a file from a line of TOML."""
    try:
        return dict(tomllib.loads(f"options = {{ {text} }}")["options"])
    except tomllib.TOMLDecodeError:
        raise argparse.ArgumentTypeError(f"{text!r} is not an option; write it like 'rows = \"5-120\"'") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tontine dynamics`."""
    _add_contract_flags(parser)
    _add_result_flags(parser)
    add_file_flags(parser, without=_TAKEN)
    parser.epilog = (
        "The last two groups of flags read the file of --table. Some also read the file of --estimate, whose columns "
        f"are member, year and event: --{', --'.join(_ANY_FILE)}."
    )


def _add_contract_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that describe the contract, and those for the output."""
    add = parser.add_argument
    add("--rate", type=numbers, metavar="Z", help="the yearly increase, such as 0.03; with --doubling, one or several")
    add(
        "--accept",
        type=_acceptance,
        action="append",
        metavar="P,P,P",
        help="the probability of accepting after 0, 1, ... refusals in a row; "
        "repeat it as YEAR:P,P,P for the premiums from that contract year on",
    )
    add("--odds-per-year", type=float, metavar="F", help="multiplies the odds of accepting in each further year")
    add("--years", type=int, metavar="N", help="how many years, year 1 being now")
    add_json_flag(parser)
    add_chart_flag(parser)
    add = parser.add_argument_group("a contract in force").add_argument
    add("--refusals", type=int, metavar="J", help="refusals in a row so far (default 0)")
    add("--contract-year", type=int, metavar="C", help="the contract year that is now (default 1)")
    add = parser.add_argument_group("death and lapse").add_argument
    add("--lapse", type=_probabilities, metavar="P,P", help="probabilities by contract year; the last repeats")
    add("--death", type=_probabilities, metavar="Q,Q", help="probabilities by contract year; the last repeats")
    add("--table", metavar="SOURCE", help="in place of --death: a table's name, such as de-unisex, or a file")
    add("--age", type=int, metavar="A", help="the member's age now")
    add("--birth-year", type=int, metavar="Y", help="for a table with a trend")


def _add_result_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that ask for another result than the expected premium, and those of an estimate."""
    others = parser.add_argument_group("other results")
    add = others.add_mutually_exclusive_group().add_argument
    add("--distribution", action="store_true", help="the distribution of the number of increases by year N")
    add("--doubling", action="store_true", help="the years until the premium, and the premium sum, have doubled")
    add("--estimate", metavar="FILE", help="estimate --accept from past decisions: member, year, event")
    add = parser.add_argument_group("with --estimate").add_argument
    add("--by", type=_names, metavar="COLUMN,COLUMN", help="columns whose values are groups, such as a tariff")
    add("--logistic", action="store_true", default=None, help="fit one logistic model, not a share for each group")
    add("--linear", type=_names, metavar="COLUMN,COLUMN", help="columns that enter that model as numbers")
    add(
        "--given",
        type=_pair,
        action="append",
        metavar="COLUMN=VALUE",
        help="give --accept for contracts with this value",
    )
    add("--confidence", type=float, metavar="LEVEL", help="of the estimate's intervals (default 0.95)")
    add("--defaults", type=_pair, action="append", metavar="NAME=VALUE", help="for empty cells or a missing column")
    add(
        "--options",
        type=_options,
        action="append",
        metavar="LINE",
        help="any option of the file as a message shows it, like 'codes = { event = { 1 = \"accept\" } }'",
    )


def _given(args: argparse.Namespace, result: str) -> dict[str, Any]:
    """Return the options that were given, none of which may be missing or without effect."""
    every = dict.fromkeys(name for needed, optional in _OPTIONS.values() for name in (*needed, *optional))
    given = {name: getattr(args, name) for name in every if name not in _TABLE_FILE and getattr(args, name) is not None}
    given |= file_keys(args, without=_TAKEN)
    needed, optional = _OPTIONS[result]
    if missing := [f"--{name}" for name in needed if name not in given]:
        raise InputError(f"{result} needs {' and '.join(missing)}. `tontine dynamics --help` explains the options.")
    if unused := [flag_of(name) for name in given if name not in (*needed, *optional)]:
        raise InputError(f"{result} does not use {' or '.join(unused)}. Leave that out.")
    return given


def _contract(args: argparse.Namespace, result: str) -> dict[str, Any]:
    """Return the keywords of `dynamics` or `dynamics_distribution`."""
    given = _given(args, result)
    if len(args.rate) > 1:
        raise InputError("only --doubling takes several rates. Give one, with a decimal point: --rate 0.03.")
    if len(dict(args.accept)) < len(args.accept):
        raise InputError("--accept is given twice for one contract year. Write a later one as YEAR:P,P,P.")
    if picks := {key: given.pop(key) for key in _TABLE_FILE if key in given}:
        if args.table is None or not Path(args.table).exists():
            flag = flag_of(next(iter(picks)))
            raise InputError(f"{flag} picks the rates in a table's file. Name one with --table, or leave {flag} out.")
        given["table"] = {"file": args.table, **picks}
    accept = dict(args.accept)
    if "odds_per_year" in given:
        accept["odds_per_year"] = given.pop("odds_per_year")
    return given | {"rate": args.rate[0], "accept": accept}


def _take_file_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove from the options those that say how to read the file of decisions, and return them."""
    file: dict[str, Any] = {key: options.pop(key) for key in _ANY_FILE if key in options}
    if "defaults" in options:
        file["defaults"] = dict(options.pop("defaults"))
    for line in options.pop("options", ()):
        for key, value in line.items():
            both_tables = isinstance(value, dict) and isinstance(file.get(key), dict)
            file[key] = file[key] | value if both_tables else value
    return file


def _accept_as_flags(accept: dict[int | str, Any]) -> str:
    """Return a fitted `accept` as the flags of this command."""
    flags = []
    for key, value in accept.items():
        if isinstance(key, int):
            probabilities = ",".join(f"{probability:.6f}" for probability in value)
            flags.append(f"--accept {key}:{probabilities}")
        else:
            flags.append(f"--odds-per-year {value:.6f}")
    return " ".join(flags)


def _estimate(args: argparse.Namespace) -> "pd.DataFrame":
    """Return the rows of --estimate, with messages that name flags."""
    from simulator.valuation import estimate_acceptance
    from simulator.valuation.decisions import DecisionsFileError

    options = _given(args, "--estimate")
    file = _take_file_options(options)
    options["given"] = dict(args.given or ())
    try:
        rows = estimate_acceptance(file | {"file": args.estimate}, **options)
    except DecisionsFileError as error:
        raise InputError(f"{error}\nIf you need an option of the file, give its line as --options 'LINE'.") from None
    rows.attrs["notes"] = [as_flags(note, ("given",)) for note in rows.attrs["notes"]]
    if accept := rows.attrs.get("accept"):
        rows.attrs["notes"].append(f"for this command: {_accept_as_flags(accept)}")
    return rows


def _expected_premiums(args: argparse.Namespace) -> "pd.DataFrame":
    """Return the rows of the expected premium, with messages that name flags."""
    from simulator.valuation import dynamics

    keys_with_flags = (*_TABLE_FILE, "birth_year")
    try:
        rows = dynamics(**_contract(args, "the expected premium"))
    except InputError as error:
        raise InputError(as_flags(str(error), keys_with_flags)) from None
    rows.attrs["notes"] = [as_flags(note, keys_with_flags) for note in rows.attrs["notes"]]
    return rows


def execute(args: argparse.Namespace) -> int:
    """Print the result that the flags ask for."""
    from simulator.valuation import doubling, dynamics_distribution

    if args.estimate is not None:
        rows = _estimate(args)
    elif args.doubling:
        rows = doubling(**_given(args, "--doubling"))
    elif args.distribution:
        rows = dynamics_distribution(**_contract(args, "--distribution"))
    else:
        rows = _expected_premiums(args)
    print_rows(rows, args.json, {name: ".6f" for name in rows.select_dtypes(float).columns if name != "rate"})
    save_chart(args, "dynamics", rows)
    return 0
