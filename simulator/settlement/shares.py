"""A member's share of an account's money. Whatever is split among members is split here."""

import numpy as np
from numpy.typing import NDArray

from simulator.settlement.arithmetic import EXACT, used

Numbers = NDArray[np.int64]
Amounts = NDArray[np.object_]


def split(totals: Amounts, rows: Numbers, units: Amounts) -> Amounts:
    """Each account's total, split by units among the members who are named with its row.

    The running total is rounded down, and not each share. So the shares add up to the total, and each is within one
    of its exact value. Members with no units get nothing.
    """
    shares: Amounts = np.zeros(len(rows), object)
    if not used(totals) or not len(rows):
        return shares
    order = np.argsort(rows, kind="stable")
    rows, units = rows[order], units[order]
    all_units = sums(rows, units, len(totals))
    served = np.cumsum(units) - (np.cumsum(all_units) - all_units)[rows]
    total, among = totals[rows], all_units[rows]
    shares[order] = EXACT.quotient(total * served, among) - EXACT.quotient(total * (served - units), among)
    return shares


def sums(rows: Numbers, values: Amounts, size: int) -> Amounts:
    """For each of `size` accounts, the sum of the values that are named with its row."""
    totals: Amounts = np.zeros(size, object)
    if len(rows) and rows.min() == rows.max():
        totals[rows[0]] = values.sum()
    elif len(rows):
        order = np.argsort(rows, kind="stable")
        starts = np.flatnonzero(np.diff(rows[order], prepend=-1))
        totals[rows[order[starts]]] = np.add.reduceat(values[order], starts)
    return totals


def counts(rows: Numbers, size: int) -> Amounts:
    """For each of `size` accounts, how often its row is named."""
    return np.bincount(rows, minlength=size).astype(object)
