"""The cohort that the amended row of a known member describes. What a row does not say stays as it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ledger.model.periods import Period
from simulator.inputs.files import ABSENT, Columns
from simulator.inputs.market.funds import Investment, investment
from simulator.inputs.members.benefits import MONEY_BACK, read_death_benefits, read_shares
from simulator.inputs.members.cohorts import TABLE_KEYS, LifeTables, check_options, covering_tables
from simulator.inputs.members.lives import AGE_KEYS, Numbers, read_ages, read_tables
from simulator.inputs.members.retirement import planned_pensions
from simulator.inputs.members.status import Status, death_years, read_status
from simulator.inputs.reading import Fault, Reading
from simulator.scenario import limits
from simulator.scenario.model import Cohort, Spouse


@dataclass(frozen=True)
class _StatedLife:
    """What a row says of a member or a spouse. Whatever it does not say is None or empty."""

    birth_year: int | None
    tables: Sequence[str]
    """A name for each of `TABLE_KEYS`."""


@dataclass(frozen=True)
class _StatedRow:
    """What a row says of a member's cohort. Whatever it does not say is None."""

    member: _StatedLife
    spouse: _StatedLife
    spouse_share: float | None
    death_benefit: float | None
    portfolio: str | None
    first_pension: Period | None


def amended_cohorts(reading: Reading, columns: Columns, present: Sequence[Cohort], entry_year: Numbers) -> list[Cohort]:
    """Return the cohort that each row describes, or raise every fault of the rows. Some cells are cleared on the way.

    `present` has the cohort of each row's member, and `entry_year` their own year of entry. A new cohort's name may be
    taken. Ages are those of the year of `reading.now`, and else of the entry.
    """
    amended = []
    faults: dict[int, str] = {}
    stated = _read_rows(reading, columns, present, entry_year)
    columns.check()
    for row, (cohort, said) in enumerate(zip(present, stated, strict=True)):
        try:
            amended.append(_amended(reading, cohort, said))
        except Fault as fault:
            faults[row] = str(fault)
    columns.refuse(np.isin(np.arange(len(columns)), list(faults)), faults.__getitem__)
    columns.check()
    return amended


def _read_rows(reading: Reading, columns: Columns, present: Sequence[Cohort], entry_year: Numbers) -> list[_StatedRow]:
    """Read what each row says."""
    per_year = reading.keys.pool.periods_per_year
    has_share = columns.stated("spouse_share")
    has_benefit = columns.stated("death_benefit")
    # An export may still have the cells of a spouse who has died.
    spouse_died = death_years(columns, "spouse_", entry_year) != ABSENT
    for key in (*AGE_KEYS, "sex", *TABLE_KEYS, "share"):
        columns.clear(f"spouse_{key}", spouse_died)
    is_single = np.array([cohort.spouse is None for cohort in present], bool)
    marries = is_single & columns.stated(*(f"spouse_{key}" for key in AGE_KEYS))
    has_share = (has_share & ~spouse_died) | (marries & columns.filled("spouse_share"))

    spouses = _read_lives(reading, columns, "spouse_", [cohort.spouse for cohort in present], entry_year)
    members = _read_lives(reading, columns, "", present, entry_year)
    shares = read_shares(columns, "spouse_share")
    benefits = read_death_benefits(columns)
    portfolios = columns.text("portfolio")
    has_portfolio = columns.stated("portfolio")

    born = np.array([life.birth_year or cohort.birth_year for life, cohort in zip(members, present, strict=True)])
    opening = reading.entry_openings(entry_year)
    has_plan = columns.stated("retirement_age", "retirement_date") & (read_status(columns) != Status.PENSIONER)
    columns.clear("retirement_age", ~has_plan)
    planned = planned_pensions(reading, columns, born, opening)
    booked = np.array([cohort.first_pension(per_year).serial for cohort in present])
    is_replanned = has_plan & (planned != ABSENT) & (booked > opening)
    first_pension = np.maximum(planned, opening)
    return [
        _StatedRow(
            member=members[row],
            spouse=spouses[row],
            spouse_share=float(shares[row]) if has_share[row] else None,
            death_benefit=float(benefits[row]) if has_benefit[row] else None,
            portfolio=portfolios[row] if has_portfolio[row] else None,
            first_pension=Period.from_serial(int(first_pension[row]), per_year) if is_replanned[row] else None,
        )
        for row in range(len(columns))
    ]


def _read_lives(
    reading: Reading, columns: Columns, prefix: str, booked: Sequence[Cohort | Spouse | None], entry_year: Numbers
) -> list[_StatedLife]:
    """Read the birth and the tables of each member or spouse. A default serves only a life that the books lack."""
    birth_year = _birth_years(reading, columns, prefix, booked, entry_year)
    is_new = np.array([life is None for life in booked], bool) & (birth_year != ABSENT)
    has_table = is_new | columns.stated(f"{prefix}table", f"{prefix}sex")
    names, best = read_tables(reading, columns, prefix, has_table)
    others = [columns.text(prefix + key) for key in TABLE_KEYS[1:]]
    return [
        _StatedLife(
            birth_year=None if birth_year[row] == ABSENT else int(birth_year[row]),
            tables=[names[best[row]] if has_table[row] and best[row] != ABSENT else "", *(of[row] for of in others)],
        )
        for row in range(len(columns))
    ]


