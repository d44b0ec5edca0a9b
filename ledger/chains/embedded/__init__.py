"""The chain inside this process: eth-tester on py-evm, through web3.

py-evm is archived, so no other package touches it.
`chain` is eth-tester as a `Chain`. `translation` turns bytecode into Python, and `fast` has py-evm run that.
"""

from ledger.chains.embedded.chain import Embedded
from ledger.chains.embedded.transactions import Transaction, decode_transaction

__all__ = ["Embedded", "Transaction", "decode_transaction"]
