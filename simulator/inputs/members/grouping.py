"""Puts the members of a file into cohorts, and names these."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from simulator.inputs.files import shown
from simulator.inputs.members.cohorts import CohortKind, NamedLife
from simulator.inputs.reading import Reading
from simulator.mortality import Table
from simulator.scenario.limits import MAX_NAME
from simulator.scenario.model import Cohort, Spouse


def _other_tables(life: NamedLife) -> str:
    """Return the pricing table and the actual table as part of a name, where they are not the best estimate."""
    others = {"priced": life.pricing_table, "actual": life.actual_table}
    return "-".join(f"{role}-{name}" for role, name in others.items() if name != life.table)


def _options(kind: CohortKind) -> str:
    """Return a death benefit or a spouse as part of a name."""
    spouse = kind.spouse
    if spouse is not None:
        parts = "spouse", spouse.table, str(spouse.age), _other_tables(spouse), f"{kind.spouse_share * 100:g}"
        return "-".join(filter(None, parts))
    if isinstance(kind.death_benefit, str):
        return kind.death_benefit
    return f"heirs-{kind.death_benefit * 100:g}" if kind.death_benefit else ""


def _retirement(kind: CohortKind) -> str:
    """Return the first pension as part of a name: the age in a January, and else the period."""
    if kind.retirement_period > 1:
        return f"retires-{kind.entry_year - kind.life.age + kind.retirement_age}-{kind.retirement_period:02d}"
    return f"retires-{kind.retirement_age}" if kind.saves else "retired"


_SUFFIXES: tuple[Callable[[CohortKind], str], ...] = (
    lambda kind: kind.life.table,
    lambda kind: str(kind.life.age),
    _retirement,
    lambda kind: str(kind.portfolio or ""),
    lambda kind: f"priced-{kind.life.pricing_table}" if kind.life.pricing_table != kind.life.table else "",
    lambda kind: f"actual-{kind.life.actual_table}" if kind.life.actual_table != kind.life.table else "",
    lambda kind: str(kind.entry_year),
    _options,
)
"""What can tell cohorts of one name apart, in the order in which it is added to the name."""


@dataclass(frozen=True)
class Group:
    """Rows that agree in everything but name and money. The cohort is still unnamed."""

    label: str
    kind: CohortKind
    cohort: Cohort


def distinct_rows(columns: Sequence[NDArray[np.int64]]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the first row of each distinct combination of small numbers, sorted, and each row's combination."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        if key.max(initial=0) > 2**32:
            key = np.unique(key, return_inverse=True)[1]
        key = key * (column.max(initial=0) + 2) + column + 1
    _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
    return first, inverse


def _is_select(table: Table, age: int, birth_year: int) -> bool:
    """Return whether someone who enters a year later has other rates than those who are already in."""
    if age >= table.last_age:
        return False
    return not np.allclose(table.rates(age, birth_year)[1:], table.rates(age + 1, birth_year), rtol=1e-9, atol=0)


def _lives(group: Group) -> list[tuple[Table, int, int]]:
    """Return each table of the member and of the spouse, with that life's age at entry and year of birth."""
    lives: list[Cohort | Spouse] = [group.cohort, group.cohort.spouse] if group.cohort.spouse else [group.cohort]
    return [
        (table, group.kind.entry_year - life.birth_year, life.birth_year)
        for life in lives
        for table in (life.best_estimate, life.pricing, life.actual)
    ]


def _select_tables(groups: Sequence[Group]) -> set[Table]:
    """Return the tables under which the year of entry changes the rates. That matters only with several years."""
    if len({group.kind.entry_year for group in groups}) <= 1:
        return set()
    lives = {life for group in groups for life in _lives(group)}
    return {table for table, age, birth_year in lives if _is_select(table, age, birth_year)}


