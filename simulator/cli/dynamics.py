import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.cli.chart_option import add_chart_flag, save_chart
from simulator.cli.output import add_json_flag, numbers, print_rows
from simulator.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_CHAIN = ("rate", "accept", "years")
_IN_FORCE = ("odds_per_year", "refusals", "contract_year")
_READING = ("sheet", "decimal", "encoding")
_OPTIONS = {
    "the expected premium": (_CHAIN, (*_IN_FORCE, "lapse", "death", "table", "sex", "age", "birth_year")),
    "--distribution": (_CHAIN, _IN_FORCE),
    "--doubling": (("rate",), ()),
    "--estimate": ((), ("by", "confidence", "logistic", "linear", "given", *_READING)),
}
"""For each kind of result, the options that it needs and those that it may have."""


def _probabilities(text: str) -> list[float]:
    values = numbers(text)
    if re.fullmatch(r"0,[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is two values; write 0.{text[2:]} for one, or 0.0,1.0 for two")
    return values


def _acceptance(text: str) -> tuple[int, list[float]]:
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


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
    add("--lapse", type=_probabilities, metavar="P,P", help="probabilities by contract year; the last holds on")
    add("--death", type=_probabilities, metavar="Q,Q", help="probabilities by contract year; the last holds on")
    add("--table", metavar="SOURCE", help="in place of --death: a table's name, such as de-unisex, or a file")
    add("--sex", metavar="S", help="which sex to read from the table's file")
    add("--age", type=int, metavar="A", help="the member's age now")
    add("--birth-year", type=int, metavar="Y", help="for a table with a trend")
    others = parser.add_argument_group("other results")
    add = others.add_mutually_exclusive_group().add_argument
    add("--distribution", action="store_true", help="the distribution of the number of increases by year N")
    add("--doubling", action="store_true", help="the years until the premium, and the premium sum, have doubled")
    add("--estimate", metavar="FILE", help="estimate --accept from past decisions: member, year, event")
    add = parser.add_argument_group("with --estimate").add_argument
    add("--by", type=_names, metavar="COLUMN,COLUMN", help="columns whose values are groups, such as a tariff")
    add("--logistic", action="store_true", default=None, help="fit one logistic model, not a share for each group")
    add("--linear", type=_names, metavar="COLUMN,COLUMN", help="columns that enter that model as numbers")
    add("--given", type=_pair, action="append", metavar="COLUMN=VALUE", help="whose --accept the fit should give")
    add("--confidence", type=float, metavar="LEVEL", help="of the estimate's intervals (default 0.95)")
    add = parser.add_argument_group("how to read the file of --estimate").add_argument
    add("--sheet", metavar="S", help="a workbook's sheet, by name")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="E", help="a text file's encoding, like cp1250")


def _given(args: argparse.Namespace, result: str) -> dict[str, Any]:
    """The options that were given, none of which may be missing or without effect."""
    every = dict.fromkeys(name for needed, optional in _OPTIONS.values() for name in (*needed, *optional))
    given = {name: getattr(args, name) for name in every if getattr(args, name) is not None}
    needed, optional = _OPTIONS[result]
    if missing := [f"--{name}" for name in needed if name not in given]:
        raise InputError(f"{result} needs {' and '.join(missing)}. `tontine dynamics --help` explains the options.")
    if unused := [f"--{name.replace('_', '-')}" for name in given if name not in (*needed, *optional)]:
        raise InputError(f"{result} does not use {' or '.join(unused)}. Leave that out.")
    return given


def _contract(args: argparse.Namespace, result: str) -> dict[str, Any]:
    given = _given(args, result)
    if len(args.rate) > 1:
        raise InputError("only --doubling takes several rates. Give one, with a decimal point: --rate 0.03.")
    if len(dict(args.accept)) < len(args.accept):
        raise InputError("--accept is given twice for one contract year. Write a later one as YEAR:P,P,P.")
    if given.pop("sex", None) is not None:
        if args.table is None or not Path(args.table).exists():
            raise InputError("--sex picks the rates in a table's file. Name one with --table, or leave --sex out.")
        given["table"] = {"file": args.table, "sex": args.sex}
    trend = {"odds_per_year": given.pop("odds_per_year")} if "odds_per_year" in given else {}
    return given | {"rate": args.rate[0], "accept": dict(args.accept) | trend}


def _estimate(args: argparse.Namespace) -> "pd.DataFrame":
    from simulator.valuation import estimate_acceptance

    options = _given(args, "--estimate")
    file = {"file": args.estimate} | {key: options.pop(key) for key in _READING if key in options}
    options["given"] = dict(args.given or ())
    rows = estimate_acceptance(file, **options)
    if accept := rows.attrs.get("accept"):
        flags = [
            f"--accept {key}:{','.join(f'{p:.6f}' for p in value)}"
            if isinstance(key, int)
            else f"--odds-per-year {value:.6f}"
            for key, value in accept.items()
        ]
        rows.attrs["notes"].append(f"for this command: {' '.join(flags)}")
    return rows


def execute(args: argparse.Namespace) -> int:
    from simulator.valuation import doubling, dynamics, dynamics_distribution

    if args.estimate is not None:
        rows = _estimate(args)
    elif args.doubling:
        rows = doubling(**_given(args, "--doubling"))
    elif args.distribution:
        rows = dynamics_distribution(**_contract(args, "--distribution"))
    else:
        try:
            rows = dynamics(**_contract(args, "the expected premium"))
        except InputError as error:
            if "Pick one" not in str(error):
                raise
            remedy = "Only --sex picks here. Save one table as a file of age and q, or give its keys from Python"
            raise InputError(f"{error}\n{remedy}: dynamics(..., table={{'file': ..., 'column': ...}}).") from None
    print_rows(rows, args.json, {name: ".6f" for name in rows.select_dtypes(float).columns if name != "rate"})
    save_chart(args, "dynamics", rows)
    return 0
