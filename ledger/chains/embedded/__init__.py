"""The chain inside this process: eth-tester on py-evm. py-evm is archived, so no other package touches it."""

from ledger.chains.embedded.chain import Embedded
from ledger.chains.embedded.transactions import Transaction, decode_transaction

__all__ = ["Embedded", "Transaction", "decode_transaction"]
