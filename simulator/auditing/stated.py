"""Builds a scenario again from the keys that a folder states. It opens no file that they name."""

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
from simulator.scenario import History, Market, Scenario
from simulator.scenario.limits import MAX_NAME

ROLES = ("best_estimate", "pricing", "actual")
UNKNOWN_HISTORY = History(np.empty(0), np.empty(0, np.int64), np.empty(0, np.int8))


class NeedsFile(Exception):
    """A table comes from a file, or from a package that is not installed. Its argument names that source."""


class _NoFiles(Sources):
    def _series(self, settings: FileSettings, soa: int | None, axis: Any) -> Any:
        if soa is None:
            raise NeedsFile(settings.file)
        try:
            soa_file(soa)
        except InputError:
            raise NeedsFile(f"soa:{soa}") from None
        return super()._series(settings, soa, axis)


class StatedTables(Tables):
    """This version's own tables, with a kept one in place of each that needs a file."""

    def __init__(self, settings: Mapping[str, TableSettings]) -> None:
        super().__init__(settings, _NoFiles(Path()))
        self.stand_ins: dict[str, Table] = {}

    def get(self, name: str) -> Table:
        """In an operated pool, a table that takes the name of a shipped one may be made from it."""
        if name in SHIPPED and self._building[-1:] == [name]:
            return german_table(name)
        try:
            return super().get(name)
        except NeedsFile:
            if name not in self.stand_ins:
                raise
            return self.stand_ins[name]


def stated_keys(settings: Mapping[str, Any]) -> ScenarioKeys:
    """The checked keys, without the number of a study's path."""
    return check_settings({key: value for key, value in settings.items() if key != "path"}, ScenarioKeys, "scenario")


def stated_scenario(settings: Mapping[str, Any], kept: Scenario) -> tuple[Scenario, int]:
    """What the keys give, with what `kept` has of their files. Its cohorts and members are those of [[cohorts]] alone.

    Also returns the place of the first of these among the kept cohorts, as those of a members file come before.
    """
    keys = stated_keys(settings)
    tables, places = StatedTables(keys.tables), {cohort.name: place for place, cohort in enumerate(kept.cohorts)}
    without_file = keys.model_copy(update={"pool": keys.pool.model_copy(update={"members": None})})
    reading = Reading(without_file, Origin("scenario"), Path(), tables)
    for block in keys.cohorts:
        name = f"{block.name}-{block.entry_year or keys.start_year}" if block.repeat else block.name
        if name[:MAX_NAME] not in places:
            raise ValueError(f"no cohort {name}")
        cohort = kept.cohorts[places[name[:MAX_NAME]]]
        for life_keys, life in ((block, cohort), (block.spouse, cohort.spouse)):
            if life_keys and life:
                named = NamedLife.of(life_keys)
                for table, role in zip((named.table, named.pricing_table, named.actual_table), ROLES, strict=True):
                    tables.stand_ins.setdefault(reading.table_name(table), getattr(life, role))
    blocks = build_blocks(reading)
    membership, years = build_members(reading, blocks), keys.years or 0
    market = _market(reading, kept.market, years)
    reading.problems.check()
    history, document = UNKNOWN_HISTORY if keys.pool.history else None, Document(settings, reading.origin, Path())
    scenario = assemble(reading, document, membership.cohorts, membership.members, market, history, years)
    first = places[blocks[0].cohort.name[:MAX_NAME]] if blocks and keys.pool.members else 0
    return replace(scenario, personal=bool(keys.pool.members or history)), first


def nameable(tables: Tables, published: list[str]) -> tuple[list[Table], int]:
    """The tables that a members file could name, and the number of those besides that need a file."""
    built, lacking = [], 0
    for name in dict.fromkeys([*tables.names, *published]):
        try:
            with suppress(InputError):  # a faulty table is no fault while nobody is on it
                built.append(tables.get(name))
        except NeedsFile:
            lacking += 1
    return built, lacking


def _market(reading: Reading, kept: Market, years: int) -> Market:
    keys = reading.keys.market
    funds = keys.funds or {"market": keys}
    from_file = {name for name, fund in funds.items() if isinstance(fund.returns, FileOptions)}
    bare = {
        name: fund.model_copy(update={"returns": None}) if name in from_file else fund for name, fund in funds.items()
    }
    listed = keys.inflation if isinstance(keys.inflation, float | tuple) else None
    own: dict[str, Any] = {"funds": bare} if keys.funds else {"returns": bare["market"].returns}
    offline = keys.model_copy(update={**own, "inflation": listed, "resample": None})
    market = build_market(replace(reading, keys=reading.keys.model_copy(update={"market": offline})), years)
    if listed is None and (from_file or keys.resample or keys.inflation):
        market = replace(market, inflation=kept.inflation)
    if keys.resample:
        return replace(kept, inflation=market.inflation)
    with_files = (
        replace(fund, returns=used.returns or (), period_returns=used.period_returns)
        if fund.name in from_file
        else fund
        for fund, used in zip(market.funds, kept.funds, strict=True)
    )
    return replace(market, funds=tuple(with_files))
