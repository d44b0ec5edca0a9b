"""Where each person in a members file stands: dead, drawing a pension, or still to retire."""

from enum import IntEnum

import numpy as np

from simulator.inputs.files import ABSENT, Columns, shown
from simulator.inputs.members.lives import AGE_KEYS, Mask, Numbers, calendar_year, first_january
from simulator.scenario import limits

_YOUNGEST_USUAL_PENSIONER = 55
_USUAL_RETIREMENT_AGE = 67


class Status(IntEnum):
    """What the column `status` can say."""

    ACTIVE = 0
    DEFERRED = 1
    PENSIONER = 2
    DEAD = 3
    UNKNOWN = 4
    LIVING = 5
    """Says nothing about the pension."""


SAVING = (Status.ACTIVE, Status.DEFERRED)
"""The statuses of those who draw no pension yet."""


_WORDS = {
    Status.ACTIVE: ("active", "aktiv", "Anwärter", "Anwärterin", "beitragspflichtig"),
    Status.DEFERRED: ("deferred", "paid-up", "preserved", "beitragsfrei", "ruhend", "unverfallbar"),
    Status.PENSIONER: (
        *("pensioner", "retired", "in payment", "annuitant", "widow", "widower", "Rentner", "Rentnerin"),
        *("Altersrentner", "Altersrentnerin", "Leistungsempfänger", "Rentenbezug", "Witwe", "Witwer"),
    ),
    Status.DEAD: ("dead", "deceased", "died", "death", "verstorben", "gestorben", "tot", "Tod"),
    Status.LIVING: ("living", "alive", "in force", "lebend"),
}
STATUSES = {word: status for status, words in _WORDS.items() for word in words}
_YES = ("yes", "y", "true", "ja", "j", "wahr", "x", "1")
_NO = ("no", "n", "false", "nein", "falsch", "0")
_TICKS = dict.fromkeys(_YES, 1) | dict.fromkeys(_NO, 0)


def read_status(columns: Columns) -> Numbers:
    """Return each row's `Status`, or `ABSENT`."""
    return columns.choice("status", STATUSES, other=Status.UNKNOWN)


def death_years(columns: Columns, prefix: str, entry_year: Numbers) -> Numbers:
    """Return the year in which each member or spouse died, or `ABSENT`. A mere yes gives the year 0."""
    name = f"{prefix}death_date"
    ticks = columns.choice(name, _TICKS, other=ABSENT)
    columns.clear(name, ticks != ABSENT)
    days = columns.dates(name, coarse=True)
    year = np.where(np.isnat(days), ABSENT, calendar_year(days))
    # Databases write a day such as 1 January 1900 for the living.
    filler = (year != ABSENT) & (year <= 1900) & (year < entry_year - 100)
    if filler.any():
        cell = columns.text(name)[filler.argmax()]
        line = columns.advice(codes={name: {cell: ""}})
        columns.refuse_once(
            filler, f"{name} {shown(cell)} is too long ago. If it stands for an empty cell, write: {line}"
        )
    return np.where(ticks == 1, 0, year)


def leave_out_the_dead(columns: Columns, entry_year: Numbers) -> Mask:
    """Drop the rows of those who died before they would enter, and tell which rows are kept."""
    status = read_status(columns)
    died = death_years(columns, "", entry_year)
    dead = np.where(died != ABSENT, died < entry_year, status == Status.DEAD)
    if dead.any():
        first = columns.line(int(dead.argmax()))
        columns.notes.append(
            f"{columns.sheet.title}: dead members left out: {dead.sum():,}, the first on line {first}."
        )
    columns.warn(
        dead & columns.stated(*(f"spouse_{key}" for key in AGE_KEYS)) & ~columns.filled("spouse_death_date"),
        "a dead member is left out together with their spouse. Give a spouse who draws a pension a row of their own.",
    )
    unknown = ~dead & (status == Status.UNKNOWN)
    if unknown.any():
        words = list(dict.fromkeys(np.array(columns.text("status"), object)[unknown]))[:12]
        columns.warn(
            unknown,
            f"the status {shown(words[0])} is unknown, so this row counts as a living member. `where` leaves rows out. "
            f"To call a status active, deferred, pensioner or dead, write: "
            f"{columns.advice(codes={'status': dict.fromkeys(words, '...')})}",
        )
    columns.keep(~dead)
    return ~dead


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


def retirement_ages(
    columns: Columns, age: Numbers, entry_year: Numbers, has_pension: Mask, has_premium: Mask
) -> Numbers:
    """Return the age at the first pension, which is the age at entry for all who draw one already."""
    stated = columns.whole("retirement_age", 0, limits.MAX_AGE)
    days = columns.dates("retirement_date", coarse=True)
    # A date outranks an age, unless it is only a default.
    dated = ~np.isnat(days) & (columns.stated("retirement_date") | ~columns.stated("retirement_age"))
    planned = np.where(dated, first_january(days) - entry_year + age, stated)
    if np.any(dated & (planned > age) & (calendar_year(days) != first_january(days))):
        columns.notes.append("a pension with a retirement_date begins on the first 1 January that is not before it.")
    status = read_status(columns)
    saves = np.isin(status, SAVING)
    has_own_plan = columns.stated("retirement_age", "retirement_date")
    draws = (status == Status.PENSIONER) | (has_pension & ~has_own_plan & ~saves)
    unplanned = ~draws & ~dated & (stated <= 0)
    accrued = columns.sound & has_pension & ~draws & ((planned > age) | (saves & unplanned))
    first_year = np.where(unplanned, ABSENT, entry_year + planned - age)
    _refuse_accrued_pensions(columns, accrued, dated, first_year)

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
    return np.where(draws, age, np.maximum(age, planned))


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
