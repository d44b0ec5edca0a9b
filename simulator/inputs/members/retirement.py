"""When each member of a file draws their first pension."""

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import ABSENT, Columns, shown
from simulator.inputs.members.lives import Mask, Numbers, first_january
from simulator.inputs.members.status import SAVING, Status, read_status
from simulator.inputs.reading import Reading
from simulator.scenario import limits

_YOUNGEST_USUAL_PENSIONER = 55
_USUAL_RETIREMENT_AGE = 67


def _first_opening(days: NDArray[np.datetime64], per_year: int) -> Numbers:
    """Return the serial number of the first period that opens on or after each day."""
    month_before = (days - np.timedelta64(1, "D")).astype("datetime64[M]").astype(np.int64) + 1970 * 12
    return month_before // (12 // per_year) + 1


def _is_dated(columns: Columns) -> Mask:
    """Mark the rows that go by their `retirement_date`. A date outranks an age, unless it is only a default."""
    has_date = ~np.isnat(columns.dates("retirement_date", coarse=True))
    return has_date & (columns.stated("retirement_date") | ~columns.stated("retirement_age"))


def planned_pensions(reading: Reading, columns: Columns, birth_year: Numbers, opening: Numbers) -> Numbers:
    """Return the serial number of the period in which each row plans its first pension, or `ABSENT`.

    `birth_year` is that of the row's cohort. A birthday that has surely passed at `opening` needs no birth date.
    """
    per_year = reading.keys.pool.periods_per_year
    ages = columns.whole("retirement_age", 0, limits.MAX_AGE)
    dated = _is_dated(columns)
    by_age = np.where(ages > 0, (birth_year + ages) * per_year, ABSENT)
    if reading.keys.pool.retire == "birthday":
        births = columns.dates("birth_date")
        is_to_come = ~dated & (by_age > opening) & (read_status(columns) != Status.PENSIONER)
        columns.refuse_once(
            columns.sound & is_to_come & np.isnat(births),
            'with retire = "birthday", a retirement_age needs a birth_date. Give one, or a retirement_date.',
        )
        by_age = np.where((ages > 0) & ~np.isnat(births), _first_opening(births, per_year) + ages * per_year, by_age)
    days = columns.dates("retirement_date", coarse=True)
    by_date = first_january(days) * per_year if reading.january_only else _first_opening(days, per_year)
    return np.where(dated, by_date, by_age)


def retirement_remedy(columns: Columns, rows: Mask, age: Numbers, has_pension: Mask, has_premium: Mask) -> str:
    """Return a sentence with the line that gives the marked rows a retirement age, or "" if it would mislead.

    It would where it mends none of them, or where it would also stop a pension that may be running.
    """
    status = read_status(columns)
    lacking = ~columns.filled("retirement_age", "retirement_date") & (status != Status.PENSIONER)
    saves = np.isin(status, SAVING) | has_premium | (age < _YOUNGEST_USUAL_PENSIONER)
    too_old = age >= _USUAL_RETIREMENT_AGE
    would_still_pay_in = has_premium & too_old
    pension_is_no_obstacle = ~has_pension | (too_old & np.isin(status, SAVING))
    mended = rows & lacking & ~would_still_pay_in & pension_is_no_obstacle
    if not mended.any():
        return ""
    if np.any(lacking & ~saves & ~has_pension & ~too_old):
        return " Before you give a default, give the status pensioner to those who draw a pension."
    return f" For all without one, write: {columns.advice(defaults={'retirement_age': _USUAL_RETIREMENT_AGE})}"


def first_pensions(
    reading: Reading, columns: Columns, age: Numbers, entry_year: Numbers, has_pension: Mask, has_premium: Mask
) -> Numbers:
    """Return the serial number of the period of each first pension, or `ABSENT` for all who draw one on entry."""
    per_year = reading.keys.pool.periods_per_year
    opening = reading.entry_openings(entry_year)
    planned = planned_pensions(reading, columns, entry_year - age, opening)
    dated = _is_dated(columns)
    if (per_year == 1 or reading.january_only) and np.any(dated & (planned > opening) & _is_mid_year(columns)):
        columns.notes.append("a pension with a retirement_date begins on the first 1 January that is not before it.")
    status = read_status(columns)
    saves = np.isin(status, SAVING)
    has_own_plan = columns.stated("retirement_age", "retirement_date")
    draws = (status == Status.PENSIONER) | (has_pension & ~has_own_plan & ~saves)
    unplanned = ~draws & (planned == ABSENT)
    accrued = columns.sound & has_pension & ~draws & ((planned > opening) | (saves & unplanned))
    _refuse_accrued_pensions(columns, accrued, dated, np.where(unplanned, ABSENT, planned // per_year))

    undecided = columns.sound & saves & unplanned
    if undecided.any():
        word = columns.text("status")[undecided.argmax()]
        columns.refuse_once(
            undecided,
            f"a member with the status {shown(word)} draws no pension yet, and needs a retirement age. Fill it in, "
            "or give the status pensioner to someone who draws one."
            + retirement_remedy(columns, undecided, age, has_pension, has_premium),
        )
    young = columns.sound & unplanned & (age < _YOUNGEST_USUAL_PENSIONER)
    columns.warn(
        young,
        f"a member under {_YOUNGEST_USUAL_PENSIONER} has no retirement age, and so draws a pension at once. "
        "Fill it in, or name its column in `columns`."
        + retirement_remedy(columns, young, age, has_pension, has_premium),
    )
    return np.where(draws | (planned <= opening), ABSENT, planned)


def _is_mid_year(columns: Columns) -> Mask:
    days = columns.dates("retirement_date", coarse=True)
    return np.asarray(days != days.astype("datetime64[Y]"))


def _refuse_accrued_pensions(columns: Columns, accrued: Mask, dated: Mask, first_year: Numbers) -> None:
    """Refuse the pension of someone who does not draw it yet. Only a running pension can stand for capital."""
    if not accrued.any():
        return
    row = int(accrued.argmax())
    status = f"the status is {shown(columns.text('status')[row])} and " if columns.filled("status")[row] else ""
    year = "" if first_year[row] == ABSENT else f", in {first_year[row]}"
    remedy = "Give a saver's capital, and a pensioner the status pensioner or the date of their first pension."
    # The default fills only empty cells, makes a pensioner of a saver with capital too, and overrules a date.
    if "capital" not in columns and not np.any(accrued & (dated | columns.filled("status"))):
        remedy += f" If all such pensions are running, write: {columns.advice(defaults={'status': 'pensioner'})}"
    columns.refuse_once(
        accrued, f"there is a pension in place of capital, but {status}the retirement is still to come{year}. {remedy}"
    )
