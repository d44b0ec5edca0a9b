"""The clock, what is true of each life, and the events of the current period."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import simpy
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from ledger.model.periods import Period
from simulator.errors import InputError
from simulator.scenario import Event, Scenario
from simulator.scenario.facts import NO_FACTS, Facts, Who, events_where

Numbers = NDArray[np.int64]
Times = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Phase(IntEnum):
    """The order of the processes at the turn of a period, as SimPy priorities. A user's process has priority 1.

    The phases below 0 end a period, and those above 1 open the next.
    """

    MARKET = -8
    MORTALITY = -7
    HEALTH = -6
    DELETION = -5
    SURRENDER = -4
    EXPIRY = -3
    SETTLEMENT = -2
    PERIOD_ENDED = -1
    ENTRY = 2
    FACTS = 3
    RETIREMENT = 4
    DYNAMICS = 5
    OPENING = 6
    LONGEVITY = 7


class EventBatch(NamedTuple):
    """Events of one kind: the members' numbers, and the calendar time of each."""

    members: Numbers
    times: Times


_NO_EVENTS = EventBatch(np.empty(0, np.int64), np.empty(0))


@dataclass
class PeriodEvents:
    """All that happens in one period: to the members, to the market and to the level of mortality."""

    period: Period
    batches: dict[Event, EventBatch] = field(default_factory=lambda: dict.fromkeys(Event, _NO_EVENTS))
    listed: dict[Event, Facts] = field(default_factory=dict)
    """The batches that come from a history, with all that their rows say."""
    growth: tuple[float, ...] = ()
    """One plus each fund's return."""
    prices: float = 0.0
    """The price level at the period's end, or 0 where there is no inflation."""
    level: float = 0.0
    """The year's factor on all forces of mortality, or 0 where there is no such trend."""
    expired: Numbers = field(default_factory=lambda: _NO_EVENTS.members)
    """Those who have left the pool, and whose health record has now been kept for as long as it may be."""
    last: bool = False
    """Whether the run ends with this period."""

    def members(self, event: Event) -> Numbers:
        """Return the members who have an event of this kind."""
        return self.batches[event].members

    def facts(self) -> Facts:
        """Return the members' events so far as columns, one kind after another."""
        parts = [
            self.listed.get(event) or Facts.of(event, batch.members, batch.times)
            for event, batch in self.batches.items()
            if len(batch.members)
        ]
        return Facts.joined(parts)


class Shock(NamedTuple):
    """A factor on the true force of mortality, for a span of time and from an age on."""

    start: float
    end: float
    factor: float
    from_age: float


