"""Joins the members of a file and those of the [[cohorts]] blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import ABSENT, shown
from simulator.inputs.members.cohorts import Block, build_blocks, check_size, last_years
from simulator.inputs.members.grouping import merge, named
from simulator.inputs.members.lives import Numbers
from simulator.inputs.members.rows import MemberRows, open_members, read_member_rows
from simulator.inputs.reading import Reading
from simulator.scenario.facts import Event, Facts
from simulator.scenario.limits import MAX_YEARS
from simulator.scenario.model import Cohort, Members
from simulator.scenario.names import Names


@dataclass(frozen=True, eq=False)
class Membership:
    """All cohorts and members, with the file that the first members came from."""

    cohorts: tuple[Cohort, ...]
    members: Members
    file_rows: MemberRows | None = None
    rows: Numbers = field(default_factory=lambda: np.zeros(0, np.int64))
    """The file's row of each of those members."""


def _of_blocks(blocks: Sequence[Block], first_cohort: int) -> dict[str, NDArray[Any]]:
    """Return the columns of `Members` for the blocks, whose cohorts are numbered from `first_cohort`."""
    sizes = np.array([block.members for block in blocks], np.int64)
    by_block: dict[str, NDArray[Any]] = {
        "cohort": np.arange(first_cohort, first_cohort + len(blocks), dtype=np.int32),
        "entry_year": np.array([block.cohort.entry_year for block in blocks], np.int32),
        "capital": np.array([block.capital for block in blocks], np.int64),
        "premium": np.array([block.premium for block in blocks], np.int64),
    }
    return {name: np.repeat(values, sizes) for name, values in by_block.items()}


def _of_file(file_rows: MemberRows, rows: Numbers, cohort_of_group: NDArray[np.int32]) -> dict[str, NDArray[Any]]:
    """Return the columns of `Members` for a file. `rows` has the file's row of each member."""
    group = file_rows.group[rows]
    entry_year_of_group = np.array([each.kind.entry_year for each in file_rows.groups], np.int32)
    return {
        "cohort": cohort_of_group[group],
        "entry_year": entry_year_of_group[group],
        "capital": file_rows.capital[rows],
        "premium": file_rows.premium[rows],
    }


def _rows_and_names(file_rows: MemberRows, block_sizes: Sequence[tuple[str, int]]) -> tuple[Numbers, Names]:
    """Return the row of each member of the file, and the names of all members, those of the blocks included."""
    single = np.flatnonzero(file_rows.count == 1)
    several = np.flatnonzero(file_rows.count > 1)
    rows = np.concatenate([single, np.repeat(several, file_rows.count[several])])
    own_names = [file_rows.names[row] for row in single.tolist()] if len(several) else file_rows.names
    numbered = [(file_rows.names[row], int(file_rows.count[row])) for row in several]
    return rows, Names(own_names, [*numbered, *block_sizes])


def _read_only_members(names: Names, columns: dict[str, NDArray[Any]]) -> Members:
    for column in columns.values():
        column.flags.writeable = False
    return Members(names=names, **columns)


def set_years_of_open_fund(reading: Reading) -> None:
    """Where cohorts always repeat and `years` is not given, end when nobody of the first opening can be left."""
    keys = reading.keys
    if keys.years or all(block.repeat != "always" for block in keys.cohorts):
        return
    blocks = build_blocks(reading)
    reading.problems.check()
    cohorts = build_members(reading, blocks).cohorts
    first_entry = min(cohort.entry_year for cohort in cohorts)
    last_year = max(max(last_years(cohort)) for cohort in cohorts if cohort.entry_year == first_entry)
    reading.keys = keys.model_copy(update={"years": min(last_year - keys.start_year + 1, MAX_YEARS)})


def build_members(reading: Reading, blocks: Sequence[Block]) -> Membership:
    """Return the members in their order: a file's single rows, its rows with a count, and then the blocks."""
    sizes = [(block.cohort.name, block.members) for block in blocks]
    block_cohorts = tuple(block.cohort for block in blocks)
    source = reading.keys.pool.members
    if source is None:
        members = _read_only_members(Names((), sizes), _of_blocks(blocks, first_cohort=0))
        return Membership(cohorts=block_cohorts, members=members)

    file_rows = read_member_rows(reading, open_members(source, reading.folder), sizes)
    merged, cohort_of_group = merge(reading, file_rows.groups)
    check_size(reading, 0, len(merged) + len(blocks), "pool", "members")
    file_cohorts = tuple(named(reading, merged, taken=dict(sizes)))

    rows, names = _rows_and_names(file_rows, sizes)
    of_file = _of_file(file_rows, rows, cohort_of_group)
    of_blocks = _of_blocks(blocks, first_cohort=len(file_cohorts))
    columns = {name: np.concatenate([of_file[name], of_blocks[name]]) for name in of_file}
    return Membership(
        cohorts=file_cohorts + block_cohorts, members=_read_only_members(names, columns), file_rows=file_rows, rows=rows
    )


def check_dated_deaths(reading: Reading, membership: Membership, history: Facts | None, years: int) -> None:
    """Refuse a member whom the file reports dead in the course of the run, unless the history has that death."""
    file_rows = membership.file_rows
    if file_rows is None:
        return
    columns = file_rows.columns
    death_year = file_rows.death_year[membership.rows]
    unlisted = (death_year != ABSENT) & (death_year < reading.keys.start_year + years)
    if history is not None:
        dead = history.member[history.event == Event.DEATH]
        unlisted[dead[dead < len(unlisted)]] = False
    if unlisted.any():
        first = int(unlisted.argmax())
        columns.refuse_strays(
            np.isin(np.arange(len(columns)), membership.rows[unlisted]),
            f"member {shown(membership.members.names[first])} died in {death_year[first]}, after entering, and the run "
            "would pay them on. Start after that year, or list the death in a history",
        )
        columns.check()
