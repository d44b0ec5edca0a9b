"""The chain inside this process: eth-tester on py-evm. py-evm is archived, so no other package touches it."""

from ledger.chains.embedded.chain import Embedded, Transaction, decode_transaction, storage_root

__all__ = ["Embedded", "Transaction", "decode_transaction", "storage_root"]
