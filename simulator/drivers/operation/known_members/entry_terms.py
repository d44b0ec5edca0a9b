"""Compares a members file with the terms on which known members entered: their lives, tables and options.

These price the member's pension, and only an amendment changes them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simulator.drivers.operation.known_members.rows import KnownRows
from simulator.drivers.operation.stored_tables import tables_by_name
from simulator.inputs.files import ABSENT, shown
from simulator.inputs.market.funds import investment
from simulator.inputs.members.benefits import MONEY_BACK, read_death_benefits, read_shares
from simulator.inputs.members.lives import AGE_KEYS, first_january, read_sexes
from simulator.inputs.members.sexes import SEXES, table_of
from simulator.inputs.members.status import Status, read_status
from simulator.inputs.reading import Fault, Reading
from simulator.scenario import Cohort
from simulator.scenario.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE
from simulator.scenario.model import Spouse
from simulator.settlement.holdings import Flags

_AMEND = "Correct the cell or leave it empty. If the row is right, give the member an amendment in the events file."
_TABLES = {"table": "best_estimate", "pricing_table": "pricing", "actual_table": "actual"}


def check_terms(rows: KnownRows, reading: Reading, spouse_died: Flags, *, tolerates_half_a_spouse: bool) -> None:
    """Refuse each cell that gives a member other terms than the books have. `spouse_died` is what the rows say."""
    columns = rows.columns
    has_spouse = columns.stated(*(f"spouse_{key}" for key in AGE_KEYS))
    # The row of a member who has died is still theirs, or has become that of the spouse who holds on.
    is_of_the_dead = rows.widowed & (has_spouse | rows.stated("death_date") | (read_status(columns) == Status.DEAD))
    spouses = [
        cohort if widowed else cohort.spouse or cohort
        for cohort, widowed in zip(rows.cohorts, rows.widowed.tolist(), strict=True)
    ]
    in_couple = np.array([cohort.spouse is not None for cohort in rows.cohorts], bool)
    # The spouse comes first, since a sex that is "opposite" needs the member's cell.
    _check_births(rows, "spouse_", spouses, compared=in_couple | rows.widowed)
    _check_tables(rows, reading, "spouse_", spouses, compared=in_couple | rows.widowed)
    _check_births(rows, "", rows.cohorts, compared=~is_of_the_dead)
    _check_tables(rows, reading, "", rows.cohorts, compared=~is_of_the_dead)
    rows.refuse(
        spouse_died & (in_couple | rows.widowed),
        f"has a spouse who is dead by the column {shown(columns.heading('spouse_death_date'))}, and alive in the "
        "books. A members file books no death. Give a spouse_death in the settlement's events file.",
    )
    _check_couples(rows, has_spouse, in_couple, ~rows.widowed & ~spouse_died, tolerates_half_a_spouse)
    _check_options(rows, reading)
    _check_labels(rows)


def _check_births(rows: KnownRows, prefix: str, lives: Sequence[Cohort | Spouse], compared: Flags) -> None:
    """Refuse an age, a year or a date of birth that does not fit the books.

    An age may be that on any 1 January since the entry. As at the entry, an outranked cell may be a year out.
    """
    columns = rows.columns
    this_year = rows.pool.period.year
    age_key, year_key, date_key = (prefix + key for key in AGE_KEYS)
    for key in (age_key, year_key, date_key):
        columns.clear(key, ~compared | ~columns.stated(key))
    born = np.array([life.birth_year for life in lives], np.int64)
    latest = np.maximum(rows.entry_year, this_year)
    age = columns.whole(age_key, 0, MAX_AGE)
    year = columns.whole(year_key, FIRST_YEAR - MAX_AGE, LAST_YEAR)
    days = columns.dates(date_key)
    has_age = age != ABSENT
    has_date = ~np.isnat(days)
    slack = np.where(has_date | (year != ABSENT), 1, 0)
    age_fits = (rows.entry_year - born - slack <= age) & (age <= latest - born + slack)
    faults = {
        age_key: has_age & ~age_fits,
        date_key: has_date & (np.abs(first_january(days) - born) > np.where(has_age, 1, 0)),
        year_key: (year != ABSENT) & (np.abs(year - born) > np.where(has_age | has_date, 1, 0)),
    }
    who = "has a spouse who is" if prefix else "is"
    for key, marked in faults.items():
        rows.differs(marked, key, lambda row: f"{who} {latest[row] - born[row]} on 1 January {latest[row]}", _AMEND)


def _check_tables(
    rows: KnownRows, reading: Reading, prefix: str, lives: Sequence[Cohort | Spouse], compared: Flags
) -> None:
    """Refuse another table or sex. The books have no sex, so it differs where the life is on another's table."""
    columns = rows.columns
    tables = tables_by_name(rows.pool.stored_tables)
    who = "has a spouse on" if prefix else "is on"
    for key, role in _TABLES.items():
        spellings, codes = columns.labels(prefix + key)
        named = [tables.get(reading.table_name(name)) for name in spellings]
        other = [code != ABSENT and named[code] != getattr(life, role) for code, life in zip(codes, lives, strict=True)]
        rows.differs(compared & np.array(other, bool), prefix + key, f"{who} another table", _AMEND)

    columns.clear(f"{prefix}sex", ~compared | columns.filled(f"{prefix}table") | ~columns.stated(f"{prefix}sex"))
    sexes = read_sexes(columns, prefix)
    of_sex = {}
    for number, sex in enumerate(SEXES):
        try:
            of_sex[number] = tables.get(table_of(replace(reading, notes=[]), sex))
        except Fault:
            continue
    other = [
        sex != ABSENT and life.best_estimate != of_sex.get(sex) and life.best_estimate in of_sex.values()
        for sex, life in zip(sexes.tolist(), lives, strict=True)
    ]
    rows.differs(np.array(other, bool), f"{prefix}sex", f"{who} the table of another sex", _AMEND)


