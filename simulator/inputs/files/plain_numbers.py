"""Reads millions of numbers at once, where a program has written them all in one plain way."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files.numbers import Mark
from simulator.inputs.files.sheet import Cell

_PLAIN = b"0123456789+-eE|"


def read_plain(cells: Sequence[Cell], mark: Mark | None, power: int) -> NDArray[np.float64] | None:
    """Return the numbers times ten to the `power`, or None if any cell needs a closer look.

    A plain cell has digits, a sign, the decimal mark and an exponent. Either all end in a per cent sign, or none does.
    """
    if mark is None:
        return None
    try:
        text = "|".join(cast(Sequence[str], cells)).encode("ascii") + b"|"
    except (TypeError, UnicodeError):  # A cell is empty, is no text, or has a rare character.
        return None
    if text.count(b"%|") == len(cells):
        text = text.replace(b" %|", b"|").replace(b"%|", b"|")
        power = -2
    if text.translate(None, _PLAIN + mark.encode()):
        return None
    ending = b"e%d|" % power if power else b"|"  # An exponent scales without a second rounding.
    parts = text.replace(b",", b".").replace(b"|", ending).split(b"|")[:-1]
    try:
        numbers = np.fromiter(map(float, parts), np.float64, len(parts))
    except ValueError:
        return None
    return numbers if len(numbers) == len(cells) and np.isfinite(numbers).all() else None
