"""The `tontine` command: parse, call, print. Start with `dispatch.py`, which lists the commands.

Each command is the module of its name. It holds no logic of its own, but calls one function of the Python interface.
The commands share `output.py` (rows and notes), `changes.py` (--set and --vary), `chart_option.py` (--chart) and
`file_flags.py` (the flags that say how to read a table's file).
"""

from simulator.cli.dispatch import main

__all__ = ["main"]
