"""Reads the members file of a settlement: entrants, amendments, and savers' new premiums and retirement ages."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simulator.drivers.operation.assumptions import present_keys
from simulator.drivers.operation.known_members import KnownRows, has_died, refuse_garbled_names, take_known
from simulator.drivers.operation.past import Past
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.stored_tables import reading_with
from simulator.errors import InputError
from simulator.inputs.files import (
    ABSENT,
    FREQUENCIES,
    Columns,
    FileOptions,
    file_options,
    fold,
    merged_options,
    read_sheets,
    shown,
)
from simulator.inputs.members.amounts import frequency_remedy, lacks_frequency, read_premiums
from simulator.inputs.members.cohorts import CohortKind, NamedLife, check_size
from simulator.inputs.members.grouping import Group, merge, named
from simulator.inputs.members.names import refuse_near_names
from simulator.inputs.members.rows import MemberRows, open_members, read_member_rows
from simulator.inputs.reading import Reading
from simulator.scenario import Cohort, Members
from simulator.scenario.limits import MAX_MEMBERS
from simulator.scenario.names import Names
from simulator.settlement.holdings import NOBODY, Flags
from simulator.settlement.shares import Numbers

_OF_ONE_FILE = ("file", "sheet", "rows")


class MemberNews(NamedTuple):
    """What a members file leaves to the coming opening."""

    new_premiums: Numbers = NOBODY
    """The members whose premium it has set."""
    bought: Numbers = NOBODY
    pensions: Numbers = NOBODY
    """These two are the entrants who have a pension in place of capital, and that yearly pension."""
    amended: Numbers = NOBODY
    """The members whom it has described anew."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def entrants_in(pool: OpenPool, source: FileOptions) -> list[str]:
    """Return the new names of a members file, which the settlement's facts may use too."""
    first_options = reading_with(present_keys(pool), pool.stored_tables).keys.pool.members
    columns = open_members(with_first_options(source, first_options), Path(), pool.members)
    names = list(dict.fromkeys(filter(None, columns.text("member"))))
    return [name for name, number in zip(names, pool.members.numbers(names), strict=True) if number < 0]


def take_members(pool: OpenPool, source: FileOptions, past: Past, amended: Numbers, returning: Numbers) -> MemberNews:
    """Enrol the file's new names, apply what it changes for savers and for the `amended`, and refuse all else.

    The `returning` have left, and are reinstated at the coming opening.
    """
    reading = reading_with(present_keys(pool), pool.stored_tables)
    reading.now = pool.period
    reading.january_only = not past.books_all_facts
    has_own_filter = source.where is not None
    source = with_first_options(source, reading.keys.pool.members)
    # The file is opened twice: `known` keeps the rows of members in the books, and `new` those of entrants.
    known = open_members(source, Path(), pool.members)
    new = open_members(source, Path(), pool.members)
    is_new, members = _sort_rows(pool, known)
    new.keep(is_new)
    if source.where and not has_own_filter:
        _refuse_filtered_members(pool, source, members)
    _ask_for_frequency(pool, known, members, new)
    new_premiums = take_known(KnownRows(pool, known, members), reading, past, amended, returning)
    bought = pensions = NOBODY
    if len(new):
        refuse_near_names(new, new.text("member"), pool.names)
        refuse_garbled_names(new, pool.names)
        bought, pensions = _enrol(pool, reading, read_member_rows(reading, new, (), pool.period.year))
    return MemberNews(
        new_premiums=new_premiums,
        bought=bought,
        pensions=pensions,
        amended=np.intersect1d(members, amended),
        notes=tuple(dict.fromkeys([*known.notes, *reading.notes])),
        warnings=tuple(dict.fromkeys([*known.warnings, *reading.warnings])),
    )


