"""Reads the rows of a members file: who they are, what kind of member each is, and their money."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from simulator.inputs.files import ABSENT, Columns, FileOptions, is_placeholder, read_layout, shown
from simulator.inputs.members.amounts import doubt_small_premiums, read_capital, read_pensions, read_premiums
from simulator.inputs.members.benefits import MONEY_BACK, read_death_benefits, read_spouses
from simulator.inputs.members.cohorts import CohortKind, check_size, make_cohort, retired_fault
from simulator.inputs.members.columns import MEMBERS, WORDS
from simulator.inputs.members.grouping import Group, distinct_rows
from simulator.inputs.members.lives import Numbers, read_lives
from simulator.inputs.members.status import (
    Status,
    death_years,
    leave_out_the_dead,
    read_status,
    retirement_ages,
    retirement_remedy,
)
from simulator.inputs.members.unused import looks_like_money, refuse_later_starts, warn_of_unused
from simulator.inputs.reading import Fault, Reading
from simulator.scenario import limits
from simulator.scenario.names import NEAR_NAMES, Names, bare_name, name_fault

_OFTEN_BLANK = ("death_date", "retirement_date", "status", "frequency", "death_benefit", "pension")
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


def open_members(source: FileOptions, folder: Path, known: Names | None = None) -> Columns:
    """The columns of a members file. One with too many lines is refused before it is split into cells.

    A settlement gives the `known` members. Its file needs only names, since its rows may be about these.
    """
    layout = replace(MEMBERS, watches=looks_like_money)
    if known is not None:
        layout = replace(
            layout,
            required=("member",),
            required_of_entrants=MEMBERS.required,
            is_member=known.__contains__,
            key="--members",
        )
    most = limits.MAX_MEMBERS if source.rows is None and source.where is None else None
    columns = read_layout(source, layout, folder, most)
    for name in (*_OFTEN_BLANK, *(name for name in WORDS if name.startswith("spouse_"))):
        columns.recode(name, lambda cell: None if is_placeholder(cell) else cell)
    return columns


def _refuse_names(columns: Columns, key: str, names: Sequence[str], codes: Numbers) -> None:
    if all(map(str.isprintable, names)) and max(map(len, names), default=0) <= limits.MAX_NAME:
        return
    faults = [name_fault(name) if name else None for name in names]
    marked = np.array([*map(bool, faults), False])[codes]
    columns.refuse(marked, lambda row: f"{key} {shown(names[codes[row]])} {faults[codes[row]]}")


def _names(columns: Columns, count: Numbers, blocks: Sequence[tuple[str, int]]) -> list[str]:
    """Each row's name. In a file without names, a row is called after its line."""
    rows = np.arange(len(columns))
    if "member" not in columns:
        return [f"line{columns.line(row)}" for row in range(len(columns))]
    names = columns.text("member", required=True)
    _refuse_names(columns, "member", names, rows)
    if len(set(names)) < len(names):
        seen: dict[str, int] = {}
        first = np.array([seen.setdefault(name, row) if name else row for row, name in enumerate(names)])
        repeated = first != rows
        other = f" If another column tells them apart, write: {columns.advice(columns={'member': '...'})}"
        earliest = repeated.argmax()
        columns.refuse(
            repeated,
            lambda row: (
                f"member {shown(names[row])} is already on line {columns.line(first[row])}. Give each member one row, "
                f"and a name of their own in the column {shown(columns.heading('member'))}."
                + (other if row == earliest else "")
            ),
        )
    if numbered := [*blocks, *((names[row], int(count[row])) for row in np.flatnonzero(count > 1))]:
        stems = {stem for stem, _ in blocks}
        in_blocks = np.array([name in stems for name in names], bool) & (count > 1)
        columns.refuse(
            in_blocks | ((Names((), numbered).numbers(names) >= 0) & (count == 1)),
            lambda row: f"member {shown(names[row])} is also the name of a numbered member, or their stem. Rename one.",
        )
    return names


def refuse_near_names(columns: Columns, names: Sequence[str], others: Iterable[str]) -> None:
    """Refuse each row's name that can be taken for an earlier row's, or for one of the `others`.

    A pool that is operated finds its members by name in later files, and a spreadsheet drops the zeros of 007.
    """
    first = {bare_name(name): name for name in others} if names else {}
    twins = [first.setdefault(bare_name(name), name) for name in names]
    columns.refuse(
        np.array([twin != name for twin, name in zip(twins, names, strict=True)], bool),
        lambda row: (
            f"member {shown(names[row])} differs only in {NEAR_NAMES} from {shown(twins[row])}. "
            "Spell one member's name alike everywhere, and give another member a clearly different name."
        ),
    )


def _entry_years(columns: Columns, first_year: int) -> Numbers:
    years = columns.whole("entry_year", limits.FIRST_YEAR, limits.LAST_YEAR)
    return np.where(years == ABSENT, first_year, years)


