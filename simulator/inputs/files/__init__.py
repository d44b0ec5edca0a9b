"""Reads users' files: tabular ones and TOML."""

from simulator.inputs.files.columns import ABSENT, Columns, is_placeholder, read_columns, read_layout
from simulator.inputs.files.dates import month_number
from simulator.inputs.files.header import FileLayout
from simulator.inputs.files.numbers import CellError, Mark, decimal_mark, looks_numeric, parse_number
from simulator.inputs.files.options import FileOptions, file_options, merged_options
from simulator.inputs.files.problems import (
    PER_CENT_FROM,
    Problems,
    checked_whole,
    nearest,
    per_cent_doubt,
    shown,
    suggest,
)
from simulator.inputs.files.reader import read_sheets
from simulator.inputs.files.selection import Selection, chosen_sheets, find_columns, narrowed, one_column, paste
from simulator.inputs.files.settings import Settings, check_settings, unknown_key
from simulator.inputs.files.sheet import Cell, Sheet
from simulator.inputs.files.text import fold, read_bytes, tidy
from simulator.inputs.files.toml import Key, Origin, read_toml, thousands_fault
from simulator.inputs.files.units import FREQUENCIES, times_a_year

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
