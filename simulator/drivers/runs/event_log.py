"""events.csv: every event in the order of time.

Formatting millions of lines one by one would be half of a large run. So each column is a matrix of bytes, a row for
each event and padded with NUL, which no name can contain. Side by side and less the padding, they are the file.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from ledger.model.records import ONE
from ledger.text import to_cell
from simulator.events import PeriodEvents
from simulator.events.replay import deletion_times
from simulator.scenario import MONEY, Scenario
from simulator.scenario.facts import NOBODY_ELSE, Event, Facts, events_where

_Bytes = NDArray[np.uint8]
_CHUNK = 20_000
"""The lines that are formatted at once."""


class EventLog:
    """Writes events.csv, which can be replayed as a history.

    A drawn run's log is the simulation's truth. A replayed one leaves out erased health events and deletions. The
    columns `amount`, `share`, `to` and `date` are there only if the history has a fact that an opening books.
    """

    def __init__(self, file: BinaryIO, scenario: Scenario) -> None:
        self._file = file
        self._names = scenario.members.names
        self._is_erased = None
        self._has_details = False
        history = scenario.history
        if history is not None:
            self._is_erased = deletion_times(scenario, history) < scenario.start_year + scenario.years
            self._has_details = any(
                event in history.event for event in events_where(lambda kind: kind.is_booked_at_opening)
            )
        file.write(b"time,year,member,event" + (b",amount,share,to,date\n" if self._has_details else b"\n"))

    def write(self, periods: Sequence[PeriodEvents]) -> None:
        """Write a year's periods. They come at once, since a death at the last age is booked before its time."""
        facts = Facts.joined([events.facts() for events in periods])
        order = np.argsort(facts.time, kind="stable")
        if self._is_erased is not None:
            is_erasable = np.isin(facts.event, events_where(lambda kind: kind.erasable))
            is_left_out = is_erasable & self._is_erased[facts.member]
            order = order[~is_left_out[order]]
        january = Period(periods[0].period.year, 1, periods[0].period.per_year)
        for start in range(0, len(order), _CHUNK):
            self._write_lines(facts.only(order[start : start + _CHUNK]), first=january)

    def _write_lines(self, facts: Facts, first: Period) -> None:
        """Write facts of the year whose first period this is."""

        def on_each_line(text: str) -> _Bytes:
            return _padded([text]).repeat(len(facts.member), axis=0)

        line_end = "" if self._has_details else "\n"
        words = _padded(f",{event.word}{line_end}" for event in Event)
        columns = [
            on_each_line(f"{first.year}."),
            _digits(_millionths(facts.time, first), at_least=6),
            on_each_line(f",{first.year},"),
            *self._name_cells(facts.member),
            words[facts.event],
        ]
        if self._has_details:
            columns += self._details(facts)
        self._file.write(np.hstack(columns).tobytes().translate(None, b"\0"))

    def _details(self, facts: Facts) -> list[_Bytes]:
        """Return the cells under `amount`, `share`, `to` and `date`, with the end of the line."""
        has_recipient = facts.column("to") != NOBODY_ELSE
        recipients = np.hstack(self._name_cells(np.where(has_recipient, facts.column("to"), facts.member)))
        recipients[~has_recipient] = 0
        is_contribution = (facts.event == Event.CONTRIBUTION).tolist()
        amounts = zip(facts.column("amount").tolist(), is_contribution, strict=True)
        return [
            _padded(f",{_decimal(amount, MONEY)}" if amount or may_be_zero else "," for amount, may_be_zero in amounts),
            _padded(f",{_decimal(share, ONE)}," if share else ",," for share in facts.column("share").tolist()),
            recipients,
            _padded(f",{_day(date)}\n" for date in facts.column("date").tolist()),
        ]

    def _name_cells(self, members: NDArray[np.int64]) -> list[_Bytes]:
        """Return the members' names in three parts: the text, the number within a cohort, and any closing quote."""
        texts, which, places = self._names.parts(members)
        quotes = ['"' if '"' in text or "," in text else "" for text in texts]
        starts = _padded(quote + to_cell(text).replace('"', '""') for quote, text in zip(quotes, texts, strict=True))
        return [starts[which], _digits(places.astype(np.int32), at_least=0), _padded(quotes)[which]]


def _decimal(number: int, one: int) -> str:
    """Return a fixed-point number exactly, with all its decimals."""
    return f"{Decimal(number) / one:.{len(str(one)) - 1}f}"


def _day(date: int) -> str:
    """Return a date of `Facts` as text, and nothing if its day is not known."""
    return f"{date // 10_000}-{date // 100 % 100:02d}-{date % 100:02d}" if date % 100 else ""


def _millionths(times: NDArray[np.float64], first: Period) -> NDArray[np.int32]:
    """Return the fractions of a year, rounded so that each time stays in its period and the file replays alike."""
    later_openings = [first.after(number).start for number in range(1, first.per_year)]
    periods_before = np.searchsorted(later_openings, times, side="right") if later_openings else 0
    edges = np.ceil(np.arange(first.per_year + 1) * 10**6 / first.per_year)
    nearest = np.rint((times - first.year) * 1e6)
    rounded: NDArray[np.int32] = nearest.clip(edges[periods_before], edges[periods_before + 1] - 1).astype(np.int32)
    return rounded


def _padded(texts: Iterable[str]) -> _Bytes:
    """Return a row of bytes for each text, filled up with NUL."""
    strings = np.array([text.encode() for text in texts], np.bytes_)
    return strings.view(np.uint8).reshape(len(strings), -1)


def _digits(numbers: NDArray[np.int32], at_least: int) -> _Bytes:
    """Return decimal digits, with zeros in front up to `at_least`. With 0 for that, the number 0 has no digits."""
    width = max(at_least, len(str(numbers.max())))
    digits = np.empty((width, len(numbers)), np.uint8)
    for place, row in enumerate(digits[::-1]):
        rest = numbers // 10
        row[:] = numbers - 10 * rest + ord("0")
        if place >= at_least:
            row[numbers == 0] = 0
        numbers = rest
    return digits.T
