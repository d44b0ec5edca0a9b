"""deletion.csv: what deletion moves from the deleted to the healthy. The simulation knows it, never the pool."""

import numpy as np

from ledger.figures import money
from ledger.model.periods import Period, cohort_of
from ledger.model.records import ONE, Settled
from simulator.drivers.engine import SimulatedPeriod
from simulator.mortality import Health
from simulator.mortality.health_basis import HiddenBasis, hidden_basis
from simulator.scenario import Event
from simulator.scenario.rates import cohort_rates
from simulator.settlement import Pool
from simulator.settlement.rules import sharing_rule
from simulator.settlement.shares import sums


class DeletionEffect:
    """Follows the members whose record is gone, and who so count as standard though they die sooner.

    Their expected transfer is their capital at risk times the gap between their own q and that of their class. Where
    only survivors inherit, it is that over the class's 1 − q, as the deleted also miss more of the sharing.
    """

    columns = (
        *("year", "health_events", "deletions", "deleted_alive", "deleted_capital"),
        *("deleted_estate", "deleted_inheritance", "expected_transfer"),
    )

    def __init__(self, health: Health) -> None:
        self._health = health
        self._deleted = np.empty(0, np.int64)
        self._level = 1.0
        self._hidden: dict[int, HiddenBasis] = {}
        self._at_first_opening = (0, 0)
        self._sums = np.zeros(5, object)

    def take(self, step: SimulatedPeriod) -> None:
        holdings, events, deleted = step.pool.holdings, step.events, self._deleted
        books = step.settlement.books.accounts
        rows = np.searchsorted([row.account for row in books], holdings.account[deleted])
        died = ~holdings.present[deleted] & ~np.isin(deleted, events.members(Event.SURRENDER))
        dead, living = (sums(rows[which], holdings.units[deleted[which]], len(books)) for which in (died, ~died))
        figures = np.zeros(4, object)
        for row in np.flatnonzero(dead + living):
            figures += np.array(self._figures(step.pool, events.period, books[row], dead[row], living[row]), object)
        if events.period.begins_year:
            self._at_first_opening, self._sums[:] = (len(deleted), figures[0]), 0
        self._sums += np.array(
            [len(events.members(Event.HEALTH)), len(events.members(Event.DELETION)), *figures[1:]], object
        )
        deleted = np.concatenate([deleted, events.members(Event.DELETION)])
        self._deleted = deleted[holdings.present[deleted]]
        if step.pool.level != self._level:
            self._level, self._hidden = step.pool.level, {}

    def row(self, year: int) -> list[object]:
        alive, capital = self._at_first_opening
        return [year, *self._sums[:2], alive, *map(money, (capital, *self._sums[2:]))]

    def _figures(self, pool: Pool, period: Period, row: Settled, dead: int, living: int) -> list[int]:
        """What the deleted, who hold these units of an account, had at stake, left, inherited and expected to lose."""
        sharing, units, ended = row.sharing, row.opening.units, row.endings.ended_units
        capital, q = sharing.grown * (dead + living) // units, row.basis.q / ONE
        inherited = sharing.death_benefits * dead // max(ended, 1)
        inherited += (sharing.inheritance - sharing.death_benefits) * living // max(units - ended, 1)
        heirs = 1 if sharing_rule(pool.terms.rule).the_dead_inherit or q == 1 else 1 - q
        released = 1 - row.basis.bequest / ONE
        transfer = round(capital * released * (self._true_q(pool, cohort_of(row.account), period) - q) / heirs)
        return [capital, sharing.estate * dead // max(ended, 1), inherited, transfer]

    def _true_q(self, pool: Pool, place: int, period: Period) -> float:
        cohort = pool.roster.cohorts[place]
        if place not in self._hidden:
            q = cohort_rates(cohort, cohort.best_estimate)
            self._hidden[place] = hidden_basis(self._health, q, 1.0, period.per_year, self._level)
        return float(self._hidden[place].deleted_q[period.serial - cohort.entry_year * period.per_year])
