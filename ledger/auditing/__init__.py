"""The audit: it replays a run's journal, and holds everything else in the folder against it.

Start with `checks`, the list of all checks with the sentence that each proves. `audit` runs that list.

- `evidence` is what the checks share. The first check is `ledger.replay`, on which the others build.
- `heads`, `node`, `manifest`, `terms`, `cells`, `deaths` and `files` each hold one thing against the replay.
- `register/` checks the members' entries, one period at a time.
- `result` is what the caller gets, and `report` is its page.

The checks that need tables and draws are in `simulator.auditing`.
"""

from ledger.auditing.audit import audit
from ledger.auditing.result import Audit

__all__ = ["Audit", "audit"]
