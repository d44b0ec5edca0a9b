"""py-evm, with translated blocks run between the instructions that it runs itself."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from weakref import ref

from eth.abc import MessageAPI, StateAPI, TransactionContextAPI
from eth.exceptions import OutOfGas
from eth.vm.code_stream import CodeStream
from eth.vm.forks.prague import PragueVM
from eth.vm.forks.prague.computation import PragueComputation
from eth.vm.forks.prague.state import PragueState

from ledger.chains.embedded.translation import Program

_program = lru_cache(maxsize=16)(Program)


class _RemainingInstructions(CodeStream):
    """Gives py-evm's own loop the instructions that no block runs, and runs the blocks on the way to each."""

    def __init__(self, code: bytes, computation: "FastComputation") -> None:
        super().__init__(code)
        self._computation = ref(computation)  # a circle would keep each call's memory until it is collected

    def __iter__(self) -> Iterator[int]:
        computation: Any = self._computation()
        program = _program(self._raw_code_bytes)
        stack = computation._stack.values
        memory = computation._memory
        meter = computation.get_gas_meter()
        while True:
            position, gas = program[self.program_counter](stack, memory._bytes, computation)
            while gas:
                meter.gas_remaining -= gas
                if meter.gas_remaining < 0:
                    meter.gas_remaining = 0
                    raise OutOfGas("Out of gas")
                position, gas = program[position](stack, memory._bytes, computation)

            self.program_counter = position
            opcode = self.peek()
            self.program_counter += 1
            yield opcode
            if stack and isinstance(stack[-1], bytes):  # py-evm pushes some words as bytes, and never more than one
                stack[-1] = int.from_bytes(stack[-1])


class FastComputation(PragueComputation):
    """One call or creation, under Prague's rules."""

    def __init__(self, state: StateAPI, message: MessageAPI, transaction_context: TransactionContextAPI) -> None:
        super().__init__(state, message, transaction_context)
        self.code = _RemainingInstructions(message.code, self)


class FastState(PragueState):
    """Gives the same results, logs, storage and gas as `PragueState`."""

    computation_class = FastComputation


class FastVM(PragueVM):
    """Prague's virtual machine on that state."""

    _state_class = FastState
