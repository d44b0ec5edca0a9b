"""The tables of a run as DataFrames, each read when it is first asked for."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ledger.folder import COHORTS, POOL
from ledger.manifest import LedgerYear, Manifest
from simulator.output.results.format_one import completed
from simulator.output.results.reading import read_csv

if TYPE_CHECKING:
    import pandas as pd

EVENTS = "events.csv"
FAIRNESS = "fairness.csv"
DELETION = "deletion.csv"
PREMIUMS = "premiums.csv"
REPORT = "report.html"
_TEXT_COLUMNS = ("cohort", "class", "member", "event", "status")


class RunFolder:
    """The facts and tables of a run's folder. The public `Run` adds the summary."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder = folder
        self.name: str = manifest.name
        self.seed: int = manifest.seed
        self.head: str | None = manifest.head
        """The ledger's final hash, to be kept elsewhere for an audit. None without a ledger."""
        self.scenario: Mapping[str, Any] = manifest.scenario
        """The scenario's keys, with their defaults."""
        self.notes: tuple[str, ...] = tuple(manifest.notes)
        self.warnings: tuple[str, ...] = tuple(manifest.warnings)
        """Where the rule treats some member materially unfairly."""
        self.manifest = manifest
        """All of run.json. It is not part of the public interface."""

    def __repr__(self) -> str:
        return f"<Run {self.name!r} with seed {self.seed} in {str(self.folder)!r}>"

    def __fspath__(self) -> str:
        """Return the folder, so that a run can stand wherever its folder can."""
        return str(self.folder)

    @property
    def is_open(self) -> bool:
        """Whether it is an operated pool that has not been closed."""
        return self.manifest.ledger is not None and not self.manifest.ledger.closed

    @property
    def cohorts(self) -> pd.DataFrame:
        """A row for each period, cohort and class that has members."""
        return self._books[0]

    @property
    def pool(self) -> pd.DataFrame:
        """A row for each period."""
        return self._books[1]

    @cached_property
    def _books(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows of cohorts.csv and of pool.csv, with today's columns whatever the run's format."""
        cohorts = self._read(COHORTS)
        pool = self._read(POOL)
        if self.manifest.format == 1:
            return completed(cohorts, pool, self.scenario["pool"]["escalation"])
        return cohorts, pool

    @cached_property
    def events(self) -> pd.DataFrame:
        """Every event, in the order of time."""
        return self._read(EVENTS)

    @cached_property
    def fairness(self) -> pd.DataFrame | None:
        """The first year's expected gain of the kinds of member that the rule treats best and worst."""
        return self._optional(FAIRNESS)

    @cached_property
    def deletion(self) -> pd.DataFrame | None:
        """What deletion moved from the deleted to the healthy in each year. None without [health]."""
        return self._optional(DELETION)

    @cached_property
    def premiums(self) -> pd.DataFrame | None:
        """The savers' decisions and premiums in each year. None without [dynamics]."""
        return self._optional(PREMIUMS)

    @cached_property
    def ledger(self) -> pd.DataFrame | None:
        """Each period's register root, running hash, gas and transaction hashes. None without a ledger."""
        import pandas as pd

        if self.manifest.ledger is None:
            return None
        rows = [year.model_dump() for year in self.manifest.ledger.years]
        return pd.DataFrame(rows, columns=list(LedgerYear.model_fields))

    def _optional(self, name: str) -> pd.DataFrame | None:
        return self._read(name) if (self.folder / name).exists() else None

    def _read(self, name: str) -> pd.DataFrame:
        remedy = "`tontine audit` says what is damaged."
        return read_csv(self.folder / name, remedy, dtype=dict.fromkeys(_TEXT_COLUMNS, str), na_values=[""])
