"""Where each person in a members file stands: dead, drawing a pension, or still to retire."""

from enum import IntEnum

import numpy as np

from ledger.model.periods import Period
from simulator.inputs.files import ABSENT, Columns, shown
from simulator.inputs.members.lives import AGE_KEYS, Mask, Numbers, calendar_year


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


def death_years(columns: Columns, prefix: str, entry_year: Numbers, start: Period | None = None) -> Numbers:
    """Return the year in which each member or spouse died, or `ABSENT`.

    A mere yes gives the year 0. So does a death before the pool's `start`, which may lie in the year of entry.
    """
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
    if start is not None:
        first_month = np.datetime64(f"{start.year}-01") + np.timedelta64((start.number - 1) * 12 // start.per_year, "M")
        year = np.where(days < first_month, 0, year)
    return np.where(ticks == 1, 0, year)


def leave_out_the_dead(columns: Columns, entry_year: Numbers, start: Period) -> Mask:
    """Drop the rows of those who died before they would enter, and tell which rows are kept."""
    status = read_status(columns)
    died = death_years(columns, "", entry_year, start)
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
