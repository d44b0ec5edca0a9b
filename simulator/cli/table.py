import argparse
import re
import tomllib
from collections.abc import Collection
from typing import Any

from simulator.cli.chart_option import add_chart_flag, save_chart
from simulator.cli.output import add_json_flag, print_rows
from simulator.errors import InputError

_KEY = re.compile(r'`([a-z_]+)( = (?:"(?:[^"\\]|\\.)*"|[^`"])+)?`')


def _pair(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (name.strip() and sign):
        raise argparse.ArgumentTypeError(f"{text!r} needs a name, a = and a value, like age=Edad")
    return name.strip(), value.strip()


_PAIRS: dict[str, Any] = {"action": "append", "type": _pair}
_FILE_FLAGS: dict[str, dict[str, dict[str, Any]]] = {
    "where a file holds several tables": {
        "sex": {"metavar": "S", "help": "male, female or total"},
        "period": {"metavar": "P", "help": "a year or a span of years, like 2022/24"},
        "by": {"choices": ["calendar-year", "birth-year"], "help": "what its years are, to follow a generation"},
        "sheet": {"metavar": "S", "help": "a workbook's sheet, by name or by number from 1"},
        "column": {"metavar": "C", "help": "a header, or a number from 1"},
        "label": {"action": "append", "metavar": "L", "help": "any other text that marks it; may be repeated"},
        "rows": {"metavar": "A-B", "help": "the file's lines to read, like 102-143"},
        "where": {**_PAIRS, "metavar": "HEADER=VALUE", "help": "keep the rows with this value; may be repeated"},
        "select": {"action": "store_true", "help": "use the select rates, not only the ultimate ones"},
    },
    "where a file does not say": {
        "columns": {**_PAIRS, "metavar": "NAME=C", "help": "the column of age, year, q, p, l or m; may be repeated"},
        "first_age": {"type": int, "metavar": "A", "help": "the lowest age, where the file has codes or no ages"},
        "select_by": {"choices": ["attained-age", "entry-age"], "help": "what the rows of a select grid are"},
        "measure": {"choices": ["q", "p", "l", "m"], "help": "what the figures are"},
        "unit": {"metavar": "U", "help": "one, per-cent, per-mille, per-10000 or per-100000"},
        "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark: . or ,"},
        "encoding": {"metavar": "E", "help": "a text file's encoding, like cp1250"},
    },
}
FILE_KEYS = tuple(key for flags in _FILE_FLAGS.values() for key in flags)


def add_arguments(parser: argparse.ArgumentParser) -> None:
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


def add_file_flags(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add the flags that pick a table in a file and say how to read it."""
    for title, flags in _FILE_FLAGS.items():
        group = parser.add_argument_group(title)
        for key, details in flags.items():
            if key not in without:
                group.add_argument(_flag(key), **details)


def file_keys(args: argparse.Namespace, without: Collection[str] = ()) -> dict[str, Any]:
    """The keys of [tables] that those flags have given."""
    keys = {key: getattr(args, key) for key in FILE_KEYS if key not in without}
    keys["columns"] = keys.get("columns") and {name: _heading(text) for name, text in keys["columns"]}
    if pairs := keys.get("where"):
        keys["where"] = {header: [value for name, value in pairs if name == header] for header, _ in pairs}
    return {key: value for key, value in keys.items() if value is not None and value is not False}


def _heading(text: str) -> str | int:
    """A short number counts the columns, and a longer one, such as a year, is a header."""
    return int(text) if text.isdecimal() and len(text) < 4 else text


def execute(args: argparse.Namespace) -> int:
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


def as_flags(message: str, keys: Collection[str]) -> str:
    """Rewrite these keys where a message names them, such as `sex = "male"`, as they are typed here: --sex male."""

    def rewrite(match: re.Match[str]) -> str:
        if match[1] not in keys:
            return match[0]
        if match[2] is None:
            return _flag(match[1])
        try:
            value = tomllib.loads(f"value{match[2]}")["value"]
        except tomllib.TOMLDecodeError:
            return match[0]
        if isinstance(value, dict):
            value = [f"{name}={each}" for name, each in value.items()]
        values = value if isinstance(value, list) else [value]
        return " ".join(f"{_flag(match[1])} {_quoted(str(each))}" for each in values)

    return _KEY.sub(rewrite, message)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _quoted(value: str) -> str:
    """In double quotes where needed, which every shell takes."""
    return value if re.fullmatch(r"[\w./+=-]+", value) else '"' + re.sub(r'(["$`\\])', r"\\\1", value) + '"'
