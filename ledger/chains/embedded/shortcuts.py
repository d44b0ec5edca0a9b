"""Shorter ways through the commonest opcodes, where py-evm spends most of its time on calls and validation.

Each covers only the plain case, at py-evm's gas. Whatever could fail or cost more, such as too little gas, a short or
full stack, new memory or a first jump to a place, is left untouched for py-evm's own opcode.
"""

import operator
from collections.abc import Callable, Mapping
from typing import Any

from eth.vm import opcode_values as codes

Step = Callable[..., object]
_DEPTH = 1024
_WORD = 2**256 - 1
_OPERATORS: dict[int, Callable[[int, int], int]] = {
    codes.ADD: operator.add,
    codes.MUL: operator.mul,
    codes.SUB: operator.sub,
    codes.LT: operator.lt,
    codes.GT: operator.gt,
    codes.EQ: operator.eq,
    codes.AND: operator.and_,
    codes.OR: operator.or_,
    codes.XOR: operator.xor,
    codes.SHR: lambda places, value: value >> places,
}


def with_shortcuts(opcodes: Mapping[int, Any]) -> dict[int, Any]:
    """py-evm's table of opcodes, with the shortcuts in their places."""
    makers: dict[int, tuple[Callable[..., Step], tuple[object, ...]]] = {
        **{codes.PUSH0 + size: (_push, (size,)) for size in range(33)},
        **{codes.DUP1 + depth: (_duplicate, (depth + 1,)) for depth in range(16)},
        **{codes.SWAP1 + depth: (_swap, (depth + 2,)) for depth in range(16)},
        **{code: (_combine, (function,)) for code, function in _OPERATORS.items()},
        codes.POP: (_pop, ()),
        codes.MLOAD: (_load, ()),
        codes.MSTORE: (_store, ()),
        codes.JUMP: (_jump, (1,)),
        codes.JUMPI: (_jump, (2,)),
    }
    table = dict(opcodes)
    for code, (make, arguments) in makers.items():
        table[code] = make(opcodes[code], opcodes[code].gas_cost, *arguments)
        table[code].mnemonic = opcodes[code].mnemonic  # for py-evm's debug log
    return table


def _number(item: int | bytes) -> int:
    """py-evm's stack holds both forms."""
    return item if isinstance(item, int) else int.from_bytes(item)


def _push(own: Step, gas: int, size: int) -> Step:
    def step(computation: Any) -> None:
        meter, stack, code = computation._gas_meter, computation._stack.values, computation.code
        end = code.program_counter + size
        if meter.gas_remaining < gas or len(stack) >= _DEPTH or end > code._length_cache:
            own(computation)
        else:
            meter.gas_remaining -= gas
            stack.append(int.from_bytes(code._raw_code_bytes[end - size : end]))
            code.program_counter = end

    return step


def _duplicate(own: Step, gas: int, depth: int) -> Step:
    def step(computation: Any) -> None:
        meter, stack = computation._gas_meter, computation._stack.values
        if meter.gas_remaining < gas or not depth <= len(stack) < _DEPTH:
            own(computation)
        else:
            meter.gas_remaining -= gas
            stack.append(stack[-depth])

    return step


def _swap(own: Step, gas: int, depth: int) -> Step:
    def step(computation: Any) -> None:
        meter, stack = computation._gas_meter, computation._stack.values
        if meter.gas_remaining < gas or len(stack) < depth:
            own(computation)
        else:
            meter.gas_remaining -= gas
            stack[-1], stack[-depth] = stack[-depth], stack[-1]

    return step


def _pop(own: Step, gas: int) -> Step:
    def step(computation: Any) -> None:
        meter, stack = computation._gas_meter, computation._stack.values
        if meter.gas_remaining < gas or not stack:
            own(computation)
        else:
            meter.gas_remaining -= gas
            del stack[-1]

    return step


def _combine(own: Step, gas: int, function: Callable[[int, int], int]) -> Step:
    def step(computation: Any) -> None:
        meter, stack = computation._gas_meter, computation._stack.values
        if meter.gas_remaining < gas or len(stack) < 2:
            own(computation)
        else:
            meter.gas_remaining -= gas
            stack[-1] = function(_number(stack.pop()), _number(stack[-1])) & _WORD

    return step


def _load(own: Step, gas: int) -> Step:
    def step(computation: Any) -> None:
        meter, stack, memory = computation._gas_meter, computation._stack.values, computation._memory._bytes
        if meter.gas_remaining < gas or not stack or (start := _number(stack[-1])) + 32 > len(memory):
            own(computation)
        else:
            meter.gas_remaining -= gas
            stack[-1] = int.from_bytes(memory[start : start + 32])

    return step


def _store(own: Step, gas: int) -> Step:
    def step(computation: Any) -> None:
        meter, stack, memory = computation._gas_meter, computation._stack.values, computation._memory._bytes
        if meter.gas_remaining < gas or len(stack) < 2 or (start := _number(stack[-1])) + 32 > len(memory):
            own(computation)
        else:
            meter.gas_remaining -= gas
            memory[start : start + 32] = _number(stack[-2]).to_bytes(32)
            del stack[-2:]

    return step


def _jump(own: Step, gas: int, items: int) -> Step:
    def step(computation: Any) -> None:
        meter, stack, code = computation._gas_meter, computation._stack.values, computation.code
        if meter.gas_remaining < gas or len(stack) < items:
            own(computation)
            return
        if items == 1 or _number(stack[-2]):
            target = _number(stack[-1])
            if target not in code.valid_positions or code._raw_code_bytes[target] != codes.JUMPDEST:
                own(computation)
                return
            code.program_counter = target
        meter.gas_remaining -= gas
        del stack[-items:]

    return step
