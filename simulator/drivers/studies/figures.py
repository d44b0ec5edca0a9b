"""What a study keeps of a year: each cohort's figures at January's opening, on each path of a batch."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ledger.model.periods import HealthClass, Period, class_of, cohort_of
from ledger.model.records import Payout
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.engine import BatchPeriod
from simulator.events.world import Flags
from simulator.settlement.arithmetic import FLOATING, Column, used


class CohortPensions(NamedTuple):
    """The pensions of the cohorts that are past their first. All but `places` is by cohort and path."""

    places: Counts
    alive: Floats
    total: Floats
    """The first instalments times the periods of a year."""
    own: Floats
    """That of a member who stays alive in the cohort's first class, in any unit. It is 0 where there is none."""


class CohortFigures(NamedTuple):
    """The cohorts at one opening, by cohort and path: as in a run's cohorts.csv, with money in the currency."""

    year: int
    places: Counts
    """In the roster, of the cohorts between their entry and their last age, even if nobody is left."""
    alive: Floats
    capital: Floats
    pensions: CohortPensions
    funding_ratios: Floats | None
    """The corridor's, only of the paths that have pensioners."""
    prices: Floats | float | None
    """The price level at the opening, on each path or on all. None without inflation."""


def selection(rows: Counts) -> Counts | slice:
    """Return ascending rows as a slice where they have no gap, which spares a copy."""
    has_no_gap = len(rows) > 0 and rows[-1] - rows[0] == len(rows) - 1
    return slice(rows[0], rows[-1] + 1) if has_no_gap else rows


def yearly_figures(steps: Iterable[BatchPeriod], cohorts: int, paths: int) -> Iterator[CohortFigures]:
    """Yield the figures of each January's opening."""
    for step, first, replaced in _with_first_classes(steps, cohorts, paths):
        if step.opened.period.begins_year:
            yield _figures(step, first, replaced)


def period_figures(steps: Iterable[BatchPeriod], cohorts: int, paths: int) -> Iterator[tuple[Period, CohortFigures]]:
    """Yield every period, with the figures of its opening."""
    for step, first, replaced in _with_first_classes(steps, cohorts, paths):
        yield step.opened.period, _figures(step, first, replaced)


def _with_first_classes(
    steps: Iterable[BatchPeriod], cohorts: int, paths: int
) -> Iterator[tuple[BatchPeriod, Counts, Flags]]:
    """Yield each step, the rows of its cohorts' first classes, and where their members have been replaced."""
    # Once an account that pays has issued all its units anew, it has no member left whose pension could be followed.
    replaced = np.zeros((cohorts, paths), bool)
    for step in steps:
        first = np.flatnonzero(class_of(step.accounts) == HealthClass.STANDARD)
        paying = step.before.payout > Payout.SAVING
        if used(step.moves.units_in) and used(paying):
            afresh = paying & (step.moves.units_out == step.before.units) & (step.moves.units_in > 0)
            replaced[cohort_of(step.accounts[first])] |= afresh[selection(first)]
        yield step, first, replaced


def _figures(step: BatchPeriod, first: Counts, replaced: Flags) -> CohortFigures:
    """Sum a step's accounts by cohort. `first` has the row of each cohort's first class."""
    period = step.opened.period
    opening = step.opened.opening
    paths = replaced.shape[1]
    shape = (len(step.accounts), paths)
    places = cohort_of(step.accounts[first])

    def by_cohort(column: Column) -> Floats:
        """Sum a column over the classes of each cohort."""
        full = np.broadcast_to(column, shape)
        return full if len(first) == len(full) else np.add.reduceat(full, first)

    alive = by_cohort(opening.alive)
    capital = opening.capital
    if used(opening.contributions):
        capital = np.maximum(capital - (opening.contributions - opening.premium_costs), 0)

    paying = np.flatnonzero(step.opened.basis.payout[first, 0] != Payout.SAVING)
    yearly_pensions = np.broadcast_to(FLOATING.scale(opening.pensions, period.per_year), shape)
    first_classes = selection(first[paying])
    own_pension = FLOATING.quotient(yearly_pensions[first_classes], opening.units[first_classes])
    if replaced.any():
        own_pension = own_pension * ~replaced[places[paying]]
    rows = selection(paying)
    pensions = CohortPensions(
        places=places[paying], alive=alive[rows], total=by_cohort(yearly_pensions)[rows], own=own_pension
    )
    return CohortFigures(
        year=period.year,
        places=places,
        alive=alive,
        capital=by_cohort(capital),
        pensions=pensions,
        funding_ratios=_funding_ratios(step, paths),
        prices=step.prices,
    )


def _funding_ratios(step: BatchPeriod, paths: int) -> Floats | None:
    """Return the corridor's funding ratio on the paths that have pensioners, or None without a corridor."""
    adjustment = step.opened.adjustment
    if not adjustment:
        return None
    has_pensioners = np.broadcast_to(adjustment.liabilities, paths) > 0
    ratios: Floats = np.broadcast_to(adjustment.funding_ratio, paths)[has_pensioners]
    return ratios
