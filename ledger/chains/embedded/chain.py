"""eth-tester as a `Chain`.

Blocks repeat from run to run, as their times and randomness are fixed. Gas is free, so any account can send, and a
journal that was signed at another chain's prices replays here.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import rlp
from eth.constants import BLANK_ROOT_HASH
from eth.db.account import AccountDB
from eth.db.atomic import AtomicDB
from eth.exceptions import VMError
from eth.rlp.accounts import Account
from eth.vm.forks.prague import PragueVM
from eth_tester import EthereumTester, PyEVMBackend
from eth_tester.exceptions import TransactionFailed
from eth_typing import Address
from eth_utils.exceptions import ValidationError
from trie.hexary import HexaryTrie
from web3 import EthereumTesterProvider, Web3

from ledger.chains.chain import BLOCK_GAS, EMBEDDED_CHAIN_ID, Reverted, TooBig, message
from ledger.chains.private import GENESIS_TIME, RICH, ChainState, PrivateChain
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError
from ledger.hashing import ZERO_HASH, from_hex, keccak, to_hex

_DYNAMIC_FEE = 2


class Transaction(NamedTuple):
    """What a signed transaction says, and who signed it."""

    sender: str
    chain_id: int | None
    nonce: int
    gas: int
    to: str | None
    value: int
    data: bytes
    fees: Mapping[str, int]
    """The fee fields, under their JSON-RPC names."""


@lru_cache(maxsize=16)  # recovering the signer is slow, and the newest transactions are asked for again and again
def decode_transaction(raw: bytes) -> Transaction:
    """The fields and the signer of a plain or a dynamic-fee transaction. Raises ValueError for anything else."""
    if not raw or (raw[0] < 0xC0 and raw[0] != _DYNAMIC_FEE):
        raise ValueError("not a kind of transaction that a run signs")
    try:
        signed = PragueVM.get_transaction_builder().decode(raw)
        to = to_hex(signed.to) if signed.to else None
        sender = to_hex(signed.sender)
        if raw[0] == _DYNAMIC_FEE:
            fees = {"maxFeePerGas": signed.max_fee_per_gas, "maxPriorityFeePerGas": signed.max_priority_fee_per_gas}
        else:
            fees = {"gasPrice": signed.gas_price}
        return Transaction(sender, signed.chain_id, signed.nonce, signed.gas, to, signed.value, signed.data, fees)
    except Exception as error:  # rlp, eth-keys and py-evm each have their own
        raise ValueError("not a signed transaction") from error


def storage_root(storage: Mapping[int, int]) -> bytes:
    """The root that an account with exactly this storage has."""
    trie = HexaryTrie({})
    for slot, value in storage.items():
        trie[keccak(slot.to_bytes(32))] = rlp.encode(value)
    return bytes(trie.root_hash)


class _Backend(PyEVMBackend):  # type: ignore[misc]
    """Sets only what a chain's founder may set: the first block, and each block's time and randomness."""

    chain: Any

    def __init__(self, state: ChainState | None) -> None:
        # No block is more than half full, so the base fee stays at the first block's zero.
        genesis = self.generate_genesis_params({"timestamp": GENESIS_TIME, "gas_limit": 2 * BLOCK_GAS})
        super().__init__(genesis, self.generate_genesis_state(num_accounts=1))
        database = AtomicDB()
        accounts = AccountDB(database, BLANK_ROOT_HASH)
        if state:
            contract = Address(from_hex(state.contract))
            accounts.set_nonce(Address(from_hex(state.operator)), state.nonce)
            accounts.set_nonce(contract, 1)
            accounts.set_code(contract, state.code)
            for slot, value in state.storage.items():
                accounts.set_storage(contract, slot, value)
        accounts.persist()
        header = self.chain.get_canonical_head().copy(base_fee_per_gas=0, state_root=accounts.state_root)
        self.chain = self.chain.from_genesis_header(database, header)
        self.prepare_block()

    def prepare_block(self, seconds_later: int = 1) -> None:
        self.chain.set_header_timestamp(self.chain.get_canonical_head().timestamp + seconds_later)

    def mine_blocks(self, num_blocks: int = 1, coinbase: bytes = bytes(20)) -> tuple[bytes, ...]:
        hashes = []
        for _ in range(num_blocks):
            hashes.append(self.chain.mine_block(coinbase=coinbase, mix_hash=ZERO_HASH).hash)
            self.prepare_block()
        return tuple(hashes)

    def set_account(self, address: bytes, nonce: int) -> None:
        state = self.chain.get_vm().state
        state.set_nonce(address, nonce)
        state.set_balance(address, RICH)
        state.persist()
        self.chain.header = self.chain.header.copy(state_root=state.state_root)


class Embedded(PrivateChain):
    """A new, empty chain that mines each transaction in a block of its own, one second after the last."""

    def __init__(self) -> None:
        self.chain_id = EMBEDDED_CHAIN_ID
        self._begin(None)

    def _begin(self, state: ChainState | None) -> None:
        self._backend = _Backend(state)
        self._tester = EthereumTester(self._backend)
        self.web3 = Web3(EthereumTesterProvider(self._tester), middleware=[])

    def submit(self, raw: bytes) -> Receipt:
        try:
            receipt = self.receipt(bytes(self.web3.eth.send_raw_transaction(raw)))
        except ValidationError as error:
            raise CheckError(f"the chain rejects the transaction: {error}") from None
        if receipt is None:
            raise CheckError("the chain did not mine the transaction")
        return receipt

    def call(self, to: str, data: bytes, sender: str | None = None) -> bytes:
        try:
            return self._call(to, data, sender, **self.fees())
        except TransactionFailed as error:
            raise Reverted(str(error).removeprefix("execution reverted: ")) from None

    def estimate(self, sender: str, to: str | None, data: bytes) -> int:
        try:
            return self.web3.eth.estimate_gas(message(sender, to, data, **self.fees()))
        except TransactionFailed as error:
            if to is not None:
                self.call(to, data, sender)  # only a call decodes the reason
            raise Reverted(str(error)) from None
        except VMError as error:
            raise TooBig(f"the embedded chain cannot run the call: {error}. Send less at a time.") from None

    def advance_time(self, seconds: int) -> None:
        self._backend.prepare_block(seconds)
        self._tester.mine_block()

    def adopt(self, address: str, nonce: int) -> None:
        self._backend.set_account(from_hex(address), nonce)

    def restore(self, state: ChainState) -> None:
        self._begin(state)

    def _stored(self, contract: str, slots: list[int]) -> tuple[list[int], bytes]:
        chain, address = self._backend.chain, from_hex(contract)
        state = chain.get_vm().state
        account = rlp.decode(HexaryTrie(chain.chaindb.db, state.state_root)[keccak(address)], Account)
        return [state.get_storage(address, slot) for slot in slots], account.storage_root
