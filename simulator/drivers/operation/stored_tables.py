"""An operated pool's tables, which are built once and then stored, so that their files may go."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from simulator.inputs.document import Document
from simulator.inputs.load import start_reading
from simulator.inputs.reading import Reading
from simulator.inputs.tables import Sources
from simulator.inputs.tables.catalogue import Tables
from simulator.inputs.tables.settings import FileSettings, ShiftSettings, TableSettings, TrendSettings
from simulator.mortality import SHIPPED, Table
from simulator.mortality.german import german_table
from simulator.mortality.trends import Trend

_NAMED = "table "
_READ = "file "
"""What the keys of `stored` begin with: those of a table by its name, and of what was read from a file."""
_APPLIED_LATER = {"scale", "trend", "age_shift", "last_age"}


def reading_with(document: Document, stored: dict[str, Any], new_files: Collection[str] = ()) -> Reading:
    """Return a scenario's checked keys with the tables in `stored`, to which any that is built later is added.

    Of the tables' files only `new_files` are read, and those that never were.
    """
    reading = start_reading(document)
    reading.tables = _StoredTables(reading.keys.tables, _StoredSources(document.folder, stored, new_files), stored)
    return reading


def tables_by_name(stored: Mapping[str, Any]) -> dict[str, Table]:
    """Return the stored tables by name."""
    return {key.removeprefix(_NAMED): table for key, table in stored.items() if key.startswith(_NAMED)}


def name_table(stored: dict[str, Any], name: str, table: Table) -> None:
    """Store a table under a name."""
    stored[_NAMED + name] = table


def drop_tables(stored: dict[str, Any], names: Collection[str]) -> None:
    """Forget these tables, so that they are built anew from their keys."""
    for name in names:
        stored.pop(_NAMED + name, None)


class _StoredTables(Tables):
    """Each name has a table of its own, even where it only stands for another, so that it can be changed alone."""

    def __init__(self, settings: Mapping[str, TableSettings], sources: Sources, stored: dict[str, Any]) -> None:
        super().__init__(settings, sources)
        self._stored = stored

    def get(self, name: str) -> Table:
        """Return a table, and store it. One that takes the name of a shipped table may be made from that."""
        if name in SHIPPED and self._building[-1:] == [name]:
            return german_table(name)
        if _NAMED + name not in self._stored:
            self._stored[_NAMED + name] = replace(super().get(name))
        table: Table = self._stored[_NAMED + name]
        return table


class _StoredSources(Sources):
    """The tables' files. Each is read once, and answered from what is stored after that."""

    def __init__(self, folder: Path, stored: dict[str, Any], new_files: Collection[str]) -> None:
        super().__init__(folder)
        self._stored = stored
        self._new_files = new_files

    def table(self, settings: TableSettings, last_age: int | None) -> Table:
        """Return a file's rates, before any scale, trend or shift of ages."""
        read = super().table
        unscaled = settings.model_copy(update={"select": settings.select is True})
        table: Table = self._once(unscaled, f"table to {last_age}", lambda: read(settings, last_age))
        return table

    def trend(self, settings: TrendSettings) -> Trend:
        """Return a file's trend of mortality."""
        read = super().trend
        trend: Trend = self._once(settings.model_copy(update={"base_year": None}), "trend", lambda: read(settings))
        return trend

    def shifts(self, settings: ShiftSettings) -> tuple[int, list[int], str]:
        """Return a file's shifts of ages, with their first year of birth and their origin."""
        read = super().shifts
        first_year, shifts, origin = self._once(settings, "shifts", lambda: read(settings))
        return first_year, list(shifts), origin

    def _once(self, settings: FileSettings, what: str, read: Callable[[], Any]) -> Any:
        """Return what is stored for this file and these options. Call `read` if nothing is, or the file is new."""
        choice = settings.model_dump_json(exclude={"file", *_APPLIED_LATER}, exclude_defaults=True)
        key = f"{_READ}{PureWindowsPath(settings.file or '').name} as {what} by {choice}"
        # Until the pool has started, two files of one name may lie in different folders.
        if key not in self._stored or settings.file in self._new_files:
            self._stored[key] = read()
        return self._stored[key]
