"""Says where two scenarios differ by more than floating point does from one machine to another."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from simulator.auditing.rebuilt_scenario import ROLES
from simulator.mortality import Table
from simulator.mortality.table import Rates
from simulator.scenario import Cohort, Scenario
from simulator.scenario.limits import MAX_NAME
from simulator.scenario.model import Spouse
from simulator.scenario.stored import stored

TOLERANCE = 1e-9
"""The share by which a derived figure may differ. Machines differ in the last few of sixteen digits."""
Difference = tuple[str, Any, Any]
"""What differs, what was expected and what was found."""


def close(expected: Any, found: Any) -> Any:
    """Return whether two whole numbers of the ledger, or arrays of them, agree but for tolerance and rounding."""
    return abs(expected - found) <= 1 + abs(expected) // round(1 / TOLERANCE)


def in_data(expected: Any, found: Any, place: str = "") -> Iterator[Difference]:
    """Yield the differences between two values of JSON's types, each with its dotted key."""
    if isinstance(expected, Mapping) and isinstance(found, Mapping):
        for key in {**expected, **found}:
            yield from in_data(expected.get(key), found.get(key), f"{place}.{key}".lstrip("."))
    elif isinstance(expected, list | tuple) and isinstance(found, list | tuple) and len(expected) == len(found):
        for number, pair in enumerate(zip(expected, found, strict=True), 1):
            yield from in_data(*pair, f"{place}[{number}]")
    elif isinstance(expected, float) and isinstance(found, float):
        if not math.isclose(expected, found, rel_tol=TOLERANCE, abs_tol=1e-14):
            yield place, expected, found
    elif expected != found:
        yield place, expected, found


def in_design(expected: Scenario, found: Scenario) -> Iterator[Difference]:
    """Yield the differences in all but the cohorts, the members and the keys."""
    return in_data(_design(expected), _design(found))


def _design(scenario: Scenario) -> Any:
    return stored(replace(scenario, name="", cohorts=(), settings={}))


def in_cohorts(expected: Sequence[Cohort], found: Sequence[Cohort], rates: bool = True) -> Iterator[Difference]:
    """Yield the differences of the cohorts. `found` may have more at its end.

    Without `rates`, all that depends on the tables is left out.
    """
    if len(found) < len(expected):
        yield "number of cohorts", len(expected), len(found)
    for ours, theirs in zip(expected, found, strict=False):
        place = f"cohort {ours.name}"
        yield from in_data(_particulars(ours, rates), _particulars(theirs, rates), place)
        if not rates:
            continue
        yield from _in_tables_of(ours, theirs, ours.entry_year, f"{place}, ")
        if ours.spouse and theirs.spouse:
            yield from _in_tables_of(ours.spouse, theirs.spouse, ours.entry_year, f"{place}, spouse's ")


def _in_tables_of(ours: Cohort | Spouse, theirs: Cohort | Spouse, entry_year: int, whose: str) -> Iterator[Difference]:
    """Yield the differences of one life's tables. A pair that serves several roles is named by the first."""
    pairs = {(getattr(ours, role), getattr(theirs, role)): role for role in reversed(ROLES)}
    age = entry_year - ours.birth_year
    for (our_table, their_table), role in pairs.items():
        for what, expected, found in in_rates(our_table, their_table, age, ours.birth_year):
            yield f"{whose}{role.replace('_', ' ')} table, {what}", expected, found


def in_rates(expected: Table, found: Table, age: int, birth_year: int) -> Iterator[Difference]:
    """Yield the first difference that a life meets in two tables."""
    if expected is found:
        return
    ours: Rates = expected.rates(age, birth_year)
    theirs: Rates = found.rates(age, birth_year)
    if len(ours) != len(theirs):
        yield "last age", expected.last_age, found.last_age
        return
    agrees = np.abs(ours - theirs) <= TOLERANCE * ours
    if not agrees.all():
        first = np.flatnonzero(~agrees)[0]
        yield f"q at age {age + first}", float(ours[first]), float(theirs[first])


def _particulars(life: Cohort | Spouse, with_last_age: bool) -> dict[str, Any]:
    """Return a life's fields without its tables, as plain data."""
    left_out = ROLES if with_last_age else (*ROLES, "last_age")
    own = {field.name: getattr(life, field.name) for field in fields(life) if field.name not in left_out}
    if isinstance(life, Cohort):
        own |= {"name": life.name[:MAX_NAME], "spouse": life.spouse and _particulars(life.spouse, with_last_age)}
    return own
