"""The translated blocks against stock py-evm, which is the reference for every expected value."""

import itertools
import random
from collections import Counter

import pytest
from eth.exceptions import FullStack, InsufficientStack, InvalidJumpDestination, OutOfGas, Revert, WriteProtection
from eth.vm import opcode_values as op
from eth.vm.message import Message

from ledger.chains.embedded import Embedded, translation
from ledger.chains.embedded.fast import _program
from tests.ledger.evms import on_both

HERE = bytes([0xAA]) * 20
MAX = 2**256 - 1
EDGES = [0, 1, 2, 30, 31, 32, 128, 255, 256, 257, 2**255 - 1, 2**255, 2**255 + 1, MAX - 6, MAX]
COMPUTING = [*range(op.ADD, op.SIGNEXTEND + 1), *range(op.LT, op.SAR + 1)]


def push(*numbers):
    return b"".join(bytes([op.PUSH32]) + number.to_bytes(32) for number in numbers)


def code(*parts):
    return b"".join(bytes([part]) if isinstance(part, int) else part for part in parts)


RETURN_MEMORY = code(op.MSIZE, op.PUSH0, op.RETURN)


@pytest.fixture(scope="module")
def run():
    """Runs code on both EVMs, fails if they differ, and returns the computation."""
    state = Embedded()._state
    apply = on_both("apply_message")

    def run(program, gas=1_000_000, static=False):
        before = state.snapshot()
        state.set_code(HERE, program)
        message = Message(gas, HERE, bytes(20), value=0, data=bytes(range(70)), code=program, is_static=static)
        try:
            return apply(state, message, state.get_transaction_context_class()(gas_price=0, origin=bytes(20)))
        finally:
            state.revert(before)

    return run


@pytest.mark.parametrize("opcode", COMPUTING)
def test_each_formula_at_the_edges_of_a_word(run, opcode):
    cases = [push(EDGES[(a + b) % len(EDGES)], b, a) for a, b in itertools.product(EDGES, repeat=2)]
    program = code(*(code(case, opcode, push(32 * index), op.MSTORE) for index, case in enumerate(cases)))
    assert len(run(program + RETURN_MEMORY, gas=10_000_000).output) == 32 * len(cases)


@pytest.mark.parametrize(
    ("program", "error"),
    [
        (code(push(7, 0), op.MSTORE, push(32, 0), op.REVERT), Revert),
        (code(op.JUMPDEST, op.PUSH0, op.JUMP), OutOfGas),
        (code(push(MAX), op.MLOAD), OutOfGas),
        (code(push(MAX, MAX, MAX), op.MCOPY), OutOfGas),
        (code(push(MAX, 0), op.SHA3), OutOfGas),
        (code(push(MAX, 0, 0), op.CALLDATACOPY), OutOfGas),
        (code(push(32, MAX, 0), op.CALLDATACOPY, push(MAX), op.CALLDATALOAD), None),
        (code(push(0, MAX, MAX), op.MCOPY), None),
        (code(op.PUSH0, op.ADD), InsufficientStack),
        (code(*[op.PUSH0] * 16, op.SWAP16), InsufficientStack),
        (code(*[op.PUSH0] * 1024), None),
        (code(*[op.PUSH0] * 1025, op.POP), FullStack),
        (code(*[op.PUSH0] * 1024, op.JUMPDEST, op.DUP1, op.POP), FullStack),
        (code(op.PUSH1, 1, op.PUSH1, 6, op.JUMPI, op.ADD, op.JUMPDEST), None),
        (code(op.PUSH0, op.JUMP), InvalidJumpDestination),
        (code(push(MAX), op.JUMP), InvalidJumpDestination),
        (code(push(1, 3), op.JUMPI), InvalidJumpDestination),
        (code(push(0, 3), op.JUMPI), None),
        (code(op.PUSH2, 0), None),
    ],
    ids=itertools.count(),
)
def test_each_way_to_end(run, program, error):
    computation = run(program, gas=20_000)
    assert (type(computation.error) if computation.is_error else None) is error


def test_no_jump_lands_in_pushed_data(run):
    assert run(code(op.PUSH1, 4, op.JUMP, op.PUSH1, op.JUMPDEST)).is_error


@pytest.mark.parametrize("opcode", [op.SSTORE, op.TSTORE, op.LOG0])
def test_a_static_call_cannot_write(run, opcode):
    assert isinstance(run(code(push(1, 1), opcode), static=True).error, WriteProtection)