def _birth_years(
    reading: Reading, columns: Columns, prefix: str, booked: Sequence[Cohort | Spouse | None], entry_year: Numbers
) -> Numbers:
    """Return the year of birth that each row gives a life, or `ABSENT`.

    After the year of entry, an age may be this year's or an old one. So it cannot correct a birth.
    """
    age_key, *birth_keys = (prefix + key for key in AGE_KEYS)
    year = np.maximum(entry_year, reading.now.year) if reading.now else entry_year
    is_later = year > entry_year
    columns.clear(age_key, is_later & columns.stated(*birth_keys))
    age = columns.whole(age_key, 0, limits.MAX_AGE)
    is_known = np.array([life is not None for life in booked], bool)
    born = np.array([life.birth_year if life else 0 for life in booked], np.int64)
    columns.refuse(
        is_later & is_known & columns.stated(age_key) & (age != year - born),
        lambda row: (
            f"{age_key} {age[row]} is not the books' {year[row] - born[row]} on 1 January {year[row]}, and may be "
            f"that of another year. Leave it empty or, to correct the birth, give a {prefix}birth_date."
        ),
    )
    has_birth = columns.stated(age_key, *birth_keys)
    return np.where(has_birth, year - read_ages(columns, prefix, has_birth, year), ABSENT)


def _amended(reading: Reading, cohort: Cohort, said: _StatedRow) -> Cohort:
    """Return the cohort with what a row says. Raise `Fault` if there can be no such cohort, or if it is the same."""
    birth_year = said.member.birth_year or cohort.birth_year
    tables = _tables(reading, said.member, cohort, birth_year, cohort.entry_year)
    spouse = _spouse(reading, cohort, said)
    first_pension = said.first_pension or cohort.first_pension(reading.keys.pool.periods_per_year)
    invested = Investment.of(cohort) if said.portfolio is None else investment(reading, said.portfolio)
    amended = replace(
        cohort,
        birth_year=birth_year,
        retirement_age=first_pension.year - birth_year,
        retirement_period=first_pension.number,
        last_age=tables.last_age,
        best_estimate=tables.best_estimate,
        pricing=tables.pricing,
        actual=tables.actual,
        portfolio=invested.portfolio,
        glide_path=invested.glide_path,
        spouse=spouse,
        left_alone=reading.keys.health is not None and spouse is None and not cohort.has_classes,
    )
    if said.death_benefit is not None:
        money_back = said.death_benefit == MONEY_BACK
        amended = replace(amended, money_back=money_back, death_benefit=0.0 if money_back else said.death_benefit)
    _check(reading, cohort, amended)
    return replace(amended, name=f"{cohort.name}-amended"[: limits.MAX_NAME])


def _check(reading: Reading, cohort: Cohort, amended: Cohort) -> None:
    """Raise `Fault` if a member of the cohort cannot be amended in this way."""
    has_benefit = amended.money_back or amended.death_benefit > 0
    check_options(reading.keys, benefit=has_benefit, money_back=amended.money_back, spouse=amended.spouse is not None)
    if amended.retirement_age > amended.last_age:
        raise Fault("retirement_age", f"the retirement is past the table's last age, {amended.last_age}. Correct it.")
    if reading.keys.corridor and amended.portfolio != cohort.portfolio:
        raise Fault("portfolio", "the corridor has one portfolio for all. Give that of the others.")
    if amended == cohort:
        raise Fault(
            "member",
            "this row changes nothing, so there is nothing to amend. An empty cell keeps what the books have. "
            "To end a spouse's pension or a death benefit, write 0 under spouse_share or death_benefit.",
        )


def _spouse(reading: Reading, cohort: Cohort, said: _StatedRow) -> Spouse | None:
    """Return the spouse that the member has after the amendment."""
    booked = cohort.spouse
    birth_year = said.spouse.birth_year or (booked.birth_year if booked else None)
    share = booked.share if booked and said.spouse_share is None else said.spouse_share
    if share == 0 or (share is None and birth_year is None):
        return None
    if share is None or birth_year is None:
        raise Fault("spouse", "a new spouse needs a spouse_share, and an age or a birth. Give both, or neither.")
    try:
        tables = _tables(reading, said.spouse, booked, birth_year, cohort.entry_year)
    except Fault as fault:
        raise Fault("spouse", f"for the spouse, {fault}") from None
    return Spouse(
        birth_year=birth_year,
        last_age=tables.last_age,
        best_estimate=tables.best_estimate,
        pricing=tables.pricing,
        actual=tables.actual,
        share=share,
        table_name=reading.table_name(said.spouse.tables[0]) or (booked.table_name if booked else ""),
    )


def _tables(
    reading: Reading, said: _StatedLife, booked: Cohort | Spouse | None, birth_year: int, entry_year: int
) -> LifeTables:
    """Return a life's tables. One that the row does not name stays, or follows the best estimate if it did so far."""
    named = [reading.table(key, name) if name else None for key, name in zip(TABLE_KEYS, said.tables, strict=True)]
    before = [booked.best_estimate, booked.pricing, booked.actual] if booked else [None, None, None]
    best = named[0] or before[0]
    if best is None:
        raise Fault("table", "there is no table. Give one, or a sex.")
    kept = [None if table == before[0] else table for table in before]
    tables = [new or old or best for new, old in zip(named, kept, strict=True)]
    names = [name or table.source for name, table in zip(said.tables, tables, strict=True)]
    if reading.now:
        covering_tables(tables, names, max(reading.now.year, entry_year) - birth_year, reading.now.year)
    return covering_tables(tables, names, entry_year - birth_year, entry_year)
