"""A scenario's settings, tables and cohorts as plain JSON data, so that it outlives the files it was read from.

Floats survive exactly. A table is stored as what it is made of, so it still has the rates of a generation that nobody
belongs to yet. A stored scenario must open for ever, so its names come from `schema`, and not from the classes.
"""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simulator.errors import InputError
from simulator.mortality import Health, Table
from simulator.scenario.model import Cohort, Members, Scenario
from simulator.scenario.names import Names
from simulator.scenario.schema import HEALTH, KINDS, SCENARIO, Record

_KIND_OF = {record.of: kind for kind, record in KINDS.items()}
SCENARIO_FILE = "basis.json"
"""The file in which a run stores its scenario."""
NO_MEMBERS = Members(
    names=Names(),
    cohort=np.zeros(0, np.int32),
    entry_year=np.zeros(0, np.int32),
    capital=np.zeros(0, np.int64),
    premium=np.zeros(0, np.int64),
)


def stored(scenario: Scenario, extras: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Return, as plain data, all of a scenario but its members, its history and where it came from.

    `extras` are further tables or trends by name. Each table stands once, and is referred to by its place.
    """
    packer = _Packer()
    data = {"extras": {name: packer.pack(value) for name, value in (extras or {}).items()}}
    data |= packer.fields(SCENARIO, scenario)
    return {**data, "settings": dict(scenario.settings), "tables": packer.tables}


def stored_run(scenario: Scenario, cohorts: Sequence[Cohort]) -> str:
    """Return the text of a run's `SCENARIO_FILE`, with all the cohorts that the run has come to have.

    Draws go by a member's place in the members file. So `order` lists, for each stretch of like members, their cohort,
    their year of entry and their number. It is left out beside health records, which the seed and a member's place
    would give away after an erasure.
    """
    data = stored(replace(scenario, name="", cohorts=tuple(cohorts)))
    if scenario.personal and scenario.history is None and scenario.health is None:
        data["order"] = _order(scenario.members)
    return json.dumps(data, separators=(",", ":"), allow_nan=False) + "\n"


def _order(members: Members) -> list[list[int]]:
    """Return three lists, with the cohort, the year of entry and the size of each stretch of like members."""
    columns = np.array([members.cohort, members.entry_year])
    differs_from_last = np.diff(columns, prepend=-1).any(axis=0)
    starts = np.flatnonzero(differs_from_last)
    cohorts, entry_years = columns[:, starts].tolist()
    sizes = np.diff(starts, append=len(members)).tolist()
    return [cohorts, entry_years, sizes]


def restored(data: Mapping[str, Any], members: Members = NO_MEMBERS) -> tuple[Scenario, dict[str, Any]]:
    """Return the scenario and the extras that `stored` was given. Raise ValueError where the data has another shape."""
    try:
        tables: list[Table] = []
        for table in data["tables"]:
            tables.append(_unpacked(table, tables))
        own = {key: data[key] for key in data.keys() - {"settings", "tables", "extras", "order"}}
        extras = {name: _unpacked(value, tables) for name, value in data["extras"].items()}
        scenario = Scenario(**_arguments(SCENARIO, own, tables), members=members, settings=data["settings"])
        return scenario, extras
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"it is no stored scenario ({error!r:.100})") from None


class _Packer:
    """Turns values into plain data, and collects the tables that they refer to."""

    def __init__(self) -> None:
        self.tables: list[Any] = []
        self._places: dict[Table, int] = {}

    def pack(self, value: Any) -> Any:
        """Return a value as plain data. `_unpacked` undoes this."""
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, Table):
            if value not in self._places:
                self.tables.append(self._record(value))
                self._places[value] = len(self.tables) - 1
            return {"table": self._places[value]}
        if isinstance(value, tuple | list):
            return list(map(self.pack, value))
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, np.ndarray):
            return {"grid": [[None if math.isnan(rate) else rate for rate in row] for row in value.tolist()]}
        if isinstance(value, Mapping):
            return {"pairs": self.pack(list(value.items()))}
        if isinstance(value, InputError):
            return {"fault": str(value)}
        if isinstance(value, Health):
            return {"health": self.fields(HEALTH, value)}
        return self._record(value)

    def fields(self, record: Record, value: Any) -> dict[str, Any]:
        """Return the attributes that the record lists, under their stored names."""
        fields = {name: self.pack(getattr(value, attribute)) for name, attribute in record.attributes.items()}
        for name in record.optional.split():
            if fields[name] == self.pack(getattr(record.of, record.attributes[name])):
                del fields[name]
        return fields

    def _record(self, value: Any) -> dict[str, Any]:
        kind = _KIND_OF[type(value)]
        return {"kind": kind, **self.fields(KINDS[kind], value)}


def _arguments(record: Record, data: Mapping[Any, Any], tables: list[Table]) -> dict[str, Any]:
    """Return the keywords that make a record's object from its stored fields. Raise KeyError on an unknown name."""
    attributes = record.attributes
    return {attributes[name]: _unpacked(value, tables) for name, value in data.items()}


def _unpacked(value: Any, tables: list[Table]) -> Any:
    """Return the value that `_Packer.pack` made this plain data of."""
    match value:
        case list():
            return tuple(_unpacked(item, tables) for item in value)
        case {"kind": kind, **own}:
            return KINDS[kind].of(**_arguments(KINDS[kind], own, tables))
        case {"table": place}:
            return tables[place]
        case {"grid": rows}:
            return np.array(rows, np.float64)
        case {"pairs": pairs}:
            return dict(_unpacked(pairs, tables))
        case {"fault": message}:
            return InputError(message)
        case {"health": keys}:
            return Health(**_arguments(HEALTH, keys, tables))
    return value
