"""Reads a history of events, and refuses one that cannot have happened."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.facts.rows import EventRows, read_events
from simulator.inputs.files import ABSENT, FileOptions, shown
from simulator.inputs.members.cohorts import last_years
from simulator.inputs.reading import Reading
from simulator.scenario.acceptance import Acceptance
from simulator.scenario.facts import Event, History
from simulator.scenario.model import Cohort, Members

Mask = NDArray[np.bool_]
_ROUNDING = 1e-3
"""The part of a year by which a written time may miss an opening: 2025.167 is 1 March."""


class _Rows:
    """The rows of a history. Each check passes over those in which an earlier one found a fault."""

    def __init__(self, listed: EventRows, cohorts: Sequence[Cohort], members: Members, periods: int) -> None:
        self.columns, self.members, self.periods = listed.columns, members, periods
        self.year, self.event, self.member = listed.year, listed.event, listed.member
        self.decision = np.isin(self.event, (Event.ACCEPT, Event.DECLINE))
        self.stated_time, self.time = listed.time, self._times(listed.time)
        distinct, self.person = np.unique(self.member, return_inverse=True)
        self.people = len(distinct)
        limits = np.array([(cohort.retirement_year, *last_years(cohort)) for cohort in cohorts])
        retirement_year, self.last_year, self.spouses_last_year = limits[members.cohort[self.member]].T
        self.entry_year = members.entry_year[self.member]
        self.retirement_year = np.maximum(retirement_year, self.entry_year)

    @property
    def live(self) -> Mask:
        """The rows without a fault so far."""
        return self.columns.sound

    def _times(self, time: NDArray[np.float64]) -> NDArray[np.float64]:
        year = self.year
        # A time late on 31 December may have been rounded up when it was written.
        inside = np.minimum(np.where(np.isnan(time), year + 0.5, time), np.nextafter(year + 1.0, 0))
        opening = year + np.ceil((np.nan_to_num(time - year) - _ROUNDING) * self.periods) / self.periods
        at_start = self.decision | (self.event == Event.ENTRY)
        return np.select([at_start, self.event == Event.RETIREMENT], [year, opening], inside)

    def time_of(self, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        """The times of these rows, and infinity for `ABSENT`."""
        return np.where(rows == ABSENT, np.inf, self.time[rows])

    def period(self, time: NDArray[np.float64]) -> NDArray[np.float64]:
        """The number of the period in which each time lies."""
        inside = np.minimum(np.floor(np.modf(time)[0] * self.periods + 1e-9), self.periods - 1)
        return np.asarray(np.floor(time) * self.periods + inside)

    def refuse(self, rows: Mask, fault: Callable[[int], str]) -> None:
        names = self.members.names
        self.columns.refuse(self.live & rows, lambda row: f"{shown(names[self.member[row]])} {fault(row)}")

    def first(self, rows: Mask) -> NDArray[np.int64]:
        """For each row, the earliest of the marked rows that is about the same member, or `ABSENT`."""
        marked = np.flatnonzero(rows & self.live)
        marked = marked[np.argsort(self.time[marked], kind="stable")]
        people, positions = np.unique(self.person[marked], return_index=True)
        earliest = np.full(self.people, ABSENT)
        earliest[people] = marked[positions]
        return earliest[self.person]

    def once(self, event: Event, what: str) -> NDArray[np.int64]:
        """Refuse the event where a member has had it, and give each row the row of its member's event."""
        first = self.first(self.event == event)
        self.refuse(
            (self.event == event) & (first != np.arange(len(first))),
            lambda row: f"has a second {what}; the first is on line {self.columns.line(first[row])}. Remove one.",
        )
        return first


def _check_span(rows: _Rows) -> None:
    """Refuse what happens before a member's entry, or after the last age of the life that it is about."""
    rows.refuse(
        (rows.year < rows.entry_year) | ((rows.event == Event.ENTRY) & (rows.year > rows.entry_year)),
        lambda row: (
            f"enters in {rows.entry_year[row]}, so this cannot happen to them in {rows.year[row]}. Check the year."
        ),
    )
    of_spouse = rows.event == Event.SPOUSE_DEATH
    rows.refuse(
        of_spouse & (rows.spouses_last_year == 0),
        lambda _: "has no spouse in the pool. Give them one, with a share of the pension, or remove the row.",
    )
    either = np.maximum(rows.last_year, rows.spouses_last_year)
    last_year = np.select([of_spouse, rows.event == Event.DEATH], [rows.spouses_last_year, rows.last_year], either)
    rows.refuse(
        rows.year > last_year,
        lambda row: (
            f"{'has a spouse who ' * bool(of_spouse[row])}reaches the table's last age in {last_year[row]} and leaves, "
            f"so nothing happens to them in {rows.year[row]}. Check the year, or use a longer table."
        ),
    )


