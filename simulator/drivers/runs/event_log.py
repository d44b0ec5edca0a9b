"""events.csv: every event in the order of time.

Formatting millions of lines one by one would be half of a large run. So each column is a matrix of bytes, a row for
each event and padded with NUL, which no name can contain. Side by side and less the padding, they are the file.
"""

from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from ledger.text import to_cell
from simulator.events import PeriodEvents
from simulator.events.replay import deletion_times
from simulator.scenario import MONEY, Scenario
from simulator.scenario.facts import Event, Facts, events_where

_Bytes = NDArray[np.uint8]
_CHUNK = 20_000
"""The lines that are formatted at once."""


class EventLog:
    """Writes events.csv, which can be replayed as a history.

    A drawn run's log is the simulation's truth. A replayed one leaves out erased health events and deletions. The
    column `amount` is there only if the history has amounts.
    """

    def __init__(self, file: BinaryIO, scenario: Scenario) -> None:
        self._file = file
        self._names = scenario.members.names
        self._is_erased = None
        self._has_amounts = False
        history = scenario.history
        if history is not None:
            self._is_erased = deletion_times(scenario, history) < scenario.start_year + scenario.years
            self._has_amounts = history.amount is not None
        file.write(b"time,year,member,event,amount\n" if self._has_amounts else b"time,year,member,event\n")

    def write(self, periods: Sequence[PeriodEvents]) -> None:
        """Write a year's periods. They come at once, since a death at the last age is booked before its time."""
        facts = Facts.joined([events.facts() for events in periods])
        order = np.argsort(facts.time, kind="stable")
        if self._is_erased is not None:
            is_erasable = np.isin(facts.event, events_where(lambda kind: kind.erasable))
            is_left_out = is_erasable & self._is_erased[facts.member]
            order = order[~is_left_out[order]]
        for start in range(0, len(order), _CHUNK):
            self._write_lines(facts.only(order[start : start + _CHUNK]), first=periods[0].period)

    def _write_lines(self, facts: Facts, first: Period) -> None:
        """Write facts of the year whose first period this is."""

        def on_each_line(text: str) -> _Bytes:
            return _padded([text]).repeat(len(facts.member), axis=0)

        line_end = "" if self._has_amounts else "\n"
        words = _padded(f",{event.word}{line_end}" for event in Event)
        columns = [
            on_each_line(f"{first.year}."),
            _digits(_millionths(facts.time, first), at_least=6),
            on_each_line(f",{first.year},"),
            *self._name_cells(facts.member),
            words[facts.event],
        ]
        if self._has_amounts:
            columns.append(_padded(f",{_money(amount)}\n" for amount in facts.amounts().tolist()))
        self._file.write(np.hstack(columns).tobytes().translate(None, b"\0"))

    def _name_cells(self, members: NDArray[np.int64]) -> list[_Bytes]:
        """Return the members' names in three parts: the text, the number within a cohort, and any closing quote."""
        texts, which, places = self._names.parts(members)
        quotes = ['"' if '"' in text or "," in text else "" for text in texts]
        starts = _padded(quote + to_cell(text).replace('"', '""') for quote, text in zip(quotes, texts, strict=True))
        return [starts[which], _digits(places.astype(np.int32), at_least=0), _padded(quotes)[which]]


def _money(millionths: int) -> str:
    """Return an amount exactly, and nothing for a fact that has none."""
    whole, fraction = divmod(millionths, MONEY)
    return f"{whole}.{fraction:06d}" if millionths else ""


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