def _cohort_key(group: Group, select_tables: set[Table], by_entry: bool, start: Period) -> object:
    """Return all that groups must share to be one cohort. With `by_entry`, that always has the year of entry."""
    cohort = group.cohort
    tables = tuple(table for table, _, _ in _lives(group))
    first_pension = cohort.first_pension(start.per_year)
    saves = first_pension > max(Period(cohort.entry_year, 1, start.per_year), start)
    retirement = first_pension if saves else None
    entry_year = cohort.entry_year if by_entry or not select_tables.isdisjoint(tables) else None
    spouse = (cohort.spouse.birth_year, cohort.spouse.share) if cohort.spouse else None
    # Money back counts the pensions since the first, so its members must all have begun together.
    money_back_from = first_pension if cohort.money_back else None
    options = (cohort.death_benefit, money_back_from, spouse)
    return group.label, cohort.birth_year, tables, retirement, cohort.portfolio, cohort.glide_path, entry_year, options


def merge(reading: Reading, groups: Sequence[Group]) -> tuple[list[Group], NDArray[np.int32]]:
    """Return one group for each cohort, that of its first entrants, and the cohort of each of `groups`."""
    select_tables = _select_tables(groups)
    # A fixed dividend is a share of what a cohort started with, so nobody joins such a cohort later.
    by_entry = reading.keys.health is not None or reading.keys.pool.dividend is not None
    numbers: dict[object, int] = {}
    merged: list[Group] = []
    of_group = []
    for group in groups:
        key = _cohort_key(group, select_tables, by_entry, reading.keys.first_period)
        number = numbers.setdefault(key, len(numbers))
        of_group.append(number)
        if number == len(merged):
            merged.append(group)
        elif group.cohort.entry_year < merged[number].cohort.entry_year:
            merged[number] = group
    return merged, np.array(of_group, np.int32)


def free_name(wanted: str, used: Collection[str]) -> str:
    """Return the wanted name or, if that is used, the same with the first free number from 2."""
    if wanted not in used:
        return wanted
    numbered = (f"{wanted[: MAX_NAME - 10]} ({number})" for number in count(2))
    return next(name for name in numbered if name not in used)


def _names_apart(stem: str, kinds: Sequence[CohortKind]) -> list[str]:
    """Return a name for each kind: the stem, with a suffix for everything in which the kinds differ."""
    differing = [suffix for suffix in _SUFFIXES if len({suffix(kind) for kind in kinds}) > 1]
    names = []
    for kind in kinds:
        parts = [stem, *(suffix(kind) for suffix in differing)]
        names.append("-".join(filter(None, parts))[:MAX_NAME])
    return names


def named(reading: Reading, groups: Sequence[Group], taken: Collection[str]) -> list[Cohort]:
    """Return the cohorts, named by their label or by table and age, with suffixes that tell namesakes apart."""
    namesakes: dict[tuple[bool, str], list[int]] = defaultdict(list)
    for number, group in enumerate(groups):
        made_up = not group.label
        stem = group.label or f"{group.kind.life.table}-{group.kind.life.age}"
        namesakes[made_up, stem].append(number)

    def precedence(key: tuple[bool, str]) -> tuple[bool, bool]:
        """A label that covers one cohort keeps its name whatever is made up for the others."""
        made_up, _ = key
        return made_up, len(namesakes[key]) > 1

    used = set(taken)
    names = {}
    split = []
    for made_up, stem in sorted(namesakes, key=precedence):
        numbers = namesakes[made_up, stem]
        wanted = _names_apart(stem, [groups[number].kind for number in numbers])
        for number, name in zip(numbers, wanted, strict=True):
            names[number] = free_name(name, used)
            used.add(names[number])
        if len(numbers) > 1 and not made_up:
            split.append(f"{shown(stem)} into {len(numbers)}, such as {shown(names[numbers[0]])}")
    if split:
        reading.notes.append(
            "a cohort's members share age, tables, retirement age, portfolio and options, so these were split: "
            f"{'; '.join(split[:10])}{'; ...' if len(split) > 10 else ''}."
        )
    return [replace(group.cohort, name=names[number]) for number, group in enumerate(groups)]
