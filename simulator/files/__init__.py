"""Reads users' files: tabular ones and TOML."""

from simulator.files.columns import ABSENT, Columns, FileOptions, read_columns
from simulator.files.header import fold
from simulator.files.numbers import CellError, Mark, decimal_mark, looks_numeric, parse_number
from simulator.files.problems import PER_CENT_FROM, Problems, checked_whole, nearest, per_cent_doubt, shown, suggest
from simulator.files.reader import read_sheets
from simulator.files.settings import Settings, check_settings, unknown_key
from simulator.files.sheet import Cell, Sheet
from simulator.files.text import read_bytes, tidy
from simulator.files.toml import Key, Origin, read_toml, thousands_fault

__all__ = [
    "ABSENT",
    "PER_CENT_FROM",
    "Cell",
    "CellError",
    "Columns",
    "FileOptions",
    "Key",
    "Mark",
    "Origin",
    "Problems",
    "Settings",
    "Sheet",
    "check_settings",
    "checked_whole",
    "decimal_mark",
    "fold",
    "looks_numeric",
    "nearest",
    "parse_number",
    "per_cent_doubt",
    "read_bytes",
    "read_columns",
    "read_sheets",
    "read_toml",
    "shown",
    "suggest",
    "thousands_fault",
    "tidy",
    "unknown_key",
]
