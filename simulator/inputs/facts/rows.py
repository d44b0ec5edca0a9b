"""Reads the rows of a file of events: who, what and when. Whether they can have happened is the caller's to judge."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import ABSENT, Columns, FileLayout, FileOptions, read_layout, shown
from simulator.inputs.market.returns import YEAR_WORDS
from simulator.inputs.members.columns import MEMBER_WORDS
from simulator.scenario.facts import Event
from simulator.scenario.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE, MAX_YEARS
from simulator.scenario.names import Names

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
_OTHER_NAMES = {
    Event.DEATH: ("died", "deceased", "Tod", "Todesfall", "verstorben", "gestorben"),
    Event.SPOUSE_DEATH: (
        *("spouse died", "spouse's death", "death of spouse", "partner death", "Tod Ehegatte", "Tod des Ehegatten"),
        *("Tod Ehepartner", "Tod des Ehepartners", "Tod Partner", "Tod des Partners", "Ehegatte verstorben"),
    ),
    Event.SURRENDER: ("surrendered", "transfer out", "Rückkauf", "Storno"),
    Event.HEALTH: ("health event", "Gesundheit", "Erkrankung"),
    Event.DELETION: ("deleted", "Löschung"),
    Event.ACCEPT: ("accepted", "Annahme", "angenommen"),
    Event.DECLINE: ("declined", "Ablehnung", "abgelehnt", "Widerspruch"),
    Event.ENTRY: ("Eintritt",),
    Event.RETIREMENT: ("retired", "early retirement", "Rentenbeginn", "vorzeitiger Rentenbeginn", "Renteneintritt"),
}
EVENTS = {event.name.lower(): event for event in Event} | {
    name: event for event, names in _OTHER_NAMES.items() for name in names
}
"""The event that each word in a file means."""


@dataclass(frozen=True, eq=False)
class EventRows:
    """A file's events, as columns. Faults are noted in `columns`, and are not yet raised."""

    columns: Columns
    member: NDArray[np.int64]
    event: NDArray[np.int64]
    year: NDArray[np.int64]
    """`ABSENT` where the row does not say."""
    time: NDArray[np.float64]
    """In calendar years, with twelve months of equal length; NaN where the row does not say."""


def member_numbers(columns: Columns, known: Names) -> NDArray[np.int64]:
    """The number of each row's member. An unknown name is a fault."""
    names, codes = columns.labels("member")
    numbers = known.numbers(names)
    if len(missed := np.flatnonzero(numbers < 0)):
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


def _times_of(days: NDArray[np.datetime64], event: NDArray[np.int64]) -> NDArray[np.float64]:
    """A pension begins at the start of its day. All else happens at noon, and so clearly inside a month."""
    months = days.astype("datetime64[M]")
    passed = (days - months).astype(np.int64) + np.where(event == Event.RETIREMENT, 0, 0.5)
    length = ((months + np.timedelta64(1, "M")).astype("datetime64[D]") - months).astype(np.int64)
    return np.where(np.isnat(days), np.nan, 1970 + (months.astype(np.int64) + passed / length) / 12)


def read_events(
    source: FileOptions, folder: Path, known: Names, *, dated: bool = True, key: str | None = None
) -> EventRows:
    """The events in a file about the `known` members. Unless `dated`, a row need not say when it happened."""
    required = (("year", "date"), "member", "event") if dated else ("member", "event")
    layout = FileLayout(
        WORDS,
        required,
        numeric=("year", "time"),
        key=key,
        examples={"event": "death"},
        is_member=lambda name: bool(known.numbers([name], any_case=True)[0] >= 0) or name in known,
    )
    columns = read_layout(source, layout, folder)
    year = columns.whole("year", FIRST_YEAR, LAST_YEAR + MAX_YEARS + MAX_AGE)
    if dated:
        columns.require(np.ones(len(columns), bool), "year", "date")
    event = columns.choice("event", EVENTS, required=True)
    member = member_numbers(columns, known)
    time, of_day = columns.numbers("time"), _times_of(columns.dates("date"), event)
    year = np.where((year == ABSENT) & ~np.isnan(of_day), np.nan_to_num(of_day).astype(np.int64), year)
    # A decision is made before the year whose premium it sets, so its date may lie in the year before.
    timed = (year != ABSENT) & ~np.isin(event, (Event.ACCEPT, Event.DECLINE))
    columns.refuse(
        columns.sound & timed & ((of_day < year) | (of_day >= year + 1)),
        lambda row: f"the date is not in the year {year[row]}. Correct one of them.",
    )
    columns.refuse(
        columns.sound & timed & ((time < year) | (time > year + 1)),
        lambda row: f"time {shown(float(time[row]))} is not in the year {year[row]}. Write it as {year[row]}.25.",
    )
    return EventRows(columns, member, event, year, np.where(np.isnan(time), of_day, time))
