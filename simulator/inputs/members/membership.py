"""Joins the members of a file and those of the [[cohorts]] blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import ABSENT, shown
from simulator.inputs.members.cohorts import Block, check_size
from simulator.inputs.members.grouping import merge, named
from simulator.inputs.members.lives import Numbers
from simulator.inputs.members.rows import MemberRows, open_members, read_member_rows
from simulator.inputs.reading import Reading
from simulator.scenario.facts import Event, History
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


def _column(listed: Numbers, values: Sequence[int], blocks: Sequence[Block], dtype: type[np.integer]) -> NDArray[Any]:
    repeated = np.repeat(np.array(values, dtype), np.array([block.members for block in blocks], np.int64))
    joined = np.concatenate([listed.astype(dtype), repeated]) if len(listed) else repeated
    joined.flags.writeable = False
    return joined


def build_members(reading: Reading, blocks: Sequence[Block]) -> Membership:
    """The members in their order: a file's single rows, its rows with a count, and then the blocks."""
    sizes = [(block.cohort.name, block.members) for block in blocks]
    cohorts: list[Cohort] = []
    names, file_rows, rows = Names((), sizes), None, np.zeros(0, np.int64)
    listed = [rows] * 4
    if reading.keys.pool.members is not None:
        file_rows = read_member_rows(reading, open_members(reading.keys.pool.members, reading.folder), sizes)
        merged, cohort = merge(reading, file_rows.groups)
        check_size(reading, 0, len(merged) + len(blocks), "pool", "members")
        cohorts = named(reading, merged, dict(sizes))
        single, several = np.flatnonzero(file_rows.count == 1), np.flatnonzero(file_rows.count > 1)
        rows = np.concatenate([single, np.repeat(several, file_rows.count[several])])
        own_names = [file_rows.names[row] for row in single.tolist()] if len(several) else file_rows.names
        names = Names(own_names, [*((file_rows.names[row], int(file_rows.count[row])) for row in several), *sizes])
        entry_year, group = (
            np.array([each.kind.entry_year for each in file_rows.groups], np.int64),
            file_rows.group[rows],
        )
        listed = [cohort[group].astype(np.int64), entry_year[group], file_rows.capital[rows], file_rows.premium[rows]]
    members = Members(
        names=names,
        cohort=_column(listed[0], range(len(cohorts), len(cohorts) + len(blocks)), blocks, np.int32),
        entry_year=_column(listed[1], [block.cohort.entry_year for block in blocks], blocks, np.int32),
        capital=_column(listed[2], [block.capital for block in blocks], blocks, np.int64),
        premium=_column(listed[3], [block.premium for block in blocks], blocks, np.int64),
    )
    return Membership((*cohorts, *(block.cohort for block in blocks)), members, file_rows, rows)


def check_dated_deaths(reading: Reading, membership: Membership, history: History | None, years: int) -> None:
    """Refuse a member whom the file reports dead in the course of the run, unless the history has that death."""
    if (file_rows := membership.file_rows) is None:
        return
    death_year, columns = file_rows.death_year[membership.rows], file_rows.columns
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