def _check_ends(rows: _Rows) -> None:
    """Refuse what happens after a death or a surrender, and an `exit` that is no life's last age."""
    death, spouses_death = rows.once(Event.DEATH, "death"), rows.once(Event.SPOUSE_DEATH, "spouse's death")
    dies = np.minimum(rows.time_of(death), rows.last_year + 1)
    spouse_dies = np.minimum(rows.time_of(spouses_death), rows.spouses_last_year + 1)
    # A couple's holding lives on until both are dead, but only the member retires or pays.
    of_holding = np.isin(rows.event, (Event.SPOUSE_DEATH, Event.SURRENDER, Event.EXIT))
    end = np.where(of_holding, np.maximum(dies, spouse_dies), dies)
    time = np.where(rows.event == Event.RETIREMENT, np.fmin(rows.time, rows.stated_time), rows.time)
    void = (rows.event == Event.SURRENDER) & (rows.period(rows.time) == rows.period(end))
    rows.refuse(
        (death != ABSENT) & (time > end) & ~void,
        lambda row: (
            f"has already died, in {rows.year[death[row]]} (line {rows.columns.line(death[row])}). "
            "Remove the row, or correct the year."
        ),
    )
    rows.refuse(
        (rows.event == Event.SURRENDER) & (rows.time >= np.floor(end) + (end % 1 > 0)),
        lambda _: "has passed the table's last age, and the spouse has died. Remove the row, or correct the year.",
    )
    surrender = rows.once(Event.SURRENDER, "surrender")
    leaves = rows.period(rows.time_of(surrender))
    rows.refuse(
        (rows.period(rows.time) > leaves) & (leaves != rows.period(dies)),
        lambda row: (
            f"has already left by surrender, in {rows.year[surrender[row]]} (line {rows.columns.line(surrender[row])})."
            " Remove the row, or correct the year."
        ),
    )
    outlives = (rows.year == rows.last_year) & (dies >= rows.year)
    spouse_outlives = (rows.year == rows.spouses_last_year) & (spouse_dies >= rows.year)
    rows.refuse(
        (rows.event == Event.EXIT) & ~outlives & ~spouse_outlives,
        lambda row: (
            f"has an exit in {rows.year[row]}, but exit means outliving the table's last age, which they reach in "
            f"{rows.last_year[row]}. Write surrender for someone who leaves with their capital, or death."
        ),
    )


def _check_retirements(rows: _Rows) -> Mask:
    """The rows that bring a first pension forward. The run derives one that comes as planned.

    One that the member does not live to see, since the next opening comes too late, has no effect.
    """
    retires = rows.event == Event.RETIREMENT
    rows.refuse(
        retires & (rows.time > rows.retirement_year),
        lambda row: (
            f"draws a pension from the opening of {rows.retirement_year[row]} on, and a history can only bring that "
            "forward. Give them a later retirement_age, or remove the row."
        ),
    )
    rows.once(Event.RETIREMENT, "retirement")
    gone = rows.time_of(rows.first(np.isin(rows.event, (Event.DEATH, Event.SURRENDER))))
    return np.asarray(retires & (rows.time < rows.retirement_year) & (rows.time <= gone))


def _check_health(rows: _Rows) -> None:
    faulty = np.isin(rows.person, rows.person[(rows.event == Event.HEALTH) & ~rows.live])
    onset = rows.once(Event.HEALTH, "health event")
    rows.refuse(
        (rows.event == Event.DELETION) & ~faulty & ((onset == ABSENT) | (rows.time < rows.time[onset])),
        lambda _: "has had no health event, so there is no record to delete. Add the event, or remove the deletion.",
    )
    rows.once(Event.DELETION, "deletion")


