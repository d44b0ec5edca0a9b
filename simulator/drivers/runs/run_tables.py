"""Writes a run's CSV files as the periods go by."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from ledger.figures import Directory
from ledger.folder import COHORTS, POOL
from ledger.formats.codec.figures import COHORT_COLUMNS, cohort_rows, pool_columns, pool_row
from ledger.model.pension_changes import PensionChange
from ledger.model.records import ONE, Terms
from simulator.drivers.engine import SimulatedPeriod
from simulator.drivers.runs.deletion import DeletionEffect
from simulator.drivers.runs.event_log import EventLog
from simulator.drivers.runs.premiums import PremiumGrowth
from simulator.events import PeriodEvents
from simulator.output.results import DELETION, EVENTS, PREMIUMS
from simulator.scenario import Scenario


class RunTables:
    def __init__(self, folder: Path, scenario: Scenario, terms: Terms, files: ExitStack) -> None:
        self._folder, self._files, self._prices = folder, files, ONE
        self._cohorts = self.new(COHORTS, COHORT_COLUMNS)
        self._pool = self.new(POOL, pool_columns(terms))
        self._log = EventLog(files.enter_context((folder / EVENTS).open("wb")), scenario)
        self._year: list[PeriodEvents] = []
        self._yearly: list[tuple[_Table, PremiumGrowth | DeletionEffect]] = []
        if scenario.dynamics:
            self._yearly.append((self.new(PREMIUMS, PremiumGrowth.columns), PremiumGrowth(scenario, scenario.dynamics)))
        if scenario.health:
            self._yearly.append((self.new(DELETION, DeletionEffect.columns), DeletionEffect(scenario.health)))

    def new(self, name: str, columns: Sequence[str]) -> "_Table":
        return _Table(self._folder / name, columns, self._files)

    def write(self, step: SimulatedPeriod, directory: Directory, changes: Mapping[int, PensionChange]) -> None:
        books = step.settlement.books
        self._cohorts.add(cohort_rows(books, directory, changes, self._prices))
        self._pool.add([pool_row(books, self._prices)])
        self._prices = books.outcome.prices
        self._year.append(step.events)
        for _, source in self._yearly:
            source.take(step)
        if books.period.ends_year or step.events.last:
            self._log.write(self._year)
            self._year = []
            for table, source in self._yearly:
                table.add([source.row(books.period.year)])


class _Table:
    def __init__(self, path: Path, columns: Sequence[str], files: ExitStack) -> None:
        self._writer = csv.writer(
            files.enter_context(path.open("w", encoding="utf-8", newline="")), lineterminator="\n"
        )
        self._writer.writerow(columns)

    def add(self, rows: Iterable[Iterable[object]]) -> None:
        self._writer.writerows(rows)
