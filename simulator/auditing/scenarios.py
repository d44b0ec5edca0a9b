"""Holds the kept inputs against the scenario in run.json, and against the auditor's own."""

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
from simulator.auditing.inquiry import Inquiry
from simulator.auditing.kept import Stage, as_damage
from simulator.auditing.paths import derived_path
from simulator.auditing.stated import ROLES, UNKNOWN_HISTORY, StatedTables, nameable, stated_keys, stated_scenario
from simulator.errors import InputError
from simulator.inputs.load import start_reading
from simulator.inputs.tables.catalogue import Tables
from simulator.mortality import Table
from simulator.scenario import Cohort
from simulator.scenario.model import Costs
from simulator.settlement import terms_of

_MOST_DIFFERENCES = 50
_PUBLISHED = re.compile(r"soa:\d{1,9}")
_AMENDABLE = ("tables", "costs", "pool.interest", "pool.sexes")
_GIVE_YOURS = "Give --scenario, with your own copy"


def check_scenario(inquiry: Inquiry, findings: Findings) -> None:
    """What came from a file can only be taken from the folder, and is named as not proved."""
    manifest, kept, limits = inquiry.evidence.manifest, inquiry.kept, inquiry.evidence.not_proved
    settings = manifest.scenario
    files = sorted(set(_files(settings)))
    of_files = f", or that the pool was given what is in {', '.join(files):.200}" if files else ""
    limits["scenario"] = f"that the scenario in run.json is the agreed one{of_files}. {_GIVE_YOURS}"
    _check_terms(inquiry, findings)
    names = [{"name": cohort.name, "birth_year": cohort.birth_year} for cohort in inquiry.stages[-1].scenario.cohorts]
    _report(findings, MANIFEST, in_data(names, manifest.directory, "cohorts"))
    _report(findings, inquiry.file, in_data({**settings, "seed": manifest.seed}, {**kept.settings, "seed": kept.seed}))

    stated, first = stated_scenario(settings, kept)
    blocks, has_file = stated.cohorts, "members" in settings["pool"]
    if "path" in settings:
        stated = derived_path(replace(stated, history=UNKNOWN_HISTORY) if has_file else stated, inquiry.evidence)
        # Where the members of a file are equal, a path lists their deaths and keeps the study's seed.
        stated = replace(stated, seed=kept.seed) if has_file and kept.seed == settings["seed"] else stated
    _report(findings, inquiry.file, in_design(stated, kept))
    _report(findings, inquiry.file, in_cohorts(blocks, kept.cohorts[first:]))
    for stage in inquiry.stages:
        with as_damage(stage.file):
            tables = StatedTables(stated_keys(stage.scenario.settings).tables)
            _report(findings, stage.file, _in_tables(tables, _used(inquiry, stage)))
    for earlier, later in pairwise(inquiry.stages):
        with as_damage(later.file):
            _check_amendment(inquiry, earlier, later, findings)

    inquiry.members = replace(stated.members, cohort=stated.members.cohort + np.int32(first))
    inquiry.knows_all = not has_file
    inquiry.follow(replace(kept, members=kept.members if has_file else inquiry.members, history=None), drawn=True)
    if isinstance(inquiry.course, str):
        return
    if "history" in settings["pool"]:
        inquiry.course = f"the events come from a history, which the folder does not keep. {_GIVE_YOURS}"
    elif not has_file:
        inquiry.follow(replace(kept, members=inquiry.members, history=stated.history), drawn=True)
    elif not len(kept.members):
        cause = "since it could undo an erasure" if kept.health else "for a study's path"
        inquiry.course = f"the draws go by the order of the members file, which is not kept {cause}. {_GIVE_YOURS}"
        if not kept.health and "path" not in settings:
            findings.add(inquiry.file, "order of the members", "their cohorts and years of entry", "none")


def check_own_scenario(inquiry: Inquiry, findings: Findings) -> None:
    """Files may have other names. If all agrees, the later checks take the members and the history from this copy."""
    if (own := inquiry.own) is None:
        raise NotChecked("--scenario was not given")
    evidence, kept = inquiry.evidence, inquiry.kept
    settings = evidence.manifest.scenario
    evidence.not_proved.pop("scenario", None)
    if "path" in settings and "path" not in own.settings:
        own = inquiry.own = derived_path(own, evidence)
        findings.warn(
            f"The run is path {settings['path']} of your scenario's study, which the operator chose. "
            "Another path has other deaths and returns."
        )
    if _report(findings, MANIFEST, in_data(_unnamed(own.settings), _unnamed(settings), "scenario")):
        return
    differences = [*in_design(own, kept), *in_cohorts(own.cohorts, kept.cohorts)]
    if inquiry.operated and own.document and not differences:  # Later entrants may be on tables that nobody was on.
        differences += _in_tables(start_reading(own.document).tables, _used(inquiry, inquiry.stages[0]))
    if _report(findings, inquiry.file, differences):
        return
    inquiry.members, inquiry.knows_all = own.members, True
    inquiry.follow(replace(kept, members=own.members, history=own.history), drawn=own.history is None)
    if not (inquiry.operated or evidence.manifest.processes):
        evidence.confirmed.append("your scenario's keys, tables and returns")
        return
    evidence.confirmed.append("your scenario's keys and tables, but not its returns and events")
    if evidence.manifest.processes:
        findings.warn(
            f"The run had a process that your scenario does not show ({', '.join(evidence.manifest.processes):.100}). "
            "It could choose who dies, so the events were not checked."
        )


