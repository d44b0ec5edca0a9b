"""What should have happened to the members in each period. It runs the events again, and settles nothing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ledger.findings import NotChecked
from ledger.model.periods import Period
from ledger.model.records import ONE
from simulator.events import new_world, stream
from simulator.events.world import Flags, Numbers
from simulator.scenario import Event, Scenario
from simulator.settlement.arithmetic import to_fixed_point

_KNOWN_DRAWS = (0.17416166381311834, 0.016543417549429642, 0.39030604138423275, 3, 2, 332)


class Expected(NamedTuple):
    """One period, with the members by their numbers."""

    period: Period
    entries: dict[str, Numbers]
    """Who has an entry of each kind that an event causes."""
    payers: Numbers
    instalments: Numbers
    saving: Flags
    on_record: Flags
    """These two are for each member, at the opening."""
    forgotten: Numbers
    """Those who have left, and whose record is to be erased now."""


class Course:
    """A scenario's periods, one after another."""

    def __init__(self, scenario: Scenario) -> None:
        self.members = scenario.members
        self._periods = _periods(scenario)
        self._now: Expected | None = None

    @property
    def has_names(self) -> bool:
        """If not, only the members' cohorts are known, and not their names or money."""
        return len(self.members.names) > 0

    def at(self, period: Period) -> Expected:
        """This period, which is the one last asked for or the next."""
        if self._now is None or self._now.period != period:
            self._now = next(self._periods, None)
        if self._now is None or self._now.period != period:
            raise NotChecked(f"the scenario's events do not reach {period}")
        return self._now


def check_draws() -> str | None:
    """A reason not to draw again, should NumPy ever break its promise of the same raw bits for a seed."""
    draws = stream(1, "audit")
    found = draws.standard_exponential(), draws.standard_normal(), draws.random(), *draws.permutation(5)[:2]
    if np.allclose(np.array([*found, draws.integers(1000)]), _KNOWN_DRAWS, rtol=1e-9):
        return None
    return f"NumPy {np.__version__} draws other numbers than the versions that tontine was made with"


def _periods(scenario: Scenario) -> Iterator[Expected]:
    world, members = new_world(scenario, ()), scenario.members
    living, widowed, on_record = np.zeros((3, len(members)), bool)
    savers = np.flatnonzero(members.premium)
    premiums = members.premium.copy() if scenario.dynamics else members.premium
    for events in world.run():
        period, of = events.period, events.members
        living[of(Event.ENTRY)] = True
        if scenario.dynamics:
            accepted = of(Event.ACCEPT)
            premiums[accepted] = premiums[accepted].astype(object) * to_fixed_point(1 + scenario.dynamics.rate) // ONE
        saving = living & (period.start < world.first_pension)
        paying = saving[savers]
        if scenario.dividend is not None:  # No dividend is paid in the year of entry, even after a retirement.
            paying |= living[savers] & (members.entry_year[savers] == period.year)
        payers, spouses = savers[paying], of(Event.SPOUSE_DEATH)
        erased = np.concatenate([of(Event.DELETION), events.expired])
        staying = world.member_lives[erased]
        entries = {
            "entry": of(Event.ENTRY),
            "death": np.concatenate([of(Event.DEATH), spouses[widowed[spouses]]]),
            "spouse_death": spouses[~widowed[spouses]],
            "surrender": of(Event.SURRENDER),
            "fresh": erased[staying],
        }
        instalments = premiums[payers] // period.per_year
        yield Expected(period, entries, payers, instalments, saving, on_record & living, erased[~staying])
        widowed[of(Event.DEATH)] = widowed[of(Event.EXIT)] = on_record[of(Event.HEALTH)] = True
        on_record[erased] = False
        living = world.member_lives.copy()