def _sort_rows(pool: OpenPool, columns: Columns) -> tuple[Flags, Numbers]:
    """Leave a row in `columns` for each known member. Returns which rows were entrants', and those members.

    A row with a count is about known members if the pool has just so many under its numbered names.
    """
    names = columns.text("member", required=True)
    count = columns.whole("count", 0, MAX_MEMBERS)
    is_single = pool.members.numbers(names) >= 0
    columns.refuse(
        is_single & columns.stated("count") & ~np.isin(count, (ABSENT, 1)),
        lambda row: f"member {shown(names[row])} is one member of the pool, so the count is 1. Correct it.",
    )
    times = is_single.astype(np.int64)
    pool_names = set(pool.names)
    for row in np.flatnonzero(~is_single & (count > 1)).tolist():
        has_all = all(f"{names[row]}-{place}" in pool_names for place in range(1, count[row] + 1))
        if has_all and f"{names[row]}-{count[row] + 1}" not in pool_names:
            times[row] = count[row]
    listed = [
        name if single else f"{name}-{place}"
        for name, single, so_many in zip(names, is_single.tolist(), times.tolist(), strict=True)
        for place in range(1, so_many + 1)
    ]
    columns.repeat(times)
    return times == 0, pool.members.numbers(listed)


def _refuse_filtered_members(pool: OpenPool, source: FileOptions, listed: Numbers) -> None:
    """Refuse a member of the pool whose row the scenario's `where` now leaves out, as it may that of a dead one."""
    columns = open_members(source.model_copy(update={"where": None}), Path(), pool.members)
    names = columns.text("member")
    members = pool.members.numbers(names)
    hidden = (members >= 0) & pool.bookkeeper.holdings.present[members] & ~np.isin(members, listed)
    if hidden.any():
        row = int(hidden.argmax())
        raise InputError(
            f"{columns.place(row)}: member {shown(names[row])} is in the pool, but the scenario's `where` leaves this "
            "row out. A death or a surrender belongs in the events file. "
            f"If nothing is to be booked for such rows, write: {source.line('--members')}"
        )


def _ask_for_frequency(pool: OpenPool, known: Columns, members: Numbers, new: Columns) -> None:
    """Refuse new premiums under a heading such as "Beitrag", which a payroll means for the period and not the year."""
    per_year = pool.period.per_year
    if per_year == 1 or fold(known.heading("premium")) == "premium":
        return
    frequency = next((word for word, (times, _) in FREQUENCIES.items() if times == per_year), "monthly")
    for columns, booked in ((known, pool.bookkeeper.holdings.premium[members]), (new, 0)):
        if lacks_frequency(columns, "premium"):
            premium = read_premiums(columns)
            columns.refuse_once(
                columns.stated("premium") & (premium > 0) & (premium != booked),
                f"the column {shown(columns.heading('premium'))} does not say how often it is due, and the pool has "
                f"{per_year} periods a year. If it is {frequency}, {frequency_remedy(columns, 'premium', frequency)}\n"
                f"  If it is yearly, {frequency_remedy(columns, 'premium', 'yearly')}",
            )
            columns.check()


def with_first_options(source: FileOptions, first: FileOptions | None) -> FileOptions:
    """Add the options of the scenario's members file to a later one, but for headings that it lacks."""
    options: dict[str, Any] = first.model_dump(exclude_none=True, exclude=set(_OF_ONE_FILE)) if first else {}
    if options.keys() & {"columns", "where"}:
        sheets = read_sheets(Path(source.file), encoding=source.encoding or options.get("encoding"))
        texts = {fold(cell) for sheet in sheets for row in sheet.rows for cell in row if isinstance(cell, str)}

        def has(wanted: Any) -> bool:
            """Say whether the file has this heading, or all of these headings."""
            if type(wanted) is int and source.columns is None:
                raise InputError(
                    f"the scenario names its members' columns by number, and {source.file} may have another order. "
                    f"Say which they are, as in: {source.line('--members', columns=options['columns'])}"
                )
            if isinstance(wanted, tuple):
                return all(has(heading) for heading in wanted)
            return not wanted or fold(str(wanted)) in texts

        options["columns"] = {name: wanted for name, wanted in options.get("columns", {}).items() if has(wanted)}
        options["where"] = {heading: values for heading, values in options.get("where", {}).items() if has(heading)}
    options = merged_options(options, source.model_dump(exclude_none=True))
    return file_options({key: value for key, value in options.items() if value != {}})