def _report(findings: Findings, file: str, differences: Iterable[Difference]) -> bool:
    some = list(islice(differences, _MOST_DIFFERENCES))
    for what, expected, found in some:
        findings.add(file, what, "none" if expected is None else expected, "none" if found is None else found)
    return bool(some)


def _files(keys: Any) -> Iterator[str]:
    if isinstance(keys, Mapping):
        for key, value in keys.items():
            yield from [value] if key == "file" and isinstance(value, str) else _files(value)


def _unnamed(keys: Any) -> Any:
    if not isinstance(keys, Mapping):
        return keys
    return {key: "a file" if key == "file" and isinstance(v, str) else _unnamed(v) for key, v in keys.items()}


def _check_terms(inquiry: Inquiry, findings: Findings) -> None:
    seen = set()
    for period, terms, _ in openings(inquiry.evidence):
        if (key := ((stage := inquiry.stage(period)).file, terms)) not in seen:
            seen.add(key)
            for field, due, found in zip(Terms._fields, terms_of(stage.scenario, terms.manifest), terms, strict=True):
                if not close(due, found):
                    findings.add(JOURNAL, f"{field} in the terms", due, found, period.year, None, period.number)


def _used(inquiry: Inquiry, stage: Stage) -> list[Cohort]:
    """The cohorts that have an account under a stage. In an operated pool, an empty one may stay on an old table."""
    rows = (rows for period, _, rows in openings(inquiry.evidence) if inquiry.stage(period) is stage)
    places, cohorts = {cohort_of(row.account) for opened in rows for row in opened}, stage.scenario.cohorts
    return [cohort for place, cohort in enumerate(cohorts) if place in places]


def _lives(cohorts: Sequence[Cohort]) -> Iterator[tuple[Cohort, Any]]:
    return ((cohort, life) for cohort in cohorts for life in (cohort, cohort.spouse) if life)


def _in_tables(named: Tables, cohorts: Sequence[Cohort]) -> Iterator[Difference]:
    """A members file may name any of the scenario's tables, so each kept one must be one of these."""
    met: defaultdict[Table, set[tuple[int, int]]] = defaultdict(set)
    for cohort, life in _lives(cohorts):
        tables = [getattr(life, role) for role in ROLES]
        if life.last_age != (last_age := min(table.last_age for table in tables)):
            yield f"cohort {cohort.name}, last age", last_age, life.last_age
        for table in tables:
            met[table].add((cohort.entry_year - life.birth_year, life.birth_year))
    published = [found[0] for table in met if (found := _PUBLISHED.match(table.source))]
    known, from_files = nameable(named, published)

    def is_known(table: Table) -> bool:
        likeliest_first = sorted(known, key=lambda other: other.source != table.source)
        return any(_alike(other, table, met[table]) for other in likeliest_first)

    if len(others := [table for table in met if not is_known(table)]) > from_files:
        due = f"no more than the {from_files} that the scenario reads from files" if from_files else "none"
        yield "tables that the scenario's keys do not give", due, "; ".join(table.source for table in others)


def _alike(one: Table, other: Table, lives: Iterable[tuple[int, int]]) -> bool:
    try:
        return not any(any(in_rates(one, other, *life)) for life in lives)
    except InputError:
        return False


def _check_amendment(inquiry: Inquiry, earlier: Stage, later: Stage, findings: Findings) -> None:
    """An operator may set tables, interest and costs, and nothing else. New rates are a warning."""
    before, after = earlier.scenario, later.scenario
    keys, changed = stated_keys(after.settings), list(in_data(before.settings, after.settings))
    _report(findings, later.file, (change for change in changed if not change[0].startswith(_AMENDABLE)))
    due = replace(before, interest=keys.pool.interest, costs=Costs(**dict(keys.costs)))
    _report(findings, later.file, in_design(due, after))
    _report(findings, later.file, in_cohorts(before.cohorts, after.cohorts, rates=False))
    repriced = [
        old.name for old, new in zip(before.cohorts, after.cohorts, strict=False) if any(in_cohorts([old], [new]))
    ]
    if not repriced:
        return
    declared = inquiry.declared(later.since).get("set", {})
    if tables := sorted({".".join(key.split(".")[:2]) for key in declared if key.startswith("tables")}):
        findings.warn(
            f"From {later.since} on, the operator set {', '.join(tables):.200}. That changed the rates of "
            f"{len(repriced):,} of {len(before.cohorts):,} cohorts, such as {repriced[0]:.200}."
        )
    else:
        findings.add(later.file, f"rates of cohort {repriced[0]}", "those before, as no table was set", "others")
