"""Reads a file of past decisions on the premium increase."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.errors import InputError
from simulator.inputs.facts.rows import EVENTS, WORDS
from simulator.inputs.files import ABSENT, Columns, FileOptions, file_options, fold, read_columns, shown
from simulator.scenario import Event
from simulator.valuation.logistic import Decisions

File = str | os.PathLike[str] | Mapping[str, Any]
"""A path, or the keys of a tabular file: `file`, and the options that say how to read it."""
CONTRACT_YEAR = "contract_year"
_WORDS = {"member": WORDS["member"], "year": WORDS["year"], "event": ("decision", *WORDS["event"]), "refusals": ()}
_CONTRACT_YEAR_WORDS = ("policy year", "Vertragsjahr", "Versicherungsjahr")
_DECISIONS = (Event.ACCEPT, Event.DECLINE)


class DecisionsFileError(InputError):
    """A fault in the file itself, which one of the file's options may mend."""


def column_meant(name: str) -> str:
    """Return our name for a column that has one, such as `contract_year` for "Policy year", or else the name."""
    words = _WORDS | {CONTRACT_YEAR: _CONTRACT_YEAR_WORDS}
    return next((own for own, others in words.items() if fold(name) in map(fold, (own, *others))), name)


def read_decisions(file: File, groups: Sequence[str], numbers: Sequence[str], complete: bool) -> Decisions:
    """Read `groups` as text and `numbers` as numbers. With `complete`, no decision may leave one of them empty."""
    if not isinstance(file, str | os.PathLike | Mapping):
        raise InputError(
            f"past decisions come in a file, not a {type(file).__name__}. Give a path, such as events.csv."
        )
    try:
        return _read(file_options(file), groups, numbers, complete)
    except InputError as error:
        raise DecisionsFileError(str(error)) from None


def _read(options: FileOptions, groups: Sequence[str], numbers: Sequence[str], complete: bool) -> Decisions:
    sources = {name: column_meant(name) for name in (*groups, *numbers)}
    words = {name: _CONTRACT_YEAR_WORDS if name == CONTRACT_YEAR else () for name in sources.values()} | _WORDS
    required = ["member", "year", "event", *(name for name in sources.values() if name != CONTRACT_YEAR)]
    columns = read_columns(options, words, required, numeric=[sources[name] for name in numbers])
    events = columns.choice("event", EVENTS, required=True)
    decided = np.isin(events, _DECISIONS)
    rows = np.flatnonzero(decided).tolist()
    refusals = _refusals(columns, events)
    if Event.ACCEPT not in events:
        remedy = "List every decision, and silence as accept."
        raise InputError(f"{options.file} has no event accept, so there is nothing to estimate. {remedy}")

    notes = [] if "refusals" in columns else ["each member's first listed decision is taken to follow no refusal"]
    texts = {}
    values = {}
    if CONTRACT_YEAR in words and CONTRACT_YEAR not in columns:
        years = _contract_years(columns, events, rows)
        texts[CONTRACT_YEAR] = list(map(str, years))
        values[CONTRACT_YEAR] = np.array(years, dtype=np.float64)
        notes.append("contract years are counted from each member's entry, whose year is contract year 1")
    for name, source in sources.items():
        if source in columns:
            cells = columns.text(source)
            texts[source] = [cells[row] for row in rows]
            if name in numbers:
                values[source] = columns.numbers(source)[rows]
            if complete:
                _refuse_gaps(columns, source, decided)
    columns.check()
    return Decisions(
        accepted=events[rows] == Event.ACCEPT,
        refusals=refusals[rows],
        groups={name: texts[sources[name]] for name in groups},
        numbers={name: values[sources[name]] for name in numbers},
        year_columns=[name for name, source in sources.items() if source == CONTRACT_YEAR],
        notes=[*columns.notes, *notes],
        warnings=columns.warnings,
    )


def _refuse_gaps(columns: Columns, name: str, decided: NDArray[np.bool_]) -> None:
    columns.refuse(decided & ~columns.filled(name), lambda _: f"{name} is empty, and the fit needs it. Fill it in.")


def _contract_years(columns: Columns, events: NDArray[np.int64], rows: list[int]) -> list[int]:
    """Return the contract year of the decisions in these rows, counted from the member's `entry`."""
    members = columns.text("member")
    years = columns.whole("year", 0, 9999).tolist()
    entered = {members[row]: years[row] for row in np.flatnonzero(events == Event.ENTRY).tolist()}
    for row in rows:
        if entered.get(members[row], years[row]) >= years[row]:
            raise InputError(
                f"{columns.place(row)}: the file has no column contract_year, and member {shown(members[row])} has no "
                "event entry in an earlier year to count from. Add one or the other."
            )
    return [years[row] - entered[members[row]] + 1 for row in rows]


def _refusals(columns: Columns, events: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the refusals in a row before each decision: as stated, or else counted from the member's earlier ones."""
    members = columns.text("member", required=True)
    years = columns.whole("year", 0, 9999, required=True).tolist()
    refusals = columns.whole("refusals", 0, 1000)
    columns.check()
    faults: dict[int, str] = {}
    latest: dict[str, tuple[int, int]] = {}  # each member's last year of a decision, and the refusals after it
    for row in sorted(np.flatnonzero(np.isin(events, _DECISIONS)).tolist(), key=years.__getitem__):
        member = members[row]
        year = years[row]
        stated = int(refusals[row])
        before, counted = latest.get(member, (None, 0))
        if before == year:
            faults[row] = f"member {shown(member)} decides twice in {year}. Remove one of the rows."
        elif before == year - 1 and stated not in (ABSENT, counted):
            faults[row] = f"refusals is {stated}, but the member's earlier rows make it {counted}. Correct one of them."
        elif before not in (None, year - 1) and stated == ABSENT:
            faults[row] = (
                f"member {shown(member)} has no decision in {year - 1}. List every decision, and silence as accept, "
                "or state the refusals before this one in a column refusals."
            )
        refusals[row] = counted if stated == ABSENT else stated
        refusals_after = 0 if events[row] == Event.ACCEPT else int(refusals[row]) + 1
        latest[member] = (year, refusals_after)
    columns.refuse(np.isin(np.arange(len(columns)), list(faults)), faults.__getitem__)
    columns.check()
    return refusals
