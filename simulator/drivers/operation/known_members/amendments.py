"""Sends amended members to the cohorts that their rows describe."""

from dataclasses import replace

import numpy as np

from ledger.model.periods import account_number, class_of
from simulator.drivers.operation.known_members.rows import KnownRows
from simulator.drivers.operation.state import OpenPool
from simulator.inputs.members.amendments import amended_cohorts
from simulator.inputs.members.status import Status, read_status
from simulator.inputs.reading import Reading
from simulator.scenario import Cohort
from simulator.settlement.shares import Numbers


def redirect_amended(rows: KnownRows, reading: Reading, returning: Numbers) -> None:
    """Give the member of each row a new destination. What a row leaves empty stays as it is in the books."""
    if not len(rows.members):
        return
    pool = rows.pool
    destination = pool.bookkeeper.holdings.destination
    labels = rows.columns.text("cohort")
    cohorts = amended_cohorts(reading, rows.columns, _present_cohorts(rows, returning), rows.entry_year)
    for member, cohort, label, old_place in zip(rows.members.tolist(), cohorts, labels, rows.places, strict=True):
        place = _place_for(pool, cohort, label or pool.labels.get(old_place, ""))
        destination[member] = account_number(place, class_of(int(destination[member])))


def _present_cohorts(rows: KnownRows, returning: Numbers) -> list[Cohort]:
    """Return the cohorts that the rows amend.

    Of a member who was reported dead in error, the books have only the spouse who holds on, and who draws a pension.
    Their cohort counts as one of savers here, so that the member's own row can say when the pension begins.
    """
    has_plan = rows.columns.stated("retirement_age", "retirement_date") & (
        read_status(rows.columns) != Status.PENSIONER
    )
    may_save = rows.widowed & np.isin(rows.members, returning) & has_plan
    return [
        replace(cohort, retirement_age=cohort.last_age) if saves else cohort
        for cohort, saves in zip(rows.cohorts, may_save.tolist(), strict=True)
    ]


def _place_for(pool: OpenPool, wanted: Cohort, label: str) -> int:
    """Return the place of a cohort like the wanted one. It has the member's label, so that their export still fits."""
    roster = pool.bookkeeper.roster
    place = roster.join(wanted, pool.period)
    if label and pool.labels.setdefault(place, label) != label:
        place = roster.add(wanted)
        pool.labels[place] = label
    return place
