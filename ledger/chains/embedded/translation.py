"""Translates EVM bytecode into straight-line Python, one block of instructions at a time.

A block only computes: it changes the stack and the memory, and returns where to go on and the gas that it used. It
ends before any instruction that is not described here, such as those for storage, logs and calls, and py-evm runs that
one. py-evm also gets each bad jump, and each block that might pass a limit of the stack.

Gas is charged when a block ends. Nobody can tell, as a call that runs out of gas loses its stack and its memory.
Only numbers get from the bytecode into the Python text.
"""

from collections.abc import Callable
from typing import Any

from eth.vm import opcode_values as op
from eth.vm.forks.prague.computation import PragueComputation

from ledger.hashing import keccak

Block = Callable[[list[int], bytearray, Any], tuple[int, int]]
"""Takes the stack, the memory and py-evm's computation. Returns the next position, and the gas used: 0 if none ran."""
_Value = int | str
"""A word of the stack: a number that is known when translating, or else the name of a variable."""

_WORD = 32
_STACK_LIMIT = 1024
_GAS_PER_WORD = {op.SHA3: 6, op.MCOPY: 3, op.CALLDATACOPY: 3}
_CALLDATA = "computation.msg.data_as_bytes[{0}:{0} + {1}].ljust({1}, ZERO)"
_MAX = 2**256 - 1
_SIGN = 2**255

# The operands are {0}, {1} and {2}, from the top of the stack down.
_FORMULAS = {
    op.ADD: (2, "({0} + {1}) & MAX"),
    op.MUL: (2, "({0} * {1}) & MAX"),
    op.SUB: (2, "({0} - {1}) & MAX"),
    op.DIV: (2, "{0} // {1} if {1} else 0"),
    op.SDIV: (2, "signed_quotient({0}, {1}) & MAX if {1} else 0"),
    op.MOD: (2, "{0} % {1} if {1} else 0"),
    op.ADDMOD: (3, "({0} + {1}) % {2} if {2} else 0"),
    op.MULMOD: (3, "({0} * {1}) % {2} if {2} else 0"),
    op.LT: (2, "1 if {0} < {1} else 0"),
    op.GT: (2, "1 if {0} > {1} else 0"),
    op.SLT: (2, "1 if {0} ^ SIGN < {1} ^ SIGN else 0"),
    op.SGT: (2, "1 if {0} ^ SIGN > {1} ^ SIGN else 0"),
    op.EQ: (2, "1 if {0} == {1} else 0"),
    op.ISZERO: (1, "0 if {0} else 1"),
    op.AND: (2, "{0} & {1}"),
    op.OR: (2, "{0} | {1}"),
    op.XOR: (2, "{0} ^ {1}"),
    op.NOT: (1, "{0} ^ MAX"),
    op.SHL: (2, "({1} << {0}) & MAX if {0} < 256 else 0"),
    op.SHR: (2, "{1} >> {0} if {0} < 256 else 0"),
    op.SAR: (2, "(signed({1}) >> min({0}, 256)) & MAX"),
    op.SIGNEXTEND: (2, "signed({1}, 8 * min({0}, 31) + 8) & MAX"),
    op.CALLDATALOAD: (1, f"from_bytes({_CALLDATA.format('{0}', _WORD)})"),
    op.CALLDATASIZE: (0, "len(computation.msg.data)"),
}


def _signed(word: int, bits: int = 256) -> int:
    """Return the lowest bits of a word as a number in two's complement."""
    sign = 1 << (bits - 1)
    return (word & (sign - 1)) - (word & sign)


def _signed_quotient(dividend: int, divisor: int) -> int:
    """Divide two signed words, and round towards zero."""
    quotient = abs(_signed(dividend)) // abs(_signed(divisor))
    return -quotient if (dividend ^ divisor) & _SIGN else quotient


def _grown(computation: Any, address: int, size: int) -> bytearray:
    """Have py-evm extend the memory and charge for that. Return the memory."""
    computation.extend_memory(address, size)
    memory: bytearray = computation._memory._bytes
    return memory


