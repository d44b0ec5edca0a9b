"""Members' accounts with their proofs, and the check of one against a head hash."""

from ledger.statements.document import file_name
from ledger.statements.issue import every_statement, statement
from ledger.statements.verify import verify

__all__ = ["every_statement", "file_name", "statement", "verify"]
