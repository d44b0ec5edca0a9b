"""Takes a settlement's files of facts into an operated pool.

The validator in `inputs/facts` judges each fact against the pool as it stands when the fact takes effect: those of the
period before its settlement, and those of the coming opening once the period is settled and the entrants are enrolled.
What is announced for later, and when a health record expires, is noted in the members' particulars.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from simulator.drivers.operation import followups
from simulator.drivers.operation.followups import LateDeath
from simulator.drivers.operation.known import known_from_pool
from simulator.drivers.operation.past import Past
from simulator.drivers.operation.repeats import refuse_repeats
from simulator.drivers.operation.state import OpenPool
from simulator.errors import InputError
from simulator.inputs.facts.known import Known
from simulator.inputs.facts.placing import PlacedRows
from simulator.inputs.facts.rows import EventRows, read_events
from simulator.inputs.facts.validator import check_facts
from simulator.inputs.files import FileOptions
from simulator.scenario.facts import KINDS, NOBODY_ELSE, Event, Facts, Timing, events_where
from simulator.scenario.names import Names
from simulator.scenario.timing import Numbers
from simulator.settlement.holdings import NOBODY, Flags

MONEY_IN = (Event.CONTRIBUTION, Event.TRANSFER_IN, Event.REINSTATEMENT)
"""The facts whose amount comes into the fund from outside."""
_AN_HOUR = 1 / (366 * 24)


class Reports:
    """The facts that one settlement is told, in any number of files."""

    def __init__(
        self, pool: OpenPool, sources: Sequence[FileOptions], entrants: Sequence[str], *, books_all_facts: bool
    ) -> None:
        """Read the files. They may name the `entrants` of the coming opening, who are not enrolled yet."""
        _refuse_repeated_files(sources)
        self._sources = sources
        self._pool = pool
        self._now = pool.period
        self._names = Names([*pool.names, *entrants])
        self._files = [read_events(source, Path(), self._names, dated=False, key="--events") for source in sources]
        for written in self._files:
            if not books_all_facts:
                written.columns.refuse_once(
                    _are_for_opening(written),
                    "the pool is in format 2, which cannot book this event. Run `tontine operate upgrade` first.",
                )
            written.columns.check()

    @property
    def notes(self) -> list[str]:
        """How the files were read."""
        return [note for written in self._files for note in written.columns.notes]

    @property
    def warnings(self) -> list[str]:
        """What the user should check in them."""
        return [warning for written in self._files for warning in written.columns.warnings]

    def refuse_repeats(self, past: Past, but_in: Sequence[FileOptions]) -> None:
        """Refuse contributions that an earlier settlement has had, except in the files that are meant to repeat."""
        for source, written in zip(self._sources, self._files, strict=True):
            if source not in but_in:
                refuse_repeats(written, self._now, past)
                written.columns.check()

    def members_with(self, event: Event) -> Numbers:
        """Return those in the books who have a fact of this kind in any file."""
        members = _members_with(self._files, event)
        return members[members < len(self._pool.names)]

    def before_opening(self) -> Facts:
        """Return the facts for the coming opening that happened within the period. They are not checked yet.

        A row without a date counts as one of them, with a warning if it has money.
        """
        parts = []
        for written in self._files:
            rows = PlacedRows(written, self._now.per_year, now=self._now)
            facts = rows.facts()
            is_in_next_year = ~rows.is_dated & (rows.year >= self._now.end)
            happened = _are_for_opening(written) & ~is_in_next_year & ~(written.time >= self._now.end - _AN_HOUR)
            rows.columns.warn(
                happened & ~rows.is_dated & rows.are(*MONEY_IN) & (facts.amounts() != 0),
                "money without a date counts as received within the period, and so as part of the fund's value. "
                "If it came later, give it the date of the next opening.",
            )
            parts.append(facts.only(happened))
        return Facts.joined(parts)

    def take_period(self) -> tuple[Facts, list[LateDeath]]:
        """Check the period's facts and the announcements. Return the facts, and the deaths that are reported late."""
        pool = self._pool
        files = []
        for written in self._files:
            is_entrant = ~_are_for_opening(written) & (written.member >= len(pool.names))
            written.columns.refuse_once(is_entrant, f"the member enters only in {self._now.after()}. Check the name.")
            written.columns.check()
            rows = PlacedRows(_only(written, ~_are_for_opening(written)), self._now.per_year, now=self._now)
            files.append((rows, self._checked(rows, returning=NOBODY, held=NOBODY)))
        facts = Facts.joined([rows.facts() for rows, _ in files])
        self._refuse_in_two_files(*events_where(lambda kind: not kind.is_booked_at_opening))

        late = []
        for rows, known in files:
            followups.note_expiries(rows, pool)
            followups.note_retirements(rows, pool, known)
            decides = rows.are(Event.ACCEPT, Event.DECLINE)
            pool.particulars.declined[rows.member[decides]] = rows.are(Event.DECLINE)[decides]
            followups.warn_of_doubts(rows, pool, dying=facts.members(Event.DEATH))
            late += followups.late_deaths(rows, pool, facts.of_kind(Event.SPOUSE_DEATH))
        within = facts.of_kind(*events_where(lambda kind: kind.timing is Timing.WITHIN))
        return within.only(np.argsort(within.member, kind="stable")), late

    def take_opening(self) -> Facts:
        """Check and return the facts of the coming opening, once the period is settled and the entrants enrolled."""
        parts = []
        for written in self._files:
            for_opening = self._renumbered(_only(written, _are_for_opening(written)))
            rows = PlacedRows(for_opening, self._now.per_year, now=self._now)
            others = [other for other in self._files if other is not written]
            returning = _members_with(others, Event.REINSTATEMENT)
            self._checked(rows, returning=returning, held=_members_with(others, Event.HOLD, Event.RETURNED))
            rows.columns.warn(
                rows.are(Event.CONTRIBUTION) & (for_opening.time < self._now.start),
                f"a contribution is dated before {self._now}, and is credited in {self._now.after()}. "
                "Check that no earlier settlement has had it under another date.",
            )
            parts.append(rows.facts())
        self._refuse_in_two_files(Event.AMENDMENT, Event.REINSTATEMENT)
        return Facts.joined(parts)

    def _checked(self, rows: PlacedRows, returning: Numbers, held: Numbers) -> Known:
        """Raise every fault of the rows, and return what the books say of their members."""
        known = known_from_pool(rows, self._pool, self._now, returning, held)
        if len(rows.member):
            check_facts(rows, known)
        rows.columns.check()
        return known

    def _refuse_in_two_files(self, *events: Event) -> None:
        """Refuse a fact of these kinds that a member has in an earlier file too. The validator sees only one file."""
        for place, written in enumerate(self._files[1:], 1):
            for event in events:
                noun = KINDS[event].noun
                alike = [other for other in events if KINDS[other].noun == noun]
                repeated = (written.event == event) & np.isin(
                    written.member, _members_with(self._files[:place], *alike)
                )
                written.columns.refuse_once(repeated, f"the member's {noun} is in another file too. Remove one.")
            written.columns.check()

    def _renumbered(self, written: EventRows) -> EventRows:
        """Return the rows with the numbers under which the entrants have been enrolled."""
        if not len(written.member):
            return written
        enrolled = self._pool.members
        numbers = np.append(enrolled.numbers(list(self._names)), NOBODY_ELSE)
        member = numbers[written.member]
        to = None if written.to is None else numbers[written.to]
        is_left_out = member < 0 if to is None else (member < 0) | ((to < 0) & (written.to != NOBODY_ELSE))
        written.columns.refuse_once(is_left_out, "the members file has no single entrant of this name. Correct it.")
        written.columns.check()
        return replace(written, names=enrolled, member=member, to=to)


def _refuse_repeated_files(sources: Sequence[FileOptions]) -> None:
    seen = []
    for source in sources:
        resolved = source.model_copy(update={"file": str(Path(source.file).resolve())})
        if resolved in seen:
            raise InputError(f"{source.file} is given twice, so its facts would be booked twice. Give it once.")
        seen.append(resolved)


def _members_with(files: Sequence[EventRows], *events: Event) -> Numbers:
    """Return those who have a fact of these kinds in any of the files."""
    return np.unique(np.concatenate([NOBODY, *(written.member[np.isin(written.event, events)] for written in files)]))


def _are_for_opening(written: EventRows) -> Flags:
    """Mark the rows that the coming opening books."""
    return np.isin(written.event, events_where(lambda kind: kind.is_booked_at_opening))


def _only(written: EventRows, rows: Flags) -> EventRows:
    """Return the marked rows. Their notes, warnings and faults still go to the whole file's."""
    columns = copy(written.columns)
    columns.keep(rows)
    values = {field.name: getattr(written, field.name) for field in fields(written)}
    kept: dict[str, Any] = {name: value[rows] for name, value in values.items() if isinstance(value, np.ndarray)}
    return replace(written, columns=columns, **kept)
