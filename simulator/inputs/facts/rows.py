"""Reads the rows of a file of facts: who, what and when. Whether they can have happened is for `validator.py`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import ABSENT, Columns, FileLayout, FileOptions, read_layout, shown
from simulator.inputs.market.returns import YEAR_WORDS
from simulator.inputs.members.columns import MEMBER_WORDS
from simulator.scenario.facts import KINDS, Amount, Event, Timing, events_where
from simulator.scenario.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE, MAX_AMOUNT, MAX_YEARS
from simulator.scenario.names import Names
from simulator.scenario.timing import Numbers, Times, time_of_day

WORDS = {
    "year": YEAR_WORDS,
    "member": MEMBER_WORDS,
    "event": ("event type", "Ereignis", "Ereignisart", "Geschäftsvorfall", "Abgangsgrund"),
    "time": ("Zeit", "Zeitpunkt"),
    "date": (
        "event date",
        "date of event",
        "effective date",
        "Datum",
        "Ereignisdatum",
        "Wirksamkeitsdatum",
        "date of death",
        "Sterbedatum",
    ),
}
"""The columns of every kind of fact, with their other headings."""
_AMOUNT_WORDS = {"amount": ("Betrag",)}
"""A further column, which is looked for only if some kind of fact has an amount."""

EVENTS = {word: event for event in Event for word in (event.word, *KINDS[event].spellings)}
"""The kind of fact that each word in a file means."""


@dataclass(frozen=True, eq=False)
class EventRows:
    """A file's facts as they are written, in columns. Faults are noted in `columns`, and are not yet raised."""

    columns: Columns
    names: Names
    """Those of all members, by number."""
    member: Numbers
    event: Numbers
    year: Numbers
    """`ABSENT` where the row does not say."""
    time: Times
    """In calendar years, with twelve months of equal length; NaN where the row does not say."""
    amount: Numbers | None
    """As in `Facts`."""


def read_events(
    source: FileOptions, folder: Path, known: Names, *, dated: bool = True, key: str | None = None
) -> EventRows:
    """Read a file of facts about the `known` members. Unless `dated`, a row need not say when it happened."""
    columns = read_layout(source, _layout(known, dated, key), folder)
    year = columns.whole("year", FIRST_YEAR, LAST_YEAR + MAX_YEARS + MAX_AGE)
    if dated:
        columns.require(np.ones(len(columns), bool), "year", "date")
    event = columns.choice("event", EVENTS, required=True)
    member = _member_numbers(columns, known)
    written_time = columns.numbers("time")
    time_of_date = _times_of_dates(columns.dates("date"), event)

    has_only_date = (year == ABSENT) & ~np.isnan(time_of_date)
    year = np.where(has_only_date, np.nan_to_num(time_of_date).astype(np.int64), year)
    _check_in_year(columns, event, year, time_of_date, written_time)
    return EventRows(
        columns=columns,
        names=known,
        member=member,
        event=event,
        year=year,
        time=np.where(np.isnan(written_time), time_of_date, written_time),
        amount=_amounts(columns, event),
    )


def _layout(known: Names, dated: bool, key: str | None) -> FileLayout:
    """Return the columns that a file of facts may have, and those that it must have."""

    def is_member(name: str) -> bool:
        return bool(known.numbers([name], any_case=True)[0] >= 0) or name in known

    amount_words = _AMOUNT_WORDS if events_where(lambda kind: kind.amount is not Amount.NONE) else {}
    return FileLayout(
        WORDS | amount_words,
        (("year", "date"), "member", "event") if dated else ("member", "event"),
        numeric=("year", "time", *amount_words),
        key=key,
        examples={"event": Event.DEATH.word},
        is_member=is_member,
    )


def _member_numbers(columns: Columns, known: Names) -> Numbers:
    """Return the number of each row's member. An unknown name is a fault."""
    names, codes = columns.labels("member")
    numbers = known.numbers(names)
    missed = np.flatnonzero(numbers < 0)
    if len(missed):
        numbers[missed] = known.numbers([names[code] for code in missed], any_case=True)
    member = np.append(numbers, ABSENT)[codes]
    columns.refuse(codes == ABSENT, lambda _: "member is empty. Fill it in.")
    columns.refuse(
        (codes != ABSENT) & (member < 0),
        lambda row: (
            f"member {shown(names[codes[row]])} is unknown. Correct the name. "
            f"The members go from {shown(known[0])} to {shown(known[-1])}."
        ),
    )
    return member


def _times_of_dates(days: NDArray[np.datetime64], event: Numbers) -> Times:
    """Return the time of each date.

    What waits for an opening counts from the start of its day. All else happens at noon, so clearly inside a month.
    """
    waits_for_opening = np.isin(event, events_where(lambda kind: kind.timing is Timing.OPENING))
    return time_of_day(days, np.where(waits_for_opening, 0, 0.5))


def _check_in_year(columns: Columns, event: Numbers, year: Numbers, time_of_date: Times, written_time: Times) -> None:
    """Refuse a date or a time outside the row's year.

    What is announced for a January, such as a decision on that year's premium, may be dated in the year before.
    """
    dated_ahead = np.isin(event, events_where(lambda kind: kind.announced and kind.timing is Timing.JANUARY))
    must_agree = (year != ABSENT) & ~dated_ahead
    columns.refuse(
        columns.sound & must_agree & ((time_of_date < year) | (time_of_date >= year + 1)),
        lambda row: f"the date is not in the year {year[row]}. Correct one of them.",
    )
    columns.refuse(
        columns.sound & must_agree & ((written_time < year) | (written_time > year + 1)),
        lambda row: (
            f"time {shown(float(written_time[row]))} is not in the year {year[row]}. Write it as {year[row]}.25."
        ),
    )


def _amounts(columns: Columns, event: Numbers) -> Numbers | None:
    """Return each row's amount, or None if no row is of a kind that has one. A missing or stray amount is a fault."""
    needs_amount = np.isin(event, events_where(lambda kind: kind.amount is not Amount.NONE))
    columns.refuse(
        columns.sound & ~needs_amount & columns.filled("amount"),
        lambda row: f"{Event(event[row]).word} takes no amount. Leave the cell empty, or correct the event.",
    )
    if not needs_amount.any():
        return None
    amount = columns.millionths("amount", MAX_AMOUNT)
    columns.refuse(
        columns.sound & needs_amount & (amount <= 0),
        lambda row: f"{Event(event[row]).word} needs an amount above 0. Give it in the column amount.",
    )
    return np.where(needs_amount, amount, 0)
