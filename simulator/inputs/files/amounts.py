"""Amounts of money in millionths, exactly, and quickly where there are millions of them."""

import itertools
import re
from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files.numbers import CellError, currency, shapes
from simulator.inputs.files.problems import shown
from simulator.inputs.files.sheet import Cell

_NOT_DIGITS = bytes(byte for byte in range(256) if byte not in b"0123456789\0")
_EXPONENT = re.compile(r"e[-+]?[0-9]", re.IGNORECASE)


class Amounts:
    """Reads the amounts of one column, which are in one currency and from 0 to `limit`."""

    def __init__(self, exact: Callable[[Cell], Decimal], limit: int) -> None:
        self._exact = exact
        self._limit = limit
        self._currency: str | None = None

    def read(self, cell: Cell) -> int:
        """Return the amount in one cell, in millionths. A seventh decimal is rounded to the nearest."""
        value = self._exact(cell)
        if value < 0:
            raise CellError(f"{shown(cell)} is negative. An amount is zero or more.")
        if value > self._limit:
            raise CellError(f"{shown(cell)} is above the limit of {self._limit:,}. Count in a larger unit.")
        if isinstance(cell, str) and not (cell[0].isdigit() and cell[-1].isdigit()):
            if cell[-1] in "%‰":
                raise CellError(f"{shown(cell)} is a share. Write the amount.")
            sign = currency(cell)
            self._currency = self._currency or sign
            if sign and sign != self._currency:
                raise CellError(f"{shown(cell)} is not in {self._currency}, as others are. Use one currency.")
        return round(value.scaleb(6))

    def _worth_of_last_digit(self, shape: str) -> int:
        """Return the millionths that the last digit of such a cell is worth, or 0 if each must be read alone."""
        digits = re.sub("[^01]", "", shape)
        if "1" not in digits or len(digits) > 18 or _EXPONENT.search(shape):
            return 0
        try:
            value = self.read(shape)
        except CellError:
            return 0
        worth = self._exact(shape).scaleb(6) / int(digits)
        return value // int(digits) if worth % 1 == 0 else 0

    def read_many(self, cells: Sequence[Cell]) -> NDArray[np.int64]:
        """Return what `read` gives, or −1 where it has to be asked. Cells of one shape differ only in their digits."""
        joined = "\0".join([cell if isinstance(cell, str) else "" for cell in cells]).encode(errors="replace")
        cell_shapes = shapes(joined)
        worths = {shape: self._worth_of_last_digit(shape.decode()) for shape in dict.fromkeys(cell_shapes)}
        worth = np.fromiter(map(worths.__getitem__, cell_shapes), np.int64, len(cells))
        digits = itertools.compress(joined.translate(None, _NOT_DIGITS).split(b"\0"), worth.tolist())
        values = np.full(len(cells), -1)
        # A cell is at most nine times its shape, which is within the limit, so that the product fits.
        values[worth > 0] = np.fromiter(map(int, digits), np.int64) * worth[worth > 0]
        return np.where(values <= self._limit * 10**6, values, -1)
