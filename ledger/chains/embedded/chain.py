"""eth-tester as a `Chain`.

Blocks repeat from run to run, as their times and randomness are fixed. Gas is free, so any account can send, and a
journal that was signed at another chain's prices replays here.
"""

from typing import Any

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

from ledger.chains.chain import BLOCK_GAS, EMBEDDED_CHAIN_ID, Reverted, TooBig
from ledger.chains.embedded.fast import FastVM
from ledger.chains.private import GENESIS_TIME, RICH, ChainState, PrivateChain
from ledger.chains.receipt import MinedCall, Receipt
from ledger.chains.web3_chain import Web3Chain, message
from ledger.errors import CheckError
from ledger.hashing import ZERO_HASH, from_hex, keccak, to_hex


class _Backend(PyEVMBackend):  # type: ignore[misc]
    """Sets only what a chain's founder may set: the first block, and each block's time and randomness."""

    chain: Any

    def __init__(self, machine: type[PragueVM], state: ChainState | None) -> None:
        # No block is more than half full, so the base fee stays at the first block's zero.
        genesis = self.generate_genesis_params({"timestamp": GENESIS_TIME, "gas_limit": 2 * BLOCK_GAS})
        super().__init__(genesis, self.generate_genesis_state(num_accounts=1), vm_configuration=((0, machine),))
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
        """Set the time of the next block."""
        self.chain.set_header_timestamp(self.chain.get_canonical_head().timestamp + seconds_later)

    def mine_blocks(self, num_blocks: int = 1, coinbase: bytes = bytes(20)) -> tuple[bytes, ...]:
        """Mine blocks whose randomness is zero, and return their hashes."""
        hashes = []
        for _ in range(num_blocks):
            hashes.append(self.chain.mine_block(coinbase=coinbase, mix_hash=ZERO_HASH).hash)
            self.prepare_block()
        return tuple(hashes)

    def set_account(self, address: bytes, nonce: int) -> None:
        """Give an account this nonce, and ether for any fee."""
        state = self.chain.get_vm().state
        state.set_nonce(address, nonce)
        state.set_balance(address, RICH)
        state.persist()
        self.chain.header = self.chain.header.copy(state_root=state.state_root)


class Embedded(PrivateChain, Web3Chain):
    """A new, empty chain that mines each transaction in a block of its own, one second after the last.

    With `stock`, py-evm runs every instruction itself. That is slower, and trusts no translation of ours.
    """

    def __init__(self, *, stock: bool = False) -> None:
        self._machine = PragueVM if stock else FastVM
        self.chain_id = EMBEDDED_CHAIN_ID
        self._begin(None)

    def _begin(self, state: ChainState | None) -> None:
        self._backend = _Backend(self._machine, state)
        self._tester = EthereumTester(self._backend)
        self.web3 = Web3(EthereumTesterProvider(self._tester), middleware=[])

    @property
    def _state(self) -> Any:
        return self._backend.chain.get_vm().state

    def time(self) -> int:
        """Return the timestamp of the newest block."""
        return int(self._backend.chain.get_canonical_head().timestamp)

    def calls_in(self, block: int) -> list[MinedCall]:
        """Return the transactions of a block."""
        mined = self._backend.chain.get_canonical_block_by_number(block)
        return [
            MinedCall(
                transaction=bytes(signed.hash),
                sender=to_hex(signed.sender),
                to=to_hex(signed.to) if signed.to else None,
                data=signed.data,
            )
            for signed in mined.transactions
        ]

    def submit(self, raw: bytes) -> Receipt:
        """Mine a signed transaction in a block of its own."""
        try:
            receipt = self.receipt(bytes(self.web3.eth.send_raw_transaction(raw)))
        except (ValidationError, ValueError) as error:
            raise CheckError(f"the chain rejects the transaction: {error}") from None
        if receipt is None:
            raise CheckError("the chain did not mine the transaction")
        return receipt

    def call(self, to: str, data: bytes, sender: str | None = None) -> bytes:
        """Return what a call would return now. Raises `Reverted`."""
        try:
            return self._call(to, data, sender, **self.fees())
        except TransactionFailed as error:
            raise Reverted(str(error).removeprefix("execution reverted: ")) from None

    def estimate(self, sender: str, to: str | None, data: bytes) -> int:
        """Return the gas that a transaction would need now. Raises `Reverted` or `TooBig`."""
        try:
            return self.web3.eth.estimate_gas(message(sender, to, data, **self.fees()))
        except TransactionFailed as error:
            if to is not None:
                self.call(to, data, sender)  # only a call decodes the reason
            raise Reverted(str(error)) from None
        except VMError as error:
            raise TooBig(f"the embedded chain cannot run the call: {error}. Send less at a time.") from None

    def advance_time(self, seconds: int) -> None:
        """Mine an empty block this much later."""
        self._backend.prepare_block(seconds)
        self._tester.mine_block()

    def adopt(self, address: str, nonce: int) -> None:
        """Give an account this nonce, and ether for any fee."""
        self._backend.set_account(from_hex(address), nonce)

    def restore(self, state: ChainState) -> None:
        """Begin anew, with a first block that holds a saved state."""
        self._begin(state)

    def _stored(self, contract: str, slots: list[int]) -> tuple[list[int], bytes]:
        chain = self._backend.chain
        address = from_hex(contract)
        state = self._state
        account = rlp.decode(HexaryTrie(chain.chaindb.db, state.state_root)[keccak(address)], Account)
        return [state.get_storage(address, slot) for slot in slots], account.storage_root
