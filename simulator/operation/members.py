"""Reads the members file of a settlement: entrants, and savers' new premiums and retirement ages."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ledger.periods import Period, cohort_of
from simulator.errors import InputError
from simulator.files import ABSENT, Columns, FileOptions, file_options, fold, read_sheets, shown
from simulator.operation.basis import present_keys
from simulator.operation.kept_tables import reading_with
from simulator.operation.state import OpenPool
from simulator.scenario import Cohort, Members
from simulator.scenario.cohorts import CohortKind, NamedLife, check_size
from simulator.scenario.grouping import Group, merge, named
from simulator.scenario.limits import MAX_AGE
from simulator.scenario.lives import first_january
from simulator.scenario.member_rows import MemberRows, open_members, read_member_rows
from simulator.scenario.names import Names
from simulator.scenario.payments import read_capital, read_premiums
from simulator.scenario.reading import Reading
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
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def take_members(standing: OpenPool, source: FileOptions) -> MemberNews:
    """Enrol the file's new names, and apply what it says of the savers among the known ones."""
    reading = reading_with(present_keys(standing), standing.kept)
    source = _with_first_options(source, reading.keys.pool.members)
    known, new = (open_members(source, Path(), complete=False) for _ in range(2))
    names = known.text("member", required=True)
    numbers = standing.members.numbers(names)
    _refuse_near_names(standing, new, names, numbers < 0)
    known.keep(numbers >= 0)
    new.keep(numbers < 0)
    new_premiums = _change(standing, known, numbers[numbers >= 0])
    known.check()
    bought = pensions = NOBODY
    if len(new):
        bought, pensions = _enrol(standing, reading, read_member_rows(reading, new, (), standing.period.year))
    warnings = dict.fromkeys([*known.warnings, *reading.warnings])
    return MemberNews(new_premiums, bought, pensions, tuple(dict.fromkeys(reading.notes)), tuple(warnings))


def _with_first_options(source: FileOptions, first: FileOptions | None) -> FileOptions:
    """The options of the scenario's members file hold for later ones too, but for headings that these lack."""
    options: dict[str, Any] = first.model_dump(exclude_none=True, exclude=set(_OF_ONE_FILE)) if first else {}
    if options.keys() & {"columns", "where"}:
        sheets = read_sheets(Path(source.file), encoding=source.encoding or options.get("encoding"))
        texts = {fold(cell) for sheet in sheets for row in sheet.rows for cell in row if isinstance(cell, str)}

        def has(wanted: Any) -> bool:
            if type(wanted) is int and source.columns is None:
                raise InputError(
                    f"the scenario names its members' columns by number, and {source.file} may have another order. "
                    f"Say which they are, as in: {source.line(None, file=source.file, columns=options['columns'])}"
                )
            return all(map(has, wanted)) if isinstance(wanted, tuple) else not wanted or fold(str(wanted)) in texts

        options["columns"] = {name: wanted for name, wanted in options.get("columns", {}).items() if has(wanted)}
        options["where"] = {heading: values for heading, values in options.get("where", {}).items() if has(heading)}
    for key, value in source.model_dump(exclude_none=True).items():
        options[key] = {**options.get(key, {}), **value} if isinstance(value, Mapping) else value
    return file_options({key: value for key, value in options.items() if value != {}})


def _refuse_near_names(standing: OpenPool, columns: Columns, names: list[str], is_new: Flags) -> None:
    """A spreadsheet drops the zeros of 00008, and an event finds its member in any letter case."""

    def bare(name: str) -> str:
        return re.sub(r"(?<![0-9])0+(?=[0-9])", "", "".join(name.casefold().split()))

    known = {bare(name): name for name in standing.names} if is_new.any() else {}
    columns.refuse(
        is_new & np.array([bare(name) in known for name in names], bool),
        lambda row: (
            f"member {shown(names[row])} differs only in letter case, spaces or leading zeros from "
            f"{shown(known[bare(names[row])])}. Spell it alike, or give an entrant another name."
        ),
    )


