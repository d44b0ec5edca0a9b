"""Holds the stored scenario against the keys in run.json, and against the auditor's own copy."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

import numpy as np

from ledger.findings import Findings, NotChecked
from ledger.folder import JOURNAL, MANIFEST
from ledger.model.periods import cohort_of
from ledger.model.records import Terms
from simulator.auditing.books import openings
from simulator.auditing.differences import Difference, close, in_cohorts, in_data, in_design, in_rates
from simulator.auditing.known_inputs import KnownInputs
from simulator.auditing.paths import derived_path
from simulator.auditing.rebuilt_scenario import (
    ROLES,
    UNKNOWN_HISTORY,
    RebuiltTables,
    checked_keys,
    nameable,
    rebuild_scenario,
)
from simulator.auditing.stored_scenario import Stage, as_damage
from simulator.errors import InputError
from simulator.inputs.load import start_reading, with_january_pensions
from simulator.inputs.tables.catalogue import Tables
from simulator.mortality import Table
from simulator.scenario import Cohort, Scenario
from simulator.scenario.model import Costs
from simulator.settlement import terms_of

_MOST_DIFFERENCES = 50
_PUBLISHED = re.compile(r"soa:\d{1,9}")
_AMENDABLE = ("tables", "costs", "pool.interest", "pool.sexes")
_GIVE_YOURS = "Give --scenario, with your own copy"


def check_scenario(inputs: KnownInputs, findings: Findings) -> None:
    """Hold the stored scenario and the terms against the keys in run.json.

    What came from a file can only be taken from the folder, and is named as not proved.
    """
    manifest = inputs.evidence.manifest
    stored = inputs.stored_scenario
    settings = manifest.scenario
    files = sorted(set(_files(settings)))
    of_files = f", or that the pool was given what is in {', '.join(files):.200}" if files else ""
    limit = f"that the scenario in run.json is the agreed one{of_files}. {_GIVE_YOURS}"
    inputs.evidence.not_proved["scenario"] = limit

    _check_terms(inputs, findings)
    all_cohorts = inputs.stages[-1].scenario.cohorts
    names = [{"name": cohort.name, "birth_year": cohort.birth_year} for cohort in all_cohorts]
    _report(findings, MANIFEST, in_data(names, manifest.directory, "cohorts"))
    stored_keys = {**stored.settings, "seed": stored.seed}
    _report(findings, inputs.file, in_data({**settings, "seed": manifest.seed}, stored_keys))

    rebuilt, first_block = rebuild_scenario(settings, stored)
    blocks = rebuilt.cohorts
    if "path" in settings:
        rebuilt = _rebuilt_path(inputs, rebuilt)
    _report(findings, inputs.file, in_design(rebuilt, stored))
    _report(findings, inputs.file, in_cohorts(blocks, stored.cohorts[first_block:]))
    _check_stages(inputs, findings)

    inputs.members = replace(rebuilt.members, cohort=rebuilt.members.cohort + np.int32(first_block))
    inputs.knows_all = not _has_members_file(inputs)
    _derive_events(inputs, rebuilt, findings)


def _has_members_file(inputs: KnownInputs) -> bool:
    return "members" in inputs.evidence.manifest.scenario["pool"]


def _rebuilt_path(inputs: KnownInputs, rebuilt: Scenario) -> Scenario:
    """Return the path of the rebuilt scenario's study that the run replays."""
    if not _has_members_file(inputs):
        return derived_path(rebuilt, inputs.evidence)
    path = derived_path(replace(rebuilt, history=UNKNOWN_HISTORY), inputs.evidence)
    # Where the members of a file are equal, a path lists their deaths and keeps the study's seed.
    seed = inputs.stored_scenario.seed
    if seed == inputs.evidence.manifest.scenario["seed"]:
        return replace(path, seed=seed)
    return path


def _check_stages(inputs: KnownInputs, findings: Findings) -> None:
    """Check each stage's tables against its keys, and each stage against the one before."""
    for stage in inputs.stages:
        with as_damage(stage.file):
            tables = RebuiltTables(checked_keys(stage.scenario.settings).tables)
            _report(findings, stage.file, _in_tables(tables, _used(inputs, stage)))
    for earlier, later in pairwise(inputs.stages):
        with as_damage(later.file):
            _check_amendment(inputs, earlier, later, findings)


