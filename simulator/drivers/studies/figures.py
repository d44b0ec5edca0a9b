"""What a study keeps of a year: each cohort's figures at January's opening, on each path of a batch."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ledger.model.periods import HealthClass, Period, class_of, cohort_of
from ledger.model.records import Payout
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.engine import PathsPeriod
from simulator.events.world import Flags
from simulator.settlement.arithmetic import FLOATING, Column, used


class Pensions(NamedTuple):
    """The cohorts that are past their first pension. All but `places` is by cohort and path."""

    places: Counts
    alive: Floats
    total: Floats
    """The first instalments times the periods of a year."""
    own: Floats
    """That of a member who stays alive in the cohort's first class, in any unit. It is 0 where there is none."""


class Figures(NamedTuple):
    """As in a run's cohorts.csv, with money in the currency."""

    year: int
    places: Counts
    """In the roster, of the cohorts between their entry and their last age, even if nobody is left."""
    alive: Floats
    capital: Floats
    pensions: Pensions
    funding_ratios: Floats | None
    """The corridor's, only of the paths that have pensioners."""
    prices: Floats | float | None
    """The price level at the opening, on each path or on all. None without inflation."""


def selection(rows: Counts) -> Counts | slice:
    """Ascending rows as a slice where they have no gap, which spares a copy."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and rows[-1] - rows[0] == len(rows) - 1 else rows


def yearly_figures(steps: Iterable[PathsPeriod], cohorts: int, paths: int) -> Iterator[Figures]:
    """The figures of each January."""
    for step, first, replaced in _with_first_classes(steps, cohorts, paths):
        if step.opened.period.begins_year:
            yield _figures(step, first, replaced)


def period_figures(steps: Iterable[PathsPeriod], cohorts: int, paths: int) -> Iterator[tuple[Period, Figures]]:
    """The same figures at every opening."""
    for step, first, replaced in _with_first_classes(steps, cohorts, paths):
        yield step.opened.period, _figures(step, first, replaced)


def _with_first_classes(
    steps: Iterable[PathsPeriod], cohorts: int, paths: int
) -> Iterator[tuple[PathsPeriod, Counts, Flags]]:
    """Each step, the rows of its cohorts' first classes, and where those classes' members have been replaced."""
    # Once an account that pays has issued all its units anew, it has no member left whose pension could be followed.
    replaced = np.zeros((cohorts, paths), bool)
    for step in steps:
        first = np.flatnonzero(class_of(step.accounts) == HealthClass.STANDARD)
        if used(step.moves.units_in) and used(paying := step.before.payout > Payout.SAVING):
            afresh = paying & (step.moves.units_out == step.before.units) & (step.moves.units_in > 0)
            replaced[cohort_of(step.accounts[first])] |= afresh[selection(first)]
        yield step, first, replaced


def _figures(step: PathsPeriod, first: Counts, replaced: Flags) -> Figures:
    (period, basis, opening, _, adjustment) = step.opened
    paths = replaced.shape[1]
    places = cohort_of(step.accounts[first])
    shape = (len(step.accounts), paths)

    def by_cohort(column: Column) -> Floats:
        full = np.broadcast_to(column, shape)
        return full if len(first) == len(full) else np.add.reduceat(full, first)

    paying = np.flatnonzero(basis.payout[first, 0] != Payout.SAVING)
    rows = selection(paying)
    own_rows = selection(first[paying])
    alive = by_cohort(opening.alive)
    pensions = np.broadcast_to(FLOATING.scale(opening.pensions, period.per_year), shape)
    own = FLOATING.quotient(pensions[own_rows], opening.units[own_rows])
    if replaced.any():
        own = own * ~replaced[places[paying]]
    capital = opening.capital
    if used(opening.contributions):
        capital = np.maximum(capital - (opening.contributions - opening.premium_costs), 0)
    ratios = None
    if adjustment:
        ratios = np.broadcast_to(adjustment.funding_ratio, paths)[np.broadcast_to(adjustment.liabilities, paths) > 0]
    paid = Pensions(places[paying], alive[rows], by_cohort(pensions)[rows], own)
    return Figures(period.year, places, alive, by_cohort(capital), paid, ratios, step.prices)
