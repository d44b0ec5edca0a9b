"""An anvil of our own on 127.0.0.1. It does what the embedded chain does, and shares no code with it."""

import gzip
import json
import re
import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

from ledger.chains.chain import BLOCK_GAS, EMBEDDED_CHAIN_ID, Rejected
from ledger.chains.embedded import decode_transaction
from ledger.chains.node import Node
from ledger.chains.private import GENESIS_TIME, RICH, ChainState, PrivateChain, storage_root
from ledger.chains.receipt import Receipt
from ledger.errors import CheckError, InputError, SurroundingsError
from ledger.hashing import from_hex, to_hex

START_SECONDS = 60.0
_OPTIONS = (
    "--host 127.0.0.1 --port 0 --no-cors --accounts 1 --hardfork prague --prune-history --color never "
    f"--chain-id {EMBEDDED_CHAIN_ID} --timestamp {GENESIS_TIME} --gas-limit {2 * BLOCK_GAS} "
    "--block-base-fee-per-gas 0 --gas-price 0"
)


class Anvil(PrivateChain, Node):
    """Starts the anvil that is on the PATH. It ends with `close`, and at the latest with this process."""

    def __init__(self) -> None:
        program = shutil.which("anvil")
        if program is None:
            raise InputError("there is no anvil on the PATH. Install Foundry, or leave out --anvil and --evm.")
        self._keeper = subprocess.Popen(
            [sys.executable, "-I", "-S", Path(__file__).with_name("keeper.py"), program, *_OPTIONS.split()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            super().__init__(f"http://{self._address(program)}", direct=True)
            self._request("anvil_setLoggingEnabled", False)
        except BaseException:
            self._end()
            raise

    def close(self) -> None:
        """Give up the connection, and end anvil."""
        try:
            super().close()
        finally:
            self._end()

    def submit(self, raw: bytes) -> Receipt:
        """Have a signed transaction mined, on the chain id that it was signed for."""
        try:
            signed_for = decode_transaction(raw).chain_id
            if signed_for not in (None, self.chain_id):  # py-evm, too, replays a journal of any chain
                self._request("anvil_setChainId", signed_for)
                self.chain_id = self._ask(lambda: self.web3.eth.chain_id)
            self.broadcast(raw)
        except (ValueError, Rejected) as error:
            raise CheckError(f"the chain rejects the transaction: {getattr(error, 'reason', error)}") from None
        return self._mined(raw)

    def adopt(self, address: str, nonce: int) -> None:
        """Give an account this nonce, and ether for any fee."""
        self._request("anvil_setNonce", address, hex(nonce))
        self._request("anvil_setBalance", address, hex(RICH))

    def restore(self, state: ChainState) -> None:
        """Write a saved state into the new chain."""
        self.adopt(state.operator, state.nonce)
        self._request("anvil_setNonce", state.contract, hex(1))
        self._request("anvil_setCode", state.contract, to_hex(state.code))
        for slot, value in state.storage.items():
            self._request("anvil_setStorageAt", state.contract, hex(slot), to_hex(value.to_bytes(32)))

    def _stored(self, contract: str, slots: list[int]) -> tuple[list[int], bytes]:
        """Return the values in these slots, and the root of all the contract's storage.

        anvil's own root also counts the slots that were written with 0, so the root is worked out from its dump.
        """
        dump = json.loads(gzip.decompress(from_hex(self._request("anvil_dumpState"))))
        storage = {int(slot, 16): int(value, 16) for slot, value in dump["accounts"][contract]["storage"].items()}
        root = storage_root({slot: value for slot, value in storage.items() if value})
        return [storage.get(slot, 0) for slot in slots], root

    def _address(self, program: str) -> str:
        """Return the address at which anvil listens.

        The system chooses a free port, and anvil prints it. So we never talk to somebody else's node.
        """
        found: SimpleQueue[str | None] = SimpleQueue()
        output: list[str] = []

        def read() -> None:
            assert self._keeper.stdout is not None
            with self._keeper.stdout as lines:
                for line in lines:
                    if address := re.search(rb"127\.0\.0\.1:[1-9]\d*", line):
                        found.put(address[0].decode())
                    elif line.strip() and not output:
                        output.append(line.decode(errors="replace").strip())
            found.put(None)

        threading.Thread(target=read, daemon=True).start()
        with suppress(Empty):
            if address := found.get(timeout=START_SECONDS):
                return address
        raise SurroundingsError(
            f"{program} did not start: {''.join(output) or 'it gave no reason':.200}. "
            "Install Foundry 1.0 or later, or leave out --anvil and --evm."
        )

    def _end(self) -> None:
        """Tell the keeper to end anvil, and wait until it has done so."""
        assert self._keeper.stdin is not None
        # A byte, as a forked child of ours may hold the pipe open.
        with suppress(OSError, ValueError), self._keeper.stdin as pipe:
            pipe.write(b".")
        self._keeper.wait()
