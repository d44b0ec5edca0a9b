"""The whole audit: the ledger's checks, and those that derive again all that the ledger was told.

Start with `checks`, the list of the checks with the sentence that each proves. They run in that order, and each adds
what it has established to `known_inputs`.

- What the pool was given: `stored_scenario` reads it from the folder, and `rebuilt_scenario` builds it again from the
  keys in run.json. `scenarios` holds these and the auditor's own copy against each other, with `differences`.
- What should have happened: `expected_events` runs the events again, and `paths` does so for a path of a study.
- What the ledger has: `books` checks whole accounts, `entries` and `events` check the members' entries with
  `entry_columns`, and `pages` checks the report. `facts` checks the entries that an opening makes of a history, with
  `fact_amounts`, and `selection` warns of those by which a dying pensioner could gain.
- What only an operated pool needs: `rates` judges the tables that were set, and `opening` works out the open period.
  `told` and `entrants` hold the register against the later files that `own_files` reads. `letters` makes the letters
  again, and `bank_file` holds the transfers against the list.

A kind of fact that buys units needs no code here: `facts` reads its description in `scenario/facts.py`.
"""

from simulator.auditing.checks import audit

__all__ = ["audit"]
