"""Summaries of many values that need no more memory for more of them, and merge to the same bits in any order.

Each has a row for each cohort, since a real fund has hundreds.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats

_MANTISSA_BITS = 10
QUANTILE_ERROR = 2.0**-_MANTISSA_BITS
"""A bin holds the floats that share their exponent and first ten bits, so it is at most this wide, as a fraction."""
_SHIFT = 52 - _MANTISSA_BITS
SMALLEST = 2.0**-20
"""Less than a millionth, the books' unit. Below it everything falls into one bin, of zero."""
_KEPT = 1024
_SCALE = 64
_Z = 1.96


class Sample(NamedTuple):
    """The values of all rows, one row after the other, and how many each row has."""

    values: NDArray[Any]
    counts: Counts

    @classmethod
    def of(cls, table: NDArray[Any], among: NDArray[np.bool_] | None = None) -> Self:
        """From values by row and path, of which only some may count."""
        if among is None or among.all():
            return cls(table.ravel(), np.full(len(table), table.shape[1]))
        return cls(table[among], np.count_nonzero(among, axis=1))

    def reduced(self, operation: np.ufunc, values: NDArray[Any], otherwise: float) -> NDArray[Any]:
        """For each row, the sum, least or most of its part of some values."""
        if len(self.counts) == 1 and len(values):
            return np.array([operation.reduce(values)], np.float64)
        filled = self.counts > 0
        result = np.full(len(self.counts), otherwise, np.float64)
        result[filled] = operation.reduceat(values, (self.counts.cumsum() - self.counts)[filled])
        return result

    def each(self, by_row: NDArray[Any]) -> NDArray[Any]:
        """For each value, the figure of its row."""
        return by_row if len(by_row) == 1 else by_row.repeat(self.counts)


class Moments:
    """Count, sum and sum of squares. The sums are integers in units of 2⁻⁶⁴, since adding floats depends on order."""

    def __init__(self, rows: int) -> None:
        self.count: Counts = np.zeros(rows, np.int64)
        self._sum, self._squares = np.zeros((2, rows), object)

    def add(self, sample: Sample, counted: Counts | None = None) -> None:
        """With `counted`, only so many values of each row count, and all the others are zero."""
        if not len(sample.values):
            return
        # Measured from the first value, a constant has a spread of exactly zero and keeps all its digits.
        origins = sample.values.take(sample.counts.cumsum() - sample.counts, mode="clip").astype(np.float64)
        offsets = sample.values - sample.each(origins)
        total = _fixed(sample.reduced(np.add, offsets, 0))
        start = _fixed(origins)
        count = sample.counts.astype(object)
        squares = _fixed(sample.reduced(np.add, np.square(offsets, out=offsets), 0), 2 * _SCALE)
        self.count += sample.counts if counted is None else counted
        self._sum += count * start + total
        self._squares += squares + 2 * start * total + count * start**2

    def merge(self, other: "Moments") -> None:
        self.count += other.count
        self._sum += other._sum
        self._squares += other._squares

    @property
    def mean(self) -> Floats:
        count = np.maximum(self.count, 1).astype(object)
        return np.where(self.count > 0, (self._sum / (count << _SCALE)).astype(np.float64), np.nan)

    @property
    def error(self) -> Floats:
        """The standard error of the mean."""
        count = np.maximum(self.count, 2).astype(object)
        variance = np.maximum(count * self._squares - self._sum**2, 0) / (count**2 * (count - 1) << 2 * _SCALE)
        return np.where(self.count > 1, np.sqrt(variance.astype(np.float64)), np.nan)


def _fixed(values: Floats, scale: int = _SCALE) -> NDArray[np.object_]:
    return np.array(list(map(int, np.ldexp(values, scale).tolist())), object)


