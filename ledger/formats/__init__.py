"""The formats of a ledger: how its records are packed, hashed and written as tables.

Start with `descriptions`, which says in a page what format 2 is. `codec` does the work for that format and for every
later one. `one` is format 1, which is frozen and is only ever read. `readers` lists them all for an audit.
"""
