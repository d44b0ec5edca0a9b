"""Reads `[pool] amendments`: the rows that the amendments of a scenario's history lead to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from simulator.inputs.files import ABSENT, Columns, shown
from simulator.inputs.members.amendments import amended_cohorts
from simulator.inputs.members.amounts import read_capital, read_premiums
from simulator.inputs.members.grouping import free_name
from simulator.inputs.members.lives import Numbers
from simulator.inputs.members.names import read_names
from simulator.inputs.members.rows import open_members
from simulator.inputs.members.unused import warn_of_unused
from simulator.inputs.reading import Reading
from simulator.scenario import limits
from simulator.scenario.facts import Event, Facts
from simulator.scenario.model import Cohort, Members


@dataclass(frozen=True)
class Amendments:
    """A scenario's cohorts, with those that only an amendment leads to at their end."""

    cohorts: tuple[Cohort, ...]
    targets: Mapping[int, int] = field(default_factory=dict)
    """The place of each amended member's new cohort, by the member's number."""


def read_amendments(reading: Reading, cohorts: Sequence[Cohort], members: Members) -> Amendments:
    """Return where the amended members go. They join a cohort that is the same but for its name, if there is one."""
    source = reading.keys.pool.amendments
    if source is None:
        return Amendments(tuple(cohorts))
    if reading.keys.pool.history is None:
        fault = "these rows take effect with an amendment in a history, and there is none. Add one, or remove the key."
        reading.refuse("pool", "amendments", fault=fault)
        reading.problems.check()
    columns = open_members(source, reading.folder, members.names, key="amendments")
    numbers = _members_of_rows(columns, members)
    present = [cohorts[place] for place in members.cohort[numbers]]
    amended = amended_cohorts(reading, columns, present, members.entry_year[numbers].astype(np.int64))
    warn_of_unused(columns)
    reading.finish(columns)

    every = list(cohorts)
    places = {replace(cohort, name=""): place for place, cohort in reversed(list(enumerate(cohorts)))}
    targets = {}
    for member, cohort in zip(numbers.tolist(), amended, strict=True):
        targets[member] = places.setdefault(replace(cohort, name=""), len(every))
        if targets[member] == len(every):
            every.append(replace(cohort, name=free_name(cohort.name, {each.name for each in every})))
    return Amendments(tuple(every), targets)


def _members_of_rows(columns: Columns, members: Members) -> Numbers:
    """Return each row's member. Refuse an unknown one, and a cell that no amendment can change."""
    names = read_names(columns, np.ones(len(columns), np.int64), ())
    numbers: Numbers = members.names.numbers(names)
    columns.refuse(numbers < 0, lambda row: f"there is no member {shown(names[row])}. Correct the name.")
    columns.check()
    entry_year = columns.whole("entry_year", limits.FIRST_YEAR, limits.LAST_YEAR)
    differs = {
        "capital": read_capital(columns) != members.capital[numbers],
        "premium": read_premiums(columns) != members.premium[numbers],
        "entry_year": (entry_year != ABSENT) & (entry_year != members.entry_year[numbers]),
    }
    for key, marked in differs.items():
        columns.refuse_once(
            marked & columns.stated(key), f"an amendment cannot change the {key} at entry. Leave the cell empty."
        )
    return numbers


def check_amendments(history: Facts, cohorts: Sequence[Cohort], members: Members, per_year: int) -> None:
    """Refuse an amendment whose row was outdated by then, since it is read against the member's terms at entry."""
    amendments = history.of_kind(Event.AMENDMENT)
    faults = {}
    for row, (member, time) in enumerate(zip(amendments.member.tolist(), amendments.time.tolist(), strict=True)):
        entered = cohorts[members.cohort[member]]
        target = cohorts[amendments.column("cohort")[row]]
        earlier = history.event[(history.member == member) & (history.time < time)]
        draws = entered.first_pension(per_year).start < time or Event.RETIREMENT in earlier
        if draws and target.first_pension(per_year).start > time:
            faults[row] = "draws a pension by then, which the amended row would stop. Give its retirement_date there."
        elif Event.SPOUSE_DEATH in earlier and target.spouse and target.spouse == entered.spouse:
            faults[row] = "is widowed by then. Give the amended row a spouse_share of 0, or the new spouse."
        elif time >= target.last_year + 1:
            faults[row] = "would be past the table's last age by then. Correct the amended row."
    amendments.refuse(np.isin(np.arange(len(amendments.member)), list(faults)), faults.__getitem__)
