"""Reads the rows of a members file: who they are, what kind of member each is, and their money."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import ABSENT, Columns, FileOptions, is_placeholder, read_layout, shown
from simulator.inputs.members.amounts import doubt_small_premiums, read_capital, read_pensions, read_premiums
from simulator.inputs.members.benefits import MONEY_BACK, read_death_benefits, read_spouses
from simulator.inputs.members.cohorts import CohortKind, check_size, make_cohort, retired_fault
from simulator.inputs.members.columns import MEMBERS, WORDS
from simulator.inputs.members.grouping import Group, distinct_rows
from simulator.inputs.members.lives import LifeColumns, Mask, Numbers, read_lives
from simulator.inputs.members.names import read_names, refuse_unusable_names
from simulator.inputs.members.retirement import first_pensions, retirement_remedy
from simulator.inputs.members.salaries import watch_idle_salary
from simulator.inputs.members.status import Status, death_years, leave_out_the_dead, read_status
from simulator.inputs.members.unused import looks_like_money, refuse_later_starts, warn_of_unused
from simulator.inputs.reading import Fault, Reading
from simulator.scenario import limits
from simulator.scenario.names import Names

_OFTEN_BLANK = (
    "death_date",
    "retirement_date",
    "status",
    "frequency",
    "death_benefit",
    "pension",
    "salary",
    "premium_rate",
)
"""Like a spouse's columns, these apply to some members only, and exports fill the rest with a dash or NULL."""


@dataclass(frozen=True, eq=False)
class MemberRows:
    """The checked rows of a members file, as columns. Money is in millionths, for one member."""

    columns: Columns
    names: list[str]
    count: Numbers
    """The members that a row stands for. Several are called name-1, name-2 and so on."""
    groups: list[Group]
    group: Numbers
    """Each row's position in `groups`."""
    capital: Numbers
    premium: Numbers
    pension: Numbers
    """The running yearly pension that stands in place of capital, or 0."""
    death_year: Numbers
    """The year of a death that the file dates after the entry, or `ABSENT`."""


def open_members(source: FileOptions, folder: Path, known: Names | None = None, key: str = "--members") -> Columns:
    """Return the columns of a members file. One with too many lines is refused before it is split into cells.

    A file that may be about `known` members needs only names. Advice calls such a file by its `key`.
    """
    layout = replace(MEMBERS, watches=looks_like_money)
    if known is not None:
        layout = replace(
            layout,
            required=("member",),
            required_of_entrants=MEMBERS.required,
            is_member=known.__contains__,
            key=key,
        )
    most_lines = limits.MAX_MEMBERS if source.rows is None and source.where is None else None
    columns = read_layout(source, layout, folder, most_lines)
    spouse_columns = [name for name in WORDS if name.startswith("spouse_")]
    for name in (*_OFTEN_BLANK, *spouse_columns):
        columns.recode(name, lambda cell: None if is_placeholder(cell) else cell)
    watch_idle_salary(columns)
    return columns


@dataclass(frozen=True, eq=False)
class _KindColumns:
    """All that decides each row's cohort, as columns. A label or a portfolio is a position in its list, or `ABSENT`."""

    labels: list[str]
    label: Numbers
    portfolios: list[str]
    portfolio: Numbers
    lives: LifeColumns
    entry_year: Numbers
    retirement_age: Numbers
    retirement_period: Numbers
    draws_at_once: Mask
    death_benefit: NDArray[np.float64]
    spouses: LifeColumns
    spouse_share: NDArray[np.float64]

    def sort_keys(self) -> list[Numbers]:
        """Return the columns as small numbers, in the order in which they sort the cohorts."""
        best_estimate, pricing, actual = self.lives.tables
        keys = [
            self.label,
            best_estimate,
            self.lives.age,
            self.retirement_age,
            self.retirement_period,
            self.portfolio,
            pricing,
            actual,
            self.entry_year,
        ]
        if self.death_benefit.any() or self.spouse_share.any():
            keys.append(np.unique(self.death_benefit, return_inverse=True)[1])
            keys.append(np.unique(self.spouse_share, return_inverse=True)[1])
            keys.append(self.spouses.age)
            keys.extend(self.spouses.tables)
        return keys

    def label_of(self, row: int) -> str:
        """Return the name that a row gives its cohort, which may be empty."""
        return "" if self.label[row] == ABSENT else self.labels[self.label[row]]

    def kind_of(self, row: int) -> CohortKind:
        """Return the kind of member in one row."""
        benefit = float(self.death_benefit[row])
        return CohortKind(
            life=self.lives.life(row),
            entry_year=int(self.entry_year[row]),
            retirement_age=int(self.retirement_age[row]),
            retirement_period=int(self.retirement_period[row]),
            portfolio=None if self.portfolio[row] == ABSENT else self.portfolios[self.portfolio[row]],
            death_benefit="money-back" if benefit == MONEY_BACK else benefit,
            spouse=self.spouses.life(row) if self.spouse_share[row] else None,
            spouse_share=float(self.spouse_share[row]),
        )


