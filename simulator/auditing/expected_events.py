"""What should have happened to the members in each period. It runs the events again, and settles nothing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ledger.findings import NotChecked
from ledger.model.periods import Period
from ledger.model.records import ONE
from simulator.events import PeriodEvents, new_world, stream
from simulator.events.world import Flags, Numbers
from simulator.scenario import Event, Scenario
from simulator.scenario.facts import Facts
from simulator.settlement.arithmetic import to_fixed_point

_KNOWN_DRAWS = (0.17416166381311834, 0.016543417549429642, 0.39030604138423275, 3, 2, 332)
"""What `reason_not_to_draw` draws under the versions of NumPy that we know."""


class ExpectedPeriod(NamedTuple):
    """What one period should have, with the members by their numbers."""

    period: Period
    entries: dict[str, Numbers]
    """Who has an entry of each kind by which a member enters, leaves or starts afresh."""
    facts: Facts
    """All the period's facts."""
    returning: Numbers
    """Those who had left the pool, and are reinstated at the opening."""
    payers: Numbers
    instalments: Numbers
    """The premium of each payer."""
    saving: Flags
    """For each member, whether they are a saver at the opening."""
    on_record: Flags
    """For each member, whether they have a health record at the opening."""
    forgotten: Numbers
    """Those who have left, and whose record is to be erased now."""


class ExpectedEvents:
    """A scenario's periods, one after another."""

    def __init__(self, scenario: Scenario) -> None:
        self.members = scenario.members
        self._periods = _periods(scenario)
        self._now: ExpectedPeriod | None = None

    @property
    def has_names(self) -> bool:
        """If not, only the members' cohorts are known, and not their names or money."""
        return len(self.members.names) > 0

    def at(self, period: Period) -> ExpectedPeriod:
        """Return a period, which must be the one last asked for or the next."""
        if self._now is None or self._now.period != period:
            self._now = next(self._periods, None)
        if self._now is None or self._now.period != period:
            raise NotChecked(f"the scenario's events do not reach {period}")
        return self._now


def reason_not_to_draw() -> str | None:
    """Return a reason not to draw again, should NumPy ever break its promise of the same raw bits for a seed."""
    draws = stream(1, "audit")
    found = [float(draw) for draw in (draws.standard_exponential(), draws.standard_normal(), draws.random())]
    found += draws.permutation(5)[:2].tolist()
    found.append(float(draws.integers(1000)))
    if np.allclose(found, _KNOWN_DRAWS, rtol=1e-9):
        return None
    return f"NumPy {np.__version__} draws other numbers than the versions that tontine was made with"


def _periods(scenario: Scenario) -> Iterator[ExpectedPeriod]:
    """Run a scenario's events, and yield what each period's entries should be."""
    world = new_world(scenario, ())
    members = scenario.members
    has_classes = np.array([cohort.has_classes for cohort in scenario.cohorts])
    present = np.zeros(len(members), bool)
    widowed = np.zeros(len(members), bool)
    was_widowed = np.zeros(len(members), bool)  # at the holding's last opening, to which a reinstatement goes back
    on_record = np.zeros(len(members), bool)
    savers = np.flatnonzero(members.premium)
    premiums = members.premium.copy() if scenario.dynamics else members.premium
    for events in world.run():
        period = events.period
        facts = events.facts()
        reinstated = facts.members(Event.REINSTATEMENT)
        amended = facts.members(Event.AMENDMENT)
        returning = reinstated[~present[reinstated]]
        widowed[returning] = was_widowed[returning]
        widowed[amended] = False
        on_record[amended] &= has_classes[world.cohort[amended]]
        present[returning] = True
        present[facts.members(Event.ENTRY)] = True
        living = present & ~widowed
        np.copyto(was_widowed, widowed, where=present)
        if scenario.salary_growth and period.begins_year and period.year > scenario.start_year:
            premiums = premiums.astype(object) * to_fixed_point(1 + scenario.salary_growth) // ONE
        if scenario.dynamics:
            accepted = events.members(Event.ACCEPT)
            premiums[accepted] = premiums[accepted].astype(object) * to_fixed_point(1 + scenario.dynamics.rate) // ONE

        saving = living & (period.start < world.first_pension)
        paying = saving[savers]
        if scenario.dividend is not None:  # No dividend is paid in the year of entry, even after a retirement.
            paying |= living[savers] & (members.entry_year[savers] == period.year)
        payers = savers[paying]

        erased = np.concatenate([events.members(Event.DELETION), events.expired])
        stays = world.member_lives[erased]
        entries = _entries_by_own_rule(events, widowed, restarting=erased[stays])
        yield ExpectedPeriod(
            period=period,
            entries=entries,
            facts=facts,
            returning=returning,
            payers=payers,
            instalments=premiums[payers] // period.per_year,
            saving=saving,
            on_record=on_record & living,
            forgotten=erased[~stays],
        )

        widowed[events.members(Event.DEATH)] = True
        widowed[events.members(Event.EXIT)] = True
        on_record[events.members(Event.HEALTH)] = True
        on_record[erased] = False
        present = world.in_pool.copy()


def _entries_by_own_rule(events: PeriodEvents, widowed: Flags, restarting: Numbers) -> dict[str, Numbers]:
    """Return who has each kind of entry that has a rule of its own. A widowed spouse's death ends the holding."""
    spouses = events.members(Event.SPOUSE_DEATH)
    return {
        "entry": events.members(Event.ENTRY),
        "death": np.concatenate([events.members(Event.DEATH), spouses[widowed[spouses]]]),
        "spouse_death": spouses[~widowed[spouses]],
        "surrender": events.members(Event.SURRENDER),
        "fresh": restarting,
    }
