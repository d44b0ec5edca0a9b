"""When each member's events happen on each path of a batch: drawn once, from the same thresholds as in a run."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from simulator.drivers.studies import draws
from simulator.events import lives, membership, replay
from simulator.events.health import health_times
from simulator.events.world import Flags, Numbers, Times
from simulator.scenario import Event, Scenario

Serials = NDArray[np.int16]
"""Periods, counted from the first. What never happens in the scenario has the number of its periods."""


class Timetable:
    """Arrays are by member and path. A member on a path goes by their place in such an array, read row by row."""

    def __init__(self, scenario: Scenario, batch: range) -> None:
        self._scenario = scenario
        self._shape = (len(scenario.members), len(batch))
        self._first = Period(scenario.start_year, 1, scenario.periods_per_year)
        self._edges = np.array([self._first.after(n).end for n in range(scenario.years * scenario.periods_per_year)])
        self._paths = [replace(scenario, seed=draws.path_seed(scenario.seed, path)) for path in batch]
        times = self._drawn(batch) if scenario.history is None else self._listed()
        self.when = {event: self._periods(column) for event, column in times.items()}
        """The period of each kind of event. A death counts also where the life just leaves at its last age."""
        for event in lives.kinds_of_death(scenario):
            last = np.array([life.last_year for life in lives.lives_of(scenario, event)], np.float64)
            self.when[event] = np.minimum(self.when[event], self._periods(last[scenario.members.cohort, None]))
        self._sorted = {event: self._sort(periods) for event, periods in self.when.items()}

    def due(self, event: Event, period: Period) -> Numbers:
        """The members on paths who have this event in this period, if they are still there."""
        if event not in self._sorted:
            return np.empty(0, np.int64)
        order, ends = self._sorted[event]
        number = period.serial - self._first.serial
        return order[ends[number] : ends[number + 1]]

    def decisions(self, year: int, savers: Numbers, chances: Times) -> Flags:
        """By saver and path, whether they would accept this year's increase."""
        if (history := self._scenario.history) is not None:
            return replay.listed_decisions(history)(year, savers, chances)[:, None]
        by_path = zip(self._paths, chances.T, strict=True)
        return np.array([membership.drawn_decisions(path.seed)(year, savers, own) for path, own in by_path]).T

    def _listed(self) -> dict[Event, Times]:
        scenario = self._scenario
        times = {}
        if (history := scenario.history) is not None:
            events = *lives.kinds_of_death(scenario), Event.SURRENDER, Event.HEALTH, Event.RETIREMENT
            times = {event: replay.listed(scenario, history, event) for event in events}
            times[Event.DELETION] = replay.deletion_times(scenario, history)
        return {event: np.broadcast_to(column[:, None], self._shape) for event, column in times.items()}

    def _drawn(self, batch: range) -> dict[Event, Times]:
        scenario = self._scenario
        times = {}
        if health := scenario.health:
            both = np.stack([health_times(path, health) for path in self._paths], axis=-1)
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
        """A healthy life dies where its cumulative hazard passes its threshold, and the ill die sooner."""
        scenario = self._scenario
        members = self._scenario.members
        paths = self._shape[1]
        thresholds = self._on_each_path(lambda path: lives.death_thresholds(path, event))
        forces = lives.actual_forces(scenario, lives.lives_of(scenario, event)).T[:, :, None] * levels
        times = np.full(self._shape, np.inf)
        order = np.lexsort((members.entry_year, members.cohort))
        changes = np.diff(members.cohort[order]) | np.diff(members.entry_year[order])
        for alike in np.split(order, np.flatnonzero(changes) + 1):
            place = members.cohort[alike[0]]
            year = int(members.entry_year[alike[0]])
            if event == Event.DEATH or scenario.cohorts[place].spouse:
                times[alike] = year + _lifetimes(forces[place, year - scenario.start_year :], thresholds[alike])
        if onset is None:
            return times
        ill = np.flatnonzero(onset < np.minimum(times, self._edges[-1]))
        left = thresholds.ravel()[ill]
        times.ravel()[ill] = np.inf
        for index, year in enumerate(range(scenario.start_year, scenario.start_year + scenario.years)):
            member, path = np.divmod(ill, paths)
            force = forces[members.cohort[member], index, path % levels.shape[1]]
            force[members.entry_year[member] > year] = 0
            dying, when, left = lives.live(scenario.health, year, year + 1, force, left, onset.ravel()[ill])
            times.ravel()[ill[dying]] = when
            ill = ill[~dying]
            left = left[~dying]
        return times

    def _periods(self, times: Times) -> Serials:
        periods = np.full(times.shape, len(self._edges), np.int16)
        happens = times < self._edges[-1]
        guess = (
            ((times[happens] - self._first.year) * self._first.per_year).astype(np.int16).clip(0, len(self._edges) - 1)
        )
        starts = np.append(self._first.start, self._edges)
        periods[happens] = guess + (times[happens] >= self._edges[guess]) - (times[happens] < starts[guess])
        return periods

    def _sort(self, periods: Serials) -> tuple[Numbers, Numbers]:
        holders = np.flatnonzero(periods < len(self._edges))
        periods = periods.ravel()[holders]
        ends = np.bincount(periods, minlength=len(self._edges)).cumsum()
        return holders[np.argsort(periods, kind="stable")], np.append(0, ends)


def _lifetimes(forces: Times, thresholds: Times) -> Times:
    """The years until these forces, by year and path, have used up the thresholds, by member and path."""
    hazards = np.vstack([np.zeros(forces.shape[1]), forces.cumsum(axis=0)])
    paths = np.arange(forces.shape[1])
    if len(paths) == 1:
        years = hazards[1:, 0].searchsorted(thresholds, "right")
    else:
        years = sum((hazard <= thresholds for hazard in hazards[1:]), np.zeros(thresholds.shape, np.int16))
    rates = np.vstack([forces, np.zeros(len(paths))])[years, paths]
    rest: Times = np.divide(
        thresholds - hazards[years, paths], rates, out=np.full(rates.shape, np.inf), where=rates > 0
    )
    return years + rest
