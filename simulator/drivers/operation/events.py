"""Takes a settlement's files of facts into an operated pool.

The validator in `inputs/facts` judges each fact against the pool as it stands when the fact takes effect: those of the
period before its settlement, and those of the coming opening once the period is settled and the entrants are enrolled.
What is announced for later, and when a health record expires, is noted in the members' particulars.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ledger.model.periods import cohort_of
from simulator.drivers.operation.known import known_from_pool
from simulator.drivers.operation.state import NO_EXPIRY, OpenPool
from simulator.errors import InputError
from simulator.inputs.facts.known import Known
from simulator.inputs.facts.placing import PlacedRows
from simulator.inputs.facts.rows import EventRows, read_events
from simulator.inputs.facts.validator import check_facts
from simulator.inputs.files import FileOptions
from simulator.scenario.facts import KINDS, NO_FACTS, NOBODY_ELSE, Event, Facts, Source, Timing, events_where
from simulator.scenario.names import Names
from simulator.scenario.timing import Numbers, period_at
from simulator.settlement.holdings import NOBODY, Flags

MONEY_IN = (Event.CONTRIBUTION, Event.TRANSFER_IN, Event.REINSTATEMENT)
"""The facts whose amount comes into the fund from outside."""
_AN_HOUR = 1 / (366 * 24)


class LateDeath(NamedTuple):
    """A death in an earlier period than the one that is being settled."""

    member: int
    period: int
    """Its serial number."""
    still_due: float
    """The share of the later pensions that was rightly paid, to the spouse."""


class Reports:
    """The facts that one settlement is told, in any number of files."""

    def __init__(
        self, pool: OpenPool, sources: Sequence[FileOptions], entrants: Sequence[str], *, books_all_facts: bool
    ) -> None:
        """Read the files. They may name the `entrants` of the coming opening, who are not enrolled yet."""
        _refuse_repeated_files(sources)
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

    def members_with(self, event: Event) -> Numbers:
        """Return those in the books who have a fact of this kind in any file."""
        members = np.concatenate([NOBODY, *(written.member[written.event == event] for written in self._files)])
        return np.unique(members[members < len(self._pool.names)])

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
        return self._joined(parts)

    def take_period(self) -> tuple[Facts, list[LateDeath]]:
        """Check the period's facts and the announcements. Return the facts, and the deaths that are reported late."""
        pool = self._pool
        files = []
        for written in self._files:
            is_entrant = ~_are_for_opening(written) & (written.member >= len(pool.names))
            written.columns.refuse_once(is_entrant, f"the member enters only in {self._now.after()}. Check the name.")
            written.columns.check()
            rows = PlacedRows(_only(written, ~_are_for_opening(written)), self._now.per_year, now=self._now)
            files.append((rows, self._checked(rows, returning=NOBODY)))
        facts = self._joined([rows.facts() for rows, _ in files])
        _refuse_in_two_files(facts, np.repeat(np.arange(len(files)), [len(rows.member) for rows, _ in files]))

        late = []
        for rows, known in files:
            _note_expiries(rows, pool)
            _note_retirements(rows, pool, known)
            decides = rows.are(Event.ACCEPT, Event.DECLINE)
            pool.particulars.declined[rows.member[decides]] = rows.are(Event.DECLINE)[decides]
            _warn_of_doubts(rows, pool, dying=facts.members(Event.DEATH))
            late += _late_deaths(rows, pool, facts.of_kind(Event.SPOUSE_DEATH))
        within = facts.of_kind(*events_where(lambda kind: kind.timing is Timing.WITHIN))
        return within.only(np.argsort(within.member, kind="stable")), late

    def take_opening(self) -> Facts:
        """Check and return the facts of the coming opening, once the period is settled and the entrants enrolled."""
        parts = []
        for written in self._files:
            for_opening = self._renumbered(_only(written, _are_for_opening(written)))
            rows = PlacedRows(for_opening, self._now.per_year, now=self._now)
            self._checked(rows, returning=self.members_with(Event.REINSTATEMENT))
            rows.columns.warn(
                rows.are(Event.CONTRIBUTION) & (for_opening.time < self._now.start),
                f"a contribution is dated before {self._now}, and is credited in {self._now.after()}. "
                "Check that no earlier settlement has had it.",
            )
            parts.append(rows.facts())
        self._names = self._pool.members
        return self._joined(parts)

    def _checked(self, rows: PlacedRows, returning: Numbers) -> Known:
        """Raise every fault of the rows, and return what the books say of their members."""
        known = known_from_pool(rows, self._pool, self._now, returning)
        if len(rows.member):
            check_facts(rows, known)
        rows.columns.check()
        return known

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

    def _joined(self, parts: Sequence[Facts]) -> Facts:
        """Return the facts of all files. A later refusal names the line, and the files that it may be in."""
        filled = [(part, written) for part, written in zip(parts, self._files, strict=True) if len(part.member)]
        if not filled:
            return NO_FACTS
        facts = Facts.joined([part for part, _ in filled])
        if len(filled) == 1:
            return facts
        files = " or ".join(written.columns.sheet.title for _, written in filled)
        return replace(facts, source=Source(place=f"{files} line", names=self._names))


