"""An operated pool's tables, which are built once and then kept, so that their files may go."""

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
"""What the keys of `kept` begin with: those of a table by its name, and of what was read from a file."""
_APPLIED_LATER = {"scale", "trend", "age_shift", "last_age"}


def reading_with(document: Document, kept: dict[str, Any], new_files: Collection[str] = ()) -> Reading:
    """A scenario's checked keys with the tables in `kept`, to which those that are built from now on are added.

    Of the tables' files only `new_files` are read, and those that never were.
    """
    reading = start_reading(document)
    reading.tables = _KeptTables(reading.keys.tables, _KeptSources(document.folder, kept, new_files), kept)
    return reading


def kept_tables(kept: Mapping[str, Any]) -> dict[str, Table]:
    """The tables by name."""
    return {key.removeprefix(_NAMED): table for key, table in kept.items() if key.startswith(_NAMED)}


def drop_tables(kept: dict[str, Any], names: Collection[str]) -> None:
    """These will be built anew from their keys."""
    for name in names:
        kept.pop(_NAMED + name, None)


class _KeptTables(Tables):
    """Each name has a table of its own, even where it only stands for another, so that it can be changed alone."""

    def __init__(self, settings: Mapping[str, TableSettings], sources: Sources, kept: dict[str, Any]) -> None:
        super().__init__(settings, sources)
        self._kept = kept

    def get(self, name: str) -> Table:
        """A table that takes the name of a shipped one may be made from it."""
        if name in SHIPPED and self._building[-1:] == [name]:
            return german_table(name)
        if _NAMED + name not in self._kept:
            self._kept[_NAMED + name] = replace(super().get(name))
        table: Table = self._kept[_NAMED + name]
        return table


class _KeptSources(Sources):
    def __init__(self, folder: Path, kept: dict[str, Any], new_files: Collection[str]) -> None:
        super().__init__(folder)
        self._kept = kept
        self._new_files = new_files

    def table(self, settings: TableSettings, last_age: int | None) -> Table:
        read = super().table
        unscaled = settings.model_copy(update={"select": settings.select is True})
        table: Table = self._once(unscaled, f"table to {last_age}", lambda: read(settings, last_age))
        return table

    def trend(self, settings: TrendSettings) -> Trend:
        read = super().trend
        trend: Trend = self._once(settings.model_copy(update={"base_year": None}), "trend", lambda: read(settings))
        return trend

    def shifts(self, settings: ShiftSettings) -> tuple[int, list[int], str]:
        read = super().shifts
        first_year, shifts, origin = self._once(settings, "shifts", lambda: read(settings))
        return first_year, list(shifts), origin

    def _once(self, settings: FileSettings, what: str, read: Callable[[], Any]) -> Any:
        choice = settings.model_dump_json(exclude={"file", *_APPLIED_LATER}, exclude_defaults=True)
        key = f"{_READ}{PureWindowsPath(settings.file or '').name} as {what} by {choice}"
        # Until the pool has started, two files of one name may lie in different folders.
        if key not in self._kept or settings.file in self._new_files:
            self._kept[key] = read()
        return self._kept[key]
