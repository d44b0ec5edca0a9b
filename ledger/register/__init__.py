"""register.sqlite, which has each member's entries. The chain has only a root of them for each period.

Start with `reader`, which has the tables and reads a file that may come from a stranger. `writer` stores a period and
erases members. It gives entries their numbers with `numbering`, and stores them in bulk with `inserting`.
"""
