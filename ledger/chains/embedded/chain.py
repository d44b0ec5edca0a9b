"""py-evm as a `Chain`.

py-evm checks and runs each transaction on one state that is kept in memory. Nobody else reads this chain, so a block is
only a number and a time: it has no hash, and the state's root is worked out only when the state is saved.

Times repeat from run to run. Gas is free, so any account can send, and a journal that was signed at another chain's
prices replays here.
"""

from contextlib import suppress
from typing import Any

import rlp
from eth.abc import ComputationAPI
from eth.constants import BLANK_ROOT_HASH, CREATE_CONTRACT_ADDRESS, ZERO_ADDRESS, ZERO_HASH32
from eth.db.atomic import AtomicDB
from eth.estimators.gas import binary_gas_search_intrinsic_tolerance
from eth.exceptions import Revert, VMError
from eth.rlp.accounts import Account
from eth.vm.execution_context import ExecutionContext
from eth.vm.forks.prague import PragueVM
from eth.vm.forks.prague.state import PragueState
from eth.vm.message import Message
from eth.vm.spoof import SpoofTransaction
from eth_abi.abi import decode
from eth_abi.exceptions import DecodingError
from eth_typing import Address, BlockNumber
from eth_utils.exceptions import ValidationError
from trie.hexary import HexaryTrie

from ledger.chains.chain import BLOCK_GAS, EMBEDDED_CHAIN_ID, Reverted, TooBig
from ledger.chains.embedded.fast import FastState
from ledger.chains.embedded.transactions import signed_transaction
from ledger.chains.private import GENESIS_TIME, RICH, ChainState, PrivateChain
from ledger.chains.receipt import Log, MinedCall, Receipt
from ledger.errors import CheckError
from ledger.hashing import from_hex, keccak, to_hex

_GAS_OF_A_BLOCK = 2 * BLOCK_GAS
_ERROR = keccak(b"Error(string)")[:4]
"""How a revert's data begins if it gives a reason."""


