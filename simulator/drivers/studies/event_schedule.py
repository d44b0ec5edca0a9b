"""When each member's events happen on each path of a batch: drawn once, from the same thresholds as in a run."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from simulator.drivers.studies import draws
from simulator.events import lives, membership
from simulator.events.health import health_times
from simulator.events.world import Flags, Numbers, Times
from simulator.scenario import Event, Scenario

Serials = NDArray[np.int16]
"""Periods, counted from the first. What never happens in the scenario has the number of its periods."""


class EventSchedule:
    """Says in which period each event happens, in arrays by member and path.

    A *holder* is a member on a path. Their number is their place in such an array, read row by row.
    """

    def __init__(self, scenario: Scenario, batch: range) -> None:
        self._scenario = scenario
        self._shape = (len(scenario.members), len(batch))
        self._first = scenario.first_period
        periods = scenario.years * scenario.periods_per_year - (self._first.number - 1)
        self._period_ends = np.array([self._first.after(number).end for number in range(periods)])
        self._paths = [replace(scenario, seed=draws.path_seed(scenario.seed, path)) for path in batch]
        """For each path, the scenario with that path's seed."""
        times = self._drawn(batch)
        self.when = {event: self._periods(column) for event, column in times.items()}
        """The period of each kind of event. A death counts also where the life just leaves at its last age."""
        for event in lives.kinds_of_death(scenario):
            last_years = np.array([life.last_year for life in lives.lives_of(scenario, event)], np.float64)
            at_last_age = self._periods(last_years[scenario.members.cohort, None])
            self.when[event] = np.minimum(self.when[event], at_last_age)
        self._by_period = {event: self._sort(periods) for event, periods in self.when.items()}

    def due(self, event: Event, period: Period) -> Numbers:
        """Return the holders who have this event in this period. Some of them may have left by then."""
        if event not in self._by_period:
            return np.empty(0, np.int64)
        order, ends = self._by_period[event]
        number = period.serial - self._first.serial
        return order[ends[number] : ends[number + 1]]

    def decisions(self, year: int, savers: Numbers, chances: Times) -> Flags:
        """Say by saver and path whether they would accept this year's increase."""
        by_path = []
        for path, chances_on_path in zip(self._paths, chances.T, strict=True):
            decide = membership.drawn_decisions(path.seed)
            by_path.append(decide(year, savers, chances_on_path))
        return np.array(by_path).T

    def _drawn(self, batch: range) -> dict[Event, Times]:
        """Draw the times of all events, each path from its own seed."""
        scenario = self._scenario
        times = {}
        if scenario.health:
            both = np.stack([health_times(path, scenario.health) for path in self._paths], axis=-1)
            times[Event.HEALTH], times[Event.DELETION] = both
        if scenario.surrender_rate:
            times[Event.SURRENDER] = self._on_each_path(membership.surrender_times)
        levels = draws.levels(scenario, batch)
        for event in lives.kinds_of_death(scenario):
            times[event] = self._deaths(event, levels, times.get(Event.HEALTH))
        return times

    def _on_each_path(self, draw: Callable[[Scenario], Times]) -> Times:
        return np.ascontiguousarray(np.array([draw(path) for path in self._paths]).T)

    def _deaths(self, event: Event, levels: Times, onset: Times | None) -> Times:
        """Return the times of death. A life dies where its cumulative hazard passes its threshold.

        `levels` are the trend's factors by year and path, and `onset` has the times at which members fall ill.
        """
        scenario = self._scenario
        thresholds = self._on_each_path(lambda path: lives.death_thresholds(path, event))
        table_forces = lives.actual_forces(scenario, lives.lives_of(scenario, event))
        forces = table_forces.T[:, :, None] * levels  # by cohort, year and path
        times = self._deaths_in_health(event, forces, self._from_january(thresholds, forces))
        if onset is not None:
            self._bring_forward_the_ill(times, forces, thresholds, onset)
        return times

    def _from_january(self, thresholds: Times, forces: Times) -> Times:
        """Return the thresholds as if the first members had lived through the time before a start in mid-year."""
        years_skipped = self._first.start - self._first.year
        if not years_skipped:
            return thresholds
        members = self._scenario.members
        force = forces[members.cohort, 0]
        counts = (members.entry_year == self._first.year)[:, None] & np.isfinite(force)
        return thresholds + np.where(counts, force, 0) * years_skipped

    def _deaths_in_health(self, event: Event, forces: Times, thresholds: Times) -> Times:
        """Return the times of death if nobody fell ill. Members of one cohort and year of entry are done together."""
        scenario = self._scenario
        members = scenario.members
        times = np.full(self._shape, np.inf)
        order = np.lexsort((members.entry_year, members.cohort))
        differs_from_next = np.diff(members.cohort[order]) | np.diff(members.entry_year[order])
        for alike in np.split(order, np.flatnonzero(differs_from_next) + 1):
            place = members.cohort[alike[0]]
            entry_year = int(members.entry_year[alike[0]])
            if event == Event.DEATH or scenario.cohorts[place].spouse:
                forces_from_entry = forces[place, entry_year - scenario.start_year :]
                times[alike] = entry_year + _lifetimes(forces_from_entry, thresholds[alike])
        return times

    def _bring_forward_the_ill(self, times: Times, forces: Times, thresholds: Times, onset: Times) -> None:
        """Replace the `times` of those who fall ill while they live, by following them year by year."""
        scenario = self._scenario
        members = scenario.members
        ill = np.flatnonzero(onset < np.minimum(times, self._period_ends[-1]))
        hazard_left = thresholds.ravel()[ill]
        times.ravel()[ill] = np.inf
        for index, year in enumerate(range(scenario.start_year, scenario.start_year + scenario.years)):
            member, path = np.divmod(ill, len(self._paths))
            force = forces[members.cohort[member], index, path % forces.shape[2]]  # All paths may share one column.
            force[members.entry_year[member] > year] = 0
            dying, when, hazard_left = lives.live(
                scenario.health, max(year, self._first.start), year + 1, force, hazard_left, onset.ravel()[ill]
            )
            times.ravel()[ill[dying]] = when
            ill = ill[~dying]
            hazard_left = hazard_left[~dying]

    def _periods(self, times: Times) -> Serials:
        """Return the period in which each time lies. One before the first opening counts for the first period."""
        ends = self._period_ends
        starts = np.append(self._first.start, ends)
        happens = times < ends[-1]
        moments = np.maximum(times[happens], self._first.start)
        # Multiplying is faster than a search, but rounding may leave it one period out at an edge.
        guess = ((moments - self._first.start) * self._first.per_year).astype(np.int16).clip(0, len(ends) - 1)
        too_early = moments >= ends[guess]
        too_late = moments < starts[guess]
        periods = np.full(times.shape, len(ends), np.int16)
        periods[happens] = guess + too_early - too_late
        return periods

    def _sort(self, periods: Serials) -> tuple[Numbers, Numbers]:
        """Return the holders in the order of their periods, and where each period begins in that order."""
        holders = np.flatnonzero(periods < len(self._period_ends))
        periods = periods.ravel()[holders]
        ends = np.bincount(periods, minlength=len(self._period_ends)).cumsum()
        return holders[np.argsort(periods, kind="stable")], np.append(0, ends)


def _lifetimes(forces: Times, thresholds: Times) -> Times:
    """Return the years until these forces, by year and path, have used up the thresholds, by member and path."""
    paths = np.arange(forces.shape[1])
    hazards = np.vstack([np.zeros(len(paths)), forces.cumsum(axis=0)])
    if len(paths) == 1:
        whole_years = hazards[1:, 0].searchsorted(thresholds, "right")
    else:
        whole_years = (hazards[1:, None] <= thresholds).sum(axis=0, dtype=np.uint8)  # enough for the longest run
    last_force = np.vstack([forces, np.zeros(len(paths))])[whole_years, paths]
    hazard_left = thresholds - hazards[whole_years, paths]
    never = np.full(last_force.shape, np.inf)
    fraction: Times = np.divide(hazard_left, last_force, out=never, where=last_force > 0)
    return whole_years + fraction
