"""premiums.csv: what the savers paid under premium dynamics, beside what the model expects of the same savers."""

from ledger.figures import money
from ledger.model.records import ONE
from simulator import portable
from simulator.drivers.engine import SimulatedPeriod
from simulator.scenario import Dynamics, Event, Scenario
from simulator.settlement.arithmetic import to_fixed_point


class PremiumGrowth:
    """Counts a year's answers to the offered increase, and sums its premiums."""

    columns = ("year", "payers", "accepted", "declined", "premiums", "expected", "without_dynamics")

    def __init__(self, scenario: Scenario, option: Dynamics) -> None:
        from simulator.valuation.premiums import expected_premiums  # slow to import, and few pools have dynamics

        self._members = scenario.members
        self._salary_level = scenario.salary_level
        self._expected_growth = expected_premiums(option.rate, option.accept, scenario.years)
        """By the years since entry, the expected premium over the first."""
        self._counts: list[int] = []
        self._paid = self._expected = self._without_dynamics = 0

    def take(self, step: SimulatedPeriod) -> None:
        """Add a period to the figures of its year."""
        events = step.events
        period = events.period
        premiums = next(bookings for bookings in step.settlement.bookings if bookings.kind == "premium")
        payers = premiums.members
        if period.begins_year:
            self._counts = [len(payers), len(events.members(Event.ACCEPT)), len(events.members(Event.DECLINE))]
            self._paid = self._expected = self._without_dynamics = 0
        first_premiums = self._members.premium[payers] // period.per_year
        salary_level = self._salary_level(period.year)
        growth = self._expected_growth[period.year - self._members.entry_year[payers]]
        self._paid += sum(premiums.amounts)
        self._expected += round(float(portable.matmul(first_premiums, growth)) * salary_level)
        self._without_dynamics += sum(first_premiums.tolist()) * to_fixed_point(salary_level) // ONE

    def row(self, year: int) -> list[object]:
        """Return the row of the year whose last period has just been taken."""
        return [year, *self._counts, money(self._paid), money(self._expected), money(self._without_dynamics)]
