"""Takes a period's file of facts into an operated pool.

The validator in `inputs/facts` judges the facts against the pool as it stands. What is announced for later, and when a
health record expires, is noted in the members' particulars. The rest goes to the settlement and the coming opening.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ledger.model.periods import cohort_of
from ledger.model.records import ONE
from simulator.drivers.operation.state import NO_EXPIRY, OpenPool
from simulator.inputs.facts.known import Known, Occurrence
from simulator.inputs.facts.placing import PlacedRows
from simulator.inputs.facts.rows import read_events
from simulator.inputs.facts.validator import check_facts
from simulator.inputs.files import FileOptions
from simulator.scenario.facts import KINDS, NO_FACTS, Event, Facts, Timing
from simulator.scenario.timing import NEVER, period_at


class LateDeath(NamedTuple):
    """A death in an earlier period than the one that is being settled."""

    member: int
    period: int
    """Its serial number."""
    still_due: float
    """The share of the later pensions that was rightly paid, to the spouse."""


class Reported(NamedTuple):
    """A period's facts, once they are found possible."""

    within: Facts = NO_FACTS
    """Those that the settlement books, in the order of the members."""
    at_opening: Facts = NO_FACTS
    """Those that take effect at the coming opening, other than announcements."""
    late: Sequence[LateDeath] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def take_facts(pool: OpenPool, source: FileOptions) -> Reported:
    """Read and check the open period's facts, and note in the pool's particulars those that reach beyond it."""
    written = read_events(source, Path(), pool.members, dated=False, key="--events")
    written.columns.check()
    rows = PlacedRows(written, pool.period.per_year, now=pool.period)
    known = _known_from_pool(rows, pool)
    check_facts(rows, known)
    rows.columns.check()

    _note_expiries(rows, pool)
    _note_retirements(rows, pool, known)
    decides = rows.are(Event.ACCEPT, Event.DECLINE)
    pool.particulars.declined[rows.member[decides]] = rows.are(Event.DECLINE)[decides]
    _warn_of_doubts(rows, pool)

    facts = rows.facts()
    within = facts.only(rows.timed(Timing.WITHIN))
    return Reported(
        within=within.only(np.argsort(within.member, kind="stable")),
        at_opening=facts.only(rows.where(lambda kind: kind.timing is Timing.OPENING and not kind.announced)),
        late=_late_deaths(rows, pool),
        notes=rows.columns.notes,
        warnings=rows.columns.warnings,
    )


def _known_from_pool(rows: PlacedRows, pool: OpenPool) -> Known:
    """Return what the pool's books say of each row's member."""
    scenario = pool.bookkeeper.scenario
    holdings = pool.bookkeeper.holdings
    cohorts = pool.bookkeeper.roster.cohorts
    opened = pool.current
    basis = opened.state.basis
    accounts = holdings.account[rows.member]
    places = cohort_of(accounts)
    widowed = holdings.widowed[rows.member]
    in_couple = np.isin(accounts, opened.accounts[basis.spouse_share > 0])
    is_closing = np.isin(accounts, opened.accounts[basis.q == ONE])
    has_left = ~holdings.present[rows.member]
    return Known(
        sections={kind.needs for kind in KINDS.values() if kind.needs and getattr(scenario, kind.needs) is not None},
        most_refusals=None if scenario.dynamics is None else scenario.dynamics.accept.most_refusals,
        entry=pool.particulars.entry[rows.member],
        first_pension=pool.first_pensions(accounts),
        pays_premium=holdings.has_premium[rows.member],
        has_classes=np.array([cohort.has_classes for cohort in cohorts], bool)[places],
        has_record=pool.particulars.expiry[rows.member] > 0,
        last_year=np.full(len(accounts), NEVER),
        # Of those who have left, the books no longer say whether they had a spouse. That they have left is the fault.
        spouses_last_year=np.where(in_couple | widowed | has_left, NEVER, 0),
        at_last_age=is_closing & ~widowed,
        spouse_at_last_age=is_closing & widowed,
        last_period=np.where(is_closing, pool.period.serial, NEVER * rows.per_year),
        occurrence=partial(_occurrence, rows, pool),
    )


def _occurrence(rows: PlacedRows, pool: OpenPool, event: Event) -> Occurrence:
    """Return for whom an earlier settlement has booked this fact.

    The facts of one file are booked together, so their order among themselves is not held against them.
    """
    holdings = pool.bookkeeper.holdings
    present = holdings.present[rows.member]
    if event is Event.DEATH:
        has_had = present & holdings.widowed[rows.member]
    elif event is Event.SURRENDER:  # The books do not say in which way somebody has left.
        has_had = ~present & ~rows.where(lambda kind: kind.after_leaving)
    elif event is Event.HEALTH:
        in_this_file = np.isin(rows.member, rows.member[rows.are(Event.HEALTH)])
        has_had = in_this_file | (pool.particulars.expiry[rows.member] > 0)
    else:
        has_had = np.zeros(len(present), bool)
    return Occurrence(time=np.where(has_had, -np.inf, np.inf), source=lambda _: "as an earlier settlement booked")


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


def _warn_of_doubts(rows: PlacedRows, pool: OpenPool) -> None:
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
        surrenders & np.isin(rows.member, rows.member[rows.are(Event.DEATH)]),
        "the member dies in the same period, so the surrender lapses.",
    )


def _late_deaths(rows: PlacedRows, pool: OpenPool) -> list[LateDeath]:
    """Return the deaths of earlier periods.

    A couple's pension is whole while the member lives, and the spouse's share until both are dead.
    """
    holdings = pool.bookkeeper.holdings
    cohorts = pool.bookkeeper.roster.cohorts
    of_spouse = rows.are(Event.SPOUSE_DEATH)
    spouse_died_in = dict(zip(rows.member[of_spouse].tolist(), rows.period[of_spouse].tolist(), strict=True))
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