def _check_entrants(pool: OpenPool, file_rows: MemberRows, entry_year: Numbers) -> None:
    """Note a fault in each row whose member cannot enter a pool that is already running."""
    columns = file_rows.columns
    now = pool.period
    scenario = pool.bookkeeper.scenario
    columns.refuse(entry_year < now.year, lambda _: f"entry_year has passed. Leave it empty, to enter in {now}.")
    columns.refuse(
        (entry_year > now.year) & (file_rows.pension > 0),
        lambda _: (
            "a pension is priced only when the member enters. Keep the row for that opening, or give the capital."
        ),
    )
    dead = has_died(file_rows.death_year, now.year)
    columns.refuse(dead, lambda _: "an entrant has a date of death. Remove it, or the row.")
    if scenario.corridor:
        other = np.array([group.cohort.portfolio != scenario.cohorts[0].portfolio for group in file_rows.groups], bool)
        columns.refuse(
            other[file_rows.group], lambda _: "the corridor has one portfolio for all. Give that of the others."
        )


def _enrol(pool: OpenPool, reading: Reading, file_rows: MemberRows) -> tuple[Numbers, Numbers]:
    """Enrol the entrants. Return those who have a pension in place of capital, and these pensions."""
    columns = file_rows.columns
    entry_year = np.array([group.kind.entry_year for group in file_rows.groups], np.int64)[file_rows.group]
    _check_entrants(pool, file_rows, entry_year)
    single = np.flatnonzero(file_rows.count == 1)
    several = np.flatnonzero(file_rows.count > 1)
    rows = np.concatenate([single, np.repeat(several, file_rows.count[several])])
    names = Names(
        [file_rows.names[row] for row in single], [(file_rows.names[row], file_rows.count[row]) for row in several]
    )
    taken = rows[pool.members.numbers(list(names)) >= 0]
    columns.refuse(
        np.isin(np.arange(len(columns)), taken), lambda _: "its numbered names are taken. Give another name."
    )
    columns.check()

    places = _cohorts_for(pool, reading, file_rows.groups)
    first = len(pool.names)
    check_size(reading, first + len(rows), len(pool.bookkeeper.roster.cohorts), "pool", "members")
    cohort = places[file_rows.group[rows]].astype(np.int32)
    year = entry_year[rows].astype(np.int32)
    pool.enrol(Members(names, cohort, year, file_rows.capital[rows], file_rows.premium[rows]))
    bought = np.flatnonzero(file_rows.pension[rows])
    return first + bought, file_rows.pension[rows][bought]


def _cohorts_for(pool: OpenPool, reading: Reading, groups: list[Group]) -> Numbers:
    """Return the cohort of each group of entrants: the one they would have shared had they been listed at the start."""
    roster = pool.bookkeeper.roster
    now = pool.period

    def money_back_has_begun(cohort: Cohort) -> bool:
        """Say whether a cohort's money back is running. It counts from the first pension, so nobody joins later."""
        return bool(cohort.money_back) and cohort.first_pension(now.per_year) < now

    joinable = [
        place
        for place in pool.labels
        if roster.cohorts[place].entry_year <= now.year and not money_back_has_begun(roster.cohorts[place])
    ]
    existing = [_group(pool.labels[place], roster.cohorts[place]) for place in joinable]
    merged, numbers = merge(reading, existing + groups)
    of_existing = numbers[: len(existing)].tolist()
    of_entrants = numbers[len(existing) :].tolist()

    places: dict[int, int] = {}  # For each merged group, its cohort's place in the roster.
    for number, place in zip(of_existing, joinable, strict=True):
        places.setdefault(number, place)
    missing = [number for number in range(len(merged)) if number not in places]
    taken_names = [cohort.name for cohort in roster.cohorts]
    new_cohorts = named(reading, [merged[number] for number in missing], taken_names)
    for number, cohort in zip(missing, new_cohorts, strict=True):
        place = roster.add(replace(cohort, retirement_period=now.number) if money_back_has_begun(cohort) else cohort)
        pool.labels[place] = merged[number].label
        places[number] = place
    return np.array([places[number] for number in of_entrants], np.int64)


def _group(label: str, cohort: Cohort) -> Group:
    """Return a cohort of the pool as a group, with as much of its kind as merging looks at."""
    life = NamedLife(cohort.entry_year - cohort.birth_year, "", "", "")
    return Group(label, CohortKind(life, cohort.entry_year, cohort.retirement_age, None), cohort)