@pytest.mark.parametrize("address", [32, 33, 63, 64, 65, 95, 96])
def test_a_remembered_word_is_forgotten_when_a_write_touches_it(run, address):
    for target in (push(address), code(push(address, 0), op.ADD)):
        for write in (code(push(0), target, op.MSTORE), code(push(32, 200), target, op.MCOPY)):
            program = code(push(MAX, 64), op.MSTORE, write, push(64), op.MLOAD, op.PUSH0, op.MSTORE, RETURN_MEMORY)
            memory = run(program).output
            assert memory[:32] == memory[64:96]


def test_gas_runs_out_at_the_same_unit(run):
    program = code(push(5, 900), op.MSTORE, push(40, 900, 2000), op.MCOPY, op.GAS, op.PUSH0, op.MSTORE, push(1), op.POP)
    needed = run(program).get_gas_used()
    assert [gas for gas in range(needed + 1) if run(program, gas).is_success] == [needed]


def random_piece(draw):
    """A few instructions that mostly find their operands."""

    def address():
        fixed = push(draw.choice([0, 1, 31, 32, 33, 64, draw.randrange(200)]))
        return draw.choice([fixed, fixed, code(op.DUP1, push(127), op.AND)])

    pieces = {
        push(draw.choice(EDGES)): 4,
        push(draw.getrandbits(256)): 4,
        code(draw.choice(COMPUTING)): 8,
        code(draw.randint(op.DUP1, op.DUP16)): 3,
        code(draw.randint(op.SWAP1, op.SWAP16)): 3,
        code(address(), op.MLOAD): 6,
        code(address(), draw.choice([op.MSTORE, op.MSTORE, op.MSTORE8])): 6,
        code(push(draw.randrange(70)), address(), address(), draw.choice([op.MCOPY, op.CALLDATACOPY])): 3,
        code(address(), op.CALLDATALOAD): 1,
        code(draw.choice([op.GAS, op.PC, op.MSIZE, op.CALLER, op.CALLDATASIZE, op.POP, op.JUMPDEST])): 3,
        code(address(), draw.choice([op.SSTORE, op.SLOAD, op.TSTORE, op.TLOAD])): 1,
        code(push(40), address(), draw.choice([op.LOG1, op.SHA3])): 1,
        code(push(32, 0, 0, 0), op.ADDRESS, push(draw.randrange(900)), op.STATICCALL): 0.3,
        code(draw.randrange(256)): 0.2,
    }
    return draw.choices(list(pieces), list(pieces.values()))[0]


def random_program(draw):
    """Sections of equal length that jump to each other. At the end the top of the stack is returned with the memory."""
    length = 900
    sections = [push(*(draw.getrandbits(draw.choice([1, 8, 256])) for _ in range(24)))]
    for _ in range(4):
        target = push(length * draw.randint(1, 5) + draw.choices([0, 1], [30, 1])[0])
        hidden = code(target, op.PUSH0, op.ADD)
        jump = draw.choice([code(target, op.JUMPI), code(hidden, op.JUMPI), code(hidden, op.JUMP), b"", b""])
        sections.append(code(op.JUMPDEST, *(random_piece(draw) for _ in range(12)), jump, random_piece(draw)))
    padded = [
        code(section, push(length * number), op.JUMP).ljust(length, b"\0") for number, section in enumerate(sections, 1)
    ]
    keep_stack = [code(op.MSIZE, op.MSTORE)] * 8
    return code(*padded, op.JUMPDEST, *keep_stack, op.MSIZE, op.PUSH0, draw.choice([op.RETURN, op.RETURN, op.REVERT]))


@pytest.mark.parametrize("count", [200, pytest.param(5000, marks=pytest.mark.slow)])
def test_random_programs(run, count):
    endings = Counter()
    for seed in range(count):
        draw = random.Random(seed)
        computation = run(random_program(draw), gas=draw.choice([600, 5_000, 60_000]), static=seed % 10 == 0)
        endings[type(computation.error) if computation.is_error else None] += 1
    assert endings[None] > count / 10
    assert {Revert, OutOfGas, InsufficientStack, InvalidJumpDestination} <= set(endings)


def test_the_comparison_notices_a_wrong_formula(run, monkeypatch):
    monkeypatch.setitem(translation._FORMULAS, op.SUB, (2, "({1} - {0}) & MAX"))
    with pytest.raises(AssertionError, match="the EVMs differ"):
        run(code(push(2, 5), op.SUB, op.PUSH0, op.SSTORE))
    _program.cache_clear()
