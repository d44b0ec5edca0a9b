"""What a pool is priced by: the scenario at its start, and the changes of tables, interest and costs after it."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

import numpy as np

from ledger.model.periods import cohort_of
from simulator.drivers.operation.kept_tables import drop_tables, kept_tables, reading_with
from simulator.drivers.operation.state import OpenPool
from simulator.errors import InputError
from simulator.inputs.document import Document, plain
from simulator.inputs.files import Origin, shown
from simulator.inputs.load import _doubtful_rates as doubtful_rates
from simulator.inputs.load import load_scenario
from simulator.inputs.members.cohorts import build_blocks
from simulator.inputs.members.grouping import merge
from simulator.inputs.members.membership import build_members
from simulator.inputs.members.rows import refuse_near_names
from simulator.inputs.reading import Reading
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality import SHIPPED, Table
from simulator.scenario import Cohort, Scenario
from simulator.scenario.model import Costs, Spouse
from simulator.settlement import terms_of

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario
_Life = TypeVar("_Life", Cohort, Spouse)
_CHANGEABLE = ("tables.", "costs.", "pool.interest.", "pool.sexes.")
_ROLES = ("best_estimate", "pricing", "actual")
_SOURCES = ("file", "soa", "table", "q", "makeham", "gompertz", "mix")
_SHIPPED_SEXES = {"male": "de-male", "female": "de-female", "diverse": "de-unisex"}
_UNUSED = {
    "pool.history": "an operated pool is told each period's events, so [pool] history is not read.",
    "longevity": "nothing is drawn in an operated pool, so [longevity] has no effect. Set a new table when it is due.",
}


def first_basis(source: Source, changes: Mapping[str, object]) -> tuple[Scenario, dict[str, Any], list[str]]:
    """The scenario without what only a simulation needs, its tables as the pool keeps them, and its cohorts' labels."""
    document = source.document if isinstance(source, Scenario) else Document.of(source)
    if document is None:
        raise InputError("an operated pool needs a scenario that was loaded from keys. Give a file or a dict.")
    unused = [key for key in _UNUSED if document.changed(changes).has(key.split("."))]
    scenario = load_scenario(source, changes={**changes, **dict.fromkeys(unused)})
    document = scenario.document or document
    kept = dict[str, Any]()
    reading = reading_with(document, kept, list(_files(document.keys)))
    blocks = build_blocks(reading)
    membership = build_members(reading, blocks)
    if file_rows := membership.file_rows:
        listed_singly = np.count_nonzero(file_rows.count == 1)
        refuse_near_names(file_rows.columns, file_rows.names, membership.members.names[listed_singly:])
        file_rows.columns.check()
    for name in reading.keys.tables:
        with suppress(InputError):  # a table that nobody uses is no fault until an entrant does
            reading.tables.get(name)
    listed = merge(reading, membership.file_rows.groups)[0] if membership.file_rows else []
    notes = [*scenario.notes, *map(_UNUSED.__getitem__, unused)]
    if scenario.market.inflation is not None:
        notes.append("prices follow the scenario's inflation, unless a settlement is given the period's own.")
    members = replace(scenario.members, cohort=membership.members.cohort)
    scenario = replace(scenario, cohorts=membership.cohorts, members=members, notes=tuple(notes))
    return scenario, kept, [*(group.label for group in listed), *(block.cohort.name for block in blocks)]


def present_keys(standing: OpenPool) -> Document:
    """The scenario's keys as they have been amended. Paths start in the working folder."""
    return Document(standing.bookkeeper.scenario.settings, Origin("the pool's settings"), Path())


def amend(standing: OpenPool, changes: Mapping[str, object]) -> list[str]:
    """Change keys from the coming opening on. Returns the warnings."""
    pool = standing.bookkeeper
    changes = plain(changes)
    if fixed := next((key for key in changes if not f"{key}.".startswith(_CHANGEABLE)), None):
        raise InputError(
            f"{fixed:.100} is fixed for good. --set may change pool.interest, costs.KEY, pool.sexes and tables.NAME, "
            f"where the pool's tables are {', '.join(kept_tables(standing.stored_tables))}."
        )
    before = kept_tables(standing.stored_tables)
    earlier = reading_with(present_keys(standing), {}).keys.tables
    document = present_keys(standing).changed(_groundwork(pool.scenario.settings, changes)).changed(changes)
    new_files = list(_files({key.rpartition(".")[2]: value} for key, value in changes.items()))
    reading = reading_with(document, standing.stored_tables, new_files)
    changed = _changed_tables(earlier, reading.keys.tables, new_files)
    drop_tables(standing.stored_tables, changed)
    wanted = sorted(changed & {*before, *reading.keys.tables})
    successors = {before.get(name): reading.tables.get(name) for name in wanted}

    used = {getattr(life, role) for c in pool.roster.cohorts for life in (c, c.spouse) if life for role in _ROLES}
    warnings = [*doubtful_rates(reading), *(note for table in successors.values() for note in table.notes)]
    if changed and used.isdisjoint(successors):
        in_use = ", ".join(name for name, table in before.items() if table in used)
        warnings.append(f"no member is on a table that was changed. The tables in use are {in_use}.")
    keys = reading.keys
    cohorts = tuple(_cohorts(standing, successors))
    _check_interest(reading, cohorts)
    amended = without_folders(keys.model_dump(mode="json", exclude_none=True, include={"pool", "costs", "tables"}))
    scenario = replace(
        pool.scenario,
        interest=keys.pool.interest,
        costs=Costs(**dict(keys.costs)),
        cohorts=cohorts,
        settings={**pool.scenario.settings, **amended},
    )
    pool.rebase(scenario, terms_of(scenario, pool.terms.manifest))
    return warnings


