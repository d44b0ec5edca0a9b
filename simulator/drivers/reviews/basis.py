"""The latest basis of a folder, as a pool that can be amended, with its tables by name."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ledger.manifest import Manifest
from simulator.drivers.operation.assumptions import present_keys
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.stored_tables import name_table, reading_with, tables_by_name
from simulator.errors import InputError
from simulator.mortality import SHIPPED, Table
from simulator.scenario import Scenario
from simulator.scenario.stored import SCENARIO_FILE, restored, stored
from simulator.settlement import terms_of


def latest_basis(folder: Path, manifest: Manifest) -> OpenPool | None:
    """Return an open pool as it stands, and otherwise a pool without members. Format 1 has stored no basis."""
    if manifest.format == 1:
        return None
    files = Folder(folder)
    if manifest.operated and manifest.ledger and not manifest.ledger.closed:
        return OpenPool.restored(files.state(manifest)["standing"])
    file = folder / SCENARIO_FILE
    if manifest.operated:
        file = folder / max(name for name in manifest.signed_files if name.startswith("basis-"))
    try:
        data = json.loads(file.read_bytes())
        added = [cohort for each in manifest.declarations for cohort in each.content.get("cohorts", ())]
        if missing := len(manifest.cohorts) - len(data["cohorts"]):
            data["cohorts"] += added[-missing:]
        scenario, stored_tables = restored(data)
    except (FileNotFoundError, LookupError, TypeError, ValueError):
        raise InputError(f"{file} is missing or damaged. Restore it from a backup.") from None
    pool = OpenPool.of(scenario, terms_of(scenario), stored_tables, labels=[])
    if not manifest.operated:
        _name_tables(pool)
    return pool


def table_names(pool: OpenPool) -> list[str]:
    """Return for each cohort the name of its best-estimate table or, where that is not known, its source."""
    names = {table: name for name, table in tables_by_name(pool.stored_tables).items()}
    return [names.get(cohort.best_estimate, cohort.best_estimate.source) for cohort in pool.bookkeeper.roster.cohorts]


def _name_tables(pool: OpenPool) -> None:
    """Find the names of a run's tables, which it stores without them, by building each named table again."""
    scenario = pool.bookkeeper.scenario
    lives = [life for cohort in scenario.cohorts for life in (cohort, cohort.spouse) if life]
    unnamed = list(dict.fromkeys(table for life in lives for table in (life.best_estimate, life.pricing)))
    reading = reading_with(present_keys(pool), {})
    settings = reading.keys.tables
    for name in dict.fromkeys([*settings, *SHIPPED]):
        found = []
        with suppress(InputError):
            content = _content(scenario, reading.tables.get(name))
            found = [table for table in unnamed if _content(scenario, table) == content][:1]
        file = settings[name].file if name in settings else None
        if not found and file and [other.file for other in settings.values()].count(file) == 1:
            found = [table for table in unnamed if file in table.source]  # The file itself is not at hand.
        if len(found) == 1:
            name_table(pool.stored_tables, name, found[0])
            unnamed.remove(found[0])


def _content(scenario: Scenario, table: Table) -> Any:
    """Return a table as plain data, which is equal for equal tables."""
    return stored(replace(scenario, cohorts=()), {"": table})["tables"]