def _change(standing: OpenPool, columns: Columns, members: Numbers) -> Numbers:
    """Apply new retirements and premiums. An empty cell changes nothing. Returns whose premium has changed."""
    pool, now, holdings = standing.pool, standing.period, standing.pool.holdings

    def refuse(rows: Flags, fault: str) -> None:
        columns.refuse(columns.sound & rows, lambda row: f"member {shown(standing.names[members[row]])} {fault}")

    refuse(~np.isin(np.arange(len(members)), np.unique(members, return_index=True)[1]), "stands twice. Remove one row.")
    refuse(
        ~holdings.present[members] & (standing.particulars.entry[members] < now.serial),
        "has left the pool. Remove the row or, to let them enter again, give them a new name.",
    )
    capital = np.where(columns.stated("capital"), read_capital(columns), 0)
    refuse(
        (capital > 0) & (capital != holdings.brought_in[members]),
        "is in the pool already, and only an entrant brings in capital. Leave it empty, or give an entrant a new name.",
    )
    cohorts = [pool.roster.cohorts[place] for place in cohort_of(holdings.destination[members]).tolist()]
    planned = np.array([cohort.first_pension(now.per_year).serial for cohort in cohorts], np.int64)
    saving = (planned >= now.serial) & ~holdings.widowed[members]
    wanted = _wanted_retirements(columns, cohorts, now.per_year)
    refuse(~saving & (wanted > now.serial), "draws a pension already, so it cannot begin later. Leave the cell empty.")
    last_years = np.array([cohort.last_year for cohort in cohorts], np.int64)
    refuse(wanted // now.per_year > last_years, "would retire after the table's last age. Correct it.")
    first_pension = np.where(saving & (wanted != ABSENT), np.maximum(wanted, now.serial), planned)
    premium = read_premiums(columns)
    changed = columns.stated("premium") & (premium != holdings.premium[members])
    refuse(
        changed & (premium > 0) & (first_pension <= now.serial),
        f"draws a pension in {now}, and so pays no premium. Leave it empty, or give a later retirement_age.",
    )
    if not columns.problems:
        for serial in np.unique(first_pension[first_pension != planned]).tolist():
            moving = members[(first_pension == serial) & (first_pension != planned)]
            pool.plan_retirement(moving, Period.from_serial(serial, now.per_year))
            standing.particulars.retirement[moving] = 0
        holdings.premium[members[changed]] = premium[changed].astype(object)
        holdings.has_premium[members[changed]] = premium[changed] > 0
    changed_premiums: Numbers = members[changed]
    return changed_premiums


def _wanted_retirements(columns: Columns, cohorts: list[Cohort], per_year: int) -> Numbers:
    """The period of each row's first pension, or `ABSENT`. As for an entrant, it is a January."""
    born = np.array([cohort.birth_year for cohort in cohorts], np.int64)
    year = np.where(columns.stated("retirement_age"), born + columns.whole("retirement_age", 0, MAX_AGE), ABSENT)
    days = columns.dates("retirement_date", coarse=True)
    year = np.where(columns.stated("retirement_date") & ~np.isnat(days), first_january(days), year)
    return np.where(year == ABSENT, ABSENT, year * per_year)


def _enrol(standing: OpenPool, reading: Reading, file_rows: MemberRows) -> tuple[Numbers, Numbers]:
    """Returns the entrants who have a pension in place of capital, and these pensions."""
    columns, now, scenario = file_rows.columns, standing.period, standing.pool.scenario
    entry_year = np.array([group.kind.entry_year for group in file_rows.groups], np.int64)[file_rows.group]
    columns.refuse(entry_year < now.year, lambda _: f"entry_year has passed. Leave it empty, to enter in {now}.")
    columns.refuse(
        (entry_year > now.year) & (file_rows.pension > 0),
        lambda _: (
            "a pension is priced only when the member enters. Keep the row for that opening, or give the capital."
        ),
    )
    columns.refuse(file_rows.death_year != ABSENT, lambda _: "an entrant has a date of death. Remove it, or the row.")
    if scenario.corridor:
        other = np.array([group.cohort.portfolio != scenario.cohorts[0].portfolio for group in file_rows.groups], bool)
        columns.refuse(
            other[file_rows.group], lambda _: "the corridor has one portfolio for all. Give that of the others."
        )
    single, several = np.flatnonzero(file_rows.count == 1), np.flatnonzero(file_rows.count > 1)
    rows = np.concatenate([single, np.repeat(several, file_rows.count[several])])
    names = Names(
        [file_rows.names[row] for row in single], [(file_rows.names[row], file_rows.count[row]) for row in several]
    )
    taken = rows[standing.members.numbers(list(names)) >= 0]
    columns.refuse(
        np.isin(np.arange(len(columns)), taken), lambda _: "its numbered names are taken. Give another name."
    )
    columns.check()

    places, first = _cohorts_for(standing, reading, file_rows.groups), len(standing.names)
    check_size(reading, first + len(rows), len(standing.pool.roster.cohorts), "pool", "members")
    cohort, year = places[file_rows.group[rows]].astype(np.int32), entry_year[rows].astype(np.int32)
    standing.enrol(Members(names, cohort, year, file_rows.capital[rows], file_rows.premium[rows]))
    bought = np.flatnonzero(file_rows.pension[rows])
    return first + bought, file_rows.pension[rows][bought]


def _cohorts_for(standing: OpenPool, reading: Reading, groups: list[Group]) -> Numbers:
    """The cohort of each kind of entrant: the one that they would have shared had they been listed at the start."""
    roster, now = standing.pool.roster, standing.period
    # Money back counts from an account's first pension, so nobody joins one whose pension has begun.
    open_to = [
        place
        for place in standing.labels
        if (cohort := roster.cohorts[place]).entry_year <= now.year
        and not (cohort.money_back and cohort.first_pension(now.per_year) < now)
    ]
    merged, number = merge(reading, [*(_group(standing.labels[p], roster.cohorts[p]) for p in open_to), *groups])
    places = dict(reversed([*zip(number.tolist(), open_to, strict=False)]))
    missing = [each for each in range(len(merged)) if each not in places]
    taken = [cohort.name for cohort in roster.cohorts]
    for each, cohort in zip(missing, named(reading, [merged[each] for each in missing], taken), strict=True):
        late = cohort.money_back and cohort.first_pension(now.per_year) < now
        places[each] = roster.add(replace(cohort, retirement_period=now.number) if late else cohort)
        standing.labels[places[each]] = merged[each].label
    return np.array([places[each] for each in number[len(open_to) :].tolist()], np.int64)


def _group(label: str, cohort: Cohort) -> Group:
    """A cohort of the pool, with as much of its kind as merging looks at."""
    life = NamedLife(cohort.entry_year - cohort.birth_year, "", "", "")
    return Group(label, CohortKind(life, cohort.entry_year, cohort.retirement_age, None), cohort)
