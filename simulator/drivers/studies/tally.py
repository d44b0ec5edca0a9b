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
_MOST_PATHS_IN_FULL = 1024
_SCALE = 64
_NORMAL_95 = 1.96


class Sample(NamedTuple):
    """The values of all rows, one row after the other, and how many each row has."""

    values: NDArray[Any]
    counts: Counts

    @classmethod
    def of(cls, table: NDArray[Any], among: NDArray[np.bool_] | None = None) -> Self:
        """Make a sample of values by row and path. With `among`, only the marked ones count."""
        if among is None or among.all():
            return cls(table.ravel(), np.full(len(table), table.shape[1]))
        return cls(table[among], np.count_nonzero(among, axis=1))

    def reduced(self, operation: np.ufunc, values: NDArray[Any], otherwise: float) -> NDArray[Any]:
        """Return for each row the sum, least or most of its part of some values."""
        if len(self.counts) == 1 and len(values):
            return np.array([operation.reduce(values)], np.float64)
        filled = self.counts > 0
        result = np.full(len(self.counts), otherwise, np.float64)
        result[filled] = operation.reduceat(values, (self.counts.cumsum() - self.counts)[filled])
        return result

    def sums_of_squares(self, values: Floats) -> Floats:
        """Return for each row the sum of the squares of its part of some values."""
        if len(self.counts) == 1:
            return np.array([np.einsum("i,i", values, values)])  # Unlike `dot`, it never uses threads.
        return self.reduced(np.add, np.square(values), 0)

    def each(self, by_row: NDArray[Any]) -> NDArray[Any]:
        """Return for each value the figure of its row."""
        return by_row if len(by_row) == 1 else by_row.repeat(self.counts)


class Moments:
    """Count, sum and sum of squares. The sums are integers in units of 2⁻⁶⁴, since adding floats depends on order."""

    def __init__(self, rows: int) -> None:
        self.count: Counts = np.zeros(rows, np.int64)
        self._sum = np.zeros(rows, object)
        self._squares = np.zeros(rows, object)

    def add(self, sample: Sample, counted: Counts | None = None) -> None:
        """Add a sample. With `counted`, only so many values of each row count, and all the others are zero."""
        if not len(sample.values):
            return
        origins, offsets = _from_origins(sample)
        total = _as_integers(sample.reduced(np.add, offsets, 0))
        start = _as_integers(origins)
        count = sample.counts.astype(object)
        squares = _as_integers(sample.sums_of_squares(offsets), 2 * _SCALE)
        self.count += sample.counts if counted is None else counted
        self._sum += count * start + total
        self._squares += squares + 2 * start * total + count * start**2

    def merge(self, other: "Moments") -> None:
        """Take in another's values."""
        self.count += other.count
        self._sum += other._sum
        self._squares += other._squares

    @property
    def mean(self) -> Floats:
        """Return each row's mean, or NaN for a row without values."""
        count = np.maximum(self.count, 1).astype(object)
        return np.where(self.count > 0, (self._sum / (count << _SCALE)).astype(np.float64), np.nan)

    @property
    def error(self) -> Floats:
        """Return the standard error of each row's mean."""
        count = np.maximum(self.count, 2).astype(object)
        variance = np.maximum(count * self._squares - self._sum**2, 0) / (count**2 * (count - 1) << 2 * _SCALE)
        return np.where(self.count > 1, np.sqrt(variance.astype(np.float64)), np.nan)


def _from_origins(sample: Sample) -> tuple[Floats, Floats]:
    """Return an origin for each row, and the values less their origin.

    Measured from its first value, a constant has a spread of exactly zero and keeps all its digits. A single row that
    is seen to vary needs no such care.
    """
    values = sample.values
    if len(sample.counts) == 1 and np.ptp(values[:16]) > values[0] / 64 > 0:
        return np.zeros(1), values.astype(np.float64, copy=False)
    origins = values.take(sample.counts.cumsum() - sample.counts, mode="clip").astype(np.float64)
    return origins, values - sample.each(origins)


def _as_integers(values: Floats, scale: int = _SCALE) -> NDArray[np.object_]:
    return np.array(list(map(int, np.ldexp(values, scale).tolist())), object)


