"""Says when the fact in each row takes effect, and offers the ways in which checks pick and refuse rows."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from simulator.inputs.facts.rows import EventRows
from simulator.inputs.files import ABSENT, shown
from simulator.scenario.facts import Event, FactKind, Facts, Timing, events_where
from simulator.scenario.timing import Numbers, Times, opening_from, period_at, start_of

Flags = NDArray[np.bool_]


class PlacedRows:
    """A file's facts, each with the time at which it takes effect.

    `now` is the period that an operated pool is settling. A history has none, since it tells of all periods at once.
    It has `start`, the time of the pool's first opening.
    """

    def __init__(self, written: EventRows, per_year: int, now: Period | None = None, start: float = 0) -> None:
        self.written = written
        self.columns = written.columns
        self.member = written.member
        self.event = written.event
        self.per_year = per_year
        self.now = now
        self.start = start
        self.is_dated = ~np.isnan(written.time)
        self.year = written.year if now is None else np.where(written.year == ABSENT, now.year, written.year)
        self.time = self._times_in_history() if now is None else self._times_when_settling(now)
        """When each fact takes effect."""
        self.period = period_at(self.time, per_year)
        """The serial number of the period in which it does."""
        people, self.person = np.unique(self.member, return_inverse=True)
        """`person` numbers the members who stand in the file, from 0."""
        self.people = len(people)

    @property
    def sound(self) -> Flags:
        """The rows without a fault so far."""
        return self.columns.sound

    @cached_property
    def earliest(self) -> Times:
        """The earliest time at which each fact can have happened. An announcement counts from when it is made."""
        announced = self.where(lambda kind: kind.announced)
        if self.now is None:
            return np.where(announced & self.timed(Timing.OPENING), np.fmin(self.time, self.written.time), self.time)
        told = np.where(self.is_dated, self.written.time, np.minimum(self.year, self.now.start))
        return np.where(announced | self.timed(Timing.WITHIN), np.minimum(told, self.time), self.time)

    @cached_property
    def latest(self) -> Times:
        """The latest such time. An operated pool assumes no order among the undated facts of a period."""
        if self.now is None:
            return self.time
        last_instant = np.nextafter(start_of(self.period + 1, self.per_year), 0)
        return np.where(self.timed(Timing.WITHIN) & ~self.is_dated, last_instant, self.time)

    def are(self, *events: Event) -> Flags:
        """Mark the rows of these kinds."""
        return np.isin(self.event, events)

    def where(self, test: Callable[[FactKind], object]) -> Flags:
        """Mark the rows whose kind has a description that passes the test."""
        return self.are(*events_where(test))

    def timed(self, timing: Timing) -> Flags:
        """Mark the rows whose kind takes effect in this way."""
        return self.where(lambda kind: kind.timing is timing)

    @property
    def occasion(self) -> Numbers:
        """A number that rows share exactly if they take effect for one member in one period."""
        return self.period * self.people + self.person

    def beside(self, event: Event) -> Flags:
        """Mark the rows whose member has a fact of this kind in the same period."""
        return np.isin(self.occasion, self.occasion[self.are(event)])

    def first(self, marked: Flags) -> Numbers:
        """Return for each row the earliest sound and marked row about the same member, or `ABSENT`."""
        candidates = np.flatnonzero(marked & self.sound)
        candidates = candidates[np.argsort(self.time[candidates], kind="stable")]
        people, places = np.unique(self.person[candidates], return_index=True)
        earliest = np.full(self.people, ABSENT)
        earliest[people] = candidates[places]
        return earliest[self.person]

    def time_of(self, rows: Numbers) -> Times:
        """Return the times of these rows, and infinity for `ABSENT`."""
        return np.where(rows == ABSENT, np.inf, self.time[rows])

    def period_named(self, serial: int) -> Period:
        """Return the period of a serial number, for a message."""
        return Period.from_serial(int(serial), self.per_year)

    def refuse(self, marked: Flags, fault: str | Callable[[int], str]) -> None:
        """Note a fault in each marked row that has none yet. The message begins with the member's name."""

        def message(row: int) -> str:
            return f"{self._name(row)} {fault if isinstance(fault, str) else fault(row)}"

        self.columns.refuse(self.sound & marked, message)

    def facts(self) -> Facts:
        """Return all rows as facts, in the file's order."""
        written = self.written
        return Facts(
            time=self.time,
            member=self.member,
            event=self.event.astype(np.int8),
            amount=written.amount,
            share=written.share,
            to=written.to,
            date=written.date,
            origin=self._origins(),
        )

    def _name(self, row: int) -> str:
        return shown(self.written.names[self.member[row]])

    def _origins(self) -> NDArray[np.object_] | None:
        """Return the place and the name of each row that the books may yet refuse, or None if there is no such row."""
        rows = np.flatnonzero(self.where(lambda kind: kind.is_booked_at_opening)).tolist()
        if not rows:
            return None
        origins = np.full(len(self.member), "", object)
        origins[rows] = [f"{self.columns.place(row)}: {self._name(row)}" for row in rows]
        return origins

    def _times_in_history(self) -> Times:
        """Place the facts of a history.

        One that happens within a period and has no date stands in the middle of the pool's part of that year.
        """
        year_begins = np.where(self.year == int(self.start), self.start, self.year)
        return np.select(
            [self.timed(Timing.JANUARY), self.timed(Timing.OPENING)],
            [year_begins, np.where(self.is_dated, self._openings(), year_begins)],
            default=self._within_year(undated=(year_begins + self.year + 1) / 2),
        )

    def _times_when_settling(self, now: Period) -> Times:
        """Place the facts that an operated pool is told.

        Of a year alone nothing is assumed that would be held against a member: it stands for its latest period. What is
        due at an opening and is reported late takes effect at the coming one. An announcement keeps the opening that it
        asks for, so that the validator can judge it.
        """
        latest_period = np.where(self.year == now.year, now.serial, (self.year + 1) * now.per_year - 1)
        announced = self.where(lambda kind: kind.announced)
        at_opening = self.timed(Timing.OPENING)
        openings = self._openings()
        return np.select(
            [announced & self.timed(Timing.JANUARY), announced & at_opening, at_opening],
            [now.year + 1, openings, np.maximum(openings, now.end)],
            default=self._within_year(undated=(latest_period + 0.5) / now.per_year),
        )

    def _openings(self) -> Times:
        """Return the time of the first opening at or after each row's date, or else the start of its year."""
        earliest = np.where(self.is_dated, self.written.time, self.year)
        return start_of(opening_from(earliest, self.per_year), self.per_year)

    def _within_year(self, undated: Times) -> Times:
        """Return each row's own time. One late on 31 December may have been rounded up, so it is held in its year."""
        last_instant = np.nextafter(self.year + 1.0, 0)
        return np.minimum(np.where(self.is_dated, self.written.time, undated), last_instant)