def _derive_events(inputs: KnownInputs, rebuilt: Scenario, findings: Findings) -> None:
    """Set the events that the folder alone lets us expect, or the reason why it does not."""
    stored = inputs.stored_scenario
    settings = inputs.evidence.manifest.scenario
    has_file = _has_members_file(inputs)
    members = stored.members if has_file else inputs.members
    inputs.follow(replace(stored, members=members, history=None), drawn=True)
    if isinstance(inputs.expected_events, str):
        return
    if "history" in settings["pool"]:
        inputs.expected_events = f"the events come from a history, which the folder does not keep. {_GIVE_YOURS}"
    elif not has_file:
        inputs.follow(replace(stored, members=members, history=rebuilt.history), drawn=True)
    elif not len(stored.members):
        cause = "since it could undo an erasure" if stored.health else "for a study's path"
        inputs.expected_events = (
            f"the draws go by the order of the members file, which is not kept {cause}. {_GIVE_YOURS}"
        )
        if not stored.health and "path" not in settings:
            findings.add(inputs.file, "order of the members", "their cohorts and years of entry", "none")


def check_own_scenario(inputs: KnownInputs, findings: Findings) -> None:
    """Hold the folder against the auditor's own copy of the scenario, whose files may have other names.

    If all agrees, the later checks take the members and the history from that copy.
    """
    own = inputs.own
    if own is None:
        raise NotChecked("--scenario was not given")
    evidence = inputs.evidence
    stored = inputs.stored_scenario
    settings = evidence.manifest.scenario
    evidence.not_proved.pop("scenario", None)
    if evidence.replay.reader.upgrades:
        own = inputs.own = with_january_pensions(own)
    if "path" in settings and "path" not in own.settings:
        own = inputs.own = derived_path(own, evidence)
        findings.warn(
            f"The run is path {settings['path']} of your scenario's study, which the operator chose. "
            "Another path has other deaths and returns."
        )
    if _report(findings, MANIFEST, in_data(_unnamed(own.settings), _unnamed(settings), "scenario")):
        return
    differences = [*in_design(own, stored), *in_cohorts(own.cohorts, stored.cohorts)]
    if inputs.operated and own.document and not differences:  # Later entrants may be on tables that nobody was on.
        differences += _in_tables(start_reading(own.document).tables, _used(inputs, inputs.stages[0]))
    if _report(findings, inputs.file, differences):
        return
    inputs.members = own.members
    inputs.knows_all = True
    inputs.follow(replace(stored, members=own.members, history=own.history), drawn=own.history is None)
    if not (inputs.operated or evidence.manifest.processes):
        evidence.confirmed.append("your scenario's keys, tables and returns")
        return
    evidence.confirmed.append("your scenario's keys and tables, but not its returns and events")
    if evidence.manifest.processes:
        findings.warn(
            f"The run had a process that your scenario does not show ({', '.join(evidence.manifest.processes):.100}). "
            "It could choose who dies, so the events were not checked."
        )


def _report(findings: Findings, file: str, differences: Iterable[Difference]) -> bool:
    """Record the first differences as findings, and return whether there are any."""
    some = list(islice(differences, _MOST_DIFFERENCES))
    for what, expected, found in some:
        findings.add(file, what, "none" if expected is None else expected, "none" if found is None else found)
    return bool(some)


def _files(keys: Any) -> Iterator[str]:
    """Yield the name of each file that a scenario's keys give."""
    if not isinstance(keys, Mapping):
        return
    for key, value in keys.items():
        if _names_file(key, value):
            yield value
        else:
            yield from _files(value)


def _unnamed(keys: Any) -> Any:
    """Return a scenario's keys with the same words in place of every file's name."""
    if not isinstance(keys, Mapping):
        return keys
    return {key: "a file" if _names_file(key, value) else _unnamed(value) for key, value in keys.items()}


