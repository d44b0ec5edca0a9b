"""Says which death or surrender stands at the time of each row: one that is booked, or one in the file itself.

A reinstatement undoes the endings of the last period in which its member had any. An amendment describes the spouse
anew, and so undoes an earlier spouse's death.
"""

from collections import defaultdict
from typing import NamedTuple, Self

import numpy as np

from simulator.inputs.facts.known import Known, Occurrence
from simulator.inputs.facts.placing import Flags, PlacedRows
from simulator.inputs.files import ABSENT
from simulator.scenario.facts import Event
from simulator.scenario.timing import Numbers, Times

_ENDINGS = (Event.DEATH, Event.SPOUSE_DEATH, Event.SURRENDER)


class Endings(NamedTuple):
    """For each row, how its member's time in the pool ends."""

    death: Occurrence
    surrender: Occurrence
    of_member: Times
    of_spouse: Times
    """These two say when each life ends, by death or after the last age."""

    @classmethod
    def of(cls, rows: PlacedRows, known: Known) -> Self:
        """Return the endings by the books and by the file's sound rows."""
        death = _occurrence(rows, known, Event.DEATH)
        spouse_death = _occurrence(rows, known, Event.SPOUSE_DEATH)
        return cls(
            death=death,
            surrender=_occurrence(rows, known, Event.SURRENDER),
            of_member=np.minimum(death.time, known.last_year + 1),
            of_spouse=np.minimum(spouse_death.time, known.spouses_last_year + 1),
        )

    @property
    def of_both(self) -> Times:
        """When the later of the two lives ends."""
        return np.maximum(self.of_member, self.of_spouse)


def standing_rows(rows: PlacedRows, event: Event) -> Numbers:
    """Return for each row the member's earliest row of this kind that is not undone by then, or `ABSENT`."""
    standing = rows.first(rows.are(event))
    undoes = rows.are(Event.REINSTATEMENT, Event.AMENDMENT) & rows.sound
    if event not in _ENDINGS or not undoes.any():
        return standing
    rows_by_member = defaultdict(list)
    for row in _in_order(rows, np.isin(rows.person, rows.person[undoes])):
        rows_by_member[rows.person[row]].append(row)
    for own_rows in rows_by_member.values():
        endings = [row for row in own_rows if rows.event[row] in _ENDINGS and rows.sound[row]]
        for row in own_rows:
            if rows.event[row] == Event.AMENDMENT and undoes[row]:
                endings = _after_amendment(rows, endings, row)
            standing[row] = next((ending for ending in endings if rows.event[ending] == event), ABSENT)
            if rows.event[row] == Event.REINSTATEMENT and undoes[row]:
                endings = _after_reinstatement(rows, endings, row)
    return standing


def _in_order(rows: PlacedRows, marked: Flags) -> list[int]:
    """Return the marked rows by time. Of one instant, a reinstatement comes first and an amendment next."""
    ordered = np.lexsort((~rows.are(Event.AMENDMENT), ~rows.are(Event.REINSTATEMENT), rows.time))
    in_order: list[int] = ordered[marked[ordered]].tolist()
    return in_order


def _after_reinstatement(rows: PlacedRows, endings: list[int], row: int) -> list[int]:
    """Return a member's endings without those that the reinstatement in this row undoes."""
    last_period = max((rows.period[ending] for ending in endings if rows.time[ending] < rows.time[row]), default=None)
    return [ending for ending in endings if rows.period[ending] != last_period]


def _after_amendment(rows: PlacedRows, endings: list[int], row: int) -> list[int]:
    """Return a member's endings without a spouse's death before the amendment in this row."""
    earlier = [ending for ending in endings if rows.time[ending] < rows.time[row]]
    return [ending for ending in endings if ending not in earlier or rows.event[ending] != Event.SPOUSE_DEATH]


def _occurrence(rows: PlacedRows, known: Known, event: Event) -> Occurrence:
    """Return when each row's member has this ending."""
    standing = standing_rows(rows, event)
    time = np.where(standing == ABSENT, np.inf, rows.latest[standing])
    if event is Event.SURRENDER and rows.now is not None:  # One that is reported late is booked in this period.
        time = np.maximum(time, rows.now.start)

    booked = known.occurrence(event)
    reinstates = rows.are(Event.REINSTATEMENT)
    is_back = ~reinstates & (rows.time >= rows.time_of(rows.first(reinstates)))
    is_booked = (booked.time == -np.inf) & ~is_back

    def source(row: int) -> str:
        if is_booked[row]:
            return booked.source(row)
        return f"in {rows.year[standing[row]]} (line {rows.columns.line(standing[row])})"

    return Occurrence(time=np.where(is_booked, -np.inf, time), source=source)
