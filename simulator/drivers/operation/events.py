"""Reads a period's events, and refuses those that cannot have happened to the pool as it stands."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period, cohort_of
from ledger.model.records import ONE
from simulator.drivers.operation.state import NO_EXPIRY, OpenPool
from simulator.inputs.facts.rows import EventRows, read_events
from simulator.inputs.files import ABSENT, FileOptions, shown
from simulator.scenario import Event
from simulator.settlement import News
from simulator.settlement.holdings import NOBODY, Flags
from simulator.settlement.shares import Numbers

_ROUNDING = 1e-3
"""The part of a year by which a written time may miss an opening."""
_ANNOUNCED = (Event.RETIREMENT, Event.ACCEPT, Event.DECLINE)
"""The events that are reported before they take effect."""


class LateDeath(NamedTuple):
    """A death in an earlier period than the one that is being settled."""

    member: int
    period: int
    """Its serial number."""
    still_due: float
    """The share of the later pensions that was rightly paid, to the spouse."""


def serial_at(time: float, per_year: int) -> int:
    """The period in which a time lies, by the same comparisons as in a run."""
    near = Period.from_serial(math.floor(time * per_year), per_year)
    return near.serial - (time < near.start) + (time >= near.end)


class Reported:
    """A period's events, once they are found possible. Announcements go straight into the members' particulars."""

    def __init__(self, standing: OpenPool, source: FileOptions | None) -> None:
        self._standing, self._now = standing, standing.period
        self.late: list[LateDeath] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._event = self._member = self._when = NOBODY
        if source is not None:
            self._take(read_events(source, Path(), standing.members, dated=False, key="--events"))

    def added_to(self, news: News) -> News:
        """The news with these events, and with the records whose time has run out."""
        expired = np.flatnonzero(self._standing.particulars.expiry == self._now.serial)
        died, spouse_died, surrendered, recorded, asked = map(
            self._members, (Event.DEATH, Event.SPOUSE_DEATH, Event.SURRENDER, Event.HEALTH, Event.DELETION)
        )
        return news._replace(
            died=died,
            spouse_died=spouse_died,
            surrendered=surrendered,
            recorded=recorded,
            deleted=np.union1d(asked, expired),
        )

    def _members(self, event: Event) -> Numbers:
        return np.sort(self._member[self._event == event])

    def _take(self, rows: EventRows) -> None:
        columns, now = rows.columns, self._now
        columns.check()
        self._columns, self._event, self._member = columns, rows.event, rows.member
        # Of a year alone nothing is assumed that would be held against a member: it stands for its latest period.
        dated, year = ~np.isnan(rows.time), np.where(rows.year == ABSENT, now.year, rows.year)
        latest = np.where(year == now.year, now.serial, (year + 1) * now.per_year - 1)
        times = np.where(dated, np.minimum(rows.time, np.nextafter(year + 1.0, 0)), (latest + 0.5) / now.per_year)
        self._when = np.array([serial_at(time, now.per_year) for time in times.tolist()], np.int64)
        self._check_times()
        self._check_lives()
        self._health(times)
        self._retirements(np.where(dated, rows.time, year))
        self._decisions(rows.year)
        columns.warn(
            self._is(Event.DEATH, Event.SPOUSE_DEATH) & ~dated & (year < now.year) & (now.per_year > 1),
            "a death of an earlier year has no date, so only the pensions of later years are listed for recovery.",
        )
        columns.warn(
            self._is(Event.SURRENDER) & (self._when < now.serial),
            f"a surrender is dated before {now}. It takes effect at the end of this period.",
        )
        columns.warn(
            self._is(Event.SURRENDER) & np.isin(self._member, self._members(Event.DEATH)),
            "the member dies in the same period, so the surrender lapses.",
        )
        columns.check()
        self.late, self.notes, self.warnings = self._late_deaths(), columns.notes, columns.warnings

    def _is(self, *events: Event) -> Flags:
        return np.isin(self._event, events)

    def _refuse(self, rows: Flags, fault: str | Callable[[int], str]) -> None:
        def message(row: int) -> str:
            return f"{shown(self._standing.names[self._member[row]])} {fault if isinstance(fault, str) else fault(row)}"

        self._columns.refuse(self._columns.sound & rows, message)

    def _period(self, serial: int) -> Period:
        return Period.from_serial(int(serial), self._now.per_year)

    def _check_times(self) -> None:
        entry, happened = self._standing.particulars.entry[self._member], ~self._is(*_ANNOUNCED)
        self._refuse(
            happened & (self._when > self._now.serial),
            lambda row: (
                f"has an event in {self._period(self._when[row])}, which is after {self._now}. "
                "Correct the date, or keep the row for that period."
            ),
        )
        self._refuse(
            (entry > self._now.serial) | (happened & (self._when < entry)),
            lambda row: (
                f"enters only in {self._period(entry[row])}, so this cannot have happened. Check name and date."
            ),
        )
        keys = self._member * len(Event) + self._event
        first = np.isin(np.arange(len(keys)), np.unique(keys, return_index=True)[1])
        self._refuse(~first, "has the same event on an earlier line. Remove one.")

    def _check_lives(self) -> None:
        holdings, opened = self._standing.bookkeeper.holdings, self._standing.current
        self._refuse(
            ~holdings.present[self._member] & ~self._is(Event.DELETION),
            "has already left the pool, in an earlier settlement. Check the name, or remove the row.",
        )
        widowed, basis = holdings.widowed[self._member], opened.state.basis
        self._refuse(
            widowed & ~self._is(Event.SPOUSE_DEATH, Event.SURRENDER, Event.EXIT),
            "has already died, and their spouse holds on. If the spouse has died, write spouse_death.",
        )
        couples, closing = (opened.accounts[flags] for flags in (basis.spouse_share > 0, basis.q == ONE))
        in_couple = np.isin(holdings.account[self._member], couples)
        self._refuse(
            self._is(Event.SPOUSE_DEATH) & ~in_couple & ~widowed,
            "has no living spouse in the pool. Check the name, or remove the row.",
        )
        self._refuse(
            self._is(Event.EXIT) & ~np.isin(holdings.account[self._member], closing),
            "has an exit, which means outliving the table's last age. Write surrender for a leaver, or death.",
        )
        self._refuse(
            self._is(Event.ENTRY) & (self._standing.particulars.entry[self._member] != self._now.serial),
            "is in the pool already. Entrants come in a members file, under a name of their own.",
        )

    def _health(self, times: NDArray[np.float64]) -> None:
        health, expiry = self._standing.bookkeeper.scenario.health, self._standing.particulars.expiry
        if health is None:
            fault = "has a health event or a deletion, but the pool was started without [health]. Remove the row."
            return self._refuse(self._is(Event.HEALTH, Event.DELETION), fault)
        cohorts = self._standing.bookkeeper.roster.cohorts
        places = cohort_of(self._standing.bookkeeper.holdings.account[self._member]).tolist()
        self._refuse(
            self._is(Event.HEALTH) & np.array([not cohorts[place].has_classes for place in places], bool),
            "entered as one of a couple, and couples have no health classes. Remove the row.",
        )
        self._refuse(
            self._is(Event.HEALTH) & (expiry[self._member] > 0), "has a health record already. Remove the row."
        )
        for row in np.flatnonzero(self._is(Event.HEALTH) & self._columns.sound).tolist():
            due = serial_at(times[row] + health.delete_after, self._now.per_year) if health.delete_after else NO_EXPIRY
            expiry[self._member[row]] = max(due, self._now.serial)
        return self._refuse(
            self._is(Event.DELETION) & (expiry[self._member] == 0),
            "has no health record, so there is nothing to delete. Check the name, or remove the row.",
        )

    def _first_pensions(self) -> Numbers:
        pool, per_year = self._standing.bookkeeper, self._now.per_year
        places = cohort_of(pool.holdings.account[self._member]).tolist()
        return np.array([pool.roster.cohorts[place].first_pension(per_year).serial for place in places], np.int64)

    def _retirements(self, times: NDArray[np.float64]) -> None:
        """A pension begins at the first opening that is not before its date, and never at one that has passed."""
        retires, planned, coming = self._is(Event.RETIREMENT), self._first_pensions(), self._now.serial + 1
        wanted = np.ceil((times - _ROUNDING) * self._now.per_year).astype(np.int64)
        self._refuse(
            retires & (wanted > planned) & (planned < coming),
            "draws a pension already. Check the name, or remove the row.",
        )
        self._refuse(
            retires & (wanted > planned),
            lambda row: (
                f"is to retire in {self._period(planned[row])}, and an event can only bring that forward. "
                "Give a later retirement_age in a members file."
            ),
        )
        early = retires & (planned > coming)
        self._columns.warn(
            early & (wanted < coming) & self._columns.filled("date", "time"),
            f"the date of a retirement has passed, so the pension begins in {self._now.after()}.",
        )
        self._standing.particulars.retirement[self._member[early]] = np.maximum(wanted, coming)[early]

    def _decisions(self, year: Numbers) -> None:
        """A decision is about the premium from the next January on."""
        decides, next_year = self._is(Event.ACCEPT, Event.DECLINE), self._now.year + 1
        if self._standing.bookkeeper.scenario.dynamics is None:
            self._refuse(decides, "decides, but the pool was started without [dynamics]. Remove the row.")
        pays = self._standing.bookkeeper.holdings.has_premium[self._member]
        self._refuse(
            decides & ~(pays & (self._first_pensions() > next_year * self._now.per_year)),
            f"pays no premium in {next_year}, so there is nothing to decide. Remove the row.",
        )
        self._refuse(
            decides & ~np.isin(year, (ABSENT, next_year)) & ~((year == self._now.year) & self._columns.filled("date")),
            f"can now decide only on the premium of {next_year}. Give that year, or none.",
        )
        self._refuse(
            self._is(Event.ACCEPT) & np.isin(self._member, self._members(Event.DECLINE)),
            "both accepts and declines. Remove one row.",
        )
        self._standing.particulars.declined[self._member[decides]] = self._is(Event.DECLINE)[decides]

    def _late_deaths(self) -> list[LateDeath]:
        """A couple's pension is whole while the member lives, and the spouse's share until both are dead."""
        pool, now, late = self._standing.bookkeeper, self._now.serial, []
        of_spouses = self._is(Event.SPOUSE_DEATH)
        spouses = dict(zip(self._member[of_spouses].tolist(), self._when[of_spouses].tolist(), strict=True))
        ends = self._is(Event.DEATH) | (of_spouses & pool.holdings.widowed[self._member])
        for row in np.flatnonzero(ends & (self._when < now)).tolist():
            member, when = int(self._member[row]), int(self._when[row])
            spouse = pool.roster.cohorts[cohort_of(int(pool.holdings.account[member]))].spouse
            late.append(LateDeath(member, when, spouse.share if spouse else 0.0))
            if spouse and member in spouses:
                late.append(LateDeath(member, max(when, spouses[member]), 0.0))
        return late