class Program(dict[int, Block]):
    """The blocks of one piece of bytecode, by position. Each is translated when it is first asked for."""

    def __init__(self, code: bytes) -> None:
        self.code = code
        self.destinations: set[int] = set()
        position = 0
        while position < len(code):
            if code[position] == op.JUMPDEST:
                self.destinations.add(position)
            position += 1 + _pushed_bytes(code[position])
        self._names: dict[str, Any] = {
            "MAX": _MAX,
            "SIGN": _SIGN,
            "ZERO": bytes(1),
            "destinations": self.destinations,
            "from_bytes": int.from_bytes,
            "to_bytes": int.to_bytes,
            "grown": _grown,
            "keccak": keccak,
            "signed": _signed,
            "signed_quotient": _signed_quotient,
        }

    def __missing__(self, start: int) -> Block:
        defined: dict[str, Block] = {}
        exec(_Translation(self, start).source(), self._names, defined)
        self[start] = defined["block"]
        return self[start]


def _pushed_bytes(opcode: int) -> int:
    """Return how many bytes of data follow an instruction."""
    return opcode - op.PUSH0 if op.PUSH0 <= opcode <= op.PUSH32 else 0


class _Translation:
    """Writes one block. It keeps the top of the stack in variables, and writes them back wherever the block ends."""

    def __init__(self, program: Program, start: int) -> None:
        self._program = program
        self._start = start
        self._lines: list[str] = []
        self._gas = 0
        self._top: list[_Value] = []
        """What stands on the stack in place of the words that were taken."""
        self._taken: list[_Value] = []
        """The words of the stack that the block has read, from the top down."""
        self._growth = 0
        """The most by which the stack is ever higher than at the start."""
        self._memory_size = 0
        """The memory is known to be at least this long."""
        self._in_memory: dict[int, _Value] = {}
        """The words that are known to stand at fixed addresses."""

    def source(self) -> str:
        """Return the text of the function `block`."""
        position = self._start
        while self._translate(position):
            self._growth = max(self._growth, len(self._top) - len(self._taken))
            position += 1 + _pushed_bytes(self._program.code[position])
        fits = f"{len(self._taken)} <= len(stack) <= {_STACK_LIMIT - self._growth}"
        guard = f"if not {fits}: return {self._start}, 0"
        body = [guard, *self._lines, self._exit(position)]
        return "\n ".join(["def block(stack, memory, computation):", *body])

    def _translate(self, position: int) -> bool:
        """Write the instruction at a position. Return False if the block ends before it."""
        code = self._program.code
        opcode = code[position] if position < len(code) else op.STOP
        if op.PUSH0 <= opcode <= op.PUSH32:
            size = _pushed_bytes(opcode)
            self._top.append(int.from_bytes(code[position + 1 : position + 1 + size].ljust(size, b"\0")))
        elif op.DUP1 <= opcode <= op.DUP16:
            self._top.append(self._peek(opcode - op.DUP1))
        elif op.SWAP1 <= opcode <= op.SWAP16:
            depth = opcode - op.SWAP1 + 1
            self._top[-1], self._top[-1 - depth] = self._peek(depth), self._peek(0)
        elif opcode == op.POP:
            self._pop()
        elif opcode in _FORMULAS:
            count, formula = _FORMULAS[opcode]
            self._top.append(self._variable(formula.format(*[self._pop() for _ in range(count)])))
        elif opcode == op.MLOAD:
            self._load()
        elif opcode == op.MSTORE:
            self._store()
        elif opcode == op.SHA3 and (size := self._fixed_size(depth=1)):
            self._hash(size)
        elif opcode in (op.MCOPY, op.CALLDATACOPY) and (size := self._fixed_size(depth=2)):
            self._copy(opcode, size)
        elif opcode == op.JUMPI and self._peek(0) in self._program.destinations:
            target = self._pop()
            condition = self._pop()
            self._lines.append(f"if {condition}: {self._exit(target, _gas_of(opcode))}")
        elif opcode == op.JUMP:
            target = self._pop()
            self._lines.append(f"if {target} in destinations: {self._exit(target, _gas_of(opcode))}")
            self._top.append(target)
            return False
        elif opcode != op.JUMPDEST or position != self._start:
            return False
        self._gas += _gas_of(opcode)
        return True

    def _load(self) -> None:
        address = self._pop()
        if isinstance(address, int) and address in self._in_memory:
            self._top.append(self._in_memory[address])
            return
        word = self._variable(f"from_bytes({self._span(address, _WORD)})")
        if isinstance(address, int):
            self._in_memory[address] = word
        self._top.append(word)

    def _store(self) -> None:
        address = self._pop()
        word = self._pop()
        self._write(address, _WORD, f"to_bytes({word}, {_WORD})")
        if isinstance(address, int):
            self._in_memory[address] = word

    def _fixed_size(self, depth: int) -> int:
        """Return an operand that is a size, or 0 if it is not known when translating."""
        size = self._peek(depth)
        return size if isinstance(size, int) else 0

    def _hash(self, size: int) -> None:
        address = self._pop()
        self._pop()
        self._top.append(self._variable(f"from_bytes(keccak({self._span(address, size)}))"))
        self._gas += _gas_for_bytes(op.SHA3, size)

    def _copy(self, opcode: int, size: int) -> None:
        target = self._pop()
        source = self._pop()
        self._pop()
        content = self._span(source, size) if opcode == op.MCOPY else _CALLDATA.format(source, size)
        self._write(target, size, content)
        self._gas += _gas_for_bytes(opcode, size)

    def _write(self, address: _Value, size: int, content: str) -> None:
        """Write to the memory, and forget the words that this may change."""
        self._lines.append(f"{self._span(address, size)} = {content}")
        self._in_memory = {
            known: word
            for known, word in self._in_memory.items()
            if isinstance(address, int) and not address - _WORD < known < address + size
        }

    def _span(self, address: _Value, size: int) -> str:
        """Make sure that the memory has these bytes, and return the expression for them."""
        end: _Value = address + size if isinstance(address, int) else self._variable(f"{address} + {size}")
        if isinstance(end, str) or end > self._memory_size:
            self._lines.append(f"if len(memory) < {end}: memory = grown(computation, {address}, {size})")
            if isinstance(end, int):
                self._memory_size = end
        return f"memory[{address}:{end}]"

    def _variable(self, expression: str) -> str:
        name = f"v{len(self._lines)}"
        self._lines.append(f"{name} = {expression}")
        return name

    def _peek(self, depth: int) -> _Value:
        """Return the word that stands this far below the top."""
        while len(self._top) <= depth:
            word = self._variable(f"stack[{-1 - len(self._taken)}]")
            self._taken.append(word)
            self._top.insert(0, word)
        return self._top[-1 - depth]

    def _pop(self) -> _Value:
        self._peek(0)
        return self._top.pop()

    def _exit(self, position: _Value, more_gas: int = 0) -> str:
        """Return the statements that write the stack back and leave the block."""
        words = ", ".join(map(str, self._top))
        leave = f"return {position}, {self._gas + more_gas}"
        if self._top == self._taken[::-1]:
            return leave
        if self._taken:
            return f"stack[{-len(self._taken)}:] = [{words}]; {leave}"
        return f"stack += [{words}]; {leave}"


def _gas_for_bytes(opcode: int, size: int) -> int:
    """Return what an instruction costs on top of its fixed price. A part of a word counts as a whole one."""
    return _GAS_PER_WORD[opcode] * ((size + _WORD - 1) // _WORD)


def _gas_of(opcode: int) -> int:
    """Return the fixed price of an instruction, as py-evm has it."""
    instruction: Any = PragueComputation.opcodes[opcode]
    return int(instruction.gas_cost)
