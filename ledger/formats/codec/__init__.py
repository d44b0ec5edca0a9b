"""The one codec for format 2 and later. It takes a format's description for all in which they may differ.

Start with `packing`, which turns records into the words of a call. `logs` reads the books back from calls and logs, and
`history` does so for a whole ledger. `head` works out the running hash without a chain, and `figures` the tables.
"""