def _names_file(key: str, value: object) -> bool:
    return key == "file" and isinstance(value, str)


def _check_terms(inputs: KnownInputs, findings: Findings) -> None:
    """Check that each period's terms are those of its stage. Equal terms of one stage are checked once."""
    seen = set()
    for period, terms, _ in openings(inputs.evidence):
        stage = inputs.stage(period)
        if (stage.file, terms) in seen:
            continue
        seen.add((stage.file, terms))
        for field, due, found in zip(Terms._fields, terms_of(stage.scenario, terms.manifest), terms, strict=True):
            if not close(due, found):
                findings.add(JOURNAL, f"{field} in the terms", due, found, year=period.year, period=period.number)


def _used(inputs: KnownInputs, stage: Stage) -> list[Cohort]:
    """Return the cohorts with an account under a stage. In an operated pool, an empty one may stay on an old table."""
    places: set[int] = set()
    for period, _, rows in openings(inputs.evidence):
        if inputs.stage(period) is stage:
            places.update(cohort_of(row.account) for row in rows)
    return [cohort for place, cohort in enumerate(stage.scenario.cohorts) if place in places]


def _lives(cohorts: Sequence[Cohort]) -> Iterator[tuple[Cohort, Any]]:
    """Yield each cohort with each of its lives: the member's, which is the cohort itself, and any spouse's."""
    return ((cohort, life) for cohort in cohorts for life in (cohort, cohort.spouse) if life)


def _in_tables(named: Tables, cohorts: Sequence[Cohort]) -> Iterator[Difference]:
    """Yield the cohorts' faults against the named tables. A members file may name any, so each must be one of them."""
    met: defaultdict[Table, set[tuple[int, int]]] = defaultdict(set)  # the ages at entry and years of birth on each
    for cohort, life in _lives(cohorts):
        tables = [getattr(life, role) for role in ROLES]
        last_age = min(table.last_age for table in tables)
        if life.last_age != last_age:
            yield f"cohort {cohort.name}, last age", last_age, life.last_age
        for table in tables:
            met[table].add((cohort.entry_year - life.birth_year, life.birth_year))
    published = [found[0] for table in met if (found := _PUBLISHED.match(table.source))]
    known, from_files = nameable(named, published)

    def is_known(table: Table) -> bool:
        """Return whether a named table gives the same rates to all who are on this one."""
        likeliest_first = sorted(known, key=lambda other: other.source != table.source)
        return any(have_same_rates(other, table, met[table]) for other in likeliest_first)

    others = [table for table in met if not is_known(table)]
    if len(others) > from_files:
        due = f"no more than the {from_files} that the scenario reads from files" if from_files else "none"
        yield "tables that the scenario's keys do not give", due, "; ".join(table.source for table in others)


def have_same_rates(one: Table, other: Table, lives: Iterable[tuple[int, int]]) -> bool:
    """Return whether two tables agree for all these ages at entry and years of birth."""
    try:
        return not any(any(in_rates(one, other, *life)) for life in lives)
    except InputError:
        return False


def _check_amendment(inputs: KnownInputs, earlier: Stage, later: Stage, findings: Findings) -> None:
    """Check that an operator set tables, interest and costs, and nothing else. `rates` judges new tables."""
    before = earlier.scenario
    after = later.scenario
    keys = checked_keys(after.settings)
    changed = list(in_data(before.settings, after.settings))
    _report(findings, later.file, (change for change in changed if not change[0].startswith(_AMENDABLE)))
    due = replace(before, interest=keys.pool.interest, costs=Costs(**dict(keys.costs)))
    _report(findings, later.file, in_design(due, after))
    _report(findings, later.file, in_cohorts(before.cohorts, after.cohorts, rates=False))
    repriced = [
        old.name for old, new in zip(before.cohorts, after.cohorts, strict=False) if any(in_cohorts([old], [new]))
    ]
    if not repriced:
        return
    declared = inputs.declared(later.since).get("set", {})
    if not any(key.startswith("tables") for key in declared):
        findings.add(later.file, f"rates of cohort {repriced[0]}", "those before, as no table was set", "others")
