"""Turns a file, an example's name or a dict into one checked `Scenario`. `_build` lists the steps."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

from simulator.errors import InputError
from simulator.inputs.acceptance import read_acceptance
from simulator.inputs.checks import check_corridor, check_first_entry, check_money, collect_notes
from simulator.inputs.document import Document
from simulator.inputs.facts.history import read_history
from simulator.inputs.files import check_settings, checked_whole, shown, unknown_key
from simulator.inputs.insurer import build_insurer
from simulator.inputs.keys import CorridorKeys, ScenarioKeys, TablesKeys
from simulator.inputs.market.funds import build_market, check_portfolios
from simulator.inputs.market.stress import read_stresses
from simulator.inputs.members.amended_file import check_amendments, read_amendments
from simulator.inputs.members.cohorts import build_blocks, last_years
from simulator.inputs.members.membership import build_members, check_dated_deaths, set_years_of_open_fund
from simulator.inputs.members.pensions import with_pensions_bought
from simulator.inputs.reading import Reading
from simulator.inputs.tables.catalogue import Tables, load_tables
from simulator.mortality import Health
from simulator.scenario.facts import Facts
from simulator.scenario.limits import MAX_SEED, MAX_YEARS
from simulator.scenario.model import Cohort, Corridor, Costs, Dynamics, Longevity, Market, Members, Scenario
from simulator.settlement.payouts import payout_choice


def _checked_keys(document: Document) -> ScenarioKeys:
    """Return the document's keys with their defaults, and refuse a file that is not a scenario."""
    given = document.keys
    origin = document.origin
    if "horizon" in given and not {"pool", "cohorts"} & set(given):
        command = "bonus" if "classes" in given else "reserve"
        raise InputError(f"{origin.name} is the model of one contract, not a pool. Give it to `tontine {command}`.")
    keys = check_settings(given, ScenarioKeys, origin)
    first = keys.first_period
    if first.number > first.per_year:
        fault = f"there is no period {first.number}, as periods_per_year is {first.per_year}."
        remedy = "Lower it or, to count in months, set periods_per_year = 12 under [pool]."
        raise InputError(f"{origin.place('start_period')}: {fault} {remedy}")
    if keys.health is not None and (keys.pool.spread or 1) > 1:
        fault = "spreading is priced for one class of lives, and [health] has two. Remove one of them."
        raise InputError(f"{origin.place('pool', 'spread')}: {fault}")
    if keys.pool.rule == "corridor":
        return keys.model_copy(update={"corridor": keys.corridor or CorridorKeys()})
    if keys.corridor is not None and "rule" not in keys.pool.model_fields_set:
        remedy = 'Set rule = "corridor" under [pool], or remove [corridor].'
        raise InputError(f"{origin.place('corridor')}: the rule is {keys.pool.rule}, which has no corridor. {remedy}")
    return keys


def years_to_run(reading: Reading, cohorts: Sequence[Cohort]) -> int:
    """Return the years to run: as asked, but no more than anyone can live."""
    start = reading.keys.start_year
    longest = max(max(last_years(cohort)) for cohort in cohorts) - start + 1
    years = min(longest, reading.keys.years or longest)
    if years > MAX_YEARS:
        fault = f"the last member could live for {years} years from now, and a run has at most {MAX_YEARS}."
        reading.refuse(fault=f"{fault} Set years = {MAX_YEARS} or fewer at the top.")
    return years


def _dynamics(keys: ScenarioKeys) -> Dynamics | None:
    if keys.dynamics is None:
        return None
    return Dynamics(keys.dynamics.rate, read_acceptance(keys.dynamics.accept))


def _longevity(reading: Reading, years: int) -> Longevity | None:
    """Return the steps in mortality. A list of shocks is cut, or filled with zeros, to the years of the run."""
    keys = reading.keys.longevity
    if keys is None:
        return None
    if keys.shocks is None:
        return Longevity(volatility=keys.volatility, shocks=None, update=keys.update)
    shocks = keys.shocks[:years]
    if len(shocks) < years:
        first_unlisted = reading.keys.start_year + len(shocks)
        reading.notes.append(f"[longevity] lists no shock from {first_unlisted} on, so none comes.")
        shocks += (0.0,) * (years - len(shocks))
    return Longevity(volatility=0.0, shocks=shocks, update=keys.update)