def _refuse_repeated_files(sources: Sequence[FileOptions]) -> None:
    seen = []
    for source in sources:
        resolved = source.model_copy(update={"file": str(Path(source.file).resolve())})
        if resolved in seen:
            raise InputError(f"{source.file} is given twice, so its facts would be booked twice. Give it once.")
        seen.append(resolved)


def _refuse_in_two_files(facts: Facts, file_numbers: Numbers) -> None:
    """Refuse a fact of the period that stands in an earlier file too. An acceptance and a refusal count as one."""
    first_files: dict[tuple[int, str], int] = {}
    rows = zip(facts.member.tolist(), facts.event.tolist(), file_numbers.tolist(), strict=True)
    repeated = [first_files.setdefault((member, KINDS[event].noun), file) != file for member, event, file in rows]
    facts.refuse(
        np.array(repeated, bool), lambda row: f"has a {KINDS[facts.event[row]].noun} in two files. Remove one."
    )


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


def _note_expiries(rows: PlacedRows, pool: OpenPool) -> None:
    """Note the period in which each new health record expires. That is never one that has passed."""
    health = pool.bookkeeper.scenario.health
    falls_ill = rows.are(Event.HEALTH)
    members = rows.member[falls_ill]
    if health is not None and health.delete_after:
        due = period_at(rows.time[falls_ill] + health.delete_after, rows.per_year)
        pool.particulars.expiry[members] = np.maximum(due, pool.period.serial)
    else:
        pool.particulars.expiry[members] = NO_EXPIRY


def _note_retirements(rows: PlacedRows, pool: OpenPool, known: Known) -> None:
    """Note the early retirements. A pension never begins at an opening that has passed."""
    coming = pool.period.after()
    is_early = rows.are(Event.RETIREMENT) & (known.first_pension > coming.serial)
    rows.columns.warn(
        is_early & (rows.period < coming.serial) & rows.columns.filled("date", "time"),
        f"the date of a retirement has passed, so the pension begins in {coming}.",
    )
    pool.particulars.retirement[rows.member[is_early]] = np.maximum(rows.period[is_early], coming.serial)


def _warn_of_doubts(rows: PlacedRows, pool: OpenPool, dying: Numbers) -> None:
    """Warn of deaths and surrenders that may not be booked as the user expects."""
    now = pool.period
    if now.per_year > 1:
        rows.columns.warn(
            rows.are(Event.DEATH, Event.SPOUSE_DEATH) & ~rows.is_dated & (rows.year < now.year),
            "a death of an earlier year has no date, so only the pensions of later years are listed for recovery.",
        )
    surrenders = rows.are(Event.SURRENDER)
    rows.columns.warn(
        surrenders & (rows.period < now.serial),
        f"a surrender is dated before {now}. It takes effect at the end of this period.",
    )
    rows.columns.warn(
        surrenders & np.isin(rows.member, dying),
        "the member dies in the same period, so the surrender lapses.",
    )


def _late_deaths(rows: PlacedRows, pool: OpenPool, of_spouses: Facts) -> list[LateDeath]:
    """Return the deaths of earlier periods.

    A couple's pension is whole while the member lives, and the spouse's share until both are dead.
    """
    holdings = pool.bookkeeper.holdings
    cohorts = pool.bookkeeper.roster.cohorts
    of_spouse = rows.are(Event.SPOUSE_DEATH)
    spouses_periods = period_at(of_spouses.time, rows.per_year)
    spouse_died_in = dict(zip(of_spouses.member.tolist(), spouses_periods.tolist(), strict=True))
    of_pensioner = rows.are(Event.DEATH) | (of_spouse & holdings.widowed[rows.member])
    late = []
    for row in np.flatnonzero(of_pensioner & (rows.period < pool.period.serial)).tolist():
        member = int(rows.member[row])
        died_in = int(rows.period[row])
        spouse = cohorts[cohort_of(int(holdings.account[member]))].spouse
        late.append(LateDeath(member=member, period=died_in, still_due=spouse.share if spouse else 0.0))
        if spouse and member in spouse_died_in:
            late.append(LateDeath(member=member, period=max(died_in, spouse_died_in[member]), still_due=0.0))
    return late
