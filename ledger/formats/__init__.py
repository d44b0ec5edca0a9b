"""The formats of a ledger: how its records are packed, hashed and written as tables.

Start with `descriptions`, which says in a page what formats 2 and 3 are. `codec` does the work for these and for
every later one. `one` is format 1, which is frozen and is only ever read. `readers` lists them all for an audit.
"""
