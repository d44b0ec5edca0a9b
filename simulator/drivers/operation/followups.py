"""What a period's facts leave to do beyond its settlement: expiries, announced retirements and late deaths."""

from typing import NamedTuple

import numpy as np

from ledger.model.periods import cohort_of
from simulator.drivers.operation.state import NO_EXPIRY, OpenPool
from simulator.inputs.facts.known import Known
from simulator.inputs.facts.placing import PlacedRows
from simulator.scenario.facts import Event, Facts
from simulator.scenario.timing import Numbers, period_at


class LateDeath(NamedTuple):
    """A death in an earlier period than the one that is being settled."""

    member: int
    period: int
    """Its serial number."""
    still_due: float
    """The share of the later pensions that was rightly paid, to the spouse."""


def note_expiries(rows: PlacedRows, pool: OpenPool) -> None:
    """Note the period in which each new health record expires. That is never one that has passed."""
    health = pool.bookkeeper.scenario.health
    falls_ill = rows.are(Event.HEALTH)
    members = rows.member[falls_ill]
    if health is not None and health.delete_after:
        due = period_at(rows.time[falls_ill] + health.delete_after, rows.per_year)
        pool.particulars.expiry[members] = np.maximum(due, pool.period.serial)
    else:
        pool.particulars.expiry[members] = NO_EXPIRY


def note_retirements(rows: PlacedRows, pool: OpenPool, known: Known) -> None:
    """Note the early retirements. A pension never begins at an opening that has passed."""
    coming = pool.period.after()
    is_early = rows.are(Event.RETIREMENT) & (known.first_pension > coming.serial)
    rows.columns.warn(
        is_early & (rows.period < coming.serial) & rows.columns.filled("date", "time"),
        f"the date of a retirement has passed, so the pension begins in {coming}.",
    )
    pool.particulars.retirement[rows.member[is_early]] = np.maximum(rows.period[is_early], coming.serial)


def warn_of_doubts(rows: PlacedRows, pool: OpenPool, dying: Numbers) -> None:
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


def late_deaths(rows: PlacedRows, pool: OpenPool, of_spouses: Facts) -> list[LateDeath]:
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
