"""The two ways of counting: whole numbers for one path, as the contract does, and floating point for many paths.

A column has a row for each account. An exact one holds Python integers, so that no product can overflow. A floating
one has a second axis for the paths, which has length 1 where all paths agree. A plain 0 stands for a column of zeros.
A floating column that is mostly zero may be `Sparse`.
"""

from abc import ABC, abstractmethod
from typing import Any, TypeAlias

import numpy as np

from ledger.model.crediting import crediting_factor
from ledger.model.records import ONE, Terms
from simulator.settlement.sparse import Sparse, sparse_if_rare

Column: TypeAlias = Any
"""An array, or one number that holds for all accounts."""


def used(column: Column) -> bool:
    """Return whether anything in the column is not zero. The settlement skips the work for what a pool does not use."""
    if not isinstance(column, np.ndarray):
        return bool(column)
    return column.size > 0 and bool(column.item(0) or column.any())  # The first figure often spares the search.


class Arithmetic(ABC):
    """The operations in which the transition is written. `EXACT` and `FLOATING` carry them out."""

    one: Any
    """1 as a factor."""
    nothing: Any
    """0 for every account."""
    slack: Any
    """How far rounding may take a ratio past a bound that it was set to."""

    @abstractmethod
    def factor(self, fixed_point: int) -> Any:
        """Return one of the terms' factors."""

    @abstractmethod
    def scale(self, amount: Column, factor: Column) -> Column:
        """Return the amount times a factor."""

    @abstractmethod
    def quotient(self, above: Column, below: Column, *, round_up: bool = False) -> Column:
        """Return one number over another, and 0 where there is nothing to divide by."""

    @abstractmethod
    def part(self, amount: Column, units: Column, all_units: Column) -> Column:
        """Return what some of an account's units own of an amount."""

    @abstractmethod
    def share_out(self, total: Column, weights: Column, own: Column) -> Column:
        """Split a total among the accounts by weight. Where all weights are zero, each account gets its `own`."""

    @abstractmethod
    def choose(self, condition: Column, then: Column, otherwise: Column) -> Column:
        """Return, for each account, one of two figures."""

    @abstractmethod
    def credit(self, terms: Terms, savers_capital: Column, savers_reserve: Column) -> Column:
        """Return the factor that the corridor's savers are to be credited."""

    def over(self, amount: Column, factor: Column) -> Column:
        """Return the amount divided by a factor, or the factor that one amount is of another."""
        return self.quotient(amount * self.one, factor)

    def shared(self, own: Column, weights: Column) -> Column:
        """Return what the accounts put in, split among them by weight."""
        is_one_account = np.shape(own)[:1] == (1,)
        if is_one_account:
            return own
        return self.share_out(self.total(own), weights, own)

    def least(self, first: Column, second: Column) -> Column:
        """Return the smaller of two figures, for each account."""
        return self.choose(first < second, first, second)

    def most(self, first: Column, second: Column) -> Column:
        """Return the larger of two figures, for each account."""
        return self.choose(first > second, first, second)

    def total(self, column: Column, where: Column = True) -> Column:
        """Return the sum over all accounts, or over some."""
        chosen = self.choose(where, column, 0)
        if not isinstance(chosen, np.ndarray):
            return 0
        return chosen[0] if len(chosen) == 1 else chosen.sum(axis=0)


