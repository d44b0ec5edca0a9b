"""From a file, an example's name or a dict to one checked Scenario."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from simulator.errors import InputError
from simulator.inputs.document import Document
from simulator.inputs.facts.history import read_history
from simulator.inputs.files import PER_CENT_FROM, check_settings, checked_whole, per_cent_doubt, shown, unknown_key
from simulator.inputs.insurer import build_insurer
from simulator.inputs.keys import CorridorKeys, ScenarioKeys, TablesKeys
from simulator.inputs.market.funds import build_market, check_portfolios
from simulator.inputs.members.cohorts import build_blocks, last_years
from simulator.inputs.members.membership import build_members, check_dated_deaths
from simulator.inputs.members.pensions import with_pensions_bought
from simulator.inputs.reading import Reading
from simulator.inputs.tables.catalogue import Tables, load_tables
from simulator.scenario.acceptance import Acceptance
from simulator.scenario.facts import History
from simulator.scenario.limits import MAX_AMOUNT, MAX_SEED, MAX_TOTAL, MAX_YEARS
from simulator.scenario.model import MONEY, Cohort, Corridor, Costs, Dynamics, Longevity, Market, Members, Scenario


def _checked_keys(document: Document) -> ScenarioKeys:
    given, origin = document.keys, document.origin
    if "horizon" in given and not {"pool", "cohorts"} & set(given):
        command = "bonus" if "classes" in given else "reserve"
        raise InputError(f"{origin.name} is the model of one contract, not a pool. Give it to `tontine {command}`.")
    keys = check_settings(given, ScenarioKeys, origin)
    if keys.pool.rule == "corridor":
        return keys.model_copy(update={"corridor": keys.corridor or CorridorKeys()})
    if keys.corridor is not None and "rule" not in keys.pool.model_fields_set:
        remedy = 'Set rule = "corridor" under [pool], or remove [corridor].'
        raise InputError(f"{origin.place('corridor')}: the rule is {keys.pool.rule}, which has no corridor. {remedy}")
    return keys


def _years(reading: Reading, cohorts: Sequence[Cohort]) -> int:
    """The years to run: as asked, but no more than anyone can live."""
    start = reading.keys.start_year
    longest = max(max(last_years(cohort)) for cohort in cohorts) - start + 1
    years = min(longest, reading.keys.years or longest)
    if years > MAX_YEARS:
        fault = f"the last member could live for {years} years from now, and a run has at most {MAX_YEARS}."
        reading.refuse(fault=f"{fault} Set years = {MAX_YEARS} or fewer at the top.")
    return years


def _check_money(reading: Reading, cohorts: Sequence[Cohort], members: Members, years: int) -> None:
    """Refuse amounts that would pass the limits if every premium were paid and every rise accepted."""
    end = reading.keys.start_year + years
    last_premium = np.array([min(cohort.retirement_year, end) for cohort in cohorts])
    savers = np.flatnonzero(members.premium)
    terms = np.maximum(last_premium[members.cohort[savers]] - members.entry_year[savers], 0)
    rises = (1 + (reading.keys.dynamics.rate if reading.keys.dynamics else 0.0)) ** np.arange(years)
    premiums = members.premium[savers] / MONEY
    highest = premiums * np.append(0, rises)[terms]
    total = members.capital.sum(dtype=np.float64) / MONEY + (premiums * np.append(0, np.cumsum(rises))[terms]).sum()
    if highest.max(initial=0) > MAX_AMOUNT:
        name = shown(members.names[savers[highest.argmax()]])
        fault = f"the premium of {name} could rise to {highest.max():.3g}, above the limit of {MAX_AMOUNT:,}."
        reading.refuse("dynamics", "rate", fault=f"{fault} Lower the rate.")
    elif total > MAX_TOTAL * (1 + 1e-12):
        fault = f"capital and premiums add up to {total:.3g}, above the limit of {MAX_TOTAL:,}."
        reading.refuse(fault=f"{fault} Count in a larger unit.")


def _check_corridor(reading: Reading, corridor: CorridorKeys, cohorts: Sequence[Cohort]) -> None:
    other = next((cohort for cohort in cohorts if cohort.portfolio != cohorts[0].portfolio), None)
    if other is not None:
        fault = f"the corridor has one fund for all, but {shown(cohorts[0].name)} and {shown(other.name)} differ"
        reading.refuse("pool", "rule", fault=f"{fault} in their portfolio. Give all the same, or change the rule.")
    threshold, least = corridor.safety_threshold, 2 * reading.keys.pool.interest
    if threshold is not None and threshold < least:
        law = "by PFAV § 35 (4) the threshold is at least twice the interest of the funding ratio"
        reading.refuse(
            "corridor", "safety_threshold", fault=f"{threshold:g} is too low: {law}. Choose {least:g} or more."
        )
    lives = [life for cohort in cohorts for life in (cohort, cohort.spouse) if life is not None]
    if any(life.pricing != life.best_estimate for life in lives):
        reading.warnings.append(
            "first pensions are priced on a pricing_table that is not the table of the funding ratio, but PFAV § 37 (1)"
            " lets only the interest differ. Remove pricing_table, and use [corridor] interest_margin for prudence."
        )


def _longevity(reading: Reading, years: int) -> Longevity | None:
    if (keys := reading.keys.longevity) is None:
        return None
    if keys.shocks is None:
        return Longevity(keys.volatility, None, keys.update)
    if len(keys.shocks) < years:
        reading.notes.append(
            f"[longevity] lists no shock from {reading.keys.start_year + len(keys.shocks)} on, so none comes."
        )
    return Longevity(0.0, (*keys.shocks, *[0.0] * years)[:years], keys.update)


def _without_folders(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {
        key: PureWindowsPath(item).name if key == "file" and isinstance(item, str) else _without_folders(item)
        for key, item in value.items()
    }


def _settings(keys: ScenarioKeys, market: Market, years: int) -> dict[str, Any]:
    settings: dict[str, Any] = _without_folders(keys.model_dump(mode="json", exclude_none=True)) | {"years": years}
    funds = settings["market"].get("funds", {"market": settings["market"]})
    for fund in () if market.past else market.funds:
        funds[fund.name]["expected_return"] = fund.expected_return
    if keys.market.funds:
        del settings["market"]["volatility"]
    return settings


def _doubtful_rates(reading: Reading) -> Iterator[str]:
    keys = reading.keys
    funds = {("market", "funds", name): fund for name, fund in (keys.market.funds or {}).items()}
    names = "pool", "market", "costs", "dynamics", "corridor", "annuity"
    sections = {(name,): getattr(keys, name) for name in names} | funds
    for place, section in sections.items():
        for key, least in PER_CENT_FROM.items():
            if isinstance(rate := getattr(section, key, None), float) and abs(rate) >= least:
                yield f"{reading.origin.place(*place, key)}: {per_cent_doubt(rate)}"


def _notes(reading: Reading, cohorts: Sequence[Cohort], members: Members, years: int) -> tuple[str, ...]:
    notes, last_year = reading.notes, reading.keys.start_year + years - 1
    if late := np.count_nonzero(members.entry_year > last_year):
        notes.append(f"the run ends with {last_year}; members who would enter later: {late:,}.")
    if reading.keys.dynamics is not None and not members.premium.any():
        notes.append("nobody pays a premium, so [dynamics] has no effect.")
    if reading.keys.pool.sexes is not None and reading.keys.pool.members is None:
        notes.append("there is no members file, so [pool] sexes has no effect.")
    if reading.keys.pool.surrender_rate and reading.keys.pool.history is not None:
        notes.append("nothing is drawn beside a history, so only the surrenders that it lists take place.")
    notes += _doubtful_rates(reading)
    lives = [life for cohort in cohorts for life in (cohort, cohort.spouse) if life is not None]
    tables = dict.fromkeys(table for life in lives for table in (life.best_estimate, life.pricing, life.actual))
    return tuple(dict.fromkeys([*notes, *(note for table in tables for note in table.notes)]))


def start_reading(document: Document) -> Reading:
    """A scenario's checked keys and its tables, with which files of members can be read."""
    given = _checked_keys(document)
    keys = given if given.pool.rule == "corridor" else given.model_copy(update={"corridor": None})
    reading = Reading(keys, document.origin, document.folder, load_tables(keys.tables, document.folder))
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
    history: History | None,
    years: int,
) -> Scenario:
    """The scenario of the keys and of the parts that may come from files. It reads no file itself."""
    keys, own = reading.keys, [] if document.path is None else [document.path]
    return Scenario(
        name="scenario" if document.path is None else document.path.stem,
        seed=keys.seed,
        start_year=keys.start_year,
        years=years,
        rule=keys.pool.rule,
        interest=keys.pool.interest,
        cohorts=cohorts,
        members=members,
        market=market,
        escalation=keys.pool.escalation,
        dividend=keys.pool.dividend,
        costs=Costs(**dict(keys.costs)),
        corridor=None if keys.corridor is None else Corridor(**dict(keys.corridor)),
        dynamics=None if keys.dynamics is None else Dynamics(keys.dynamics.rate, Acceptance.of(keys.dynamics.accept)),
        health=keys.health,
        history=history,
        periods_per_year=keys.pool.periods_per_year,
        adjust=keys.pool.adjust,
        surrender_rate=keys.pool.surrender_rate,
        longevity=_longevity(reading, years),
        personal=keys.pool.members is not None or history is not None,
        settings=_settings(keys, market, years),
        inputs=tuple(dict.fromkeys([*own, *reading.tables.files, *reading.files])),
        notes=_notes(reading, cohorts, members, years),
        warnings=tuple(dict.fromkeys(reading.warnings)),
        document=document,
    )