def _read_kinds(
    reading: Reading, columns: Columns, entry_year: Numbers, premium: Numbers, pension: Numbers
) -> _KindColumns:
    """Read the columns that decide each row's cohort."""
    lives = read_lives(reading, columns, "", np.ones(len(columns), bool), entry_year)
    first_pension = first_pensions(reading, columns, lives.age, entry_year, pension > 0, premium > 0)
    draws_at_once = first_pension == ABSENT
    retirement_year, periods_before = np.divmod(first_pension, reading.keys.pool.periods_per_year)
    refuse_later_starts(columns, draws_at_once, entry_year)
    share, spouses = read_spouses(reading, columns, entry_year)
    benefit = read_death_benefits(columns)
    labels, label = columns.labels("cohort")
    portfolios, portfolio = columns.labels("portfolio")
    refuse_unusable_names(columns, "cohort", labels, label)
    return _KindColumns(
        labels=labels,
        label=label,
        portfolios=portfolios,
        portfolio=portfolio,
        lives=lives,
        entry_year=entry_year,
        retirement_age=lives.age + np.where(draws_at_once, 0, retirement_year - entry_year),
        retirement_period=np.where(draws_at_once, 1, periods_before + 1),
        draws_at_once=draws_at_once,
        death_benefit=benefit,
        spouses=spouses,
        spouse_share=share,
    )


def _refuse_labels_of_blocks(columns: Columns, kinds: _KindColumns, block_names: Collection[str]) -> None:
    taken = [code for code, name in enumerate(kinds.labels) if name in block_names]
    columns.refuse(
        np.isin(kinds.label, taken),
        lambda row: f"cohort {shown(kinds.label_of(row))} is also the name of a [[cohorts]] block. Rename one.",
    )


def _refuse_premiums_of_pensioners(columns: Columns, kinds: _KindColumns, premium: Numbers, pension: Numbers) -> None:
    age = kinds.lives.age
    retired = columns.sound & (premium > 0) & kinds.draws_at_once
    remedy = retirement_remedy(columns, retired, age, pension > 0, premium > 0)
    columns.refuse(retired, lambda row: retired_fault(age[row]) + (remedy if row == retired.argmax() else ""))


def _groups(
    reading: Reading, columns: Columns, kinds: _KindColumns, rows: NDArray[np.intp]
) -> tuple[list[Group], Numbers]:
    """Return the distinct kinds of member in these rows, and each row's position among them."""
    check_size(reading, 0, len(kinds.labels), "pool", "members")
    firsts, inverse = distinct_rows([key[rows] for key in kinds.sort_keys()])
    if len(firsts) > limits.MAX_COHORTS * 10:  # only years of entry and spellings can still merge
        check_size(reading, 0, len(firsts), "pool", "members")

    groups: list[Group] = []
    faults: dict[int, str] = {}
    for number, row in enumerate(rows[firsts].tolist()):
        kind = kinds.kind_of(row)
        try:
            cohort = make_cohort(reading, "", kind)
        except Fault as fault:
            faults[number] = f"{fault}{_how_to_leave_out(columns, fault.key, kinds.entry_year, reading)}"
        else:
            groups.append(Group(label=kinds.label_of(row), kind=kind, cohort=cohort))
    group = np.full(len(columns), ABSENT)
    group[rows] = inverse
    columns.refuse(np.isin(group, list(faults)), lambda row: faults[group[row]])
    return groups, group


def _how_to_leave_out(columns: Columns, key: str, entry_year: Numbers, reading: Reading) -> str:
    """Return the line that leaves out a column which an administrator's file keeps for another purpose."""
    # Without the column, someone who is still to enter would enter at once.
    joined_earlier = key == "entry_year" and entry_year.max() <= reading.keys.start_year
    if key in columns and (joined_earlier or key in ("portfolio", "death_benefit")):
        return f" To leave the column out, write: {columns.advice(columns={key: False})}"
    return ""


def _keep_the_living(reading: Reading, columns: Columns, first_year: int) -> tuple[Numbers, Numbers]:
    """Drop the rows of the dead and those with a count of 0. Return the year of entry and the count of the rest."""
    stated = columns.whole("entry_year", limits.FIRST_YEAR, limits.LAST_YEAR)
    entry_year = np.where(stated == ABSENT, first_year, stated)
    living = leave_out_the_dead(columns, np.maximum(entry_year, reading.keys.start_year), reading.keys.first_period)
    entry_year = entry_year[living]

    count = columns.whole("count", 0, limits.MAX_MEMBERS, required=True)
    count = np.where(count == ABSENT, 1, count)
    has_members = count != 0
    columns.keep(has_members)
    return entry_year[has_members], count[has_members]


def read_member_rows(
    reading: Reading, columns: Columns, blocks: Sequence[tuple[str, int]] = (), first_year: int | None = None
) -> MemberRows:
    """Return the living members in these columns, or raise every fault of the file.

    `blocks` has the name and size of each [[cohorts]] block. Members enter in `first_year` unless their row says
    otherwise, and by default at the scenario's start.
    """
    entry_year, count = _keep_the_living(reading, columns, first_year or reading.keys.start_year)
    check_size(reading, int(count.sum()) + sum(size for _, size in blocks), 0, "pool", "members")

    premium = read_premiums(columns)
    capital = read_capital(columns)
    columns.require(np.ones(len(columns), bool), "capital", "pension")
    pension = read_pensions(columns, capital, premium)
    names = read_names(columns, count, blocks)

    kinds = _read_kinds(reading, columns, entry_year, premium, pension)
    _refuse_labels_of_blocks(columns, kinds, {name for name, _ in blocks})
    sound_rows = np.flatnonzero(columns.sound)
    _refuse_premiums_of_pensioners(columns, kinds, premium, pension)
    groups, group = _groups(reading, columns, kinds, sound_rows)

    doubt_small_premiums(columns, capital, premium)
    columns.warn(
        (read_status(columns) == Status.DEFERRED) & (premium > 0), "a deferred member has a premium, and pays it."
    )
    warn_of_unused(columns)
    death_year = death_years(columns, "", entry_year)
    reading.finish(columns)
    return MemberRows(
        columns=columns,
        names=names,
        count=count,
        groups=groups,
        group=group,
        capital=capital,
        premium=premium,
        pension=pension,
        death_year=death_year,
    )
