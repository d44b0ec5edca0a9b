"""Reads the user's files, and gives a checked `Scenario` and checked facts. Start with `load.py`.

From top to bottom:

- `load.py` takes a scenario through the steps of loading, and `checks.py` has the checks and notes on the whole.
- `facts/` reads what happened to members, `members/` who they are, and `market/` the funds and their returns.
  `insurer.py` reads the insurer that a comparison sets beside the pool.
- `reading.py` has what these steps share: the checked keys, and the problems and notes so far.
- `keys.py` lists every key of a scenario file, with its range and its default.
- `document.py` finds a scenario's file and applies `--set`. `catalogue.py` lists the files in `examples/`.
- `tables/` reads mortality tables in their publishers' layouts.
- `files/` reads CSV files, workbooks and TOML, and knows nothing of pensions.
"""
