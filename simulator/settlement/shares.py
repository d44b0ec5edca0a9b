"""A member's share of an account's money. Whatever is split among members is split here."""

import numpy as np
from numpy.typing import NDArray

from simulator.settlement.arithmetic import EXACT, used

Numbers = NDArray[np.int64]
Amounts = NDArray[np.object_]


def split(totals: Amounts, rows: Numbers, units: Amounts) -> Amounts:
    """Return each account's total, split by units among the members who are named with its row.

    The running total is rounded down, and not each share. So the shares add up to the total, and each is within one
    of its exact value. Members with no units get nothing.
    """
    shares: Amounts = np.zeros(len(rows), object)
    if not used(totals) or not len(rows):
        return shares
    order = np.argsort(rows, kind="stable")
    rows = rows[order]
    units = units[order]
    units_by_account = sums(rows, units, len(totals))
    units_of_earlier_accounts = np.cumsum(units_by_account) - units_by_account
    running_units = np.cumsum(units) - units_of_earlier_accounts[rows]
    total = totals[rows]
    all_units = units_by_account[rows]
    paid_with_member = EXACT.quotient(total * running_units, all_units)
    paid_before_member = EXACT.quotient(total * (running_units - units), all_units)
    shares[order] = paid_with_member - paid_before_member
    return shares


def sums(rows: Numbers, values: Amounts, size: int) -> Amounts:
    """Return for each of `size` accounts the sum of the values that are named with its row."""
    totals: Amounts = np.zeros(size, object)
    if not len(rows):
        return totals
    if rows.min() == rows.max():  # One account needs no sorting.
        totals[rows[0]] = values.sum()
        return totals
    order = np.argsort(rows, kind="stable")
    first_of_each_account = np.flatnonzero(np.diff(rows[order], prepend=-1))
    totals[rows[order[first_of_each_account]]] = np.add.reduceat(values[order], first_of_each_account)
    return totals


def counts(rows: Numbers, size: int) -> Amounts:
    """Return for each of `size` accounts how often its row is named."""
    return np.bincount(rows, minlength=size).astype(object)


def equal_neighbours(rows: Numbers, values: Numbers | Amounts) -> tuple[Numbers, Numbers]:
    """Return the first place and the length of each stretch of members who have the same row and the same value.

    A figure is worked out for the first of each, and repeated. That spares most of the work in a pool of equal members.
    """
    is_first = np.ones(len(rows), bool)
    is_first[1:] = (rows[1:] != rows[:-1]) | (values[1:] != values[:-1])
    firsts = np.flatnonzero(is_first)
    return firsts, np.diff(firsts, append=len(rows))
