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

Numbers = NDArray[np.int64]
Times = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Phase(IntEnum):
    """The order of the processes at the turn of a period, as SimPy priorities. A user's process has priority 1."""

    MARKET = -8
    MORTALITY = -7
    HEALTH = -6
    DELETION = -5
    SURRENDER = -4
    EXPIRY = -3
    SETTLEMENT = -2
    PERIOD_ENDED = -1
    ENTRY = 2
    RETIREMENT = 3
    DYNAMICS = 4
    OPENING = 5
    LONGEVITY = 6


class EventBatch(NamedTuple):
    """Events of one kind: the members' numbers, and the calendar time of each."""

    members: Numbers
    times: Times


_NONE = EventBatch(np.empty(0, np.int64), np.empty(0))


@dataclass
class PeriodEvents:
    period: Period
    batches: dict[Event, EventBatch] = field(default_factory=lambda: dict.fromkeys(Event, _NONE))
    growth: tuple[float, ...] = ()
    """One plus each fund's return."""
    prices: float = 0.0
    """The price level at the period's end, or 0 where there is no inflation."""
    level: float = 0.0
    """The year's factor on all forces of mortality, or 0 where there is no such trend."""
    expired: Numbers = field(default_factory=lambda: _NONE.members)
    """Those who have left the pool, and whose health record has now been kept for as long as it may be."""
    last: bool = False
    """Whether the run ends with this period."""

    def members(self, event: Event) -> Numbers:
        return self.batches[event].members


class Shock(NamedTuple):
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
        self.env = simpy.Environment(scenario.start_year)
        self.scenario = scenario
        self.events = PeriodEvents(Period(scenario.start_year, 1, scenario.periods_per_year))
        self.member_lives = np.zeros(len(scenario.members), bool)
        self.spouse_lives = np.zeros(len(scenario.members), bool)
        """These two say who is alive and in the pool."""
        firsts = [cohort.first_pension(scenario.periods_per_year).start for cohort in scenario.cohorts]
        self.first_pension: Times = np.array(firsts)[scenario.members.cohort]
        """The time at which each member stops saving."""
        self.level = 0.0
        self.shocks: list[Shock] = []
        self.market_factor = 1.0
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
        """An event to yield, which resumes the process at this calendar time."""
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
        self._processes.append(self.env.process(process))

    def emit(self, event: Event, members: Numbers, times: Times | float) -> None:
        self.events.batches[event] = EventBatch(members, np.broadcast_to(np.asarray(times, np.float64), members.shape))

    def periods(self) -> Iterator[Period]:
        first = Period(self.scenario.start_year, 1, self.scenario.periods_per_year)
        return map(first.after, range(self.scenario.years * first.per_year))

    def turn(self, period: Period, phase: Phase) -> simpy.Event:
        """An event in a phase of the period's opening or, for the phases that end a period, of the next turn."""
        # The difference of two times that are this close is exact, so all processes wake at the same instant.
        return _Turn(self.env, (period.end if phase < 0 else period.start) - self.env.now, phase)

    def run(self) -> Iterator[PeriodEvents]:
        """Run the clock a period at a time, until nobody is left and nobody is still to enter."""
        last_entry = int(self.scenario.members.entry_year.max(initial=self.scenario.start_year))
        for period in self.periods():
            self.events = PeriodEvents(period)
            self.env.run(self.turn(period, Phase.PERIOD_ENDED))
            # SimPy would report a failure in the period's last phases only after the period has ended.
            for process in self._processes:
                if process.triggered and isinstance(process.value, BaseException):
                    raise process.value
            out_of_time = period.end >= self.scenario.start_year + self.scenario.years
            self.events.last = out_of_time or (period.year >= last_entry and not self.in_pool.any())
            yield self.events
            if self.events.last:
                return


class _Turn(simpy.Event):
    """A timeout with a priority, which SimPy's own lacks."""

    def __init__(self, env: simpy.Environment, delay: float, priority: Any) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, delay)


def during(period: Period, times: Times) -> Flags:
    return (period.start <= times) & (times < period.end)


def last_instant(period: Period) -> float:
    return float(np.nextafter(period.end, 0))
