"""Reads a scenario's history: the facts that a run replays in place of drawing them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simulator.inputs.acceptance import read_acceptance
from simulator.inputs.facts.known import Known, Occurrence
from simulator.inputs.facts.placing import Flags, PlacedRows
from simulator.inputs.facts.rows import read_events
from simulator.inputs.facts.validator import check_facts
from simulator.inputs.files import FileOptions
from simulator.inputs.members.cohorts import last_years
from simulator.inputs.reading import Reading
from simulator.scenario.facts import KINDS, Event, Facts, Timing
from simulator.scenario.model import Cohort, Members


def read_history(
    reading: Reading, source: FileOptions, cohorts: Sequence[Cohort], members: Members, years: int
) -> Facts:
    """Return the facts of the run's years, in the order in which they take place."""
    keys = reading.keys
    written = read_events(source, reading.folder, members.names, key="history")
    rows = PlacedRows(written, keys.pool.periods_per_year)
    known = _known_from_scenario(rows, reading, cohorts, members)
    check_facts(rows, known)
    reading.finish(rows.columns)

    replayed = _to_replay(rows, known)
    last_year = keys.start_year + years - 1
    reading.notes.extend(_notes(rows, replayed, keys.start_year, last_year))
    facts = rows.facts().only(replayed & (rows.time < last_year + 1))
    return facts.only(np.lexsort((facts.member, facts.event, facts.time)))


def _known_from_scenario(rows: PlacedRows, reading: Reading, cohorts: Sequence[Cohort], members: Members) -> Known:
    """Return what the scenario says of each row's member. What has happened to them is in the history itself."""
    keys = reading.keys
    places = members.cohort[rows.member]
    entry_year = members.entry_year[rows.member].astype(np.int64)
    retirement_year = np.array([cohort.retirement_year for cohort in cohorts])[places]
    last_year, spouses_last_year = np.array([last_years(cohort) for cohort in cohorts])[places].T
    return Known(
        sections={kind.needs for kind in KINDS.values() if kind.needs and getattr(keys, kind.needs) is not None},
        most_refusals=None if keys.dynamics is None else read_acceptance(keys.dynamics.accept).most_refusals,
        entry=entry_year * rows.per_year,
        first_pension=np.maximum(retirement_year, entry_year) * rows.per_year,
        pays_premium=members.premium[rows.member] > 0,
        has_classes=spouses_last_year == 0,
        has_record=np.zeros(len(places), bool),
        last_year=last_year,
        spouses_last_year=spouses_last_year,
        at_last_age=rows.year == last_year,
        spouse_at_last_age=rows.year == spouses_last_year,
        last_period=last_year * rows.per_year,
        occurrence=partial(_occurrence, rows),
    )


def _occurrence(rows: PlacedRows, event: Event) -> Occurrence:
    """Return when, by the history, each row's member has this fact."""
    first = rows.first(rows.are(event))
    return Occurrence(
        time=rows.time_of(first),
        source=lambda row: f"in {rows.year[first[row]]} (line {rows.columns.line(first[row])})",
    )


def _to_replay(rows: PlacedRows, known: Known) -> Flags:
    """Mark the rows that the run would not work out itself.

    It derives a retirement that comes as planned. One whose opening the member does not live to see has no effect.
    """
    gone = rows.time_of(rows.first(rows.are(Event.DEATH, Event.SURRENDER)))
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
