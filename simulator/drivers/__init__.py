"""The four ways to drive the settlement. Each leaves its results in a folder.

- `runs` simulates one path, and records it on a ledger. Start there, with `runs/driver.py`.
- `operation` settles a real pool, one period for each command.
- `studies` simulates many paths without a ledger, and keeps their summary.
- `comparisons` is a study that sets an insured annuity and drawdown beside the pool.

The loose files are what they share. `engine.py` simulates a pool in memory. `settled_period.py` turns a settlement into
entries and rows, and `recorder.py` hands it to the register and the contract. `store.py` commits a folder's files.
"""
