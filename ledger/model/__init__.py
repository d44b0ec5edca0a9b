"""What the settlement and the ledger's formats share: records, periods and the kinds of entry.

Start with `records`, which has all that the contract is told and works out, and `kinds`, the table of the kinds of
entry in the register. `entries` says how an entry is hashed, and `holdings` follows a member from entry to entry.
`values` says what units are worth, `pension_changes` why a pension changed, and `periods` numbers periods and accounts.
"""