class Embedded(PrivateChain):
    """A new, empty chain that mines each transaction in a block of its own, one second after the last.

    With `stock`, py-evm runs every instruction itself. That is slower, and trusts no translation of ours.
    """

    def __init__(self, *, stock: bool = False) -> None:
        self.chain_id = EMBEDDED_CHAIN_ID
        self._database = AtomicDB()
        state_class = PragueState if stock else FastState
        self._state = state_class(self._database, self._block(0, GENESIS_TIME), BLANK_ROOT_HASH)
        self._calls: dict[int, MinedCall] = {}
        self._receipts: dict[bytes, Receipt] = {}

    def time(self) -> int:
        """Return the timestamp of the newest block."""
        return self._state.timestamp

    def height(self) -> int:
        """Return the number of the newest block."""
        return self._state.block_number

    def nonce(self, address: str) -> int:
        """Return the number of an account's transactions that have been mined."""
        return self._state.get_nonce(_address(address))

    def code(self, address: str) -> bytes:
        """Return the code of the contract at an address, which is empty if there is none."""
        return self._state.get_code(_address(address))

    def receipt(self, transaction: bytes) -> Receipt | None:
        """Return the receipt of the transaction with this hash, if it has been mined."""
        return self._receipts.get(transaction)

    def calls_in(self, block: int) -> list[MinedCall]:
        """Return the transactions of a block."""
        return [self._calls[block]] if block in self._calls else []

    def submit(self, raw: bytes) -> Receipt:
        """Mine a signed transaction in a block of its own."""
        newest = self._state.execution_context
        try:
            signed = signed_transaction(raw)
            if signed.gas > _GAS_OF_A_BLOCK:
                raise ValueError("its gas limit is above that of a block")
            self.advance_time(1)
            self._state.lock_changes()
            computation = self._state.apply_transaction(signed)
        except (ValueError, ValidationError) as error:
            self._state.execution_context = newest
            raise CheckError(f"the chain rejects the transaction: {error}") from None
        creates = computation.is_success and computation.msg.is_create
        receipt = Receipt(
            transaction=keccak(raw),
            succeeded=computation.is_success,
            gas=PragueVM.finalize_gas_used(signed, computation),
            contract=to_hex(computation.msg.storage_address) if creates else None,
            logs=tuple(_log(*entry) for entry in computation.get_log_entries()),
            block=self.height(),
        )
        self._receipts[receipt.transaction] = receipt
        self._calls[receipt.block] = MinedCall(
            transaction=receipt.transaction,
            sender=to_hex(signed.sender),
            to=to_hex(signed.to) if signed.to else None,
            data=signed.data,
        )
        return receipt

    def call(self, to: str, data: bytes, sender: str | None = None) -> bytes:
        """Return what a call would return now. Raises `Reverted`."""
        origin = _address(sender) if sender else ZERO_ADDRESS
        message = Message(gas=_GAS_OF_A_BLOCK, to=_address(to), sender=origin, value=0, data=data, code=self.code(to))
        context = self._state.get_transaction_context_class()(gas_price=0, origin=origin)
        before = self._state.snapshot()
        try:
            computation: ComputationAPI = self._state.computation_class.apply_message(self._state, message, context)
        finally:
            self._state.revert(before)
        if computation.is_error:
            raise Reverted(_reason(computation.error))
        return computation.output

    def estimate(self, sender: str, to: str | None, data: bytes) -> int:
        """Return the gas that a transaction would need now. Raises `Reverted` or `TooBig`."""
        unsigned = PragueVM.create_unsigned_transaction(
            nonce=self.nonce(sender),
            gas_price=0,
            gas=_GAS_OF_A_BLOCK,
            to=CREATE_CONTRACT_ADDRESS if to is None else _address(to),
            value=0,
            data=data,
        )
        self._state.lock_changes()
        try:
            transaction = SpoofTransaction(unsigned, from_=_address(sender))
            return int(binary_gas_search_intrinsic_tolerance(self._state, transaction))
        except Revert as error:
            raise Reverted(_reason(error)) from None
        except VMError as error:
            raise TooBig(f"the embedded chain cannot run the call: {error}. Send less at a time.") from None

    def advance_time(self, seconds: int) -> None:
        """Mine an empty block this much later."""
        self._state.execution_context = self._block(self.height() + 1, self.time() + seconds)

    def adopt(self, address: str, nonce: int) -> None:
        """Give an account this nonce, and ether for any fee."""
        self._state.set_nonce(_address(address), nonce)
        self._state.set_balance(_address(address), RICH)

    def restore(self, state: ChainState) -> None:
        """Write a saved state into the new chain."""
        contract = _address(state.contract)
        self._state.set_nonce(_address(state.operator), state.nonce)
        self._state.set_nonce(contract, 1)
        self._state.set_code(contract, state.code)
        for slot, value in state.storage.items():
            self._state.set_storage(contract, slot, value)

    def _stored(self, contract: str, slots: list[int]) -> tuple[list[int], bytes]:
        address = _address(contract)
        values = [self._state.get_storage(address, slot) for slot in slots]
        self._state.persist()
        account = rlp.decode(HexaryTrie(self._database, self._state.state_root)[keccak(address)], Account)
        return values, account.storage_root

    def _block(self, number: int, time: int) -> ExecutionContext:
        """Return what a contract can know of a block."""
        return ExecutionContext(
            coinbase=ZERO_ADDRESS,
            timestamp=time,
            block_number=BlockNumber(number),
            difficulty=0,
            mix_hash=ZERO_HASH32,
            gas_limit=_GAS_OF_A_BLOCK,
            prev_hashes=(),
            chain_id=self.chain_id,
            base_fee_per_gas=0,
            excess_blob_gas=0,
        )


def _address(text: str) -> Address:
    return Address(from_hex(text))


def _log(address: bytes, topics: tuple[int, ...], data: bytes) -> Log:
    return Log(address=to_hex(address), topics=tuple(topic.to_bytes(32) for topic in topics), data=data)


def _reason(error: VMError) -> str:
    """Return the contract's own words for a refusal, or else py-evm's."""
    if not isinstance(error, Revert):
        return str(error)
    output: Any = error.args[0]
    if output.startswith(_ERROR):
        with suppress(DecodingError, UnicodeDecodeError):
            return str(decode(["string"], output[len(_ERROR) :])[0])
    return "no reason"