class World:
    """What a SimPy process sees of a running pool. Time is in calendar years, so 2030.5 is the middle of 2030.

    A process of your own is a generator function that takes the world. It may use `env`, `at`, `alive`,
    `scale_mortality` and `scale_market`; the rest belongs to the engine.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.env = simpy.Environment(scenario.first_period.start)
        self.scenario = scenario
        self.events = PeriodEvents(scenario.first_period)
        self.member_lives = np.zeros(len(scenario.members), bool)
        self.spouse_lives = np.zeros(len(scenario.members), bool)
        """These two say who is alive and in the pool."""
        self.cohort = scenario.members.cohort.copy()
        """The place of each member's cohort in the scenario. Only an amendment changes it."""
        first_pensions = [cohort.first_pension(scenario.periods_per_year).start for cohort in scenario.cohorts]
        self.first_pension: Times = np.array(first_pensions)[scenario.members.cohort]
        """The time at which each member stops saving."""
        self.level = 0.0
        """As in `PeriodEvents`."""
        self.shocks: list[Shock] = []
        self.market_factor = 1.0
        """What `scale_market` has asked for in the current period."""
        self._processes: list[simpy.Process] = []

    @property
    def in_pool(self) -> Flags:
        """For each member, whether they or their spouse are alive and in the pool."""
        return self.member_lives | self.spouse_lives

    @property
    def alive(self) -> int:
        """The number of members at the last opening, a couple or a widowed spouse counting as one.

        A period's deaths are emitted at its end, with their exact times.
        """
        return int(np.count_nonzero(self.in_pool))

    def at(self, time: float) -> simpy.Event:
        """Return an event to yield, which resumes the process at this calendar time."""
        if not self.env.now <= time < math.inf:
            raise InputError(f"a process cannot wait for {time}: it is {self.env.now} already. Give a later time.")
        return self.env.timeout(time - self.env.now)

    def scale_mortality(self, factor: float, *, years: float = math.inf, from_age: int = 0) -> None:
        """Multiply the true force of mortality from now on. The pool's best estimates stay as they are."""
        if self.scenario.history is not None:
            raise InputError("a replayed history fixes who dies, so mortality cannot be scaled. Remove pool.history.")
        if not (0 <= factor < math.inf and years >= 0):
            raise InputError(
                f"scale_mortality({factor}, years={years}): neither may be negative, nor the factor infinite."
            )
        self.shocks.append(Shock(self.env.now, self.env.now + years, factor, from_age))

    def scale_market(self, factor: float) -> None:
        """Multiply what every fund is worth at the end of the current period: 0.7 is a crash of 30 %."""
        if not 0 < factor < math.inf:
            raise InputError(f"scale_market({factor}): the factor must be a positive number.")
        self.market_factor *= factor

    def start(self, process: ProcessGenerator) -> None:
        """Add a process to the clock."""
        self._processes.append(self.env.process(process))

    def emit(self, event: Event, members: Numbers, times: Times | float) -> None:
        """Record all of the current period's events of one kind."""
        each_time = np.broadcast_to(np.asarray(times, np.float64), members.shape)
        self.events.batches[event] = EventBatch(members=members, times=each_time)

    def emit_listed(self, event: Event, facts: Facts) -> None:
        """Record all of the current period's events of one kind, which are rows of a history."""
        self.emit(event, facts.member, facts.time)
        self.events.listed[event] = facts

    def periods(self) -> Iterator[Period]:
        """Return the scenario's periods, in order. Its first year may be a part of one."""
        first = self.scenario.first_period
        return map(first.after, range(self.scenario.years * first.per_year - (first.number - 1)))

    def turn(self, period: Period, phase: Phase) -> simpy.Event:
        """Return an event to yield, which resumes the process in this phase of the period's opening or end."""
        time = period.end if phase < 0 else period.start
        # The difference of two times that are this close is exact, so all processes wake at the same instant.
        return _Turn(self.env, delay=time - self.env.now, priority=phase)

    def run(self) -> Iterator[PeriodEvents]:
        """Run the clock a period at a time, until nobody is left and nobody is still to enter or to come back."""
        scenario = self.scenario
        last_entry_year = int(scenario.members.entry_year.max(initial=scenario.start_year))
        history = scenario.history or NO_FACTS
        needs_nobody = history.of_kind(*events_where(lambda kind: kind.who is Who.ANYONE))
        last_awaited = max(last_entry_year, needs_nobody.time.max(initial=0))
        for period in self.periods():
            self.events = PeriodEvents(period)
            self.env.run(self.turn(period, Phase.PERIOD_ENDED))
            self._raise_failures()
            out_of_time = period.end >= scenario.start_year + scenario.years
            nobody_left = period.end > last_awaited and not self.in_pool.any()
            self.events.last = out_of_time or nobody_left
            yield self.events
            if self.events.last:
                return

    def _raise_failures(self) -> None:
        """Raise the error of a process that has failed. SimPy would report one of the last phases a period late."""
        for process in self._processes:
            if process.triggered and isinstance(process.value, BaseException):
                raise process.value


class _Turn(simpy.Event):
    """A timeout with a priority, which SimPy's own lacks."""

    def __init__(self, env: simpy.Environment, delay: float, priority: Any) -> None:
        super().__init__(env)
        self._ok = True
        self._value = None
        env.schedule(self, priority, delay)


def entry_times(scenario: Scenario) -> Times:
    """Return when each member enters: in January of their year, or at the first opening if that is later."""
    return np.maximum(scenario.members.entry_year, scenario.first_period.start, dtype=np.float64)


def during(period: Period, times: Times) -> Flags:
    """Mark the times that lie in the period."""
    return (period.start <= times) & (times < period.end)


def last_instant(period: Period) -> float:
    """Return the latest time that still lies in the period."""
    return float(np.nextafter(period.end, 0))
