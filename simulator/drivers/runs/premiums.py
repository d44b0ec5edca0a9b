"""premiums.csv: what the savers paid under premium dynamics, beside what the model expects of the same savers."""

import numpy as np

from ledger.figures import money
from simulator import portable
from simulator.drivers.engine import SimulatedPeriod
from simulator.scenario import Dynamics, Event, Scenario
from simulator.valuation.premiums import expected_premiums


class PremiumGrowth:
    columns = ("year", "payers", "accepted", "declined", "premiums", "expected", "without_dynamics")

    def __init__(self, scenario: Scenario, option: Dynamics) -> None:
        self._members = scenario.members
        self._expected = expected_premiums(option.rate, option.accept, scenario.years)
        self._counts: list[int] = []
        self._amounts = np.zeros(3, object)

    def take(self, step: SimulatedPeriod) -> None:
        events, period = step.events, step.events.period
        paid = next(changes for changes in step.settlement.bookings if changes.kind == "premium")
        if period.begins_year:
            self._counts = [len(paid.members), len(events.members(Event.ACCEPT)), len(events.members(Event.DECLINE))]
            self._amounts[:] = 0
        first = self._members.premium[paid.members] // period.per_year
        expected = float(portable.matmul(first, self._expected[period.year - self._members.entry_year[paid.members]]))
        self._amounts += np.array([sum(paid.amounts), round(expected), sum(first.tolist())], object)

    def row(self, year: int) -> list[object]:
        return [year, *self._counts, *map(money, self._amounts)]
