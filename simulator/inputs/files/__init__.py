"""Reads users' files, tabular ones and TOML. It knows nothing of pools.

Start with `read_layout` in `columns.py`. A tabular file passes through these steps:

1. `reader.py` makes a `Sheet` of cells, through `text.py` and `delimited.py`, or `workbook.py` and `survey.py`.
2. `header.py` finds the row of headings, by a `FileLayout` (`file_layout.py`) and by what the user says
   (`options.py`, `selection.py`). All matching of headings and of sheets' names is in `matching.py`.
3. `body.py` tells the data from totals and remarks, and `rows.py` holds the cells and notes each fault by its line.
4. `columns.py` reads a column as a type, with `numbers.py`, `amounts.py`, `dates.py` and `units.py`.

`toml.py` parses TOML, `settings.py` checks its keys, and `problems.py` collects the messages.
"""

from simulator.inputs.files.columns import ABSENT, Columns, is_placeholder, read_columns, read_layout
from simulator.inputs.files.dates import month_number
from simulator.inputs.files.file_layout import FileLayout
from simulator.inputs.files.matching import chosen_sheets, fold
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
from simulator.inputs.files.selection import Selection, narrowed
from simulator.inputs.files.settings import Settings, check_settings, unknown_key
from simulator.inputs.files.sheet import Cell, Sheet
from simulator.inputs.files.text import read_bytes, tidy
from simulator.inputs.files.toml import Key, Origin, paste, read_toml, thousands_fault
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
    "fold",
    "is_placeholder",
    "looks_numeric",
    "merged_options",
    "month_number",
    "narrowed",
    "nearest",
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
