"""What a pool is priced by: the scenario at its start, and the changes of tables, interest and costs after it."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

import numpy as np

from ledger.model.periods import cohort_of
from simulator.drivers.operation.doubts import Doubts
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.stored_tables import drop_tables, reading_with, tables_by_name
from simulator.errors import InputError
from simulator.inputs.checks import doubtful_rates
from simulator.inputs.document import Document, plain
from simulator.inputs.files import Origin, shown
from simulator.inputs.load import load_scenario
from simulator.inputs.members.cohorts import build_blocks
from simulator.inputs.members.grouping import merge
from simulator.inputs.members.membership import build_members, set_years_of_open_fund
from simulator.inputs.members.names import refuse_near_names
from simulator.inputs.members.rows import open_members
from simulator.inputs.reading import Reading
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality import SHIPPED, Table
from simulator.scenario import Cohort, Scenario
from simulator.scenario.model import Costs, Spouse
from simulator.settlement import terms_of

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario
_Life = TypeVar("_Life", Cohort, Spouse)
_CHANGEABLE = ("tables.", "costs.", "pool.interest.", "pool.sexes.")
_SOURCES = ("file", "soa", "table", "q", "makeham", "gompertz", "mix")
_SHIPPED_SEXES = {"male": "de-male", "female": "de-female", "diverse": "de-unisex"}
_UNUSED = {
    "pool.history": "an operated pool is told each period's events, so [pool] history is not read.",
    "longevity": "nothing is drawn in an operated pool, so [longevity] has no effect. Set a new table when it is due.",
    "stress": "an operated pool is told each period's return and deaths, so [[stress]] has no effect.",
    "market.paths": "an operated pool is told each period's return, so [market] paths is not read.",
    "market.backtest": "an operated pool is told each period's return, so [market] backtest is not read.",
}


def first_assumptions(source: Source, changes: Mapping[str, object]) -> tuple[Scenario, dict[str, Any], list[str]]:
    """Return the scenario without what only a simulation needs, its tables as stored, and its cohorts' labels."""
    document = source.document if isinstance(source, Scenario) else Document.of(source)
    if document is None:
        raise InputError("an operated pool needs a scenario that was loaded from keys. Give a file or a dict.")
    unused = [key for key in _UNUSED if document.changed(changes).has(key.split("."))]
    scenario = load_scenario(source, changes={**changes, **dict.fromkeys(unused)})
    document = scenario.document or document

    # The members are built a second time, on tables that are stored.
    stored_tables: dict[str, Any] = {}
    reading = reading_with(document, stored_tables, list(_files(document.keys)))
    set_years_of_open_fund(reading)
    blocks = build_blocks(reading)
    membership = build_members(reading, blocks)
    file_rows = membership.file_rows
    if file_rows:
        listed_singly = np.count_nonzero(file_rows.count == 1)
        refuse_near_names(file_rows.columns, file_rows.names, membership.members.names[listed_singly:])
        file_rows.columns.check()
    for name in reading.keys.tables:
        with suppress(InputError):  # a table that nobody uses is no fault until an entrant does
            reading.tables.get(name)
    groups = merge(reading, file_rows.groups)[0] if file_rows else []
    labels = [group.label for group in groups] + [block.cohort.name for block in blocks]

    notes = list(scenario.notes) + [_UNUSED[key] for key in unused]
    if scenario.market.inflation is not None:
        notes.append("prices follow the scenario's inflation, unless a settlement is given the period's own.")
    members = replace(scenario.members, cohort=membership.members.cohort)
    scenario = replace(scenario, cohorts=membership.cohorts, members=members, notes=tuple(notes))
    return scenario, stored_tables, labels


def first_doubts(scenario: Scenario) -> Doubts:
    """Return what the scenario's members file is warned of."""
    reading = reading_with(scenario.document, {})
    source = reading.keys.pool.members
    return Doubts() if source is None else Doubts.of(open_members(source, reading.folder))


