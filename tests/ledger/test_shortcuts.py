"""The embedded chain's shortcuts against py-evm's own opcodes, on programs that succeed and that fail in every way."""

import random
from collections import Counter
from types import SimpleNamespace

from eth.db.atomic import AtomicDB
from eth.vm import opcode_values as codes
from eth.vm.forks.prague.computation import PragueComputation
from eth.vm.forks.prague.state import PragueState
from eth.vm.message import Message
from eth.vm.stack import to_int
from trie.constants import BLANK_NODE_HASH

from ledger.chains.embedded.shortcuts import with_shortcuts

OWN = PragueComputation.opcodes
SHORT = with_shortcuts(OWN)
CHANGED = [code for code in OWN if SHORT[code] is not OWN[code]]
FAMILIES = [[code for code in CHANGED if OWN[code].mnemonic.startswith(name)] for name in ("PUSH", "DUP", "SWAP")]
SINGLES = [code for code in CHANGED if not any(code in family for family in FAMILIES)]
WITH_SHORTCUTS = PragueComputation.configure(opcodes=SHORT)


def outcome(machine, program, gas):
    state = PragueState(AtomicDB(), SimpleNamespace(coinbase=bytes(20)), BLANK_NODE_HASH)
    message = Message(gas, b"\xaa" * 20, b"\xbb" * 20, 0, b"", program)
    done = machine.apply_computation(state, message, state.get_transaction_context_class()(0, b"\xbb" * 20))
    stack = [to_int(item) for item in done._stack.values]
    return type(done._error).__name__, done.get_gas_remaining(), stack, bytes(done._memory._bytes)


def piece(draw):
    small = bytes([codes.PUSH1, draw.choice([0, 0, 1, 2, 31, 32, 33, 64, 255])])
    code = draw.choice(draw.choice([*FAMILIES, SINGLES, SINGLES]))
    if code in FAMILIES[0]:
        return bytes([code]) + draw.randbytes(code - codes.PUSH0)
    if code in (codes.JUMP, codes.JUMPI):
        return draw.choice([small, b""]) + bytes([codes.PUSH1, draw.choice([0, 0, 0, 1, 2]), code])
    as_bytes = bytes([codes.ADDRESS])  # py-evm's own opcodes leave bytes on the stack
    return draw.choice([small, small, small, as_bytes, b""]) + bytes([code])


def test_random_programs_end_alike():
    draw, endings = random.Random(1), Counter()
    for _ in range(1500):
        start = bytes([codes.JUMPDEST, codes.PUSH1, codes.JUMPDEST]) + bytes([codes.PC]) * draw.choice([0, 3, 20, 20])
        program = start + b"".join(piece(draw) for _ in range(draw.randrange(25)))
        program = program[: len(program) - draw.choice([0, 0, 1])]
        gas = draw.choice([draw.randrange(200), draw.randrange(600), 5000])
        expected = outcome(PragueComputation, program, gas)
        assert outcome(WITH_SHORTCUTS, program, gas) == expected, (program.hex(), gas)
        endings[expected[0]] += 1
    assert set(endings) >= {"NoneType", "OutOfGas", "InsufficientStack", "FullStack", "InvalidJumpDestination"}
    assert endings["InvalidInstruction"]


def test_a_place_known_to_hold_an_opcode_is_not_therefore_a_destination():
    """Checking the jump to 5 proves that the PUSH1 at 3 is code."""
    push, jump = codes.PUSH1, codes.JUMP
    program = bytes([push, 5, jump, push, push, codes.JUMPDEST, push, 3, jump])
    assert outcome(WITH_SHORTCUTS, program, 1000)[0] == "InvalidJumpDestination"
