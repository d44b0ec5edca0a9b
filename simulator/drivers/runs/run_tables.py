"""Writes a run's CSV files as the periods go by."""

import csv
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

from ledger.formats.descriptions import NEWEST
from ledger.model.records import Terms
from simulator.drivers.engine import SimulatedPeriod
from simulator.drivers.runs.deletion import DeletionEffect
from simulator.drivers.runs.event_log import EventLog
from simulator.drivers.runs.premiums import PremiumGrowth
from simulator.drivers.settled_period import SettledPeriod, table_headers
from simulator.events import PeriodEvents
from simulator.output.results import DELETION, EVENTS, PREMIUMS
from simulator.scenario import Scenario


class RunTables:
    """A run's open CSV files. They are closed with the stack `files`."""

    def __init__(self, folder: Path, scenario: Scenario, terms: Terms, files: ExitStack) -> None:
        self._folder = folder
        self._files = files
        self._period_tables = {name: self.new(name, columns) for name, columns in table_headers(terms, NEWEST).items()}
        self._event_log = EventLog(files.enter_context((folder / EVENTS).open("wb")), scenario)
        self._events_of_year: list[PeriodEvents] = []
        self._yearly_tables: list[tuple[_Table, PremiumGrowth | DeletionEffect]] = []
        if scenario.dynamics:
            premiums = self.new(PREMIUMS, PremiumGrowth.columns)
            self._yearly_tables.append((premiums, PremiumGrowth(scenario, scenario.dynamics)))
        if scenario.health:
            deletion = self.new(DELETION, DeletionEffect.columns)
            self._yearly_tables.append((deletion, DeletionEffect(scenario.health)))

    def new(self, name: str, columns: Sequence[str]) -> "_Table":
        """Begin a CSV file with its header."""
        return _Table(self._folder / name, columns, self._files)

    def write(self, step: SimulatedPeriod, period: SettledPeriod) -> None:
        """Add a period's rows and, if it is the last of its year, the year's."""
        for name, rows in period.table_rows(NEWEST).items():
            self._period_tables[name].add(rows)
        self._events_of_year.append(step.events)
        for _, source in self._yearly_tables:
            source.take(step)
        if step.events.period.ends_year or step.events.last:
            self._write_year(step.events.period.year)

    def _write_year(self, year: int) -> None:
        self._event_log.write(self._events_of_year)
        self._events_of_year = []
        for table, source in self._yearly_tables:
            table.add([source.row(year)])


class _Table:
    def __init__(self, path: Path, columns: Sequence[str], files: ExitStack) -> None:
        self._writer = csv.writer(
            files.enter_context(path.open("w", encoding="utf-8", newline="")), lineterminator="\n"
        )
        self._writer.writerow(columns)

    def add(self, rows: Iterable[Iterable[object]]) -> None:
        """Append rows to the file."""
        self._writer.writerows(rows)