def present_keys(pool: OpenPool) -> Document:
    """Return the scenario's keys as they have been amended. Paths start in the working folder."""
    return Document(pool.bookkeeper.scenario.settings, Origin("the pool's settings"), Path())


def amend(pool: OpenPool, changes: Mapping[str, object]) -> list[str]:
    """Change keys from the coming opening on, and return the warnings."""
    bookkeeper = pool.bookkeeper
    changes = plain(changes)
    _check_changeable(pool, changes)
    old_tables = tables_by_name(pool.stored_tables)
    old_settings = reading_with(present_keys(pool), {}).keys.tables
    shipped = _shipped_tables_spelled_out(bookkeeper.scenario.settings, changes)
    document = present_keys(pool).changed(shipped).changed(changes)
    new_files = list(_files([{key.rpartition(".")[2]: value} for key, value in changes.items()]))
    reading = reading_with(document, pool.stored_tables, new_files)

    changed = _changed_tables(old_settings, reading.keys.tables, new_files)
    drop_tables(pool.stored_tables, changed)
    to_rebuild = sorted(changed & {*old_tables, *reading.keys.tables})
    successors = {old_tables.get(name): reading.tables.get(name) for name in to_rebuild}

    warnings = list(doubtful_rates(reading))
    warnings += [note for table in successors.values() for note in table.notes]
    used = _tables_in_use(pool)
    if changed and used.isdisjoint(successors):
        in_use = ", ".join(name for name, table in old_tables.items() if table in used)
        warnings.append(f"no member is on a table that was changed. The tables in use are {in_use}.")

    cohorts = tuple(_cohorts_on_new_tables(pool, successors))
    _check_interest(reading, cohorts)
    scenario = _amended(bookkeeper.scenario, reading, cohorts)
    bookkeeper.rebase(scenario, terms_of(scenario, bookkeeper.terms.manifest))
    return warnings


def _check_changeable(pool: OpenPool, changes: Mapping[str, object]) -> None:
    """Refuse a key that cannot change once the pool has started."""
    for key in changes:
        if key and not f"{key}.".startswith(_CHANGEABLE):
            raise InputError(
                f"{key:.100} is fixed for good. --set may change pool.interest, costs.KEY, pool.sexes and tables.NAME, "
                f"where the pool's tables are {', '.join(tables_by_name(pool.stored_tables))}."
            )


def _tables_of(life: Cohort | Spouse) -> list[Table]:
    return [life.best_estimate, life.pricing, life.actual]


def _tables_in_use(pool: OpenPool) -> set[Table]:
    used: set[Table] = set()
    for cohort in pool.bookkeeper.roster.cohorts:
        used.update(_tables_of(cohort))
        if cohort.spouse:
            used.update(_tables_of(cohort.spouse))
    return used


def _amended(scenario: Scenario, reading: Reading, cohorts: tuple[Cohort, ...]) -> Scenario:
    """Return the scenario with these cohorts, and with the interest, costs and settings that were read."""
    keys = reading.keys
    sections = without_folders(keys.model_dump(mode="json", exclude_none=True, include={"pool", "costs", "tables"}))
    return replace(
        scenario,
        interest=keys.pool.interest,
        costs=Costs(**dict(keys.costs)),
        cohorts=cohorts,
        settings={**scenario.settings, **sections},
    )


def without_folders(value: Any, key: str = "") -> Any:
    """Return keys with each file named without its folders, which are nobody else's business."""
    if isinstance(value, dict):
        return {inner: without_folders(item, inner) for inner, item in value.items()}
    names_a_file = key.rpartition(".")[2] == "file" and isinstance(value, str)
    return PureWindowsPath(value).name if names_a_file else value


def _files(keys: Any) -> Iterator[str]:
    """Yield every file that some keys name, at any depth."""
    if isinstance(keys, Mapping):
        for key, value in keys.items():
            if str(key).lower() == "file" and isinstance(value, str):
                yield value
            else:
                yield from _files(value)
    elif isinstance(keys, list):
        for inner in keys:
            yield from _files(inner)


