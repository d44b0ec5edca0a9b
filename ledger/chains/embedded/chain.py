"""eth-tester as a `Chain`.

Blocks repeat from run to run, as their times and randomness are fixed. Gas is free, so any account can send, and a
journal that was signed at another chain's prices replays here.
"""

from typing import NamedTuple

from eth.abc import BlockHeaderAPI
from eth.vm.forks.prague import PragueVM
from eth.vm.forks.prague.computation import PragueComputation
from eth.vm.forks.prague.state import PragueState
from eth_tester import EthereumTester, PyEVMBackend
from eth_tester.exceptions import TransactionFailed
from eth_utils.exceptions import ValidationError
from web3 import EthereumTesterProvider, Web3

from ledger.chains.chain import EMBEDDED_CHAIN_ID, Chain, Reverted
from ledger.chains.embedded.shortcuts import with_shortcuts
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError
from ledger.hashing import ZERO_HASH, from_hex, to_hex

_GENESIS_TIME = 1_700_000_000
_DYNAMIC_FEE = 2
_RICH = 2**200


class Transaction(NamedTuple):
    sender: str
    chain_id: int | None
    nonce: int
    gas: int
    to: str | None
    value: int
    data: bytes


def decode_transaction(raw: bytes) -> Transaction:
    """The fields and the signer of a plain or a dynamic-fee transaction. Raises ValueError for anything else."""
    if not raw or (raw[0] < 0xC0 and raw[0] != _DYNAMIC_FEE):
        raise ValueError("not a kind of transaction that a run signs")
    try:
        signed = PragueVM.get_transaction_builder().decode(raw)
        to = to_hex(signed.to) if signed.to else None
        sender = to_hex(signed.sender)
        return Transaction(sender, signed.chain_id, signed.nonce, signed.gas, to, signed.value, signed.data)
    except Exception as error:  # rlp, eth-keys and py-evm each have their own
        raise ValueError("not a signed transaction") from error


class _FreeGasVM(PragueVM):
    _state_class = PragueState.configure(
        computation_class=PragueComputation.configure(opcodes=with_shortcuts(PragueComputation.opcodes))
    )

    @classmethod
    def validate_gas(cls, header: BlockHeaderAPI, parent_header: BlockHeaderAPI) -> None:
        """Accept a base fee of zero."""


class _Backend(PyEVMBackend):  # type: ignore[misc]
    def __init__(self) -> None:
        genesis = self.generate_genesis_params({"timestamp": _GENESIS_TIME})
        super().__init__(genesis, self.generate_genesis_state(num_accounts=1), ((0, _FreeGasVM),))
        self.prepare_block()

    def prepare_block(self, seconds_later: int = 1) -> None:
        parent = self.chain.get_canonical_head()
        self.chain.header = self.chain.header.copy(timestamp=parent.timestamp + seconds_later, base_fee_per_gas=0)

    def mine_blocks(self, num_blocks: int = 1, coinbase: bytes = bytes(20)) -> tuple[bytes, ...]:
        hashes = []
        for _ in range(num_blocks):
            hashes.append(self.chain.mine_block(coinbase=coinbase, mix_hash=ZERO_HASH).hash)
            self.prepare_block()
        return tuple(hashes)

    def set_account(self, address: bytes, nonce: int) -> None:
        state = self.chain.get_vm().state
        state.set_nonce(address, nonce)
        state.set_balance(address, _RICH)
        state.persist()
        self.chain.header = self.chain.header.copy(state_root=state.state_root)


class Embedded(Chain):
    """A new, empty chain that mines each transaction in a block of its own, one second after the last."""

    def __init__(self) -> None:
        self._backend = _Backend()
        self._tester = EthereumTester(self._backend)
        self.web3 = Web3(EthereumTesterProvider(self._tester), middleware=[])
        self.chain_id = EMBEDDED_CHAIN_ID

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
            return self._call(to, data, sender, maxFeePerGas=0, maxPriorityFeePerGas=0)
        except TransactionFailed as error:
            raise Reverted(str(error).removeprefix("execution reverted: ")) from None

    def fees(self) -> dict[str, int]:
        return {"maxFeePerGas": 0, "maxPriorityFeePerGas": 0}

    def fund(self, address: str) -> None:
        """Nothing to do, as gas is free."""

    def advance_time(self, seconds: int) -> None:
        self._backend.prepare_block(seconds)
        self._tester.mine_block()

    def adopt(self, address: str, nonce: int) -> None:
        """Let the next transaction be one that this account signed, with this nonce, for another chain."""
        self._backend.set_account(from_hex(address), nonce)
