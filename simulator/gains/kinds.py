"""The members of the first year, grouped into kinds that every rule treats alike."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.scenario import MONEY, Scenario
from simulator.settlement.odds import Floats, Numbers

MOST_KINDS = 20_000
_FEWEST_BANDS = 16


class Kinds(NamedTuple):
    """A row for each cohort, capital and premium, in the order of the cohorts. Money is in the currency."""

    year: int
    cohort: Numbers
    members: Numbers
    capital: Floats
    premium: Floats
    squares: Floats
    """The sum over the row's members of (capital + premium)²."""
    banded: NDArray[np.bool_]
    """Whether the row's cohort was grouped into bands, whose capital and premium are means."""


def first_kinds(scenario: Scenario) -> Kinds:
    """Of the first year in which the pool has members."""
    members = scenario.members
    year = int(members.entry_year.min())
    # Equal members mostly stand together, and merging them first saves sorting them.
    starts = _run_starts(members.entry_year, members.cohort, members.capital, members.premium)
    present = members.entry_year[starts] == year
    counts, rows = np.diff(starts, append=len(members))[present], starts[present]

    order = np.argsort(members.capital[rows])
    for column in (members.premium[rows], members.cohort[rows].astype(np.uint16)):
        if column.any():
            order = order[np.argsort(column[order], kind="stable")]
    cohort, capital, premium = (column[rows[order]] for column in (members.cohort, members.capital, members.premium))
    starts = _run_starts(cohort, capital, premium)
    counts, capital, premium = np.add.reduceat(counts[order], starts), capital[starts] / MONEY, premium[starts] / MONEY
    squares, banded = counts * (capital + premium) ** 2, np.zeros(len(starts), bool)
    kinds = Kinds(year, cohort[starts].astype(np.int64), counts, capital, premium, squares, banded)
    return kinds if len(starts) <= MOST_KINDS else _in_bands(kinds)


def _run_starts(*columns: NDArray[np.integer]) -> Numbers:
    changed = np.ones(len(columns[0]), bool)
    changed[1:] = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    return np.flatnonzero(changed)


def _in_bands(kinds: Kinds) -> Kinds:
    """Cut each cohort of many kinds into bands of equal ratio. Its smallest and largest amounts stay on their own."""
    starts = _run_starts(kinds.cohort)
    sizes = np.diff(starts, append=len(kinds.cohort))
    place = np.repeat(np.arange(len(starts)), sizes)
    bands = max(MOST_KINDS // len(starts), _FEWEST_BANDS)

    money = kinds.capital + kinds.premium
    log = np.log(np.where(money > 0, money, np.nan))
    low, high = np.fmin.reduceat(log, starts)[place], np.fmax.reduceat(log, starts)[place]
    position = np.divide(log - low, high - low, out=np.zeros(len(log)), where=high > low)
    band = np.where(money > 0, 1 + np.ceil(position * (bands - 3)) + (position == 1), 0).astype(np.int64)
    key = place * bands + np.where(sizes[place] > bands, band, np.arange(len(place)) - starts[place])

    counts = np.bincount(key, kinds.members)
    used = np.flatnonzero(counts)
    totals = (kinds.members * kinds.capital, kinds.members * kinds.premium, kinds.squares)
    capital, premium, squares = (np.bincount(key, total)[used].astype(np.float64) for total in totals)
    members, place = counts[used].astype(np.int64), used // bands
    means = (capital / members).round(6), (premium / members).round(6)
    return Kinds(kinds.year, kinds.cohort[starts][place], members, *means, squares, sizes[place] > bands)
