"""The audit's checks of the register, in format 2 and later.

Start with `walk`, which reads the register once and gives each check one `period` at a time. `roots` holds what is
stored against the chain, `sums` holds the entries' totals against the contract's books, and `shares` holds each entry's
money against its units. `members` follows each member, `erasure` checks the erased, and `payments` the lists for the
bank, with `holds`. `recoveries` checks what moved after a late death, and `questions` names what an auditor should ask
about; `trail` is what these two remember. `open_period` has the books of the period that is not settled yet. `exposure`
is no check: it works out what an erasure still gives away.
"""