def _without_folders(value: Any) -> Any:
    """Return the settings with each file's bare name, so that no result shows a path of the user's machine."""
    if not isinstance(value, dict):
        return value
    return {
        key: PureWindowsPath(item).name if key == "file" and isinstance(item, str) else _without_folders(item)
        for key, item in value.items()
    }


def _settings(keys: ScenarioKeys, market: Market, years: int) -> dict[str, Any]:
    """Return the keys as a result records them, with the years and the expected returns that were worked out."""
    settings: dict[str, Any] = _without_folders(keys.model_dump(mode="json", exclude_none=True))
    settings["years"] = years
    funds = settings["market"].get("funds", {"market": settings["market"]})
    if not keys.market.files_of_all_funds():
        for fund in market.funds:
            funds[fund.name]["expected_return"] = fund.expected_return
    if keys.market.funds:
        del settings["market"]["volatility"]
    return settings


def start_reading(document: Document) -> Reading:
    """Return a scenario's checked keys and its tables, with which files of members can be read."""
    given = _checked_keys(document)
    keys = given if given.pool.rule == "corridor" else given.model_copy(update={"corridor": None})
    tables = load_tables(keys.tables, document.folder)
    reading = Reading(keys, document.origin, document.folder, tables, january_only=document.january_only)
    if given.corridor is not None and keys.corridor is None:
        reading.notes.append(f'[corridor] has no effect under the rule {keys.pool.rule}; it needs rule = "corridor".')
    if document.origin.assumed_encoding:
        reading.notes.append(f"{document.origin.name} was read as Windows-1252. If names look wrong, save it as UTF-8.")
    check_portfolios(reading)
    reading.problems.check()
    return reading


def assemble(
    reading: Reading,
    document: Document,
    cohorts: tuple[Cohort, ...],
    members: Members,
    market: Market,
    history: Facts | None,
    years: int,
) -> Scenario:
    """Return the scenario of the keys and of the parts that may come from files. It reads no file itself."""
    keys = reading.keys
    own_file = [] if document.path is None else [document.path]
    return Scenario(
        name="scenario" if document.path is None else document.path.stem,
        seed=keys.seed,
        start_year=keys.start_year,
        start_period=keys.first_period.number,
        years=years,
        rule=keys.pool.rule,
        interest=keys.pool.interest,
        cohorts=cohorts,
        members=members,
        market=market,
        escalation=keys.pool.escalation,
        dividend=keys.pool.dividend,
        payout=payout_choice(dict(keys.pool)),
        costs=Costs(**dict(keys.costs)),
        corridor=None if keys.corridor is None else Corridor(**dict(keys.corridor)),
        dynamics=_dynamics(keys),
        health=None if keys.health is None else Health(**dict(keys.health)),
        history=history,
        periods_per_year=keys.pool.periods_per_year,
        adjust=keys.pool.adjust,
        premiums=keys.pool.premiums or "scheduled",
        retire=keys.pool.retire or "january",
        salary_growth=keys.pool.salary_growth or 0.0,
        surrender_rate=keys.pool.surrender_rate,
        longevity=_longevity(reading, years),
        stress=read_stresses(reading, market, years),
        personal=keys.pool.members is not None or history is not None,
        settings=_settings(keys, market, years),
        inputs=tuple(dict.fromkeys([*own_file, *reading.tables.files, *reading.files])),
        notes=collect_notes(reading, cohorts, members, years),
        warnings=tuple(dict.fromkeys(reading.warnings)),
        document=document,
    )


