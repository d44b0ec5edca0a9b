"""Puts the members of a file into cohorts, and names these."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import shown
from simulator.inputs.members.cohorts import CohortKind, NamedLife
from simulator.inputs.reading import Reading
from simulator.mortality import Table
from simulator.scenario.limits import MAX_NAME
from simulator.scenario.model import Cohort, Spouse


def _other_tables(life: NamedLife | None) -> str:
    others = {"priced": life.pricing_table, "actual": life.actual_table} if life else {}
    return "-".join(f"{role}-{name}" for role, name in others.items() if life and name != life.table)


def _benefit(kind: CohortKind) -> str:
    benefit = kind.death_benefit
    return benefit if isinstance(benefit, str) else f"heirs-{benefit * 100:g}" if benefit else ""


_SUFFIXES: tuple[Callable[[CohortKind], str], ...] = (
    lambda kind: kind.life.table,
    lambda kind: str(kind.life.age),
    lambda kind: f"retires-{kind.retirement_age}" if kind.retirement_age > kind.life.age else "retired",
    lambda kind: str(kind.portfolio or ""),
    lambda kind: f"priced-{kind.life.pricing_table}" if kind.life.pricing_table != kind.life.table else "",
    lambda kind: f"actual-{kind.life.actual_table}" if kind.life.actual_table != kind.life.table else "",
    lambda kind: str(kind.entry_year),
)


def _options(kind: CohortKind) -> str:
    """A death benefit or a spouse, as part of a name."""
    if (spouse := kind.spouse) is None:
        return _benefit(kind)
    parts = "spouse", spouse.table, str(spouse.age), _other_tables(spouse), f"{kind.spouse_share * 100:g}"
    return "-".join(filter(None, parts))


@dataclass(frozen=True)
class Group:
    """Rows that agree in everything but name and money. The cohort is still unnamed."""

    label: str
    kind: CohortKind
    cohort: Cohort


def distinct_rows(columns: Sequence[NDArray[np.int64]]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row of each distinct combination of small numbers, in sorted order, and each row's combination."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        if key.max(initial=0) > 2**32:
            key = np.unique(key, return_inverse=True)[1]
        key = key * (column.max(initial=0) + 2) + column + 1
    _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
    return first, inverse


def _is_select(table: Table, age: int, birth_year: int) -> bool:
    """Whether someone who enters a year later has other rates than those who are already in."""
    if age >= table.last_age:
        return False
    return not np.allclose(table.rates(age, birth_year)[1:], table.rates(age + 1, birth_year), rtol=1e-9, atol=0)


def _lives(group: Group) -> list[tuple[Table, int, int]]:
    """Each table of the member and of the spouse, with that life's age at entry and year of birth."""
    lives: list[Cohort | Spouse] = [group.cohort, group.cohort.spouse] if group.cohort.spouse else [group.cohort]
    return [
        (table, group.kind.entry_year - life.birth_year, life.birth_year)
        for life in lives
        for table in (life.best_estimate, life.pricing, life.actual)
    ]


def merge(reading: Reading, groups: Sequence[Group]) -> tuple[list[Group], NDArray[np.int32]]:
    """One group for each cohort, that of its first entrants, and the cohort of each of `groups`."""
    select: set[Table] = set()
    if len({group.kind.entry_year for group in groups}) > 1:
        lives = {life for group in groups for life in _lives(group)}
        select = {table for table, age, birth_year in lives if _is_select(table, age, birth_year)}
    # A fixed dividend is a share of what a cohort started with, so nobody joins such a cohort later.
    by_entry = reading.keys.health is not None or reading.keys.pool.dividend is not None
    numbers: dict[object, int] = {}
    merged: list[Group] = []
    of_group = []
    for group in groups:
        cohort, tables = group.cohort, tuple(table for table, _, _ in _lives(group))
        retires = cohort.retirement_age if cohort.retirement_age > group.kind.life.age else None
        entry = cohort.entry_year if by_entry or not select.isdisjoint(tables) else None
        spouse = cohort.spouse and (cohort.spouse.birth_year, cohort.spouse.share)
        # Money back counts the pensions since the first, so its members must all have begun together.
        options = cohort.death_benefit, cohort.money_back and cohort.retirement_year, spouse
        key = group.label, cohort.birth_year, tables, retires, cohort.portfolio, entry, options
        of_group.append(number := numbers.setdefault(key, len(numbers)))
        if number == len(merged):
            merged.append(group)
        elif cohort.entry_year < merged[number].cohort.entry_year:
            merged[number] = group
    return merged, np.array(of_group, np.int32)


def named(reading: Reading, groups: Sequence[Group], taken: Collection[str]) -> list[Cohort]:
    """The cohorts, named by their label or by table and age, with suffixes for whatever tells namesakes apart."""
    namesakes: dict[tuple[bool, str], list[int]] = defaultdict(list)
    for number, group in enumerate(groups):
        namesakes[not group.label, group.label or f"{group.kind.life.table}-{group.kind.life.age}"].append(number)
    used, names, split = set(taken), {}, []
    # A label that covers one cohort keeps its name whatever is made up for the others.
    for (made_up, stem), numbers in sorted(namesakes.items(), key=lambda pair: (pair[0][0], len(pair[1]) > 1)):
        suffixes = [
            suffix for suffix in (*_SUFFIXES, _options) if len({suffix(groups[number].kind) for number in numbers}) > 1
        ]
        for number in numbers:
            wanted = "-".join(filter(None, [stem, *(suffix(groups[number].kind) for suffix in suffixes)]))[:MAX_NAME]
            tries = (wanted if n == 1 else f"{wanted[: MAX_NAME - 10]} ({n})" for n in count(1))
            names[number] = next(name for name in tries if name not in used)
            used.add(names[number])
        if len(numbers) > 1 and not made_up:
            split.append(f"{shown(stem)} into {len(numbers)}, such as {shown(names[numbers[0]])}")
    if split:
        reading.notes.append(
            "a cohort's members share age, tables, retirement age, portfolio and options, so these were split: "
            f"{'; '.join(split[:10])}{'; ...' if len(split) > 10 else ''}."
        )
    return [replace(group.cohort, name=names[number]) for number, group in enumerate(groups)]