def _check_couples(rows: KnownRows, has_spouse: Flags, in_couple: Flags, compared: Flags, tolerant: bool) -> None:
    """Refuse another share for a spouse, and a spouse whom the books do not have."""
    columns = rows.columns
    share = read_shares(columns, "spouse_share")
    booked = np.array([cohort.spouse.share if cohort.spouse else 0 for cohort in rows.cohorts], float)
    rows.differs(
        compared & in_couple & ~np.isclose(share, booked),
        "spouse_share",
        lambda row: f"leaves a spouse {100 * booked[row]:g} %",
        _AMEND,
    )
    single = compared & ~in_couple
    spouse_alone = single & has_spouse & ~columns.filled("spouse_share") & ~rows.stated("spouse_share")
    share_alone = single & ~has_spouse & (share > 0) & columns.stated("spouse_share")
    refused = single & has_spouse & (share > 0)
    if tolerant:
        columns.warn(spouse_alone | share_alone, "there is a spouse or a share, but the member is a single life.")
    else:
        refused |= spouse_alone | share_alone
    rows.refuse(
        refused,
        "has a spouse or a spouse's share in this row, but is a single life in the books. If the spouse has died, "
        "give a spouse_death_date, or leave the spouse's cells empty. To add a spouse, give the member an amendment "
        "in the events file.",
    )


def _check_options(rows: KnownRows, reading: Reading) -> None:
    """Refuse another year of entry, death benefit or portfolio."""
    columns = rows.columns
    entry_year = columns.whole("entry_year", FIRST_YEAR, LAST_YEAR)
    rows.differs(
        (entry_year != ABSENT) & (entry_year != rows.entry_year),
        "entry_year",
        lambda row: f"has the year of entry {rows.entry_year[row]}",
        "Correct the cell or leave it empty.",
    )
    booked = np.array([MONEY_BACK if each.money_back else each.death_benefit for each in rows.cohorts], float)
    rows.differs(~np.isclose(read_death_benefits(columns), booked), "death_benefit", "has another benefit", _AMEND)
    names, codes = columns.labels("portfolio")
    named = {}
    for code, name in enumerate(names):
        try:
            named[code] = investment(reading, name)
        except Fault:
            continue
    pairs = zip(codes.tolist(), rows.cohorts, strict=True)
    other = [code not in named or not named[code].is_that_of(cohort) for code, cohort in pairs]
    rows.differs(np.array(other, bool), "portfolio", "has another portfolio", _AMEND)


def _check_labels(rows: KnownRows) -> None:
    """Refuse a cohort's label, unless the member is in such a cohort or can have moved from one."""
    labels = rows.pool.labels
    cohorts = rows.pool.bookkeeper.roster.cohorts

    def fits(label: str, place: int) -> bool:
        """Say whether a member of the cohort at this place in the roster may carry the label."""
        own = cohorts[place]
        origins = (cohorts[other] for other, text in labels.items() if text == label)
        return label in (labels.get(place), own.name) or any(
            origin.birth_year == own.birth_year
            and (origin.retirement_age, origin.spouse) != (own.retirement_age, own.spouse)
            for origin in origins
        )

    pairs = list(zip(rows.columns.text("cohort"), rows.places, strict=True))
    other = {pair: bool(pair[0]) and not fits(*pair) for pair in set(pairs)}
    rows.differs(
        np.array([other[pair] for pair in pairs], bool) & ~rows.widowed,
        "cohort",
        lambda row: f"is in the cohort {shown(rows.cohorts[row].name)}",
        "Correct the cell or leave it empty.",
    )