class Exact(Arithmetic):
    """Money in millionths and factors in fixed point. Every division rounds down, unless it says otherwise."""

    one = ONE
    nothing = 0
    slack = 0

    def factor(self, fixed_point: int) -> int:
        return fixed_point

    def scale(self, amount: Column, factor: Column) -> Column:
        return amount * factor // ONE

    def quotient(self, above: Column, below: Column, *, round_up: bool = False) -> Column:
        divisor = self.choose(below == 0, 1, below)
        rounded = -(-above // divisor) if round_up else above // divisor
        return self.choose(below == 0, 0, rounded)

    def part(self, amount: Column, units: Column, all_units: Column) -> Column:
        """Return the units' part. All units own all of it, even where there are none."""
        return self.choose(units == all_units, amount, self.quotient(amount * units, all_units))

    def share_out(self, total: Column, weights: Column, own: Column) -> Column:
        """Split the total. The running total is rounded, and not each share, so that the shares add up exactly."""
        running_weight = np.cumsum(weights)
        if not len(running_weight) or running_weight[-1] == 0:
            return own
        given_so_far = total * running_weight // running_weight[-1]
        given_before = np.append(np.zeros(1, object), given_so_far[:-1])
        return given_so_far - given_before

    def choose(self, condition: Column, then: Column, otherwise: Column) -> Column:
        if not isinstance(condition, np.ndarray):
            return then if condition else otherwise
        return np.where(condition, np.asarray(then, object), np.asarray(otherwise, object))

    def credit(self, terms: Terms, savers_capital: Column, savers_reserve: Column) -> Column:
        return crediting_factor(terms, savers_capital, savers_reserve)


class _Nothing(int):
    """A zero that leaves an array as it is, where the plain 0 would have numpy copy it."""

    def __add__(self, other: Any) -> Any:
        return other

    def __sub__(self, other: Any) -> Any:
        return self if other is self else -other

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        is_plain_call = method == "__call__" and not options
        if is_plain_call and ufunc in (np.add, np.subtract) and inputs[1] is self:
            return inputs[0]
        with_plain_zero = [0 if given is self else given for given in inputs]
        return getattr(ufunc, method)(*with_plain_zero, **options)


class Floating(Arithmetic):
    """Money in the currency, and factors as they are. Work on arrays is skipped where a plain 0 or 1 allows."""

    one = 1.0
    nothing = _Nothing()
    slack = 1e-10

    def factor(self, fixed_point: int) -> float:
        return fixed_point / ONE

    def scale(self, amount: Column, factor: Column) -> Column:
        if _is(amount, 0) or _is(factor, 0):
            return self.nothing
        return amount if _is(factor, 1) else amount * factor

    def quotient(self, above: Column, below: Column, *, round_up: bool = False) -> Column:
        if _is(above, 0) or _is(below, 1):
            return above
        if isinstance(above, Sparse):
            return above.with_values(self.quotient(above.values, above.own(below)))
        can_divide = np.not_equal(below, 0)
        if can_divide.all():
            return above / below
        with np.errstate(divide="ignore", invalid="ignore"):
            return _only_where(can_divide, np.divide(above, below))

    def over(self, amount: Column, factor: Column) -> Column:
        return self.quotient(amount, factor)

    def part(self, amount: Column, units: Column, all_units: Column) -> Column:
        if _is(amount, 0):
            return self.nothing
        return self.scale(amount, self.quotient(sparse_if_rare(units), all_units))

    def share_out(self, total: Column, weights: Column, own: Column) -> Column:
        all_weights = self.total(weights)
        return self.choose(all_weights == 0, own, weights * self.quotient(total, all_weights))

    def choose(self, condition: Column, then: Column, otherwise: Column) -> Column:
        if not used(condition):
            return otherwise
        holds_everywhere = not isinstance(condition, np.ndarray) or condition.all()
        if holds_everywhere:
            return then
        if _is(otherwise, 0) and _is_floating_array(then) and condition.dtype == bool:
            return _only_where(condition, then)
        if _is(then, 0) and _is_floating_array(otherwise):
            return _only_where(np.logical_not(condition), otherwise)
        return np.where(condition, then, otherwise)

    def total(self, column: Column, where: Column = True) -> Column:
        chosen = self.choose(where, column, 0)
        return chosen.total() if isinstance(chosen, Sparse) else super().total(chosen)

    def least(self, first: Column, second: Column) -> Column:
        return np.minimum(first, second)

    def most(self, first: Column, second: Column) -> Column:
        return np.maximum(first, second)

    def credit(self, terms: Terms, savers_capital: Column, savers_reserve: Column) -> Column:
        cover = np.maximum(1 + self.quotient(savers_reserve, savers_capital), 0)
        speed = self.factor(terms.reserve_speed)
        return np.exp((terms.drift - speed * terms.reserve_target) / ONE) * cover**speed


def _is(column: Column, number: int) -> bool:
    """Return whether the column is this plain number, and no array."""
    return not isinstance(column, (np.ndarray, Sparse)) and column == number


def _is_floating_array(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype == np.float64


def _only_where(marks: Column, figures: Column) -> Column:
    """Return the marked figures, and 0 for the others, even for those that are not finite.

    Multiplying their bits does that several times as fast as `np.where`, which guesses wrongly at scattered marks.
    """
    return (figures.view(np.int64) * marks).view(np.float64)


EXACT = Exact()
FLOATING = Floating()


def to_fixed_point(number: float) -> int:
    """Return the nearest fixed-point number."""
    return round(number * ONE)
