"""register.sqlite, which has each member's entries. The chain has only a root for each opening and each settlement.

Start with `tables`. `reader` reads a file that may come from a stranger. `writer` stores an opening or a settlement.
It gives entries their numbers with `numbering`, stores them in bulk with `inserting`, and erases members with
`erasing`. `opening` makes the books of a period that is not settled yet.
"""
