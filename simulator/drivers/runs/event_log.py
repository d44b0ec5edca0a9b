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
from simulator.scenario import Event, Scenario

_Bytes = NDArray[np.uint8]
_CHUNK = 20_000


class EventLog:
    """A drawn run's log is the simulation's truth. A replayed one leaves out erased health events and deletions."""

    def __init__(self, file: BinaryIO, scenario: Scenario) -> None:
        self._file = file
        self._names = scenario.members.names
        self._erased = None
        if scenario.history is not None:
            self._erased = deletion_times(scenario, scenario.history) < scenario.start_year + scenario.years
        file.write(b"time,year,member,event\n")

    def write(self, periods: Sequence[PeriodEvents]) -> None:
        """A year at once, as a death at the last age is booked before its time."""
        year, batches = periods[0].period.year, [pair for events in periods for pair in events.batches.items()]
        members = np.concatenate([batch.members for _, batch in batches])
        times = np.concatenate([batch.times for _, batch in batches])
        kinds = np.repeat([kind for kind, _ in batches], [len(batch.members) for _, batch in batches])
        order = np.argsort(times, kind="stable")
        if self._erased is not None:
            order = order[~(self._erased[members] & np.isin(kinds, (Event.HEALTH, Event.DELETION)))[order]]
        fractions = _millionths(times, periods[0].period)
        endings = _padded(f",{event.name.lower()}\n" for event in Event)
        for start in range(0, len(order), _CHUNK):
            rows = order[start : start + _CHUNK]
            before, after = (_padded([text]).repeat(len(rows), 0) for text in (f"{year}.", f",{year},"))
            columns = [before, _digits(fractions[rows], 6), after, *self._cells(members[rows]), endings[kinds[rows]]]
            self._file.write(np.hstack(columns).tobytes().translate(None, b"\0"))

    def _cells(self, members: NDArray[np.int64]) -> list[_Bytes]:
        texts, which, places = self._names.parts(members)
        quotes = ['"' * ('"' in text or "," in text) for text in texts]
        starts = _padded(quote + to_cell(text).replace('"', '""') for quote, text in zip(quotes, texts, strict=True))
        return [starts[which], _digits(places.astype(np.int32), 0), _padded(quotes)[which]]


def _millionths(times: NDArray[np.float64], first: Period) -> NDArray[np.int32]:
    """The fractions of a year, rounded so that each time stays in its period and the file replays alike."""
    starts = [first.after(number).start for number in range(1, first.per_year)]
    edges = -(-np.arange(first.per_year + 1) * 10**6 // first.per_year)
    before = np.searchsorted(starts, times, side="right") if starts else 0
    rounded: NDArray[np.int32] = (
        np.rint((times - first.year) * 1e6).clip(edges[before], edges[before + 1] - 1).astype(np.int32)
    )
    return rounded


def _padded(texts: Iterable[str]) -> _Bytes:
    strings = np.array([text.encode() for text in texts], np.bytes_)
    return strings.view(np.uint8).reshape(len(strings), -1)


def _digits(numbers: NDArray[np.int32], at_least: int) -> _Bytes:
    """Decimal digits, with zeros in front up to `at_least`. With 0 for that, the number 0 has no digits."""
    digits = np.empty((max(at_least, len(str(numbers.max()))), len(numbers)), np.uint8)
    for place, row in enumerate(digits[::-1]):
        rest = numbers // 10
        row[:] = (numbers - 10 * rest + ord("0")) * (place < at_least or numbers > 0)
        numbers = rest
    return digits.T
