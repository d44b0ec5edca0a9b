"""Reads when known savers are to draw their first pension, and plans it anew where a members file changes it."""

from dataclasses import replace

import numpy as np

from ledger.model.periods import Period
from simulator.drivers.operation.known_members.rows import KnownRows
from simulator.inputs.files import ABSENT
from simulator.inputs.members.retirement import planned_pensions
from simulator.inputs.members.status import SAVING, Status, read_status
from simulator.inputs.reading import Reading
from simulator.scenario.limits import MAX_AGE
from simulator.settlement.holdings import Flags
from simulator.settlement.shares import Numbers


def first_pensions(rows: KnownRows, reading: Reading) -> Numbers:
    """Return the serial number of the period of each first pension, as the file leaves it."""
    columns = rows.columns
    now = rows.pool.period
    planned = rows.first_pension
    status = read_status(columns)
    born = np.array([cohort.birth_year for cohort in rows.cohorts], np.int64)
    ages = columns.whole("retirement_age", 0, MAX_AGE)
    has_plan = columns.filled("retirement_age", "retirement_date")
    announced = rows.pool.particulars.retirement[rows.members]
    draws = (planned <= now.serial) | (announced == now.serial)
    # As at the start, a pensioner's status outranks the age at which they were to retire.
    is_moot = rows.widowed | (draws & (status == Status.PENSIONER))
    wanted = _wanted(rows, reading, born, is_moot)

    saving = (planned >= now.serial) & ~rows.widowed
    last_years = np.array([cohort.last_year for cohort in rows.cohorts], np.int64)
    too_late = wanted // now.per_year > last_years
    rows.refuse(too_late, "would retire after the table's last age. Correct it.")
    rows.refuse(
        ~saving & ~too_late & (wanted > now.serial),
        "draws a pension already, so it cannot begin later. Leave the cell empty.",
    )
    earliest = np.maximum(rows.entry, now.serial)
    first_pension = np.where(saving & (wanted != ABSENT), np.maximum(wanted, earliest), planned)

    rows.differs(
        (status == Status.PENSIONER) & ~draws & ~rows.widowed & (first_pension > earliest),
        "status",
        lambda row: f"saves until {Period.from_serial(int(first_pension[row]), now.per_year)}",
        "To begin the pension, give a retirement in the events file.",
    )
    # An export that is some months old still calls those savers who have since retired as it planned.
    as_planned = (planned > rows.entry) | (has_plan & (born + ages <= now.year)) | (wanted != ABSENT)
    rows.differs(
        np.isin(status, SAVING) & ~saving & ~rows.widowed & ~as_planned,
        "status",
        "draws a pension",
        "A pension that has begun cannot be stopped. Give the status pensioner.",
    )
    return first_pension


def _wanted(rows: KnownRows, reading: Reading, born: Numbers, is_moot: Flags) -> Numbers:
    """Return the period that each row itself asks for, or `ABSENT`. A default of the file asks for nothing."""
    columns = rows.columns
    for key in ("retirement_age", "retirement_date"):
        columns.clear(key, is_moot | ~columns.stated(key))
    opening = np.maximum(rows.entry, rows.pool.period.serial)
    wanted = planned_pensions(reading, columns, born, opening)
    if rows.pool.doubts is not None:
        return wanted
    # The pool was started in format 2, where a date meant the next January. An unchanged export moves nobody.
    as_before = planned_pensions(replace(reading, january_only=True), columns, born, opening)
    stays = (as_before == rows.first_pension) & (wanted != as_before)
    columns.warn(
        stays & (as_before > opening),
        "the first pension stays in the January after the retirement_date, as the pool first read it. To begin it in "
        "its month, give a retirement in the events file.",
    )
    return np.where(stays, as_before, wanted)


def plan_retirements(rows: KnownRows, first_pension: Numbers) -> None:
    """Give savers a new period of their first pension, where the file has changed it."""
    pool = rows.pool
    planned = rows.first_pension
    for serial in np.unique(first_pension[first_pension != planned]).tolist():
        moving = rows.members[(first_pension == serial) & (first_pension != planned)]
        pool.bookkeeper.plan_retirement(moving, Period.from_serial(serial, pool.period.per_year))
        pool.particulars.retirement[moving] = 0
