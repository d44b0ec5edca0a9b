"""Reads a scenario's history: the facts that a run replays in place of drawing them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simulator.inputs.acceptance import read_acceptance
from simulator.inputs.facts.endings import standing_rows
from simulator.inputs.facts.known import Known, Occurrence
from simulator.inputs.facts.placing import Flags, PlacedRows
from simulator.inputs.facts.rows import read_events
from simulator.inputs.facts.validator import check_facts
from simulator.inputs.files import FileOptions, shown
from simulator.inputs.members.cohorts import last_years
from simulator.inputs.reading import Reading
from simulator.scenario.facts import KINDS, NOBODY_ELSE, Event, Facts, Timing
from simulator.scenario.model import Cohort, Members
from simulator.scenario.timing import Numbers


def read_history(
    reading: Reading,
    source: FileOptions,
    cohorts: Sequence[Cohort],
    members: Members,
    years: int,
    amended: Mapping[int, int] | None = None,
) -> Facts:
    """Return the facts of the run's years, in the order in which they take place.

    `amended` has, for each member with an amended row, the place of the cohort that this row describes.
    """
    keys = reading.keys
    first_period = keys.first_period
    written = read_events(source, reading.folder, members.names, key="history")
    rows = PlacedRows(written, first_period.per_year, start=first_period.start)
    targets = _targets_of_amendments(rows, members, amended or {})
    places = _cohorts_in_force(rows, members, targets)
    known = _known_from_scenario(rows, reading, cohorts, members, places)
    check_facts(rows, known)
    reading.finish(rows.columns)

    replayed = _to_replay(rows, known)
    last_year = keys.start_year + years - 1
    reading.notes.extend(_notes(rows, replayed, keys.start_year, last_year))
    facts = replace(rows.facts(), cohort=targets if rows.are(Event.AMENDMENT).any() else None).only(
        replayed & (rows.time < last_year + 1)
    )
    return facts.only(np.lexsort((facts.member, facts.event, facts.time)))


def _targets_of_amendments(rows: PlacedRows, members: Members, amended: Mapping[int, int]) -> Numbers:
    """Return the cohort to which each amendment leads. An amendment needs its row, and each such row an amendment.

    Beside a reinstatement it needs none: it then leads back to the cohort in which the member entered.
    """
    amends = rows.are(Event.AMENDMENT)
    targets = np.where(amends & rows.beside(Event.REINSTATEMENT), members.cohort[rows.member], NOBODY_ELSE)
    targets = targets.astype(np.int64)
    for row in np.flatnonzero(amends).tolist():
        targets[row] = amended.get(int(rows.member[row]), targets[row])
    rows.refuse(
        amends & (targets == NOBODY_ELSE),
        'has an amendment, but no amended row. Put the row in a members file, and name it: [pool] amendments = "FILE"',
    )
    for member in sorted(amended.keys() - set(rows.member[amends].tolist())):
        rows.columns.problems.add(
            f"{rows.columns.sheet.title}: {shown(rows.written.names[member])} has a row under [pool] amendments, but "
            "no amendment says from when it holds. Add one, or remove that row."
        )
    return targets


def _cohorts_in_force(rows: PlacedRows, members: Members, targets: Numbers) -> Numbers:
    """Return the place of the cohort by which each row is judged: the member's first, or that of their amendment."""
    amendment = rows.first(rows.are(Event.AMENDMENT))
    is_amended = rows.time >= rows.time_of(amendment)
    return np.where(is_amended, targets[amendment], members.cohort[rows.member])


def _known_from_scenario(
    rows: PlacedRows, reading: Reading, cohorts: Sequence[Cohort], members: Members, places: Numbers
) -> Known:
    """Return what the scenario says of each row's member. What has happened to them is in the history itself."""
    keys = reading.keys
    january_of_entry = members.entry_year[rows.member].astype(np.int64) * rows.per_year
    entry = np.maximum(january_of_entry, round(rows.start * rows.per_year))
    first_pension = np.array([cohort.first_pension(rows.per_year).serial for cohort in cohorts])[places]
    nothing_booked = Occurrence(time=np.full(len(places), np.inf), source=lambda _: "")
    last_year, spouses_last_year = np.array([last_years(cohort) for cohort in cohorts])[places].T
    return Known(
        sections={kind.needs for kind in KINDS.values() if kind.needs and getattr(keys, kind.needs) is not None},
        most_refusals=None if keys.dynamics is None else read_acceptance(keys.dynamics.accept).most_refusals,
        entry=entry,
        first_pension=np.maximum(first_pension, entry),
        pays_premium=members.premium[rows.member] > 0,
        has_classes=spouses_last_year == 0,
        has_record=np.zeros(len(places), bool),
        last_year=last_year,
        spouses_last_year=spouses_last_year,
        at_last_age=rows.year == last_year,
        spouse_at_last_age=rows.year == spouses_last_year,
        last_period=np.maximum(last_year * rows.per_year, entry),
        occurrence=lambda _: nothing_booked,
    )


def _to_replay(rows: PlacedRows, known: Known) -> Flags:
    """Mark the rows that the run would not work out itself.

    It derives a retirement that comes as planned. One whose opening the member does not live to see has no effect.
    """
    death = rows.time_of(standing_rows(rows, Event.DEATH))
    gone = np.minimum(death, rows.time_of(standing_rows(rows, Event.SURRENDER)))
    is_brought_forward = (rows.period < known.first_pension) & (rows.time <= gone)
    has_no_effect = rows.are(Event.RETIREMENT) & ~is_brought_forward
    return ~rows.where(lambda kind: kind.derived) & ~has_no_effect


def _notes(rows: PlacedRows, replayed: Flags, start_year: int, last_year: int) -> list[str]:
    """Return what the user should know of how the history is read."""
    title = rows.columns.sheet.title
    notes = []
    too_late = np.count_nonzero(replayed & (rows.time >= last_year + 1))
    if too_late:
        notes.append(f"{title}: the run ends with {last_year}; later events left out: {too_late:,}.")
    first_quiet_year = int(rows.year[replayed].max(initial=start_year - 1)) + 1
    if first_quiet_year < last_year:
        notes.append(
            f"{title} has no event from {first_quiet_year} on and none is drawn, so nobody dies from then to "
            f"{last_year}. `years` ends the run earlier."
        )
    undated = np.count_nonzero(replayed & rows.timed(Timing.WITHIN) & ~rows.is_dated)
    if undated and rows.per_year > 1:
        notes.append(f"{title}: events without a date or time stand at the middle of their year: {undated:,}.")
    return notes
