"""Simulates many paths of a scenario without a ledger, and writes their summary.

A *path* is one possible future: its returns, its trend of mortality and its members' lives. A *batch* is a range of
paths that are simulated together, as arrays. A *variant* is the scenario with one combination of the varied values.
Start with `driver.py`. From there a study goes this way:

1. `variants.py` lists the variants, and the `StudyPlan` of `summary.py` cuts their paths into batches.
2. `local.py` (with `worker.py`) or `cluster.py` hands the batches to workers.
3. The `PathSimulator` of `engine.py` settles a batch, by the same transition as a run. Its `Population` either draws
   numbers of deaths (`counts.py`) or follows each member (`members.py`, `event_schedule.py`, `path_holdings.py`).
   The random numbers come from `draws.py` and `binomial.py`.
4. `figures.py` and `income.py` take each year's measures, and the tallies of `tally.py` keep them in a `Summary`.
5. `study_tables.py` writes the summary into the folder that `folder.py` guards.

`given.py` has what differs where the user gives the paths, as a scenario set or a backtest.
`paths.py` turns one path into a scenario that replays as a run. `numpy_binomial.py` serves the audit of older ones.
"""

from simulator.drivers.studies.driver import study
from simulator.drivers.studies.paths import path_scenario

__all__ = ["path_scenario", "study"]