def _build(document: Document) -> Scenario:
    """Read and check the document and its files. Each stage reports all its problems before the next begins."""
    reading = start_reading(document)
    set_years_of_open_fund(reading)
    keys = reading.keys
    blocks = build_blocks(reading)
    reading.problems.check()

    membership = build_members(reading, blocks)
    cohorts = membership.cohorts
    members = membership.members
    if not cohorts:
        source = keys.pool.members
        remedy = f"Add rows to {source.file}" if source else 'Add [[cohorts]], or members = "members.csv" under [pool]'
        raise InputError(f"{document.origin.name}: the pool has no members. {remedy}.")

    amendments = read_amendments(reading, cohorts, members)
    cohorts = amendments.cohorts
    years = years_to_run(reading, cohorts)
    check_first_entry(reading, members, years)
    if keys.corridor is not None:
        check_corridor(reading, keys.corridor, cohorts)
    market = build_market(reading, years)
    insurer = build_insurer(reading, cohorts)
    reading.problems.check()

    history = None
    if keys.pool.history is not None:
        history = read_history(reading, keys.pool.history, cohorts, members, years, amended=amendments.targets)
        check_amendments(history, cohorts, members, keys.pool.periods_per_year)
    check_dated_deaths(reading, membership, history, years)

    # A running pension has a price only in a whole scenario, so the capital that buys it comes last.
    scenario = assemble(reading, document, cohorts, members, market, history, years)
    members = with_pensions_bought(scenario, membership)
    check_money(reading, cohorts, members, years)
    reading.problems.check()
    return replace(scenario, members=members, annuity=insurer)


def _check_removals(document: Document, changes: Mapping[str, object]) -> None:
    """Refuse to remove a misspelt key, which no later check could see. One that the scenario has may always go."""
    removed = [dotted.split(".") for dotted, value in changes.items() if value is None]
    for keys in removed:
        is_key_of_blocks = keys[0] == "cohorts" and len(keys) > 1
        path = ["cohorts", "0", *keys[1:]] if is_key_of_blocks else keys
        if not document.has(keys) and (fault := unknown_key(ScenarioKeys, path)):
            raise InputError(fault)


def _build_changed(document: Document, changes: Mapping[str, object]) -> Scenario:
    """Build the scenario with these changes, and name them in any message."""
    try:
        _check_removals(document, changes)
        return _build(document.changed(changes))
    except InputError as error:
        listed = ", ".join(f"{key} = {shown(value)}" for key, value in changes.items())
        raise InputError(f"with {listed}: {error}") from None


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any] | Scenario = "default",
    *,
    seed: int | None = None,
    changes: Mapping[str, object] | None = None,
) -> Scenario:
    """Read and check a scenario: a TOML file, the name of a shipped example, or a dict of the same keys.

    Paths in a dict start in the working folder. `changes` sets dotted keys before the check, as in
    `{"pool.rule": "overlay"}`; a key under `cohorts` is set in every block, and None removes a key.
    A `Scenario` is returned as it is or, with `changes`, read again from its keys and files.
    """
    if seed is not None:
        seed = checked_whole(seed, "the seed", 0, MAX_SEED)
    if not isinstance(source, Scenario):
        document = Document.of(source)
        scenario = _build_changed(document, changes) if changes else _build(document)
    elif not changes:
        scenario = source
    elif source.document is None:
        raise InputError(f"{source.name} was not loaded from keys, so it takes no changes. Use dataclasses.replace.")
    else:
        scenario = _build_changed(source.document.changed({"seed": source.seed}), changes)
    return scenario if seed is None else replace(scenario, seed=seed, settings={**scenario.settings, "seed": seed})


def with_january_pensions(
    source: str | os.PathLike[str] | Mapping[str, Any] | Scenario, changes: Mapping[str, object] | None = None
) -> Scenario:
    """Load a scenario as it was read for a pool of format 2, in which a `retirement_date` waits for January."""
    if not isinstance(source, Scenario):
        document = Document.of(source)
    elif source.document is None or all(cohort.retirement_period == 1 for cohort in source.cohorts):
        return load_scenario(source, changes=changes)
    else:
        document = source.document.changed({"seed": source.seed})
    document = replace(document, january_only=True)
    return _build_changed(document, changes) if changes else _build(document)


def load_scenario_tables(path: str | os.PathLike[str]) -> Tables:
    """Return the [tables] of a scenario file or example. Nothing else in it is checked or read."""
    document = Document.of(path)
    given = {key: value for key, value in document.keys.items() if key.lower() == "tables"}
    return load_tables(check_settings(given, TablesKeys, document.origin).tables, document.folder)
