"""A package for each format of a ledger: its records, hashes and rows."""
