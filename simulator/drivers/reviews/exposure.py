"""The lives and deaths of each account and period, with each death in the period in which it happened."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ledger.model.entries import Entry
from ledger.model.periods import HealthClass, Period, account_number
from ledger.text import to_cell
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.past import Past
from simulator.output.results.run_folder import RunFolder

_FIGURES = ["year", "age", "q", "alive", "deaths", "spouse_deaths", "estate", "expected_estate", "pensions"]


def exposure(results: RunFolder) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each settled period and account that is not at its last age, and notes on the counting."""
    manifest = results.manifest
    per_year = manifest.scenario["pool"].get("periods_per_year", 1)
    books = results.cohorts
    names = [cohort.name for cohort in manifest.cohorts]
    places = {to_cell(name): place for place, name in enumerate(names)}
    if not set(books.cohort) <= places.keys():
        places = {name: place for place, name in enumerate(names)}
    classes = books["class"].map({each.name.lower(): each.value for each in HealthClass})
    rows = books[_FIGURES].assign(
        serial=books.year * per_year + books.period - 1,
        account=account_number(np.array(books.cohort.map(places), np.int64), np.array(classes, np.int64)),
    )
    rows = rows.set_index(["serial", "account"])
    notes = list(_correct(rows, results, per_year)) if manifest.operated and len(rows) else []
    if books.couples.any():
        notes.append("a couple counts as the member's life, and a spouse on their own table once they are widowed.")
    if spouses := rows.spouse_deaths.sum():
        notes.append(f"spouses who died in a couple count by capital only, on the member's table: {spouses:,}.")
    rows = rows[rows.q < 1].reset_index()
    return rows.assign(expected=rows.alive * rows.q), notes


def _correct(rows: pd.DataFrame, results: RunFolder, per_year: int) -> Iterator[str]:
    """Move the deaths that were reported late, and take out those that were reported in error. Yield notes."""
    past = Past(Folder(results.folder), results.manifest)
    if not past.books_all_facts:
        yield "format 2 keeps no dates, so a death that was reported late counts in the period of its report."
        return
    deaths: defaultdict[str, list[Entry]] = defaultdict(list)
    undone = 0
    for entry in sorted(past.all_changes(), key=lambda entry: entry.number):
        if entry.kind == "death":
            deaths[entry.member].append(entry)
        elif entry.kind == "reinstatement" and deaths[entry.member]:
            mistaken = deaths[entry.member].pop()
            _add(rows, "deaths", _booked_in(mistaken, per_year), mistaken.account, -1)
            undone += 1
    late = sum(_move_back(rows, death, per_year) for of_member in deaths.values() for death in of_member)
    if late:
        yield f"deaths that were reported late count by heads in the period of the death: {late:,}."
    if undone:
        yield f"deaths that a reinstatement has undone are not counted by heads: {undone:,}."


def _move_back(rows: pd.DataFrame, death: Entry, per_year: int) -> bool:
    """Count a late report in the period of the death, and the life in no period after it. Say whether it was late."""
    booked = _booked_in(death, per_year)
    year, month = divmod(death.date // 100, 100)
    died = Period(year, ((month or 12) - 1) * per_year // 12 + 1, per_year).serial
    if not death.date or died >= booked or (died, death.account) not in rows.index:
        return False
    _add(rows, "deaths", booked, death.account, -1)
    _add(rows, "deaths", died, death.account, 1)
    for serial in range(died + 1, booked + 1):
        _add(rows, "alive", serial, death.account, -1)
    return True


def _booked_in(entry: Entry, per_year: int) -> int:
    return Period(entry.year, entry.period, per_year).serial


def _add(rows: pd.DataFrame, column: str, serial: int, account: int, number: int) -> None:
    """Add to one cell, if the account has a row in that period."""
    if (serial, account) in rows.index:
        cell: Any = ((serial, account), column)
        rows.loc[cell] += number
