"""A bare EVM, with no signatures, blocks or tries: the state machine makes too many calls for a whole chain."""

from contextlib import contextmanager
from functools import partial
from itertools import count

from eth.constants import BLANK_ROOT_HASH, CREATE_CONTRACT_ADDRESS
from eth.db.atomic import AtomicDB
from eth.vm.execution_context import ExecutionContext
from eth.vm.message import Message
from eth_abi import decode

from ledger.chains.chain import MAX_GAS, Reverted
from ledger.chains.embedded.fast import FastState
from ledger.chains.receipt import Log
from ledger.hashing import from_hex, keccak, to_hex

NOBODY = to_hex(bytes(20))


def address(name):
    return to_hex(keccak(name.encode())[:20])


class Evm:
    def __init__(self):
        self._context = ExecutionContext(bytes(20), 1_700_000_000, 1, 0, bytes(32), MAX_GAS, (), 1, 0, 0)
        self._state = FastState(AtomicDB(), self._context, BLANK_ROOT_HASH)
        self._contracts = count()
        self.gas_price = 0
        self.gas_used = 0

    @property
    def now(self):
        return self._context.timestamp

    def wait_until(self, time):
        self._context._timestamp = max(time, self.now)

    def wait(self, seconds):
        self.wait_until(self.now + seconds)

    def deploy(self, build, sender, *args):
        new = address(f"contract {next(self._contracts)}")
        message = self._message(
            sender, CREATE_CONTRACT_ADDRESS, b"", build.deployment(*args), create_address=from_hex(new)
        )
        self._apply(self._state.computation_class.apply_create_message, message)
        return Deployed(self, build, new)

    def call(self, sender, to, data):
        """The output and the logs. Raises `Reverted`."""
        message = self._message(sender, from_hex(to), data, self._state.get_code(from_hex(to)))
        done = self._apply(self._state.computation_class.apply_message, message)
        logs = [Log(to_hex(a), tuple(t.to_bytes(32) for t in topics), d) for a, topics, d in done.get_log_entries()]
        return done.output, logs

    def end_transaction(self):
        """Make all storage cold again, so that the next call's `gas_used` is a transaction's, before refunds."""
        self._state.lock_changes()

    def set_code(self, contract, code):
        self._state.set_code(from_hex(contract), code)

    @contextmanager
    def rehearsal(self):
        """Undo whatever happens inside, the passing of time included."""
        snapshot, now = self._state.snapshot(), self.now
        try:
            yield
        finally:
            self._state.revert(snapshot)
            self._context._timestamp = now

    def _message(self, sender, to, data, code, **more):
        return Message(MAX_GAS, to, from_hex(sender), 0, data, code, **more)

    def _apply(self, apply, message):
        done = apply(self._state, message, self._state.get_transaction_context_class()(self.gas_price, message.sender))
        self.gas_used = done.get_gas_used()
        if done.is_error:
            raise Reverted(decode(["string"], done.output[4:])[0] if done.output else "no reason")
        return done


class Deployed:
    """`contract.view(*args)` gives the result, and `contract.action(sender, *args)` the events."""

    def __init__(self, evm, build, at):
        self.evm, self.build, self.address = evm, build, at
        for entry in build.abi:
            if entry["type"] == "function":
                way = self._read if entry["stateMutability"] == "view" else self._send
                setattr(self, entry["name"], partial(way, entry["name"]))

    def _read(self, function, *args):
        return self.build.result(function, self.evm.call(NOBODY, self.address, self.build.calldata(function, *args))[0])

    def _send(self, function, sender, *args):
        _, logs = self.evm.call(sender, self.address, self.build.calldata(function, *args))
        return list(self.build.events([log for log in logs if log.address == self.address]))