class Tally:
    """The moments and quantiles of values that are not negative, on so many paths in all.

    Integers have a bin each, and so are exact. Up to a thousand paths all values are kept, which is exact too.
    """

    def __init__(self, rows: int, paths: int, whole: bool) -> None:
        self.moments = Moments(rows)
        self._whole = whole
        self._kept: list[Sample] | None = [] if paths <= _KEPT and not whole else None
        self._lowest = np.full(rows, np.inf)
        self._highest = np.full(rows, -np.inf)
        self._first, self._widths = np.zeros((2, rows), np.int64)
        self._bins: NDArray[np.unsignedinteger[Any]] = np.empty(0, np.min_scalar_type(paths))

    def add(self, sample: Sample) -> None:
        self.moments.add(sample)
        if self._kept is not None:
            self._kept.append(Sample(sample.values.copy(), sample.counts))
            return
        lowest = sample.reduced(np.minimum, sample.values, np.inf)
        if not self._whole and (lowest < SMALLEST).any():
            large = sample.values >= SMALLEST
            sample = Sample(sample.values[large], sample.reduced(np.add, large.astype(np.int64), 0).astype(np.int64))
            lowest = sample.reduced(np.minimum, sample.values, np.inf)
        self._widen(lowest, sample.reduced(np.maximum, sample.values, -np.inf))
        places = self._bin(sample.values)
        places += sample.each(self._starts() - self._first)
        np.add.at(self._bins, places, self._bins.dtype.type(1))

    def merge(self, other: "Tally") -> None:
        self.moments.merge(other.moments)
        if self._kept is not None:
            self._kept += other._kept or []
        self._widen(other._lowest, other._highest)
        self._bins[other._places(self._starts() - self._first)] += other._bins

    def quantiles(self, levels: Sequence[float]) -> tuple[Floats, Floats]:
        """By level and row, the lowest value that so large a share of all does not exceed, and its standard error.

        The error is read from the order statistics that enclose the quantile with a confidence of 95 %.
        """
        count = np.maximum(self.moments.count, 1)
        shares = np.array(levels)[:, None]
        reach = _Z * np.sqrt(shares * (1 - shares) / count)
        ranks = np.ceil(np.round(count * np.array([shares - reach, shares + 0 * reach, shares + reach]), 6))
        low, values, high = self._ranked(ranks.clip(1, count).astype(np.int64))
        return values, np.where(count > 1, (high - low) / (2 * _Z), np.nan)

    def _ranked(self, ranks: Counts) -> Floats:
        if self._kept is not None:
            table = np.full((len(self._first), max(self.moments.count.max(), 1)), np.inf)
            filled = np.zeros(len(table), np.int64)
            for sample in self._kept:
                column = np.arange(table.shape[1]) - filled[:, None]
                table[(column >= 0) & (column < sample.counts[:, None])] = sample.values
                filled += sample.counts
            ordered: Floats = np.sort(np.where(filled[:, None] > 0, table, 0))[np.arange(len(table)), ranks - 1]
            return ordered
        below = np.append(0, self._bins.cumsum(dtype=np.int64))
        earlier = below[self._starts()]
        through = below[self._starts() + self._widths]
        wanted = through - (self.moments.count - ranks)  # The zeros, which have no bin, come first.
        place = below.searchsorted(np.maximum(wanted, 1)).clip(1, max(len(self._bins), 1)) - 1
        bins = place - self._starts() + self._first
        binned = (wanted > earlier) & (self._widths > 0)
        if self._whole or not binned.any():
            return np.asarray(bins * binned, np.float64)
        edges = (np.array([bins, bins + 1]) * binned << _SHIFT).view(np.float64)
        edges = np.where(binned, edges.clip(self._lowest, self._highest), 0)
        values: Floats = edges[0] + (edges[1] - edges[0]) * (wanted - below[place] - 0.5) / np.maximum(
            self._bins[place], 1
        )
        return values

    def _bin(self, values: NDArray[Any]) -> Counts:
        return values.astype(np.int64) if self._whole else values.view(np.int64) >> _SHIFT

    def _starts(self) -> Counts:
        starts: Counts = self._widths.cumsum() - self._widths
        return starts

    def _places(self, origins: Counts) -> Counts:
        """Where our bins lie in another layout, which has each row's bin 0 at these places."""
        shifts: Counts = (origins + self._first - self._starts()).repeat(self._widths)
        return np.arange(len(self._bins)) + shifts

    def _widen(self, lowest: Floats, highest: Floats) -> None:
        """Make room for values from each row's lowest to its highest."""
        if not ((lowest < self._lowest) | (highest > self._highest)).any():
            return
        self._lowest = np.minimum(self._lowest, lowest)
        self._highest = np.maximum(self._highest, highest)
        filled = self._lowest <= self._highest
        first, last = (self._bin(np.where(filled, edge, 0)) for edge in (self._lowest, self._highest))
        if not np.array_equal(widths := (last + 1 - first) * filled, self._widths):
            bins = np.zeros(widths.sum(), self._bins.dtype)
            bins[self._places(widths.cumsum() - widths - first)] = self._bins
            self._first = first
            self._widths = widths
            self._bins = bins