def _shipped_tables_spelled_out(settings: Mapping[str, Any], changes: Mapping[str, object]) -> dict[str, object]:
    """Spell out the shipped tables, so that a change to one of them has something to start from."""
    paths = [key.split(".") for key in changes if key.startswith("tables.")]
    spelled_out: dict[str, object] = {}
    if paths and not settings["tables"] and "sexes" not in settings["pool"]:
        spelled_out["pool.sexes"] = _SHIPPED_SEXES
    sourced = {path[1] for path in paths if len(path) == 2 or path[2] in _SOURCES}
    for name in {path[1] for path in paths}.intersection(SHIPPED) - sourced - settings["tables"].keys():
        spelled_out[f"tables.{name}.table"] = name
    return spelled_out


def _changed_tables(old: Mapping[str, TableSettings], new: Mapping[str, TableSettings], files: list[str]) -> set[str]:
    """Return the names whose keys or files have changed, and those of the tables that are made from them."""
    changed = {name for name in {*old, *new} if old.get(name) != new.get(name)}
    changed |= {name for name, table in new.items() if not set(files).isdisjoint(_files(table.model_dump()))}
    for _ in new:  # No chain of tables that are made from each other has more links than there are tables.
        changed |= {name for name, table in new.items() if not changed.isdisjoint([table.table, *(table.mix or ())])}
    return changed


def _cohorts_on_new_tables(pool: OpenPool, successors: Mapping[Table | None, Table]) -> Iterator[Cohort]:
    """Yield each cohort on its new tables. One that nobody is in keeps the old ones if the new do not cover it."""
    holdings = pool.bookkeeper.holdings
    year = pool.period.year
    members = holdings.present | pool.waiting
    occupied = set(cohort_of(np.union1d(holdings.account[members], holdings.destination[members])).tolist())
    for place, cohort in enumerate(pool.bookkeeper.roster.cohorts):
        try:
            spouse = cohort.spouse and _on_new_tables(cohort.spouse, successors, cohort.entry_year, year)
            moved = replace(_on_new_tables(cohort, successors, cohort.entry_year, year), spouse=spouse)
            if moved.retirement_age > moved.last_age:
                raise InputError("the table ends before its retirement age. Use a longer one.")
        except InputError as error:
            if place in occupied:
                raise InputError(f"the new table does not fit the cohort {shown(cohort.name)}: {error}") from None
            moved = cohort
        yield moved


def _on_new_tables(life: _Life, successors: Mapping[Table | None, Table], entry_year: int, year: int) -> _Life:
    """Return a life on the successors of its tables. Refuse one that lacks the age at entry or the present age."""
    old = _tables_of(life)
    new = [successors.get(table, table) for table in old]
    if new == old:
        return life
    for table in new:
        table.rates(entry_year - life.birth_year, life.birth_year)
        table.rates(max(year, entry_year) - life.birth_year, life.birth_year)
    best_estimate, pricing, actual = new
    last_age = min(table.last_age for table in new)
    return replace(life, best_estimate=best_estimate, pricing=pricing, actual=actual, last_age=last_age)


def _check_interest(reading: Reading, cohorts: tuple[Cohort, ...]) -> None:
    """Refuse an interest at which money back has no price, or that the safety threshold does not allow."""
    keys = reading.keys
    if any(cohort.money_back for cohort in cohorts) and (1 + keys.pool.interest) * (1 - keys.costs.assets) <= 1:
        raise InputError("money back has no price unless the interest after costs is positive. Set a higher interest.")
    threshold = keys.corridor.safety_threshold if keys.corridor else None
    if threshold is not None and threshold < 2 * keys.pool.interest:
        raise InputError(
            f"by PFAV § 35 (4) the safety threshold of {threshold:g} is at least twice the interest. "
            f"Set an interest of {threshold / 2:g} or less."
        )
