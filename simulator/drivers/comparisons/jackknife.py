"""Monte Carlo errors of anything that is worked out from sums: ratios, differences and whole-pool figures.

The paths form twenty groups. A figure is worked out from all of them, and again without each group in turn.
"""

import numpy as np
from numpy.typing import NDArray

from simulator.drivers.studies.draws import Floats

GROUPS = 20
_SCALE = 400
"""Sums are integers in units of two to the minus this. That has room for a utility at the highest risk aversion."""


class GroupSums:
    """Sums over each group of paths. They are integers, so they merge to the same bits in any order."""

    def __init__(self, shape: tuple[int, ...], paths: int) -> None:
        self._sums = np.zeros((GROUPS, *shape), object)
        self._paths = paths

    def add(self, values: Floats, batch: range) -> None:
        """Take values whose last axis is the batch's paths."""
        groups, starts = np.unique(np.array(batch) * GROUPS // self._paths, return_index=True)
        sums = np.moveaxis(np.add.reduceat(values, starts, axis=-1), -1, 0)
        self._sums[groups] += np.frompyfunc(int, 1, 1)(np.ldexp(sums, _SCALE))

    def merge(self, other: "GroupSums") -> None:
        """Take in another's paths."""
        self._sums += other._sums

    def means(self) -> Floats:
        """Return the mean over all paths, and then that without each group, along a new first axis."""
        total = self._sums.sum(axis=0)
        first_paths = (np.arange(GROUPS + 1) * self._paths + GROUPS - 1) // GROUPS
        means = [_mean(total, self._paths)]
        for sums, size in zip(self._sums, np.diff(first_paths).tolist(), strict=True):
            means.append(_mean(total - sums, self._paths - size))
        return np.array(means)


def _mean(sums: NDArray[np.object_], paths: int) -> Floats:
    mean: Floats = np.ldexp(sums.astype(float), -_SCALE) / paths
    return mean


def error(figures: Floats) -> Floats:
    """Return the standard error of the first of some figures, which were worked out from `GroupSums.means`."""
    deviations = figures[1:] - figures[0]
    errors: Floats = np.sqrt((GROUPS - 1) * deviations.var(axis=0))
    return errors
