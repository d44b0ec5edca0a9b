"""Reads a pool's members, from a members file and from [[cohorts]] blocks. Start with `membership.py`.

- `membership.py` joins the two sources, and `pensions.py` turns running pensions into the capital that buys them.
- `rows.py` reads a members file, whose headings `columns.py` lists. Each topic has a file: `names.py`, `lives.py`
  (age and tables) with `sexes.py`, `status.py` (dead, retired or saving), `retirement.py`, `amounts.py`,
  `benefits.py` (what a death leaves to others) and `unused.py` (columns that may matter, but are not read).
- `amendments.py` reads the amended row of a known member, and `amended_file.py` a scenario's file of such rows.
- `grouping.py` puts the rows into cohorts and names these. `cohorts.py` makes one cohort, and reads the blocks.
"""
