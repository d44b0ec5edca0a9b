"""Reads the scenario that a folder keeps. Like all in the folder, it may be anything."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ledger.folder import Damaged, plain_file, read_json
from ledger.manifest import Manifest
from ledger.model.periods import Period
from ledger.side_files import file_hash
from simulator.errors import InputError
from simulator.scenario import Members, Scenario
from simulator.scenario.limits import MAX_AGE, MAX_COHORTS, MAX_MEMBERS, MAX_YEARS
from simulator.scenario.names import Names
from simulator.scenario.stored import BASIS, restored

_MOST_WORK = 100_000
"""The tables that one table's rates may draw on, each counted as often as it is asked."""


class Stage(NamedTuple):
    """A basis file. A run has one, and an operated pool one more for each change of its tables or settings."""

    file: str
    since: Period
    scenario: Scenario
    """With every cohort that there is until the next stage. It has members only where their order is kept."""


@contextmanager
def as_damage(file: str) -> Iterator[None]:
    """Makes a finding of whatever goes wrong in working with the figures of a file."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, ArithmeticError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise Damaged(file, "inputs from which the ledger's can be derived", f"{error!s:.200}") from None


def read_stages(folder: Path, manifest: Manifest, first: Period) -> list[Stage]:
    """Raises `Damaged` where a file is missing, or is not the one that the head binds."""
    if not manifest.operated:
        return [_stage(folder, BASIS, manifest.sealed_files.get(BASIS), first, [])]
    declared = {Period(d.year, d.period, first.per_year): d.content for d in manifest.declarations}
    settled = manifest.ledger and manifest.ledger.years
    hashes = declared.get(first, {}).get("basis", {}) if settled else manifest.signed_files
    files: list[tuple[str, Any, Period, list[Any]]] = [(_file(first), hashes.get(_file(first)), first, [])]
    for period, content in sorted(declared.items()):
        if digest := content.get("basis", {}).get(_file(period.after())):
            files.append((_file(period.after()), digest, period.after(), []))
        files[-1][-1].extend(content.get("cohorts", ()))
    return [_stage(folder, *file) for file in files]


def _file(since: Period) -> str:
    return f"basis-{since}.json"


def _stage(folder: Path, file: str, digest: object, since: Period, later_cohorts: list[Any]) -> Stage:
    data = read_json(path := plain_file(folder, file))
    if (found := file_hash(path)) != digest:
        raise Damaged(file, f"the SHA-256 that the head binds, which is {digest or 'none'}", found)
    with as_damage(file):
        data["cohorts"] += later_cohorts
        _check_tables(data["tables"])
        scenario = restored(data)[0]
        if not (0 < scenario.years <= MAX_YEARS and 0 < len(scenario.cohorts) <= MAX_COHORTS):
            raise ValueError("a number of years or of cohorts that no scenario has")
        if scenario.periods_per_year != since.per_year or any(
            not 0 <= cohort.entry_year - scenario.start_year <= 10 * MAX_YEARS for cohort in scenario.cohorts
        ):
            raise ValueError("other periods than the ledger's")
        if "order" in data:
            scenario = replace(scenario, members=_nameless(*data["order"]))
    return Stage(file, since, scenario)


def _check_tables(tables: list[Mapping[str, Any]]) -> None:
    """Tables are made from each other, so a short file could ask for endless work."""
    work: list[int] = []
    for table in tables:
        work.append(1 + sum(work[place] for place in _places(table)) * (2 if table["kind"] == "mixed" else 1))
        if work[-1] > _MOST_WORK or not 0 <= table["first_age"] <= table["last_age"] <= MAX_AGE:
            raise ValueError(f"a table that goes past age {MAX_AGE}, or is made from too many others")


def _places(value: Any) -> Iterator[int]:
    if isinstance(value, dict) and "table" in value:
        yield value["table"]
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            if isinstance(item, dict | list):
                yield from _places(item)


def _nameless(cohorts: list[int], entry_years: list[int], counts: list[int]) -> Members:
    if min(counts) < 1 or sum(counts) > MAX_MEMBERS or not 0 <= min(entry_years) <= max(entry_years) < 10**4:
        raise ValueError("members that no scenario has")
    cohort, entry_year = (np.repeat(np.array(column, np.int32), counts) for column in (cohorts, entry_years))
    return Members(Names(), cohort, entry_year, *np.zeros((2, len(cohort)), np.int64))
