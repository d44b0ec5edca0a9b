"""The chain inside this process: py-evm. It is archived, so no other package touches it.

`chain` keeps the state and the blocks. `translation` turns bytecode into Python, and `fast` has py-evm run that.
"""

from ledger.chains.embedded.chain import Embedded
from ledger.chains.embedded.transactions import Transaction, decode_transaction

__all__ = ["Embedded", "Transaction", "decode_transaction"]
