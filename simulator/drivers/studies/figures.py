"""What a study keeps of a year: each cohort's figures at the first opening, on each path of a batch."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ledger.model.periods import HealthClass, class_of, cohort_of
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
    """The instalments times the periods of a year."""
    own: Floats
    """That of a member who stays alive in the cohort's first class, in any unit. It is 0 where there is none."""
    followed: Flags
    """Where there is such a member. One whose pension has sunk to nothing still counts."""
    prices: Floats | None
    """The price level at which they are paid. It is None without inflation."""

    def only(self, rows: Counts | Flags) -> "CohortPensions":
        """Return the pensions of some of the cohorts."""
        return CohortPensions._make(None if column is None else column[rows] for column in self)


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
    first_pensions: tuple[CohortPensions, ...] = ()
    """In a year's figures, the pensions that begin at its later openings."""

    def pensions_of_year(self) -> CohortPensions:
        """Return each cohort's first pension in the year, at whichever opening that is paid."""
        if not self.first_pensions:
            return self.pensions
        columns = zip(self.pensions, *self.first_pensions, strict=True)
        joined = CohortPensions._make(None if parts[0] is None else np.concatenate(parts) for parts in columns)
        return joined.only(joined.places.argsort())


def selection(rows: Counts) -> Counts | slice:
    """Return ascending rows as a slice where they have no gap, which spares a copy."""
    has_no_gap = len(rows) > 0 and rows[-1] - rows[0] == len(rows) - 1
    return slice(rows[0], rows[-1] + 1) if has_no_gap else rows


def yearly_figures(steps: Iterable[BatchPeriod], cohorts: int, paths: int) -> Iterator[CohortFigures]:
    """Yield the figures of each year's first opening, with the pensions that begin later in the year."""
    reader = FigureReader(cohorts, paths)
    for step in steps:
        reader.take(step)
        if step.starts_year:
            year = reader.figures(step)
        elif len(step.retiring()):
            year = with_first_pensions(year, step, reader.figures(step))
        if step.opened.period.ends_year:
            yield year


def with_first_pensions(year: CohortFigures, step: BatchPeriod, later: CohortFigures) -> CohortFigures:
    """Return a year's figures with the pensions that begin at a later step, which has the `later` figures."""
    beginning = later.pensions.only(np.isin(later.pensions.places, step.retiring()))
    return year._replace(first_pensions=(*year.first_pensions, beginning))


class FigureReader:
    """Reads the cohorts' figures from the steps of a batch. It must `take` every step, in order."""

    def __init__(self, cohorts: int, paths: int) -> None:
        self._paths = paths
        self._first: Counts = np.empty(0, np.int64)
        """The row of each open cohort's first class."""
        self._replaced = np.zeros((cohorts, paths), bool)
        """Where that account has issued all its units anew, so that a unit no longer shows the same pension."""
        self._ruined = np.zeros((cohorts, paths), bool)
        """Where its members had lost everything before that. Their pension is 0 for good, whoever joins them."""

    def take(self, step: BatchPeriod) -> None:
        """Note the accounts that pay pensions and have lost everything, or start afresh."""
        if step.starts_year:
            self._first = np.flatnonzero(class_of(step.accounts) == HealthClass.STANDARD)
        moves = step.moves
        paying = step.before.payout > Payout.SAVING
        if not used(paying):
            return
        rows = selection(self._first)
        places = selection(cohort_of(step.accounts[rows]))
        if used(step.voided):
            self._ruined[places] |= (paying & step.voided)[rows] & ~self._replaced[places]
        if used(moves.units_in):
            afresh = (moves.units_out >= step.before.units) & (moves.units_in > 0)
            afresh[~paying[:, 0]] = False
            self._replaced[places] |= afresh[rows]

    def figures(self, step: BatchPeriod) -> CohortFigures:
        """Sum the accounts of the latest step by cohort."""
        opening = step.opened.opening
        capital = opening.capital
        if used(opening.contributions) or used(step.moves.paid_out):
            capital = np.maximum(capital - (opening.contributions - opening.premium_costs) + step.moves.paid_out, 0)
        alive = self._by_cohort(step, opening.alive)
        return CohortFigures(
            year=step.opened.period.year,
            places=cohort_of(step.accounts[self._first]),
            alive=alive,
            capital=self._by_cohort(step, capital),
            pensions=self._pensions(step, alive),
            funding_ratios=_funding_ratios(step, self._paths),
        )

    def _pensions(self, step: BatchPeriod, alive: Floats) -> CohortPensions:
        opening = step.opened.opening
        paying = np.flatnonzero(step.opened.basis.payout[self._first, 0] != Payout.SAVING)
        rows = selection(paying)
        first_classes = selection(self._first[paying])
        places = cohort_of(step.accounts[first_classes])
        yearly_pensions = self._in_full(step, FLOATING.scale(opening.pensions, step.opened.period.per_year))
        total = self._by_cohort(step, yearly_pensions)[rows]
        own = FLOATING.quotient(yearly_pensions[first_classes], opening.units[first_classes])
        if self._replaced.any():
            own = own * ~self._replaced[places]
        followed = own > 0
        if not followed.all():
            is_unpaid = (total == 0) & (self._by_cohort(step, opening.units)[rows] > 0)
            followed |= (alive[rows] > 0) & (is_unpaid | self._ruined[places])
        return CohortPensions(
            places=places,
            alive=alive[rows],
            total=total,
            own=own,
            followed=followed,
            prices=None if step.prices is None else np.broadcast_to(step.prices, own.shape),
        )

    def _in_full(self, step: BatchPeriod, column: Column) -> Floats:
        return np.broadcast_to(column, (len(step.accounts), self._paths))

    def _by_cohort(self, step: BatchPeriod, column: Column) -> Floats:
        """Sum a column over the classes of each cohort."""
        full = self._in_full(step, column)
        return full if len(self._first) == len(full) else np.add.reduceat(full, self._first)


def _funding_ratios(step: BatchPeriod, paths: int) -> Floats | None:
    """Return the corridor's funding ratio on the paths that have pensioners, or None without a corridor."""
    adjustment = step.opened.adjustment
    if not adjustment:
        return None
    has_pensioners = np.broadcast_to(adjustment.liabilities, paths) > 0
    ratios: Floats = np.broadcast_to(adjustment.funding_ratio, paths)[has_pensioners]
    return ratios
