"""The chains that a ledger can run on, the keys that sign for it, and the journal of what was sent."""
