"""Reads users' files: tabular ones and TOML."""

from simulator.files.columns import ABSENT, Columns, is_placeholder, read_columns, read_layout
from simulator.files.dates import month_number
from simulator.files.header import FileLayout
from simulator.files.numbers import CellError, Mark, decimal_mark, looks_numeric, parse_number
from simulator.files.options import FileOptions, file_options, merged_options
from simulator.files.problems import PER_CENT_FROM, Problems, checked_whole, nearest, per_cent_doubt, shown, suggest
from simulator.files.reader import read_sheets
from simulator.files.selection import Selection, chosen_sheets, find_columns, narrowed, one_column, paste
from simulator.files.settings import Settings, check_settings, unknown_key
from simulator.files.sheet import Cell, Sheet
from simulator.files.text import fold, read_bytes, tidy
from simulator.files.toml import Key, Origin, read_toml, thousands_fault
from simulator.files.units import FREQUENCIES, times_a_year

__all__ = [
    "ABSENT",
    "FREQUENCIES",
    "PER_CENT_FROM",
    "Cell",
    "CellError",
    "Columns",
    "FileLayout",
    "FileOptions",
    "Key",
    "Mark",
    "Origin",
    "Problems",
    "Selection",
    "Settings",
    "Sheet",
    "check_settings",
    "checked_whole",
    "chosen_sheets",
    "decimal_mark",
    "file_options",
    "find_columns",
    "fold",
    "is_placeholder",
    "looks_numeric",
    "merged_options",
    "month_number",
    "narrowed",
    "nearest",
    "one_column",
    "parse_number",
    "paste",
    "per_cent_doubt",
    "read_bytes",
    "read_columns",
    "read_layout",
    "read_sheets",
    "read_toml",
    "shown",
    "suggest",
    "thousands_fault",
    "tidy",
    "times_a_year",
    "unknown_key",
]
