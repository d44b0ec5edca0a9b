"""What the steps of loading one scenario share."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from simulator.errors import InputError
from simulator.inputs.files import Columns, Origin, Problems
from simulator.inputs.keys import ScenarioKeys
from simulator.inputs.tables.catalogue import Tables
from simulator.mortality import Table


class Fault(ValueError):
    """Something wrong with one key of a cohort, which may stand in a block or in a row of the members file."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@dataclass
class Reading:
    """The checked keys, and the problems, notes and files that loading has met so far."""

    keys: ScenarioKeys
    origin: Origin
    folder: Path
    tables: Tables
    problems: Problems = field(default_factory=Problems)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    now: Period | None = None
    """The opening for which a pool that is already running reads a file."""
    january_only: bool = False
    """Whether a `retirement_date` means the first January from then on, as in pools of format 2."""

    def entry_openings(self, entry_year: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the serial number of the period in which the entrants of each year enter."""
        earliest = self.now or self.keys.first_period
        return np.maximum(entry_year * earliest.per_year, earliest.serial)

    def refuse(self, *keys: str | int, fault: str) -> None:
        """Note a fault at a key of the scenario."""
        self.problems.add(f"{self.origin.place(*keys)}: {fault}", self.origin.line(*keys))

    def finish(self, columns: Columns) -> None:
        """Raise a file's faults, or take over its notes and warnings."""
        columns.check()
        self.notes += columns.notes
        self.warnings += columns.warnings
        self.files.append(columns.path)

    def table_name(self, name: str) -> str:
        """Return the name as the scenario spells it, where only the letter case differs."""
        alike = [known for known in self.tables.names if known.casefold() == name.casefold()]
        return alike[0] if len(alike) == 1 else name

    def table(self, key: str, name: str) -> Table:
        """Return the table that a cohort's key names. A table that is defined but faulty ends the loading."""
        name = name if name in self.keys.tables else self.table_name(name)
        try:
            return self.tables.get(name)
        except InputError as error:
            if name not in self.keys.tables:
                message = str(error)
                looks_like_file = "." in name and name.isprintable()
                if looks_like_file:
                    message += f' Name a file under [tables], as in own = {{ file = "{name}" }}.'
                raise Fault(key, message) from None
            self.refuse("tables", name, fault=str(error).removeprefix(f"tables.{name}: "))
            raise self.problems.error() from None
