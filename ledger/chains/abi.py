"""The ABI encoding of arguments and events. eth_abi does all of it but the pages, for which it is slow.

A page is an array of any length whose rows have a fixed number of `uint256`. Whatever is irregular about one also goes
to eth_abi, so the errors are its own.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import eth_abi.abi
from eth_abi.grammar import TupleType, parse

_WORD = 32
_Shape: TypeAlias = "str | tuple[_Shape, ...]"
"""A type of fixed size: the name of one word's type, or the shapes of its parts."""


class _Layout(NamedTuple):
    """Fields that are either pages or of fixed size. The head has each page's offset in its place."""

    head_types: list[str]
    head_bytes: int
    pages: dict[int, _Shape]
    """The shape of a page's rows, by the number of its field."""


def encode(types: Sequence[str], values: Sequence[Any]) -> bytes:
    """Return what eth_abi encodes."""
    layout = _layout(tuple(types))
    if layout is None or len(values) != len(types):
        return eth_abi.abi.encode(types, values)
    head = list(values)
    pages = b""
    try:
        for field, shape in layout.pages.items():
            head[field] = layout.head_bytes + len(pages)
            pages += _encoded_page(shape, values[field])
    except (ValueError, OverflowError):
        return eth_abi.abi.encode(types, values)
    return eth_abi.abi.encode(layout.head_types, head) + pages


def decode(types: Sequence[str], data: bytes) -> tuple[Any, ...]:
    """Return what eth_abi decodes."""
    layout = _layout(tuple(types))
    if layout is None:
        return eth_abi.abi.decode(types, data)
    values = list(eth_abi.abi.decode(layout.head_types, data))
    for field, shape in layout.pages.items():
        offset = values[field]
        width = len(_leaves(shape))
        start = offset + _WORD
        end = start + _WORD * width * int.from_bytes(data[offset:start])
        if offset < layout.head_bytes or end > len(data):
            return eth_abi.abi.decode(types, data)
        numbers = [int.from_bytes(data[place : place + _WORD]) for place in range(start, end, _WORD)]
        values[field] = tuple(_rows(shape, (numbers[column::width] for column in range(width))))
    return tuple(values)


def _encoded_page(shape: _Shape, rows: Sequence[Any]) -> bytes:
    """Return a page's length and words. Raises ValueError or OverflowError if it does not have its shape."""
    _check_sequences([rows])
    numbers = list(chain.from_iterable(zip(*_columns(shape, rows), strict=True))) if rows else []
    if set(map(type, numbers)) - {int}:
        raise ValueError("not whole numbers")
    return b"".join([number.to_bytes(_WORD) for number in (len(rows), *numbers)])


def _columns(shape: _Shape, rows: Sequence[Any]) -> Iterator[Sequence[Any]]:
    """Yield the first word of all rows, then the second, and so on."""
    if isinstance(shape, str):
        yield rows
        return
    _check_sequences(rows)
    for part, of_all_rows in zip(shape, zip(*rows, strict=True), strict=True):
        yield from _columns(part, of_all_rows)


def _rows(shape: _Shape, columns: Iterator[Sequence[int]]) -> Sequence[Any]:
    """Return the rows that `_columns` took apart."""
    if isinstance(shape, str):
        return next(columns)
    return list(zip(*[_rows(part, columns) for part in shape], strict=True))


def _check_sequences(values: Sequence[Any]) -> None:
    if not all(issubclass(kind, list | tuple) for kind in set(map(type, values))):
        raise ValueError("not a list or a tuple")


@cache
def _layout(types: tuple[str, ...]) -> _Layout | None:
    """Return the layout of these fields, or None if one is neither a page nor of fixed size."""
    head_types = list(types)
    head_words = 0
    pages = {}
    for field, name in enumerate(types):
        kind = parse(name)
        if not kind.is_dynamic:
            head_words += len(_leaves(_shape(kind)))
        elif name.endswith("[]") and not kind.item_type.is_dynamic:
            pages[field] = _shape(kind.item_type)
            head_types[field] = "uint256"
            head_words += 1
        else:
            return None
    if any(set(_leaves(shape)) != {"uint256"} for shape in pages.values()):
        return None
    return _Layout(head_types=head_types, head_bytes=_WORD * head_words, pages=pages)


def _shape(kind: Any) -> _Shape:
    """Return the shape of a type of fixed size, as eth_abi has parsed it."""
    if kind.is_array:
        length: int = kind.arrlist[-1][0]
        return (_shape(kind.item_type),) * length
    if isinstance(kind, TupleType):
        return tuple(map(_shape, kind.components))
    return str(kind.to_type_str())


def _leaves(shape: _Shape) -> list[str]:
    """Return the type of each word."""
    return [shape] if isinstance(shape, str) else [leaf for part in shape for leaf in _leaves(part)]