def _groups(
    reading: Reading, columns: Columns, entry_year: Numbers, premium: Numbers, pension: Numbers, taken: Collection[str]
) -> tuple[list[Group], Numbers]:
    """The distinct kinds of member, and each row's."""
    lives = read_lives(reading, columns, "", np.ones(len(columns), bool), entry_year)
    retirement_age = retirement_ages(columns, lives.age, entry_year, pension > 0, premium > 0)
    refuse_later_starts(columns, retirement_age == lives.age, entry_year)
    share, spouses = read_spouses(reading, columns, entry_year)
    benefit = read_death_benefits(columns)
    (labels, label), (portfolios, portfolio) = columns.labels("cohort"), columns.labels("portfolio")
    _refuse_names(columns, "cohort", labels, label)
    columns.refuse(
        np.isin(label, [code for code, name in enumerate(labels) if name in taken]),
        lambda row: f"cohort {shown(labels[label[row]])} is also the name of a [[cohorts]] block. Rename one.",
    )
    rows = np.flatnonzero(columns.sound)
    retired = columns.sound & (premium > 0) & (retirement_age == lives.age)
    remedy = retirement_remedy(columns, retired, lives.age, pension > 0, premium > 0)
    columns.refuse(retired, lambda row: retired_fault(lives.age[row]) + (remedy if row == retired.argmax() else ""))
    check_size(reading, 0, len(labels), "pool", "members")
    keys = [label, lives.tables[0], lives.age, retirement_age, portfolio, *lives.tables[1:], entry_year]
    if benefit.any() or share.any():
        keys += [*(np.unique(each, return_inverse=True)[1] for each in (benefit, share)), spouses.age, *spouses.tables]
    firsts, inverse = distinct_rows([key[rows] for key in keys])
    if len(firsts) > limits.MAX_COHORTS * 10:  # only years of entry and spellings can still merge
        check_size(reading, 0, len(firsts), "pool", "members")

    groups: list[Group] = []
    faults: dict[int, str] = {}
    for number, row in enumerate(rows[firsts].tolist()):
        kind = CohortKind(
            life=lives.life(row),
            entry_year=int(entry_year[row]),
            retirement_age=int(retirement_age[row]),
            portfolio=None if portfolio[row] == ABSENT else portfolios[portfolio[row]],
            death_benefit="money-back" if benefit[row] == MONEY_BACK else float(benefit[row]),
            spouse=spouses.life(row) if share[row] else None,
            spouse_share=float(share[row]),
        )
        try:
            groups.append(
                Group("" if label[row] == ABSENT else labels[label[row]], kind, make_cohort(reading, "", kind))
            )
        except Fault as fault:
            faults[number] = f"{fault}{_way_round(columns, fault.key, entry_year, reading)}"
    group = np.full(len(columns), ABSENT)
    group[rows] = inverse
    columns.refuse(np.isin(group, list(faults)), lambda row: faults[group[row]])
    return groups, group


def _way_round(columns: Columns, key: str, entry_year: Numbers, reading: Reading) -> str:
    """The line that leaves out a column which an administrator's file keeps for another purpose."""
    # Without the column, someone who is still to enter would enter at once.
    joined_earlier = key == "entry_year" and entry_year.max() <= reading.keys.start_year
    if key in columns and (joined_earlier or key in ("portfolio", "death_benefit")):
        return f" To leave the column out, write: {columns.advice(columns={key: False})}"
    return ""


def read_member_rows(
    reading: Reading, columns: Columns, blocks: Sequence[tuple[str, int]] = (), first_year: int | None = None
) -> MemberRows:
    """The living members in these columns. Raises every fault of the file.

    `blocks` has the name and size of each [[cohorts]] block. Members enter in `first_year` unless their row says
    otherwise, and by default at the scenario's start.
    """
    entry_year = _entry_years(columns, first_year or reading.keys.start_year)
    entry_year = entry_year[leave_out_the_dead(columns, np.maximum(entry_year, reading.keys.start_year))]
    count = columns.whole("count", 0, limits.MAX_MEMBERS, required=True)
    columns.keep(count != 0)
    entry_year, count = entry_year[count != 0], np.where(count == ABSENT, 1, count)[count != 0]
    check_size(reading, int(count.sum()) + sum(size for _, size in blocks), 0, "pool", "members")
    premium, capital = read_premiums(columns), read_capital(columns)
    columns.require(np.ones(len(columns), bool), "capital", "pension")
    pension = read_pensions(columns, capital, premium)
    names = _names(columns, count, blocks)
    groups, group = _groups(reading, columns, entry_year, premium, pension, {name for name, _ in blocks})
    doubt_small_premiums(columns, capital, premium)
    columns.warn(
        (read_status(columns) == Status.DEFERRED) & (premium > 0), "a deferred member has a premium, and pays it."
    )
    warn_of_unused(columns)
    death_year = death_years(columns, "", entry_year)
    reading.finish(columns)
    return MemberRows(columns, names, count, groups, group, capital, premium, pension, death_year)
