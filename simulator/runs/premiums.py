"""premiums.csv: what the savers paid under premium dynamics, beside what the model expects of the same savers."""

import numpy as np

from ledger.figures import money
from simulator.engine import PoolYear
from simulator.scenario import Dynamics, Event, Members
from simulator.valuation.premiums import expected_premiums

PREMIUM_COLUMNS = ("year", "payers", "accepted", "declined", "premiums", "expected", "without_dynamics")


class PremiumGrowth:
    def __init__(self, members: Members, option: Dynamics, years: int) -> None:
        self._members = members
        self._expected = expected_premiums(option.rate, option.accept, years)

    def row(self, year: PoolYear) -> list[object]:
        events = year.events
        paid = next(changes for changes in year.settlement.changes if changes.kind == "premium")
        first = self._members.premium[paid.members]
        expected = float(np.dot(first, self._expected[events.year - self._members.entry_year[paid.members]]))
        counts = (len(paid.members), len(events.members(Event.ACCEPT)), len(events.members(Event.DECLINE)))
        return [events.year, *counts, *map(money, (sum(paid.amounts), round(expected), sum(first.tolist())))]
