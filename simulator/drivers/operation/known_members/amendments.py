"""Sends amended members to the cohorts that their rows describe."""

from ledger.model.periods import account_number, class_of
from simulator.drivers.operation.known_members.rows import KnownRows
from simulator.drivers.operation.state import OpenPool
from simulator.inputs.members.amendments import amended_cohorts
from simulator.inputs.reading import Reading
from simulator.scenario import Cohort


def redirect_amended(rows: KnownRows, reading: Reading) -> None:
    """Give the member of each row a new destination. What a row leaves empty stays as it is in the books."""
    if not len(rows.members):
        return
    pool = rows.pool
    destination = pool.bookkeeper.holdings.destination
    labels = rows.columns.text("cohort")
    cohorts = amended_cohorts(reading, rows.columns, rows.cohorts, rows.entry_year)
    for member, cohort, label, old_place in zip(rows.members.tolist(), cohorts, labels, rows.places, strict=True):
        place = _place_for(pool, cohort, label or pool.labels.get(old_place, ""))
        destination[member] = account_number(place, class_of(int(destination[member])))


def _place_for(pool: OpenPool, wanted: Cohort, label: str) -> int:
    """Return the place of a cohort like the wanted one. It has the member's label, so that their export still fits."""
    roster = pool.bookkeeper.roster
    place = roster.join(wanted, pool.period)
    if label and pool.labels.setdefault(place, label) != label:
        place = roster.add(wanted)
        pool.labels[place] = label
    return place
