"""Builds a scenario again from the keys in run.json. It opens no file that they name."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from simulator.errors import InputError
from simulator.inputs.document import Document
from simulator.inputs.files import FileOptions, Origin, check_settings
from simulator.inputs.keys import ScenarioKeys
from simulator.inputs.load import assemble
from simulator.inputs.market.funds import build_market
from simulator.inputs.members.cohorts import NamedLife, build_blocks
from simulator.inputs.members.membership import build_members
from simulator.inputs.reading import Reading
from simulator.inputs.tables import Sources
from simulator.inputs.tables.catalogue import Tables
from simulator.inputs.tables.published import soa_file
from simulator.inputs.tables.settings import FileSettings, TableSettings
from simulator.mortality import SHIPPED, Table
from simulator.mortality.german import german_table
from simulator.scenario import Cohort, Facts, Market, Scenario
from simulator.scenario.limits import MAX_NAME
from simulator.scenario.model import Spouse

ROLES = ("best_estimate", "pricing", "actual")
"""The fields of a life that hold a table."""
UNKNOWN_HISTORY = Facts(np.empty(0), np.empty(0, np.int64), np.empty(0, np.int8))
"""Stands for a history that the keys name, and that the folder does not have."""


class NeedsFile(Exception):
    """A table comes from a file, or from a package that is not installed. Its argument names that source."""


class _NoFiles(Sources):
    """Gives the published tables that are installed, and raises `NeedsFile` for any other source."""

    def _series(self, settings: FileSettings, soa: int | None, axis: Any) -> Any:
        if soa is None:
            raise NeedsFile(settings.file)
        try:
            soa_file(soa)
        except InputError:
            raise NeedsFile(f"soa:{soa}") from None
        return super()._series(settings, soa, axis)


class RebuiltTables(Tables):
    """This version's own tables, with a stored one in place of each that needs a file."""

    def __init__(self, settings: Mapping[str, TableSettings]) -> None:
        super().__init__(settings, _NoFiles(Path()))
        self.stand_ins: dict[str, Table] = {}

    def get(self, name: str) -> Table:
        """Return a table. In an operated pool, one that takes the name of a shipped table may be made from it."""
        if name in SHIPPED and self._building[-1:] == [name]:
            return german_table(name)
        try:
            return super().get(name)
        except NeedsFile:
            if name not in self.stand_ins:
                raise
            return self.stand_ins[name]


def checked_keys(settings: Mapping[str, Any]) -> ScenarioKeys:
    """Return the checked keys, without the number of a study's path."""
    without_path = {key: value for key, value in settings.items() if key != "path"}
    return check_settings(without_path, ScenarioKeys, "scenario")


def rebuild_scenario(settings: Mapping[str, Any], stored: Scenario) -> tuple[Scenario, int]:
    """Return what the keys give, with what the stored scenario has of their files.

    Its cohorts and members are those of [[cohorts]] alone. So this also returns the place of the first of these among
    the stored cohorts, as those of a members file come before.
    """
    keys = checked_keys(settings)
    tables = RebuiltTables(keys.tables)
    pool_without_file = keys.pool.model_copy(update={"members": None})
    reading = Reading(keys.model_copy(update={"pool": pool_without_file}), Origin("scenario"), Path(), tables)
    places = {cohort.name: place for place, cohort in enumerate(stored.cohorts)}
    for block in keys.cohorts:
        name = f"{block.name}-{block.entry_year or keys.start_year}" if block.repeat else block.name
        if name[:MAX_NAME] not in places:
            raise ValueError(f"no cohort {name}")
        cohort = stored.cohorts[places[name[:MAX_NAME]]]
        _offer_stand_ins(tables, reading, NamedLife.of(block), cohort)
        if block.spouse and cohort.spouse:
            _offer_stand_ins(tables, reading, NamedLife.of(block.spouse), cohort.spouse)

    blocks = build_blocks(reading)
    membership = build_members(reading, blocks)
    years = keys.years or 0
    market = _market(reading, stored.market, years)
    reading.problems.check()

    history = UNKNOWN_HISTORY if keys.pool.history else None
    document = Document(settings, reading.origin, Path())
    scenario = assemble(reading, document, membership.cohorts, membership.members, market, history, years)
    first_block = 0
    if blocks and keys.pool.members:
        first_block = places[blocks[0].cohort.name[:MAX_NAME]]
    return replace(scenario, personal=bool(keys.pool.members or history)), first_block


def _offer_stand_ins(tables: RebuiltTables, reading: Reading, named: NamedLife, life: Cohort | Spouse) -> None:
    """Let a stored life's tables stand in for those that its keys name, should these need a file."""
    tables.stand_ins.setdefault(reading.table_name(named.table), life.best_estimate)
    tables.stand_ins.setdefault(reading.table_name(named.pricing_table), life.pricing)
    tables.stand_ins.setdefault(reading.table_name(named.actual_table), life.actual)


def nameable(tables: Tables, published: list[str]) -> tuple[list[Table], int]:
    """Return the tables that a members file could name, and the number of those besides that need a file."""
    built = []
    lacking = 0
    for name in dict.fromkeys([*tables.names, *published]):
        try:
            with suppress(InputError):  # a faulty table is no fault while nobody is on it
                built.append(tables.get(name))
        except NeedsFile:
            lacking += 1
    return built, lacking


def _market(reading: Reading, stored: Market, years: int) -> Market:
    """Return the market of the keys, with the stored returns and inflation wherever the keys name a file."""
    keys = reading.keys.market
    funds = keys.funds or {"market": keys}
    from_file = {name for name, fund in funds.items() if isinstance(fund.returns, FileOptions)}
    listed_inflation = keys.inflation if isinstance(keys.inflation, float | tuple) else None

    without_files: dict[str, Any] = {"inflation": listed_inflation, **dict.fromkeys(keys.files_of_all_funds())}
    if keys.funds:
        without_files["funds"] = {
            name: fund.model_copy(update={"returns": None}) if name in from_file else fund
            for name, fund in keys.funds.items()
        }
    elif from_file:
        without_files["returns"] = None
    all_keys = reading.keys.model_copy(update={"market": keys.model_copy(update=without_files)})
    market = build_market(replace(reading, keys=all_keys), years)

    if listed_inflation is None and (from_file or keys.files_of_all_funds() or keys.inflation):
        market = replace(market, inflation=stored.inflation)
    if keys.files_of_all_funds():
        return replace(stored, inflation=market.inflation)
    with_files = []
    for fund, used in zip(market.funds, stored.funds, strict=True):
        if fund.name in from_file:
            with_files.append(replace(fund, returns=used.returns or (), period_returns=used.period_returns))
        else:
            with_files.append(fund)
    return replace(market, funds=tuple(with_files))
