"""Reads the rows of a file of facts: who, what and when. Whether they can have happened is for `validator.py`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.facts.money import MONEY_WORDS, read_amounts, read_shares, refuse_stray_cells
from simulator.inputs.files import ABSENT, Columns, FileLayout, FileOptions, read_layout, shown
from simulator.inputs.market.returns import YEAR_WORDS
from simulator.inputs.members.columns import MEMBER_WORDS
from simulator.scenario.facts import KINDS, NOBODY_ELSE, Event, Timing, events_where
from simulator.scenario.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE, MAX_YEARS
from simulator.scenario.names import Names
from simulator.scenario.timing import NEVER, Numbers, Times, period_at, time_of_day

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
        "payment date",
        "value date",
        "Zahldatum",
        "Zahlungsdatum",
        "Wertstellung",
        "Valuta",
        "Buchungsdatum",
    ),
}
"""The columns of every kind of fact, with their other headings."""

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
    date: Numbers
    amount: Numbers | None
    share: Numbers | None
    to: Numbers | None
    """These four are as in `Facts`."""


def read_events(
    source: FileOptions, folder: Path, known: Names, *, dated: bool = True, key: str | None = None
) -> EventRows:
    """Read a file of facts about the `known` members. Unless `dated`, a row need not say when it happened."""
    columns = read_layout(source, _layout(known, dated, key), folder)
    year = columns.whole("year", FIRST_YEAR, LAST_YEAR + MAX_YEARS + MAX_AGE)
    if dated:
        columns.require(np.ones(len(columns), bool), "year", "date")
    event = columns.choice("event", EVENTS, required=True)
    columns.refuse(~columns.filled("member"), lambda _: "member is empty. Fill it in.")
    member = _member_numbers(columns, "member", known)
    written_time = columns.numbers("time")
    days = columns.dates("date")
    time_of_date = _times_of_dates(days, event)
    time = np.where(np.isnan(written_time), time_of_date, written_time)

    implied_year = np.nan_to_num(time, nan=ABSENT).clip(ABSENT, NEVER).astype(np.int64)
    year = np.where(year == ABSENT, implied_year, year)
    _check_in_year(columns, event, year, time_of_date, written_time)
    refuse_stray_cells(columns, event)
    return EventRows(
        columns=columns,
        names=known,
        member=member,
        event=event,
        year=year,
        time=time,
        date=_dates(event, year, time, days),
        amount=read_amounts(columns, event),
        share=read_shares(columns),
        to=_recipients(columns, event, member, known),
    )


def _layout(known: Names, dated: bool, key: str | None) -> FileLayout:
    """Return the columns that a file of facts may have, and those that it must have."""

    def is_member(name: str) -> bool:
        return bool(known.numbers([name], any_case=True)[0] >= 0) or name in known

    return FileLayout(
        WORDS | MONEY_WORDS,
        (("year", "date"), "member", "event") if dated else ("member", "event"),
        numeric=("year", "time", "amount", "share"),
        key=key,
        guarded=tuple(WORDS),
        examples={"event": Event.DEATH.word},
        examples_beside={"amount": {"event": Event.CONTRIBUTION.word}},
        is_member=is_member,
    )


def _member_numbers(columns: Columns, column: str, known: Names) -> Numbers:
    """Return the number of the member whom each row names in this column. An unknown name is a fault."""
    names, codes = columns.labels(column)
    numbers = known.numbers(names)
    missed = np.flatnonzero(numbers < 0)
    if len(missed):
        numbers[missed] = known.numbers([names[code] for code in missed], any_case=True)
    member = np.append(numbers, ABSENT)[codes]
    columns.refuse(
        (codes != ABSENT) & (member < 0),
        lambda row: (
            f"{column} {shown(names[codes[row]])} is unknown. Correct the name. "
            f"The members go from {shown(known[0])} to {shown(known[-1])}."
        ),
    )
    return member


def _recipients(columns: Columns, event: Numbers, member: Numbers, known: Names) -> Numbers | None:
    """Return the member under `to`, for the kinds that have one. Return None if no row is of such a kind."""
    needs_recipient = np.isin(event, events_where(lambda kind: kind.has_recipient))
    if not needs_recipient.any():
        return None
    to = _member_numbers(columns, "to", known)
    columns.refuse(
        columns.sound & needs_recipient & (to == ABSENT),
        lambda row: f"{Event(event[row]).word} needs the member who gets the capital. Name them in the column to.",
    )
    columns.refuse(columns.sound & (to == member), lambda _: "to names the same member. Name the one who gets it.")
    return np.where(needs_recipient, to, NOBODY_ELSE)


def _dates(event: Numbers, year: Numbers, time: Times, days: NDArray[np.datetime64]) -> Numbers:
    """Return each row's date as yyyymmdd, as far as the row tells it. What an erasure must remove has none."""
    months = days.astype("datetime64[M]")
    years_since_1970, month = np.divmod(months.astype(np.int64), 12)
    day = (days - months).astype(np.int64) + 1
    whole_date = (1970 + years_since_1970) * 10_000 + (month + 1) * 100 + day
    month_of_time = (period_at(np.nan_to_num(time), 12) - year * 12).clip(0, 11) + 1
    return np.select(
        [np.isin(event, events_where(lambda kind: kind.erasable)), ~np.isnat(days), ~np.isnan(time), year != ABSENT],
        [0, whole_date, year * 10_000 + month_of_time * 100, year * 10_000],
        default=0,
    )


def _times_of_dates(days: NDArray[np.datetime64], event: Numbers) -> Times:
    """Return the time of each date.

    What waits for an opening counts from the start of its day. All else happens at noon, so clearly inside a month.
    """
    waits_for_opening = np.isin(event, events_where(lambda kind: kind.timing is Timing.OPENING))
    return time_of_day(days, np.where(waits_for_opening, 0, 0.5))


def _check_in_year(columns: Columns, event: Numbers, year: Numbers, time_of_date: Times, written_time: Times) -> None:
    """Refuse a date or a time outside the row's year.

    What is announced for a January, such as a decision on that year's premium, may be dated in the year before.
    So may a fact whose `time` is that of the opening which it waited for, as in the events.csv of a run.
    """
    dated_ahead = np.isin(event, events_where(lambda kind: kind.announced and kind.timing is Timing.JANUARY))
    must_agree = (year != ABSENT) & ~dated_ahead
    has_waited = np.isin(event, events_where(lambda kind: kind.is_booked_at_opening)) & (time_of_date <= written_time)
    columns.refuse(
        columns.sound & (year < FIRST_YEAR) & ~np.isnan(written_time),
        lambda row: f"time {shown(float(written_time[row]))} has no year. Write it as 2025.25, or give a date.",
    )
    columns.refuse(
        columns.sound & must_agree & ~has_waited & ((time_of_date < year) | (time_of_date >= year + 1)),
        lambda row: f"the date is not in the year {year[row]}. Correct one of them.",
    )
    columns.refuse(
        columns.sound & must_agree & ((written_time < year) | (written_time > year + 1)),
        lambda row: (
            f"time {shown(float(written_time[row]))} is not in the year {year[row]}. Write it as {year[row]}.25."
        ),
    )
