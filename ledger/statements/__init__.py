"""Members' accounts with their proofs, and the check of one against a head hash.

Start with `document`, the file that a member gets. `issue` makes it from a folder, with the proofs of `proofs`.
`verify` checks it with `checking`. Both work out the member's periods with `rows`, which holds each entry against
`prices`. `receipts` makes the statement that a member gets when their entries are erased.
"""

from ledger.statements.document import file_name
from ledger.statements.issue import every_statement, statement
from ledger.statements.verify import verify

__all__ = ["every_statement", "file_name", "statement", "verify"]
