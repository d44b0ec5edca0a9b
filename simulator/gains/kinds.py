"""The members of the first year, grouped into kinds that every rule treats alike."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.scenario import MONEY, Members, Scenario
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
    """Return the kinds of member in the first year in which the pool has any."""
    members = scenario.members
    year = int(members.entry_year.min())

    # Equal members mostly stand together, and merging them first saves sorting them.
    stretches = _stretch_starts(members.entry_year, members.cohort, members.capital, members.premium)
    present = members.entry_year[stretches] == year
    sizes = np.diff(stretches, append=len(members))[present]
    first_members = stretches[present]

    order = _by_cohort_premium_and_capital(members, first_members)
    in_order = first_members[order]
    starts = _stretch_starts(members.cohort[in_order], members.capital[in_order], members.premium[in_order])
    one_of_each = in_order[starts]
    counts = np.add.reduceat(sizes[order], starts)
    capital = members.capital[one_of_each] / MONEY
    premium = members.premium[one_of_each] / MONEY
    kinds = Kinds(
        year=year,
        cohort=members.cohort[one_of_each].astype(np.int64),
        members=counts,
        capital=capital,
        premium=premium,
        squares=counts * (capital + premium) ** 2,
        banded=np.zeros(len(starts), bool),
    )
    return kinds if len(starts) <= MOST_KINDS else _in_bands(kinds)


def _by_cohort_premium_and_capital(members: Members, numbers: Numbers) -> Numbers:
    """Return the order that sorts these members. A key that is zero for all is skipped, which `lexsort` would not."""
    order = np.argsort(members.capital[numbers])
    for key in (members.premium[numbers], members.cohort[numbers].astype(np.uint16)):
        if key.any():
            order = order[np.argsort(key[order], kind="stable")]
    return order


def _stretch_starts(*columns: NDArray[np.integer]) -> Numbers:
    """Return the first row of each stretch of rows that agree in all these columns."""
    changed = np.ones(len(columns[0]), bool)
    changed[1:] = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    return np.flatnonzero(changed)


def _in_bands(kinds: Kinds) -> Kinds:
    """Cut each cohort of many kinds into bands of equal ratio. Its smallest and largest amounts stay on their own."""
    starts = _stretch_starts(kinds.cohort)
    sizes = np.diff(starts, append=len(kinds.cohort))
    cohort_of_kind = np.repeat(np.arange(len(starts)), sizes)
    bands = max(MOST_KINDS // len(starts), _FEWEST_BANDS)
    is_banded = sizes > bands

    # Band 0 is for those with no money, band 1 for the smallest amount, and the last for the largest.
    money = kinds.capital + kinds.premium
    log = np.log(np.where(money > 0, money, np.nan))
    low = np.fmin.reduceat(log, starts)[cohort_of_kind]
    high = np.fmax.reduceat(log, starts)[cohort_of_kind]
    position = np.divide(log - low, high - low, out=np.zeros(len(log)), where=high > low)
    band = np.where(position == 1, bands - 1, 1 + np.ceil(position * (bands - 3)))
    band = np.where(money > 0, band, 0).astype(np.int64)
    rank_in_cohort = np.arange(len(cohort_of_kind)) - starts[cohort_of_kind]
    key = cohort_of_kind * bands + np.where(is_banded[cohort_of_kind], band, rank_in_cohort)

    counts = np.bincount(key, kinds.members)
    occupied = np.flatnonzero(counts)
    members = counts[occupied].astype(np.int64)
    cohort_of_band = occupied // bands

    def total(figures: Floats) -> Floats:
        return np.bincount(key, figures)[occupied].astype(np.float64)

    return Kinds(
        year=kinds.year,
        cohort=kinds.cohort[starts][cohort_of_band],
        members=members,
        capital=(total(kinds.members * kinds.capital) / members).round(6),
        premium=(total(kinds.members * kinds.premium) / members).round(6),
        squares=total(kinds.squares),
        banded=is_banded[cohort_of_band],
    )
