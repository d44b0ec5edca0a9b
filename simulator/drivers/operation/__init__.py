"""Operates a real pool, one period at a time, and writes to its members.

Start with `pool.py`, which has the commands. A command loads the pool (`state.py`), works out a step in memory
(`steps.py`), and only then puts it on record (`recording.py`). `folder.py` says how a step survives a crash.
`handover.py` and `upgrade.py` are the two steps that change no books: a new key, and a new format.

A step takes in the returns (`market.py`) or a value (`fund_value.py`), the facts (`events.py`, with `known.py`,
`followups.py` and `opening.py`), a members file (`members.py` for entrants, `known_members` for the others) and new
assumptions (`assumptions.py`, `stored_tables.py`, `declarations.py`). It gives out the lists for the bank
(`payments.py`, `holds.py`, `recoveries.py`), the figures that a command shows (`views.py`) and the letters
(`letter.py`), which are imported from there, so that a settlement does not load them.
"""

from simulator.drivers.operation.pool import OperatedPool

__all__ = ["OperatedPool"]