def without_folders(value: Any, key: str = "") -> Any:
    """Keys that name each file without its folders, which are nobody else's business."""
    if isinstance(value, dict):
        return {inner: without_folders(item, inner) for inner, item in value.items()}
    return PureWindowsPath(value).name if key.rpartition(".")[2] == "file" and isinstance(value, str) else value


def _files(keys: Any) -> Iterator[str]:
    """Every file that some keys name."""
    if isinstance(keys, Mapping):
        for key, value in keys.items():
            yield from [value] if str(key).lower() == "file" and isinstance(value, str) else _files(value)
    elif isinstance(keys, Iterator | list):
        for inner in keys:
            yield from _files(inner)


def _groundwork(settings: Mapping[str, Any], changes: Mapping[str, object]) -> dict[str, object]:
    """Spell out the shipped tables, so that a change to one of them has something to start from."""
    paths = [key.split(".") for key in changes if key.startswith("tables.")]
    ground: dict[str, object] = {}
    if paths and not settings["tables"] and "sexes" not in settings["pool"]:
        ground["pool.sexes"] = _SHIPPED_SEXES
    sourced = {path[1] for path in paths if len(path) == 2 or path[2] in _SOURCES}
    for name in {path[1] for path in paths}.intersection(SHIPPED) - sourced - settings["tables"].keys():
        ground[f"tables.{name}.table"] = name
    return ground


def _changed_tables(old: Mapping[str, TableSettings], new: Mapping[str, TableSettings], files: list[str]) -> set[str]:
    """The names whose keys or files have changed, and those of the tables that are made from them."""
    changed = {name for name in {*old, *new} if old.get(name) != new.get(name)}
    changed |= {name for name, table in new.items() if not set(files).isdisjoint(_files(table.model_dump()))}
    for _ in new:
        changed |= {name for name, table in new.items() if not changed.isdisjoint([table.table, *(table.mix or ())])}
    return changed


def _cohorts(standing: OpenPool, successors: Mapping[Table | None, Table]) -> Iterator[Cohort]:
    """Each cohort on its new tables. One that nobody is in keeps the old ones if the new do not cover it."""
    holdings = standing.bookkeeper.holdings
    year = standing.period.year
    members = holdings.present | standing.waiting
    occupied = set(cohort_of(np.union1d(holdings.account[members], holdings.destination[members])).tolist())
    for place, cohort in enumerate(standing.bookkeeper.roster.cohorts):
        try:
            spouse = cohort.spouse and _on(cohort.spouse, successors, cohort.entry_year, year)
            moved = replace(_on(cohort, successors, cohort.entry_year, year), spouse=spouse)
            if moved.retirement_age > moved.last_age:
                raise InputError("the table ends before its retirement age. Use a longer one.")
        except InputError as error:
            if place in occupied:
                raise InputError(f"the new table does not fit the cohort {shown(cohort.name)}: {error}") from None
            moved = cohort
        yield moved


def _on(life: _Life, successors: Mapping[Table | None, Table], entry_year: int, year: int) -> _Life:
    old = [getattr(life, role) for role in _ROLES]
    best_estimate, pricing, actual = new = [successors.get(table, table) for table in old]
    if new == old:
        return life
    for table in new:
        for age in (entry_year - life.birth_year, max(year, entry_year) - life.birth_year):
            table.rates(age, life.birth_year)
    last_age = min(table.last_age for table in new)
    return replace(life, best_estimate=best_estimate, pricing=pricing, actual=actual, last_age=last_age)


def _check_interest(reading: Reading, cohorts: tuple[Cohort, ...]) -> None:
    keys = reading.keys
    if any(cohort.money_back for cohort in cohorts) and (1 + keys.pool.interest) * (1 - keys.costs.assets) <= 1:
        raise InputError("money back has no price unless the interest after costs is positive. Set a higher interest.")
    if (
        keys.corridor
        and (threshold := keys.corridor.safety_threshold) is not None
        and threshold < 2 * keys.pool.interest
    ):
        raise InputError(
            f"by PFAV § 35 (4) the safety threshold of {threshold:g} is at least twice the interest. "
            f"Set an interest of {threshold / 2:g} or less."
        )
