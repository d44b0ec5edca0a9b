"""Runs one path of a scenario into a folder: results, register and ledger.

Start with `driver.py`, which decides whether a run starts or goes on, and then read `writing.py`, the loop over the
periods. `folder.py` keeps finished and unfinished runs apart. `run_tables.py` writes the CSV files, with the help of
`event_log.py`, `premiums.py` and `deletion.py`. `disclosure.py` has the warning before health records reach a node.
"""

from simulator.drivers.runs.driver import run

__all__ = ["run"]
