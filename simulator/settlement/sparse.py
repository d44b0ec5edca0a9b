"""A floating column that is zero in most cells. In a month of a real fund, few accounts see a death on any one path."""

from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

Cells = NDArray[np.int64]
Floats = NDArray[np.float64]
RARE = 1 / 16
"""A column is best kept sparse if no more than this share of its cells is used."""


class Sparse(NDArrayOperatorsMixin):
    """A column by account and path that keeps only some cells. It gives the same numbers as the full array would.

    Products, and sums of two such columns, stay sparse. Any other result is an array. So the transition need not
    know which kind of column it has.
    """

    def __init__(self, cells: Cells, values: Floats, shape: tuple[int, int]) -> None:
        self.cells = cells
        """At least one, in ascending order and each once. They are counted row by row."""
        self.values = values
        self.shape = shape

    @classmethod
    def summed(cls, cells: Cells, values: Floats, shape: tuple[int, int]) -> Self:
        """Return the column in which each cell has the sum of the values that are named with it."""
        order = cells.argsort(kind="stable")
        ordered = cells[order]
        is_new = np.ones(len(cells), bool)
        is_new[1:] = ordered[1:] != ordered[:-1]
        sums = np.bincount(is_new.cumsum() - 1, values[order])
        return cls(ordered[is_new], sums.astype(np.float64, copy=False), shape)

    def with_values(self, values: Floats) -> "Sparse":
        """Return a column that has other values in the same cells."""
        return Sparse(self.cells, values, self.shape)

    def own(self, column: Any) -> Any:
        """Return another column's figures in these cells."""
        if isinstance(column, Sparse) and column.cells is self.cells:
            return column.values
        return in_cells(column, self.cells, self.shape)

    def total(self) -> Floats:
        """Return the sum over all accounts, by path."""
        paths = self.shape[1]
        return np.bincount(self.cells % paths, self.values, paths).astype(np.float64, copy=False)

    def __bool__(self) -> bool:
        return bool(self.values.any())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        full = np.zeros(self.shape, dtype)
        full.put(self.cells, self.values)
        return full

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and not options:
            if ufunc in (np.negative, np.multiply):
                return self.with_values(ufunc(*map(self.own, inputs)))
            if ufunc in (np.add, np.subtract):
                return self._sum(ufunc, *inputs)
            if ufunc in (np.equal, np.greater, np.greater_equal):
                return self._with_array(ufunc, *inputs)
        return getattr(ufunc, method)(*map(in_full, inputs), **options)

    def _sum(self, ufunc: np.ufunc, first: Any, second: Any) -> Any:
        """Add or subtract two columns, of which one is this."""
        if isinstance(first, Sparse) and isinstance(second, Sparse):
            if first.cells is second.cells:
                return self.with_values(ufunc(first.values, second.values))
            cells = np.concatenate([first.cells, second.cells])
            return Sparse.summed(cells, np.concatenate([first.values, ufunc(0, second.values)]), self.shape)
        other = second if first is self else first
        if isinstance(other, int) and other == 0:
            return self.with_values(ufunc(self.own(first), self.own(second)))
        return self._with_array(ufunc, first, second)

    def _with_array(self, ufunc: np.ufunc, *inputs: Any) -> Any:
        """Return the array that a function gives if this column is zero, mended in the cells in which it is not."""
        with_zero = [0.0 if given is self else in_full(given) for given in inputs]
        full = ufunc(*with_zero)
        if np.shape(full) != self.shape:
            full = np.broadcast_to(full, self.shape).copy()
        full.put(self.cells, ufunc(*map(self.own, inputs)))
        return full


def sparse_if_rare(column: Any) -> Any:
    """Return an array as a sparse column if few accounts have a figure on its first path, and else as it is."""
    if not isinstance(column, np.ndarray) or column.ndim != 2 or column.shape[1] == 1:
        return column
    if not 0 < np.count_nonzero(column[:, 0]) < len(column) * RARE:
        return column
    cells = np.flatnonzero(column != 0)
    return Sparse(cells, column.take(cells), column.shape)


def in_full(column: Any) -> Any:
    """Return a sparse column as an array, and any other as it is."""
    return np.asarray(column) if isinstance(column, Sparse) else column


def in_cells(column: Any, cells: Cells, shape: tuple[int, int]) -> Any:
    """Return a column's figures in some cells, which are counted row by row in an array of this shape."""
    if isinstance(column, Sparse):
        places = column.cells.searchsorted(cells).clip(max=len(column.cells) - 1)
        return np.where(column.cells[places] == cells, column.values[places], 0.0)
    if not isinstance(column, np.ndarray):
        return np.full(len(cells), column)
    if column.shape == shape:
        return column.take(cells)
    rows = cells // shape[1]
    if column.shape == (shape[0], 1):
        return column.take(rows)
    return np.broadcast_to(column, shape)[rows, cells - rows * shape[1]]
