"""Where each person in a members file stands: dead, drawing a pension, or still to retire."""

from enum import IntEnum

import numpy as np

from simulator.files import ABSENT, Columns, shown
from simulator.scenario import limits
from simulator.scenario.lives import AGE_KEYS, Mask, Numbers, calendar_year, first_january

_YOUNGEST_USUAL_PENSIONER = 55


class Status(IntEnum):
    """What the column `status` can say."""

    ACTIVE = 0
    DEFERRED = 1
    PENSIONER = 2
    DEAD = 3
    UNKNOWN = 4


_WORDS = {
    Status.ACTIVE: ("active", "alive", "in force", "aktiv", "Anwärter", "Anwärterin", "beitragspflichtig", "lebend"),
    Status.DEFERRED: ("deferred", "paid-up", "preserved", "beitragsfrei", "ruhend", "unverfallbar"),
    Status.PENSIONER: (
        *("pensioner", "retired", "in payment", "annuitant", "widow", "widower", "Rentner", "Rentnerin"),
        *("Altersrentner", "Altersrentnerin", "Leistungsempfänger", "Rentenbezug", "Witwe", "Witwer"),
    ),
    Status.DEAD: ("dead", "deceased", "died", "death", "verstorben", "gestorben", "tot", "Tod"),
}
STATUSES = {word: status for status, words in _WORDS.items() for word in words}
_TICKS = dict.fromkeys(("yes", "y", "true", "ja", "j", "wahr", "x", "1"), 1) | dict.fromkeys(
    ("no", "n", "false", "nein", "falsch", "0"), 0
)


def read_status(columns: Columns) -> Numbers:
    """Each row's `Status`, or `ABSENT`."""
    return columns.choice("status", STATUSES, other=Status.UNKNOWN)


def death_years(columns: Columns, prefix: str, entry_year: Numbers) -> Numbers:
    """The year in which each member or spouse died, or `ABSENT`. A mere yes gives the year 0."""
    name = f"{prefix}death_date"
    ticks = columns.choice(name, _TICKS, other=ABSENT)
    columns.clear(name, ticks != ABSENT)
    days, cells = columns.dates(name, coarse=True), columns.text(name) if name in columns else []
    year = np.where(np.isnat(days), ABSENT, calendar_year(days))
    # Databases write a day such as 1 January 1900 for the living.
    filler = (year != ABSENT) & (year <= 1900) & (year < entry_year - 100)
    if filler.any():
        cell = cells[filler.argmax()]
        line = columns.advice(codes={name: {cell: ""}})
        columns.refuse_once(
            filler, f"{name} {shown(cell)} is too long ago. If it stands for an empty cell, write: {line}"
        )
    return np.where(ticks == 1, 0, year)


def leave_out_the_dead(columns: Columns, entry_year: Numbers) -> Mask:
    """Drop the rows of those who died before they would enter, and tell which rows are kept."""
    status, died = read_status(columns), death_years(columns, "", entry_year)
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
    if (unknown := ~dead & (status == Status.UNKNOWN)).any():
        words = list(dict.fromkeys(np.array(columns.text("status"), object)[unknown]))[:12]
        columns.warn(
            unknown,
            f"the status {shown(words[0])} is unknown, so this row counts as a living member. `where` leaves rows out. "
            f"To call a status active, deferred, pensioner or dead, write: "
            f"{columns.advice(codes={'status': dict.fromkeys(words, '...')})}",
        )
    columns.keep(~dead)
    return ~dead


def retirement_ages(columns: Columns, age: Numbers, entry_year: Numbers, has_pension: Mask) -> Numbers:
    """The age at the first pension, which is the age at entry for all who draw one already."""
    stated = columns.whole("retirement_age", 0, limits.MAX_AGE)
    days = columns.dates("retirement_date", coarse=True)
    # A date outranks an age, unless it is only a default.
    dated = ~np.isnat(days) & (columns.stated("retirement_date") | ~columns.stated("retirement_age"))
    planned = np.where(dated, first_january(days) - entry_year + age, stated)
    if np.any(dated & (planned > age) & (calendar_year(days) != first_january(days))):
        columns.notes.append("a pension with a retirement_date begins on the first 1 January that is not before it.")
    own = columns.stated("retirement_age", "retirement_date")
    draws = (read_status(columns) == Status.PENSIONER) | (has_pension & ~own)
    columns.refuse_once(
        columns.sound & has_pension & ~draws & (planned > age),
        "there is a pension in place of capital, but the retirement is still to come. Give a saver's capital. If all "
        f"such pensions are running, write: {columns.advice(defaults={'status': 'pensioner'})}"
        if "capital" not in columns
        else "there is a pension in place of capital, but the retirement is still to come. Give a saver's capital, "
        "and a pensioner the status pensioner or the retirement_date of their first pension.",
    )
    columns.warn(
        columns.sound & ~draws & ~dated & (stated <= 0) & (age < _YOUNGEST_USUAL_PENSIONER),
        f"a member under {_YOUNGEST_USUAL_PENSIONER} has no retirement age, and so draws a pension at once. Name its "
        f"column in `columns`, or write: {columns.advice(defaults={'retirement_age': 67})}",
    )
    return np.where(draws, age, np.maximum(age, planned))