def _build(document: Document) -> Scenario:
    reading = start_reading(document)
    keys = reading.keys
    blocks = build_blocks(reading)
    reading.problems.check()
    membership = build_members(reading, blocks)
    cohorts, members = membership.cohorts, membership.members
    if not cohorts:
        source = keys.pool.members
        remedy = f"Add rows to {source.file}" if source else 'Add [[cohorts]], or members = "members.csv" under [pool]'
        raise InputError(f"{document.origin.name}: the pool has no members. {remedy}.")
    years = _years(reading, cohorts)
    if (first := int(members.entry_year.min())) >= keys.start_year + years:
        fault = f"the run ends with {keys.start_year + years - 1}, and nobody enters before {first}."
        reading.refuse("years", fault=f"{fault} Run more years, or set start_year = {first}.")
    if keys.corridor is not None:
        _check_corridor(reading, keys.corridor, cohorts)
    market = build_market(reading, years)
    insurer = build_insurer(reading, cohorts)
    reading.problems.check()
    history = None if keys.pool.history is None else read_history(reading, keys.pool.history, cohorts, members, years)
    check_dated_deaths(reading, membership, history, years)
    scenario = assemble(reading, document, cohorts, members, market, history, years)
    members = with_pensions_bought(scenario, membership)
    _check_money(reading, cohorts, members, years)
    reading.problems.check()
    return replace(scenario, members=members, annuity=insurer)


def _check_removals(document: Document, changes: Mapping[str, object]) -> None:
    """Refuse to remove a misspelt key, which no later check could see. One that the scenario has may always go."""
    for keys in (dotted.split(".") for dotted, value in changes.items() if value is None):
        path = [keys[0], "0", *keys[1:]] if keys[0] == "cohorts" and keys[1:] else keys
        if not document.has(keys) and (fault := unknown_key(ScenarioKeys, path)):
            raise InputError(fault)


def _build_changed(document: Document, changes: Mapping[str, object]) -> Scenario:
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


def load_scenario_tables(path: str | os.PathLike[str]) -> Tables:
    """The [tables] of a scenario file or example. Nothing else in it is checked or read."""
    document = Document.of(path)
    given = {key: value for key, value in document.keys.items() if key.lower() == "tables"}
    return load_tables(check_settings(given, TablesKeys, document.origin).tables, document.folder)