class Tally:
    """The moments and quantiles of values that are not negative, on so many paths in all.

    Integers have a bin each, and so are exact. Up to a thousand paths all values are kept, which is exact too.
    """

    def __init__(self, rows: int, paths: int, whole: bool) -> None:
        self.moments = Moments(rows)
        self._whole = whole
        self._samples: list[Sample] | None = [] if paths <= _MOST_PATHS_IN_FULL and not whole else None
        self._lowest = np.full(rows, np.inf)
        self._highest = np.full(rows, -np.inf)
        # The bins of all rows lie in one array. A row has `_widths` of them, from the number `_first_bins` on.
        self._first_bins = np.zeros(rows, np.int64)
        self._widths = np.zeros(rows, np.int64)
        self._bins: NDArray[np.unsignedinteger[Any]] = np.empty(0, np.min_scalar_type(paths))

    def add(self, sample: Sample) -> None:
        """Add a sample to the moments, and to the bins or the kept values."""
        self.moments.add(sample)
        if self._samples is not None:
            self._samples.append(Sample(sample.values.copy(), sample.counts))
            return
        lowest = sample.reduced(np.minimum, sample.values, np.inf)
        if not self._whole and (lowest < SMALLEST).any():
            large = sample.values >= SMALLEST
            sample = Sample(sample.values[large], sample.reduced(np.add, large.astype(np.int64), 0).astype(np.int64))
            lowest = sample.reduced(np.minimum, sample.values, np.inf)
        self._widen(lowest, sample.reduced(np.maximum, sample.values, -np.inf))
        places = self._bin(sample.values)
        places += sample.each(self._starts() - self._first_bins)
        if len(self._bins) * 4 < len(places):
            self._bins += np.bincount(places, minlength=len(self._bins)).astype(self._bins.dtype)
        else:
            np.add.at(self._bins, places, self._bins.dtype.type(1))

    def merge(self, other: "Tally") -> None:
        """Take in another's values."""
        self.moments.merge(other.moments)
        if self._samples is not None:
            self._samples += other._samples or []
        self._widen(other._lowest, other._highest)
        other._add_bins_to(self._bins, self._starts() - self._first_bins)

    def quantiles(self, levels: Sequence[float]) -> tuple[Floats, Floats]:
        """Return by level and row the lowest value that so large a share does not exceed, and its standard error.

        The error is read from the order statistics that enclose the quantile with a confidence of 95 %.
        """
        count = np.maximum(self.moments.count, 1)
        shares = np.array(levels)[:, None]
        reach = _NORMAL_95 * np.sqrt(shares * (1 - shares) / count)
        ranks = np.ceil(np.round(count * np.array([shares - reach, shares + 0 * reach, shares + reach]), 6))
        low, values, high = self._ranked(ranks.clip(1, count).astype(np.int64))
        return values, np.where(count > 1, (high - low) / (2 * _NORMAL_95), np.nan)

    def _ranked(self, ranks: Counts) -> Floats:
        """Return the value that has each rank in its row, where the lowest has rank 1."""
        if self._samples is not None:
            return self._ranked_exactly(self._samples, ranks)
        return self._ranked_in_bins(ranks)

    def _ranked_exactly(self, samples: list[Sample], ranks: Counts) -> Floats:
        table = np.full((len(self._first_bins), max(self.moments.count.max(), 1)), np.inf)
        filled = np.zeros(len(table), np.int64)
        for sample in samples:
            column = np.arange(table.shape[1]) - filled[:, None]
            table[(column >= 0) & (column < sample.counts[:, None])] = sample.values
            filled += sample.counts
        ordered = np.sort(np.where(filled[:, None] > 0, table, 0))
        values: Floats = ordered[np.arange(len(table)), ranks - 1]
        return values

    def _ranked_in_bins(self, ranks: Counts) -> Floats:
        """Find each rank's bin, and take the values as evenly spread within it."""
        starts = self._starts()
        before_bin = np.append(0, self._bins.cumsum(dtype=np.int64))
        before_row = before_bin[starts]
        through_row = before_bin[starts + self._widths]
        wanted = through_row - (self.moments.count - ranks)  # The zeros, which have no bin, come first.
        place = before_bin.searchsorted(np.maximum(wanted, 1)).clip(1, max(len(self._bins), 1)) - 1
        bins = place - starts + self._first_bins
        has_bin = (wanted > before_row) & (self._widths > 0)
        if self._whole or not has_bin.any():
            return np.asarray(np.where(has_bin, bins, 0), np.float64)
        edges = (np.where(has_bin, [bins, bins + 1], 0) << _SHIFT).view(np.float64)
        lower, upper = np.where(has_bin, edges.clip(self._lowest, self._highest), 0)
        rank_in_bin = wanted - before_bin[place] - 0.5
        values: Floats = lower + (upper - lower) * rank_in_bin / np.maximum(self._bins[place], 1)
        return values

    def _bin(self, values: NDArray[Any]) -> Counts:
        """Return the number of each value's bin."""
        return values.astype(np.int64) if self._whole else values.view(np.int64) >> _SHIFT

    def _starts(self) -> Counts:
        """Return where each row's bins begin in the array of all bins."""
        starts: Counts = self._widths.cumsum() - self._widths
        return starts

    def _add_bins_to(self, bins: NDArray[np.unsignedinteger[Any]], origins: Counts) -> None:
        """Add our counts to those of another layout, which has each row's bin 0 at these places."""
        filled = self._widths > 0
        spans = np.column_stack([self._starts(), origins + self._first_bins, self._widths])[filled]
        for start, there, width in spans.tolist():
            bins[there : there + width] += self._bins[start : start + width]

    def _widen(self, lowest: Floats, highest: Floats) -> None:
        """Make room for values from each row's lowest to its highest."""
        if not ((lowest < self._lowest) | (highest > self._highest)).any():
            return
        self._lowest = np.minimum(self._lowest, lowest)
        self._highest = np.maximum(self._highest, highest)
        filled = self._lowest <= self._highest
        first, last = (self._bin(np.where(filled, edge, 0)) for edge in (self._lowest, self._highest))
        widths = np.where(filled, last + 1 - first, 0)
        if not np.array_equal(widths, self._widths):
            bins = np.zeros(widths.sum(), self._bins.dtype)
            self._add_bins_to(bins, widths.cumsum() - widths - first)
            self._first_bins = first
            self._widths = widths
            self._bins = bins
