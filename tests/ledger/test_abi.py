"""The codec of pages against eth_abi, on every call and event of the shipped contracts."""

import random

import eth_abi
import pytest
from eth_abi.grammar import TupleType, parse

from ledger.chains import abi
from ledger.chains.build import _type, shipped_builds

ENTRIES = [entry for name in ("Ledger", "Pool") for build in shipped_builds(name) for entry in build.abi]
FIELDS = sorted({tuple(map(_type, entry["inputs"])) for entry in ENTRIES})
WITH_ARRAYS = [types for types in FIELDS if "[]" in "".join(types)]
PAGE = ("uint256", "(uint256,uint256[2])[]")


def example(kind, draw):
    if kind.is_array:
        (length,) = kind.arrlist[-1] or [draw.choice([0, 1, 3])]
        return tuple(example(kind.item_type, draw) for _ in range(length))
    if isinstance(kind, TupleType):
        return tuple(example(part, draw) for part in kind.components)
    return {
        "uint": draw.getrandbits(kind.sub or 8),
        "int": draw.randint(-100, 100),
        "bool": draw.random() < 0.5,
        "bytes": draw.randbytes(kind.sub or 5),
        "address": "0x" + draw.randbytes(20).hex(),
    }[kind.base]


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except (eth_abi.exceptions.DecodingError, eth_abi.exceptions.EncodingError, OverflowError):
        return "refused"


@pytest.mark.parametrize("types", WITH_ARRAYS, ids=range(len(WITH_ARRAYS)))
def test_whole_and_damaged_data_is_read_as_eth_abi_reads_it(types):
    draw = random.Random(1)
    for _ in range(10):
        values = tuple(example(parse(name), draw) for name in types)
        data = eth_abi.encode(types, values)
        assert abi.encode(types, values) == data
        assert abi.decode(types, data) == values
        place = 32 * draw.randrange(len(data) // 32)
        for word in (0, 32, 33, len(data) - 32, len(data), 2**255):
            damaged = data[:place] + word.to_bytes(32) + data[place + 32 :]
            assert outcome(abi.decode, types, damaged) == outcome(eth_abi.decode, types, damaged)
        assert outcome(abi.decode, types, data[:-1]) == "refused"


@pytest.mark.parametrize(
    "rows",
    [
        [(-1, (2, 3))],
        [(2**256, (2, 3))],
        [(True, (2, 3))],
        [(1.0, (2, 3))],
        [(1, b"ab")],
        [(1, (2,))],
        [(1, (2, 3)), (1, (2, 3, 4))],
        [1],
        None,
    ],
)
def test_a_page_of_the_wrong_shape_is_refused(rows):
    assert outcome(abi.encode, PAGE, [1, rows]) == outcome(eth_abi.encode, PAGE, [1, rows]) == "refused"


def test_a_page_does_not_reach_eth_abi():
    assert abi._layout(PAGE).head_types == ["uint256", "uint256"]
