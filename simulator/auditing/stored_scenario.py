"""Reads the scenario that a folder stores. Like all in the folder, it may be anything."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.auditing.evidence import Evidence
from ledger.folder import Damaged, plain_file, read_json
from ledger.model.periods import Period
from ledger.side_files import file_hash
from simulator.errors import InputError
from simulator.scenario import Members, Scenario
from simulator.scenario.limits import MAX_AGE, MAX_COHORTS, MAX_MEMBERS, MAX_YEARS
from simulator.scenario.names import Names
from simulator.scenario.stored import SCENARIO_FILE, restored

Declarations = dict[Period, Mapping[str, Any]]
_MOST_WORK = 100_000
"""The tables that one table's rates may draw on, each counted as often as it is asked."""


class Stage(NamedTuple):
    """A stored scenario, and the period from which it holds.

    A run has one, and an operated pool one more for each change of its tables or settings.
    """

    file: str
    since: Period
    scenario: Scenario
    """With every cohort that there is until the next stage. It has members only where their order is kept."""


class _Source(NamedTuple):
    """What run.json says of a stage."""

    file: str
    digest: object
    since: Period
    later_cohorts: list[Any]
    """The cohorts that were declared while it held, which its file does not have."""


@contextmanager
def as_damage(file: str) -> Iterator[None]:
    """Make a finding of whatever goes wrong in working with the figures of a file."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, ArithmeticError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise Damaged(file, "inputs from which the ledger's can be derived", f"{error!s:.200}") from None


def declarations_by_opening(evidence: Evidence) -> Declarations:
    """Return what the operator declared, by the opening from which it holds.

    In format 3 it is listed under that opening, and in format 2 under the settlement before.
    """
    reader = evidence.replay.reader
    in_format_2 = {recorded.books.period.when for recorded in reader.periods if recorded.opening is None}
    by_opening: Declarations = {}
    for each in evidence.manifest.declarations:
        listed = Period(each.year, each.period, reader.first_terms.first_period.per_year)
        opening = listed.after() if listed.when in in_format_2 else listed
        by_opening[opening] = {**by_opening.get(opening, {}), **each.content}
    return by_opening


def read_stages(evidence: Evidence) -> list[Stage]:
    """Read a folder's stages. Raises `Damaged` where a file is missing, or is not the one that the head binds."""
    manifest = evidence.manifest
    first = evidence.replay.reader.first_terms.first_period
    if manifest.operated:
        sources = _declared_sources(evidence, first)
    else:
        sources = [
            _Source(file=SCENARIO_FILE, digest=manifest.sealed_files.get(SCENARIO_FILE), since=first, later_cohorts=[])
        ]
    return [_read_stage(evidence.folder, source) for source in sources]


def _declared_sources(evidence: Evidence, first: Period) -> list[_Source]:
    """Return an operated pool's stages. Until it has a root, only the signature binds the first."""
    manifest = evidence.manifest
    hashes = manifest.signed_files
    if evidence.books or evidence.replay.reader.opening:
        with_first = [each.content for each in manifest.declarations if (each.year, each.period) == first.when]
        hashes = with_first[0].get("basis", {}) if with_first else {}
    sources = [_Source(file=_file(first), digest=hashes.get(_file(first)), since=first, later_cohorts=[])]
    for since, content in sorted(declarations_by_opening(evidence).items()):
        digest = content.get("basis", {}).get(_file(since))
        if digest and since != first:
            sources.append(_Source(file=_file(since), digest=digest, since=since, later_cohorts=[]))
        sources[-1].later_cohorts.extend(content.get("cohorts", ()))
    return sources


def _file(since: Period) -> str:
    return f"basis-{since}.json"


def _read_stage(folder: Path, source: _Source) -> Stage:
    path = plain_file(folder, source.file)
    data = read_json(path)
    found = file_hash(path)
    if found != source.digest:
        raise Damaged(source.file, f"the SHA-256 that the head binds, which is {source.digest or 'none'}", found)
    with as_damage(source.file):
        data["cohorts"] += source.later_cohorts
        _check_tables(data["tables"])
        scenario = restored(data)[0]
        _check_size(scenario, source.since.per_year)
        if "order" in data:
            scenario = replace(scenario, members=_members_in_order(*data["order"]))
    return Stage(file=source.file, since=source.since, scenario=scenario)


def _check_size(scenario: Scenario, periods_per_year: int) -> None:
    """Refuse years, cohorts or periods that no scenario of this ledger can have."""
    if not (0 < scenario.years <= MAX_YEARS and 0 < len(scenario.cohorts) <= MAX_COHORTS):
        raise ValueError("a number of years or of cohorts that no scenario has")
    waits = (cohort.entry_year - scenario.start_year for cohort in scenario.cohorts)
    if scenario.periods_per_year != periods_per_year or not all(0 <= years <= 10 * MAX_YEARS for years in waits):
        raise ValueError("other periods than the ledger's")


def _check_tables(tables: list[Mapping[str, Any]]) -> None:
    """Refuse tables that would take too long. They are made from each other, so a short file can ask for any work."""
    work: list[int] = []
    for table in tables:
        of_parts = sum(work[place] for place in _places(table))
        times_asked = 2 if table["kind"] == "mixed" else 1
        work.append(1 + times_asked * of_parts)
        if work[-1] > _MOST_WORK or not 0 <= table["first_age"] <= table["last_age"] <= MAX_AGE:
            raise ValueError(f"a table that goes past age {MAX_AGE}, or is made from too many others")


def _places(value: Any) -> Iterator[int]:
    """Yield the place of each table that a stored value refers to."""
    if isinstance(value, dict) and "table" in value:
        yield value["table"]
    elif isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        for item in items:
            if isinstance(item, dict | list):
                yield from _places(item)


def _members_in_order(cohorts: list[int], entry_years: list[int], counts: list[int]) -> Members:
    """Return the members of a stored order, in which each count is that of equal members in a row."""
    if min(counts) < 1 or sum(counts) > MAX_MEMBERS or not 0 <= min(entry_years) <= max(entry_years) < 10**4:
        raise ValueError("members that no scenario has")
    return nameless_members(
        cohort=np.repeat(np.array(cohorts, np.int32), counts),
        entry_year=np.repeat(np.array(entry_years, np.int32), counts),
    )


def nameless_members(cohort: NDArray[np.int32], entry_year: NDArray[np.int32]) -> Members:
    """Return members with no names and no money, which is enough to draw their events."""
    nothing = np.zeros(len(cohort), np.int64)
    return Members(names=Names(), cohort=cohort, entry_year=entry_year, capital=nothing, premium=nothing)
