"""The tables that a scenario can name: its own, the shipped ones and the Society of Actuaries'."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from simulator import portable
from simulator.errors import InputError
from simulator.inputs.files import nearest
from simulator.inputs.tables.settings import SOA_NAME, ShiftSettings, TableSettings, TrendSettings
from simulator.inputs.tables.sources import Sources
from simulator.mortality.derived import Mixed, Scaled, Shifted
from simulator.mortality.german import SHIPPED, german_table
from simulator.mortality.table import DEFAULT_LAST_AGE, OLDEST, Table
from simulator.mortality.tail import closed
from simulator.mortality.trends import Trend, with_trend

_DEEPEST = 20


class Tables:
    """Builds each table when it is first asked for, and keeps it."""

    def __init__(self, settings: Mapping[str, TableSettings], sources: Sources) -> None:
        self._settings = dict(settings)
        self._sources = sources
        self._built: dict[str, Table] = {}
        self._building: list[str] = []

    @property
    def names(self) -> tuple[str, ...]:
        """The scenario's own names, then the shipped ones."""
        return tuple(dict.fromkeys([*self._settings, *SHIPPED]))

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file of the user's that was read so far."""
        return self._sources.files

    def get(self, name: str) -> Table:
        """Return the table of that name. A scenario's own names come before the shipped ones."""
        if name in self._building:
            circle = " → ".join([*self._building[self._building.index(name) :], name])
            raise InputError(
                f"the tables are made from each other in a circle: {circle}. Give one a source of its own."
            )
        if len(self._building) > _DEEPEST:
            raise InputError(f"tables are made from each other more than {_DEEPEST} deep. Shorten the chain.")
        if name not in self._built:
            self._building.append(name)
            try:
                self._built[name] = self._named(name)
            finally:
                self._building.pop()
        return self._built[name]

    def build(self, settings: TableSettings) -> Table:
        """Return the table of settings that have no name. It is scaled first, then given its trend, then shifted."""
        table = self._base(settings)
        if settings.scale is not None:
            table = Scaled(**_derived_fields(table, f"times {settings.scale:g}"), factor=settings.scale)
        if isinstance(settings.select, tuple):
            table = Scaled(
                **_derived_fields(table, f"with select factors for {len(settings.select)} years"),
                select=settings.select,
            )
        if settings.trend is not None:
            table = with_trend(table, self._trend(settings.trend), settings.trend.base_year)
        if settings.age_shift is not None:
            table = self._shifted(table, settings.age_shift)
        if settings.last_age is not None:
            table = _ending_at(table, settings.last_age)
        return table

    def _named(self, name: str) -> Table:
        """Build the table of a name: the scenario's own, a shipped one, or soa:NUMBER."""
        if name in self._settings:
            try:
                return self.build(self._settings[name])
            except InputError as error:
                raise InputError(f"tables.{name}: {error}") from None
        if name in SHIPPED:
            return german_table(name)
        if published := SOA_NAME.fullmatch(name):
            return self.build(TableSettings(soa=int(published[1])))
        close = nearest(name, self.names)
        remedy = f"Did you mean {close!r}?" if close else f"The tables are {', '.join(self.names)} and soa:NUMBER."
        raise InputError(f"there is no table {name!r}. {remedy}")

    def _base(self, settings: TableSettings) -> Table:
        """Return the table that the settings start from, before any scale, trend or shift."""
        last_age = settings.last_age
        if last_age is not None and settings.age_shift is not None:
            last_age = None  # it is the life's age that closes the table, not the shifted one
        if settings.table is not None:
            return self.get(settings.table)
        if settings.mix is not None:
            return self._mixed(settings.mix, settings.at_age)
        if settings.q is not None:
            return closed(settings.q, settings.first_age or 0, last_age, "a list of rates")
        if law := settings.base_law():
            last_age = DEFAULT_LAST_AGE if last_age is None else last_age
            source = f"Makeham's law {law.a:g} + {law.b:g}·{law.c:g}^age"
            if settings.gompertz is not None:
                source = f"Gompertz's law, mode {settings.gompertz.mode:g}, dispersion {settings.gompertz.dispersion:g}"
            return closed([*law.q(np.arange(last_age)).tolist(), 1.0], 0, last_age, source)
        return self._sources.table(settings, last_age)

    def _mixed(self, shares: Mapping[str, float], at_age: int | None) -> Table:
        """Return a mix of tables, whose shares hold at one age or at every age."""
        parts = {name: self.get(name) for name, share in shares.items() if share > 0}
        first_age = max(part.first_age for part in parts.values())
        common_end = min(part.last_age for part in parts.values())
        if first_age > common_end:
            raise InputError("the tables of the mix have no age in common. Mix tables whose ages overlap.")
        if at_age is not None and not first_age <= at_age <= common_end:
            raise InputError(
                f"at_age is {at_age}, but the mixed tables share only the ages {first_age} to {common_end}."
            )
        listed = " and ".join(f"{shares[name]:g} of {name}" for name in parts)
        return Mixed(
            source=f"a mix of {listed} at {'every age' if at_age is None else f'age {at_age}'}",
            first_age=first_age,
            last_age=max(part.last_age for part in parts.values()),
            notes=tuple(dict.fromkeys(note for part in parts.values() for note in part.notes)),
            generational=any(part.generational for part in parts.values()),
            parts=tuple(parts.values()),
            weights=tuple(shares[name] / math.fsum(shares.values()) for name in parts),
            at_age=at_age,
        )

    def _trend(self, settings: TrendSettings) -> Trend:
        if settings.rate is None:
            return self._sources.trend(settings)
        fall = -float(portable.log1p(-settings.rate)) if settings.improvement else settings.rate
        return Trend(np.array([[fall]]), f"{settings.rate:g} a year")

    def _shifted(self, table: Table, shift: int | ShiftSettings) -> Table:
        if isinstance(shift, int):
            first_year = None
            shifts = [shift]
            change = f"with ages shifted by {shift:+d}"
        else:
            first_year, shifts, origin = self._sources.shifts(shift)
            change = f"with ages shifted by year of birth ({origin})"
        if table.last_age < min(shifts):
            raise InputError(f"the age shift leads past the table's last age, {table.last_age}. Lower it.")
        fields = _derived_fields(
            table,
            change,
            first_age=max(table.first_age - max(shifts), 0),
            last_age=min(table.last_age - min(shifts), OLDEST),
            generational=table.generational or first_year is not None,
        )
        return Shifted(**fields, shifts=tuple(shifts), first_birth_year=first_year)


def _ending_at(table: Table, last_age: int) -> Table:
    """Return the table closed at an age. If it ends sooner, it only gets a note."""
    if last_age < table.first_age:
        raise InputError(f"last_age is {last_age}, below the first age, {table.first_age}. Raise it.")
    if last_age == table.last_age:
        return table
    if last_age > table.last_age:
        note = f"nobody outlives age {table.last_age}, so the table ends there and not at {last_age}"
        return replace(table, notes=(*table.notes, note))
    return Scaled(**_derived_fields(table, f"closed at age {last_age}", last_age=last_age))


def _derived_fields(base: Table, change: str, **fields: object) -> dict[str, Any]:
    """Return the fields of a table that is derived from `base`. They are the base's, unless `fields` has others."""
    inherited = {
        "base": base,
        "source": f"{base.source}, {change}",
        "first_age": base.first_age,
        "last_age": base.last_age,
        "notes": base.notes,
        "generational": base.generational,
    }
    return inherited | fields


def load_tables(settings: Mapping[str, TableSettings], folder: Path) -> Tables:
    """Return the tables of a scenario whose paths are relative to `folder`.

    No file is read until its table is asked for.
    """
    return Tables(settings, Sources(folder))
