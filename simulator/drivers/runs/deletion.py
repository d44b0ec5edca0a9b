"""deletion.csv: what deletion moves from the deleted to the healthy. The simulation knows it, never the pool."""

from dataclasses import dataclass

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


@dataclass
class _Money:
    """What the members whose record is gone had at stake, left, inherited and could expect to lose."""

    capital: int = 0
    estate: int = 0
    inheritance: int = 0
    expected_transfer: int = 0

    def add(self, other: "_Money") -> None:
        """Add another's amounts to these."""
        self.capital += other.capital
        self.estate += other.estate
        self.inheritance += other.inheritance
        self.expected_transfer += other.expected_transfer


class DeletionEffect:
    """Follows the members whose record is gone, and who so count as standard though they die sooner.

    Their expected transfer is their capital at risk times the gap between their own q and that of their class. Where
    only survivors inherit, it is that over the class's 1 − q, as the deleted also miss more of the sharing.
    """

    columns = (
        "year",
        "health_events",
        "deletions",
        "deleted_alive",
        "deleted_capital",
        "deleted_estate",
        "deleted_inheritance",
        "expected_transfer",
    )

    def __init__(self, health: Health) -> None:
        self._health = health
        self._deleted = np.empty(0, np.int64)
        self._level = 1.0
        self._hidden: dict[int, HiddenBasis] = {}
        self._begin_year(capital=0)

    def take(self, step: SimulatedPeriod) -> None:
        """Add a period to the figures of its year."""
        events = step.events
        of_period = self._money_of_period(step)
        if events.period.begins_year:
            self._begin_year(of_period.capital)
        self._of_year.add(of_period)
        self._health_events += len(events.members(Event.HEALTH))
        self._deletions += len(events.members(Event.DELETION))

        deleted = np.concatenate([self._deleted, events.members(Event.DELETION)])
        self._deleted = deleted[step.pool.holdings.present[deleted]]
        if step.pool.level != self._level:
            self._level = step.pool.level
            self._hidden = {}

    def row(self, year: int) -> list[object]:
        """Return the row of the year whose last period has just been taken."""
        return [
            year,
            self._health_events,
            self._deletions,
            self._alive_in_january,
            money(self._capital_in_january),
            money(self._of_year.estate),
            money(self._of_year.inheritance),
            money(self._of_year.expected_transfer),
        ]

    def _begin_year(self, capital: int) -> None:
        self._alive_in_january = len(self._deleted)
        self._capital_in_january = capital
        self._health_events = 0
        self._deletions = 0
        self._of_year = _Money()

    def _money_of_period(self, step: SimulatedPeriod) -> _Money:
        holdings = step.pool.holdings
        deleted = self._deleted
        accounts = step.settlement.books.accounts
        rows = np.searchsorted([row.account for row in accounts], holdings.account[deleted])
        surrendered = np.isin(deleted, step.events.members(Event.SURRENDER))
        died = ~holdings.present[deleted] & ~surrendered
        dead_units = sums(rows[died], holdings.units[deleted[died]], len(accounts))
        living_units = sums(rows[~died], holdings.units[deleted[~died]], len(accounts))
        total = _Money()
        for row in np.flatnonzero(dead_units + living_units):
            total.add(self._money_in(accounts[row], dead_units[row], living_units[row], step.pool, step.events.period))
        return total

    def _money_in(self, row: Settled, dead_units: int, living_units: int, pool: Pool, period: Period) -> _Money:
        """Return the part of an account's money that belongs to these units."""
        sharing = row.sharing
        all_units = row.opening.units
        ended_units = row.endings.ended_units
        capital = sharing.grown * (dead_units + living_units) // all_units
        to_the_dead = sharing.death_benefits * dead_units // max(ended_units, 1)
        to_the_living = (sharing.inheritance - sharing.death_benefits) * living_units // max(all_units - ended_units, 1)

        q = row.basis.q / ONE
        true_q = self._true_q(pool, cohort_of(row.account), period)
        share_who_inherit = 1 if sharing_rule(pool.terms.rule).the_dead_inherit or q == 1 else 1 - q
        share_at_risk = 1 - row.basis.bequest / ONE
        return _Money(
            capital=capital,
            estate=sharing.estate * dead_units // max(ended_units, 1),
            inheritance=to_the_dead + to_the_living,
            expected_transfer=round(capital * share_at_risk * (true_q - q) / share_who_inherit),
        )

    def _true_q(self, pool: Pool, place: int, period: Period) -> float:
        """Return the chance that a member of this cohort whose record is gone dies in the period."""
        cohort = pool.roster.cohorts[place]
        if place not in self._hidden:
            q = cohort_rates(cohort, cohort.best_estimate)
            skipped = pool.scenario.periods_before_entry(cohort)
            self._hidden[place] = hidden_basis(self._health, q, 1.0, period.per_year, self._level, skipped)
        return float(self._hidden[place].deleted_q[period.serial - cohort.entry_year * period.per_year])
