"""Reads the key `accept`, for a pool, for `dynamics` and for `surplus` alike."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from simulator.errors import InputError
from simulator.inputs.files import checked_whole, shown
from simulator.scenario.acceptance import Acceptance

LAST_CONTRACT_YEAR = 500
TREND = "odds_per_year"
_MOST_REFUSALS = 100


def read_acceptance(accept: Any, first_offer: int = 2) -> Acceptance:
    """Check what a user wrote: a probability, a list, or a table of lists by contract year."""
    table = dict(accept) if isinstance(accept, Mapping) else {1: accept}
    trend = table.pop(TREND, 1.0)
    if not _is_number(trend) or not 0.1 <= trend <= 10:
        raise InputError(f"{TREND} is {shown(trend)}. Give a factor from 0.1 to 10, such as 0.95; 1 is no trend.")

    lists = {_contract_year(key): _probabilities(given) for key, given in table.items()}
    if len(lists) < len(table):
        raise InputError("accept has two lists for one contract year. Remove one.")
    if not lists or min(lists) > first_offer:
        raise InputError(f"accept has no probabilities for contract year {first_offer}. Add them.")
    lengths = {len(probabilities) for probabilities in lists.values()}
    if len(lengths) > 1:
        raise InputError("the lists of accept differ in length, which says when the option is lost. Make them alike.")

    first_years = tuple(sorted(lists))
    return Acceptance(
        first_years=first_years,
        lists=tuple(lists[year] for year in first_years),
        odds_per_year=float(trend),
    )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _contract_year(key: object) -> int:
    """Return the contract year that a key of the table names."""
    if isinstance(key, str):
        if not key.isdecimal() or len(key) >= 10:
            raise InputError(f"accept has the key {shown(key)}. Its keys are contract years, such as 10, and {TREND}.")
        key = int(key)
    return checked_whole(key, "a contract year of accept", 1, LAST_CONTRACT_YEAR)


def _probabilities(given: Any) -> tuple[float, ...]:
    """Return one probability, or a list of them, as a checked tuple."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values: list[Any] = list(given) if is_list else [given]
    if not 1 <= len(values) <= _MOST_REFUSALS:
        raise InputError(f"accept has {len(values)} probabilities. Give from 1 to {_MOST_REFUSALS}.")
    for value in values:
        if not _is_number(value):
            raise InputError(f"accept has {shown(value)}, which is not a number. Write it like [0.9, 0.5, 0.3].")
        if not 0 <= value <= 1:
            hint = f" If it is in per cent, write {value / 100:g}." if 1 < value <= 100 else ""
            raise InputError(f"accept has {shown(value)}, which is not from 0 to 1.{hint}")
    return tuple(map(float, values))


def _as_plain_data(accept: Any) -> Any:
    """Return the checked key in the shape in which it was written."""
    checked = read_acceptance(accept)
    if not isinstance(accept, Mapping):
        return checked.lists[0]
    table: dict[str, object] = dict(zip(map(str, checked.first_years), checked.lists, strict=True))
    if TREND in accept:
        table[TREND] = checked.odds_per_year
    return table


AcceptKey = Annotated[Any, AfterValidator(_as_plain_data)]
"""The key `accept` of a file. It stays plain data, so that a run can store it; `read_acceptance` reads it."""
