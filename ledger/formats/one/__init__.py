"""Format 1, which is frozen: its folders and statements are still read and audited, and none is written.

It has its own records, hashes and rules, and takes nothing from `ledger.model` or the codec. Start with `records`.
`logs` reads a ledger back, `checks` audits its register, and `statement` makes and checks a statement.
"""