def _in_order(rows: _Rows, marked: Mask) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """The marked rows by member and year, and the years since the same member's row before, or `ABSENT`."""
    order = np.flatnonzero(marked & rows.live)
    order = order[np.lexsort((rows.year[order], rows.person[order]))]
    same = np.diff(rows.person[order], prepend=ABSENT) == 0
    return order, np.where(same, np.diff(rows.year[order], prepend=0), ABSENT)


def _check_decisions(rows: _Rows, most_refusals: int) -> None:
    retires = np.minimum(rows.retirement_year, rows.time_of(rows.first(rows.event == Event.RETIREMENT)))
    rows.refuse(
        rows.decision & ((rows.members.premium[rows.member] == 0) | (rows.year >= retires)),
        lambda row: f"pays no premium in {rows.year[row]}, so there is nothing to decide. Remove the row.",
    )
    rows.refuse(
        rows.decision & (rows.year == rows.entry_year),
        lambda row: (
            f"pays their first premium in {rows.year[row]}, and the first rise is offered a year later. "
            "A decision belongs to the year whose premium it sets."
        ),
    )
    order, gaps = _in_order(rows, rows.decision)
    marked = np.zeros(len(rows.year), bool)
    marked[order[gaps == 0]] = True
    rows.refuse(marked, lambda row: f"decides twice in {rows.year[row]}. Remove one row.")

    order, gaps = _in_order(rows, rows.event == Event.DECLINE)  # silence accepts, so a gap ends a run of refusals
    positions = np.arange(len(order))
    refusals = positions - np.maximum.accumulate(np.where(gaps == 1, 0, positions)) + 1
    marked[:] = False
    marked[order[refusals == most_refusals]] = True
    lost = rows.first(marked)
    rows.refuse(
        rows.decision & (lost != ABSENT) & (rows.year > rows.year[lost]),
        lambda row: (
            f"lost the option by declining in {rows.year[lost[row]]} (line {rows.columns.line(lost[row])}), "
            "so there is nothing to decide. Remove the row, or lengthen [dynamics] accept."
        ),
    )


def read_history(
    reading: Reading, source: FileOptions, cohorts: Sequence[Cohort], members: Members, years: int
) -> History:
    """The events of the run's years, in the order in which they take place."""
    keys = reading.keys
    listed = read_events(source, reading.folder, members.names, key="history")
    columns, rows = listed.columns, _Rows(listed, cohorts, members, keys.pool.periods_per_year)
    if keys.health is None:
        rows.refuse(
            np.isin(rows.event, (Event.HEALTH, Event.DELETION)),
            lambda _: "has a health event or a deletion, but the scenario has no [health]. Add it, or remove the row.",
        )
    rows.refuse(
        (rows.event == Event.HEALTH) & (rows.spouses_last_year > 0),
        lambda _: "entered as one of a couple, and couples have no health classes. Remove the row.",
    )
    if keys.dynamics is None:
        rows.refuse(rows.decision, lambda _: "decides, but the scenario has no [dynamics]. Add it, or remove the row.")
    _check_span(rows)
    _check_ends(rows)
    early = _check_retirements(rows)
    _check_health(rows)
    if keys.dynamics is not None:
        _check_decisions(rows, Acceptance.of(keys.dynamics.accept).most_refusals)
    reading.finish(columns)

    last_year, title = keys.start_year + years - 1, columns.sheet.title
    replayed = early | ~np.isin(rows.event, (Event.ENTRY, Event.RETIREMENT, Event.EXIT))
    if late := np.count_nonzero(replayed & (rows.time >= last_year + 1)):
        reading.notes.append(f"{title}: the run ends with {last_year}; later events left out: {late:,}.")
    if (quiet := int(rows.year[replayed].max(initial=keys.start_year - 1)) + 1) < last_year:
        reading.notes.append(
            f"{title} has no event from {quiet} on and none is drawn, so nobody dies from then to "
            f"{last_year}. `years` ends the run earlier."
        )
    undated = np.count_nonzero(replayed & ~early & ~rows.decision & np.isnan(listed.time))
    if undated and rows.periods > 1:
        reading.notes.append(f"{title}: events without a date or time stand at the middle of their year: {undated:,}.")
    kept = np.flatnonzero(replayed & (rows.time < last_year + 1))
    kept = kept[np.lexsort((rows.member[kept], rows.event[kept], rows.time[kept]))]
    return History(rows.time[kept], rows.member[kept], rows.event[kept].astype(np.int8))
