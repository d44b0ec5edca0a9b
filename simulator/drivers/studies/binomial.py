"""Binomial draws by inversion from tables: faster than numpy's, and alike for alike numbers of lives.

A number of lives is split into a multiple of a step and a rest, so that two small tables serve a pool of any size. Each
part turns one half of a 64-bit random word into its deaths. Every probability is right to 2⁻³².
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]
_BITS = 32
_HALF = (1 << _BITS) - 1
_GUIDE_BITS = 18
"""A guide has at most two to this power cells, which bounds the memory of the cached tables."""


def binomial(lives: Counts, q: float, expected: float, words: Counts) -> Counts:
    """Draw the deaths among each number of lives. `expected` is their usual size, which sets the step.

    A draw depends on its own lives and word alone, and never on the others that are drawn with it.
    """
    if q in (0, 1):
        return lives * int(q)
    shift = max(int(expected).bit_length() - 5, 0) // 2
    rows = lives >> shift
    first = int(rows.min())
    last = int(rows.max())
    table = _table(q, 1 << shift, first, last)
    high_halves = (words.view(np.uint64) >> _BITS).view(np.int64)
    deaths = table.invert(rows, high_halves).astype(np.int64)
    if shift:
        largest_rest = (1 << shift) - 1
        table_of_rests = _table(q, 1, 0, largest_rest)
        deaths += table_of_rests.invert(lives & largest_rest, words & _HALF)
    return deaths


class _Table:
    """The distribution functions of the deaths among `step` times `first` to `last` lives, a row for each."""

    def __init__(self, q: float, step: int, first: int, last: int) -> None:
        fewest, cumulative = _distributions(step * np.arange(first, last + 1), q)
        rows, width = cumulative.shape
        self.first = first
        self.last = last
        # With the row in its high bits, one sorted array holds all rows.
        self._edges = (np.rint(cumulative * 2.0**_BITS).astype(np.int64) + (np.arange(rows)[:, None] << _BITS)).ravel()
        self._deaths = (fewest[:, None] + np.arange(width)).astype(np.int32).ravel()
        # The guide answers from a uniform's leading bits, and has −1 where an edge divides such a cell.
        self._shift = _BITS - min(width.bit_length() + 5, max(_GUIDE_BITS - rows.bit_length(), 0))
        cells = self._edges >> self._shift
        self._guide = np.repeat(
            self._deaths.astype(np.min_scalar_type(-self._deaths.max() - 1)), np.diff(cells, prepend=0)
        )
        self._guide[cells[cells << self._shift != self._edges]] = -1

    def invert(self, rows: Counts, uniforms: Counts) -> NDArray[np.signedinteger[Any]]:
        """Return for each row the deaths at which its distribution function passes the uniform, of 32 bits."""
        keys = rows - self.first
        keys <<= _BITS
        keys |= uniforms
        deaths: NDArray[np.signedinteger[Any]] = self._guide.take(keys >> self._shift)
        unsure = np.flatnonzero(deaths < 0)
        deaths[unsure] = self._deaths[self._edges.searchsorted(keys[unsure], "right")]
        return deaths


def _table(q: float, step: int, first: int, last: int) -> _Table:
    """Return a table that has these rows. It has some to spare, so that the next batches can use it too."""
    known = _known(q, step)
    if not (known and known[0].first <= first and last <= known[0].last):
        spare = (last - first) // 8 + 2
        known[:] = [_Table(q, step, max(first - spare, 0), last + spare)]
    return known[0]


@lru_cache(maxsize=256)
def _known(q: float, step: int) -> list[_Table]:
    """Return the cache's place for the table of this q and step: a list that is empty or has one."""
    return []


def _distributions(lives: Counts, q: float) -> tuple[Counts, NDArray[np.float64]]:
    """Return for each number of lives the fewest deaths that count, and the distribution function from there on.

    What is left out has a chance below 10⁻¹¹. Only arithmetic is used, which every machine rounds alike.
    """
    reach = 7 * np.sqrt(lives * (q * (1 - q))) + 12
    fewest = np.maximum(lives * q - reach, 0).astype(np.int64)
    most = np.minimum(lives * q + reach, lives).astype(np.int64)
    deaths = fewest[:, None] + np.arange((most - fewest).max())
    ratios = np.where(deaths < most[:, None], (lives[:, None] - deaths) / (deaths + 1) * (q / (1 - q)), 0)
    cumulative = np.cumprod(np.column_stack([np.ones(len(lives)), ratios]), axis=1).cumsum(axis=1)
    return fewest, cumulative / cumulative[:, -1:]
