"""Finds the cohort that an amended member's row describes. What the row leaves empty stays as it is in the books."""

from copy import copy
from dataclasses import replace
from typing import Literal

import numpy as np

from ledger.model.periods import Period, account_number, class_of
from simulator.drivers.operation.known_members.rows import KnownRows
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.stored_tables import tables_by_name
from simulator.inputs.files import ABSENT, Columns
from simulator.inputs.members.benefits import MONEY_BACK, read_death_benefits, read_shares
from simulator.inputs.members.cohorts import CohortKind, NamedLife, make_cohort
from simulator.inputs.members.lives import AGE_KEYS, first_january, read_sexes
from simulator.inputs.members.sexes import SEXES, table_of
from simulator.inputs.reading import Fault, Reading
from simulator.scenario import WHOLE_PORTFOLIO, Cohort
from simulator.scenario.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE
from simulator.scenario.model import Spouse
from simulator.settlement.holdings import Flags
from simulator.settlement.shares import Numbers


def take_amended(pool: OpenPool, reading: Reading, all_rows: Columns, members: Numbers, amended: Flags) -> None:
    """Send the member of each marked row to the cohort that it describes, from the coming opening on."""
    columns = copy(all_rows)
    columns.repeat(amended.astype(np.int64))  # Unlike `keep`, this never shares the cells, which the readers change.
    columns.vouch_for_rows()
    rows = KnownRows(pool, columns, members[amended])
    destination = pool.bookkeeper.holdings.destination
    terms = _StatedTerms(rows, reading)
    rows.columns.check()
    for row, member in enumerate(rows.members.tolist()):
        old = rows.cohorts[row]
        try:
            wanted = _with_retirement_of(old, terms.cohort(row), pool.period)
            if pool.bookkeeper.scenario.corridor and wanted.portfolio != old.portfolio:
                raise Fault("portfolio", "the corridor has one portfolio for all. Leave the cell empty.")
            if _terms_of(wanted) == _terms_of(old):
                raise Fault("", "the row changes nothing that the books have. Correct it, or remove the amendment.")
        except Fault as fault:
            rows.refuse(np.arange(len(rows.members)) == row, f"cannot be amended: {fault}")
            continue
        label = rows.columns.text("cohort")[row] or pool.labels.get(rows.places[row], "")
        place = _place_for(pool, wanted, label)
        destination[member] = account_number(place, class_of(int(destination[member])))
    rows.columns.check()


def _place_for(pool: OpenPool, wanted: Cohort, label: str) -> int:
    """Return the place of a cohort like the wanted one. It has the member's label, so that their export still fits."""
    roster = pool.bookkeeper.roster
    place = roster.join(wanted, pool.period)
    if label and pool.labels.setdefault(place, label) != label:
        place = roster.add(wanted)
        pool.labels[place] = label
    return place


def _terms_of(cohort: Cohort) -> object:
    """Return what an amendment can change."""
    spouse = cohort.spouse and replace(cohort.spouse, table_name="")
    tables = cohort.best_estimate, cohort.pricing, cohort.actual
    return cohort.birth_year, tables, cohort.portfolio, cohort.death_benefit, cohort.money_back, spouse


def _with_retirement_of(old: Cohort, wanted: Cohort, now: Period) -> Cohort:
    """Return the new cohort with its first pension. A saver keeps their retirement age, and a pensioner goes on."""
    first = old.first_pension(now.per_year)
    if first >= now:
        years_younger = wanted.birth_year - old.birth_year
        first = max(first.after(years_younger * now.per_year), now)
    elif wanted.money_back:  # Money back counts from the first pension in its account.
        first = now
    if wanted.last_year < max(first, now).year:
        raise Fault("age", f"the age in {max(first, now).year} is past the table's last age. Correct it.")
    return replace(
        wanted,
        retirement_age=max(first.year - wanted.birth_year, 0),
        retirement_period=first.number,
        left_alone=old.left_alone and wanted.spouse is None,
    )


class _StatedLives:
    """What the rows say of the members, or of their spouses. An age is that on 1 January of the opening's year."""

    def __init__(self, rows: KnownRows, reading: Reading, prefix: str) -> None:
        columns = rows.columns
        age_key, year_key, date_key = (prefix + key for key in AGE_KEYS)
        age = columns.whole(age_key, 0, MAX_AGE)
        year = columns.whole(year_key, FIRST_YEAR - MAX_AGE, LAST_YEAR)
        days = columns.dates(date_key)
        self._born = np.select(
            [columns.stated(date_key), columns.stated(year_key), columns.stated(age_key)],
            [first_january(days), year, rows.pool.period.year - age],
            default=ABSENT,
        )
        self._sexes = read_sexes(columns, prefix)
        self._prefix = prefix
        self._columns = columns
        self._reading = reading
        self._table_names = {table: name for name, table in tables_by_name(rows.pool.stored_tables).items()}

    def has_birth(self, row: int) -> bool:
        """Say whether a row has an age or a birth."""
        return bool(self._born[row] != ABSENT)

    def life(self, row: int, old: Cohort | Spouse | None, entry_year: int) -> NamedLife:
        """Return a row's life at the entry. A pricing or an actual table that was the best estimate follows that."""
        if old is None and not self.has_birth(row):
            raise Fault("spouse", "a new spouse needs an age or a birth. Fill it in.")
        born = old.birth_year if old and not self.has_birth(row) else int(self._born[row])
        table = self._table(row, old)
        others = {}
        for key, role in (("pricing_table", "pricing"), ("actual_table", "actual")):
            is_own = old is not None and getattr(old, role) != old.best_estimate
            kept = self._table_names[getattr(old, role)] if is_own else None
            others[key] = self._cell(key, row, is_new=old is None) or kept or table
        return NamedLife(age=entry_year - born, table=table, **others)

    def _table(self, row: int, old: Cohort | Spouse | None) -> str:
        """Return the name of the best estimate. As at the entry, a table for all outranks a sex."""
        has_sex = self._sexes[row] != ABSENT and (old is None or self._columns.stated(f"{self._prefix}sex")[row])
        if named := self._cell("table", row, is_new=old is None or bool(has_sex)):
            return named
        if has_sex:
            return table_of(self._reading, list(SEXES)[self._sexes[row]])
        if old is None:
            raise Fault("spouse", "a new spouse needs a spouse_sex or a spouse_table. Fill it in.")
        return self._table_names[old.best_estimate]

    def _cell(self, key: str, row: int, *, is_new: bool) -> str:
        """Return the table that a cell names, or "". The file's default counts only for what is new."""
        key = self._prefix + key
        text = self._columns.text(key)[row]
        counts = text and (is_new or self._columns.stated(key)[row])
        return self._reading.table_name(text) if counts else ""


class _StatedTerms:
    """What the rows say of all that decides a cohort, but for the retirement."""

    def __init__(self, rows: KnownRows, reading: Reading) -> None:
        self._rows = rows
        self._reading = reading
        self._members = _StatedLives(rows, reading, "")
        self._spouses = _StatedLives(rows, reading, "spouse_")
        self._shares = read_shares(rows.columns, "spouse_share")
        self._benefits = read_death_benefits(rows.columns)

    def cohort(self, row: int) -> Cohort:
        """Return a row's cohort, as yet without its retirement. Raise `Fault` where there can be none.

        It keeps the year of entry, on which a select table's rates depend, unless a life was then too young for it.
        """
        try:
            return self._entering_in(row, self._rows.cohorts[row].entry_year)
        except Fault:
            return self._entering_in(row, self._rows.pool.period.year)

    def _entering_in(self, row: int, year: int) -> Cohort:
        old = self._rows.cohorts[row]
        life = self._members.life(row, old, year)
        share = self._share(row)
        kind = CohortKind(
            life=life,
            entry_year=year,
            retirement_age=life.age,
            portfolio=self._portfolio(row),
            death_benefit=self._benefit(row),
            spouse=self._spouses.life(row, old.spouse, year) if share else None,
            spouse_share=share,
        )
        cohort = make_cohort(self._reading, f"{life.table}-{life.age}-amended", kind)
        return cohort if self._rows.stated("portfolio")[row] else replace(cohort, portfolio=old.portfolio)

    def _share(self, row: int) -> float:
        """Return the spouse's share. A share of 0 ends the spouse's pension, as after a divorce."""
        old = self._rows.cohorts[row].spouse
        if self._rows.stated("spouse_share")[row]:
            return float(self._shares[row])
        if old is not None:
            return old.share
        if self._spouses.has_birth(row) and not self._shares[row]:
            raise Fault("spouse", "a new spouse needs a spouse_share. Fill it in, or give 0 for a single life.")
        return float(self._shares[row]) if self._spouses.has_birth(row) else 0.0

    def _benefit(self, row: int) -> float | Literal["money-back"]:
        old = self._rows.cohorts[row]
        if not self._rows.stated("death_benefit")[row]:
            return "money-back" if old.money_back else old.death_benefit
        return "money-back" if self._benefits[row] == MONEY_BACK else float(self._benefits[row])

    def _portfolio(self, row: int) -> str | dict[str, float]:
        if self._rows.stated("portfolio")[row]:
            return self._rows.columns.text("portfolio")[row]
        funds = self._rows.pool.bookkeeper.scenario.market.funds
        weights = self._rows.cohorts[row].portfolio
        return {fund.name: weight / WHOLE_PORTFOLIO for fund, weight in zip(funds, weights, strict=True)}
