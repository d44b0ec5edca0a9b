"""Premium dynamics: a premium of 1 that rises at each anniversary unless the member declines."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simulator import portable
from simulator.errors import InputError
from simulator.inputs.files import check_settings, checked_whole
from simulator.inputs.tables.catalogue import load_tables
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality.health_course import Array
from simulator.scenario.acceptance import LAST_CONTRACT_YEAR, Acceptance
from simulator.valuation.arguments import frame, numbers

if TYPE_CHECKING:
    import pandas as pd

Probabilities = float | Iterable[float]
Accept = Probabilities | Mapping[Any, Probabilities]
"""The probability of accepting after 0, 1, ... refusals in a row, or such lists by the contract year they start in."""


def dynamics(
    rate: float,
    accept: Accept,
    years: int,
    *,
    refusals: int = 0,
    contract_year: int = 1,
    lapse: Probabilities | None = None,
    death: Probabilities | None = None,
    table: str | Path | Mapping[str, Any] | None = None,
    age: int | None = None,
    birth_year: int | None = None,
) -> pd.DataFrame:
    """The expected premium and premium sum in each of `years` years, year 1 being now, with a premium of 1.

    `accept` is a list by refusals in a row, a dict of such lists by contract year, or the rows of a logistic fit.
    Now is `contract_year`, after `refusals` refusals in a row. `lapse` and `death` are yearly probabilities, one for
    each contract year from the first, the last holding on. In place of `death`, `table` gives them from `age` on: it
    is a table's name, file or keys. A contract that has ended pays nothing, and `in_force` says how likely it lasts.
    """
    increase = float(numbers([rate], "rate", 0, 1)[0])
    chances = _increases(accept, years, refusals, contract_year)
    premiums = chances @ (1 + increase) ** np.arange(years)
    notes: list[str] = []
    leaving = [
        _by_year(p, name, years, contract_year) for name, p in (("lapse", lapse), ("death", death)) if p is not None
    ]
    if table is not None:
        if death is not None or age is None:
            raise InputError("a table needs age, the member's age now, and takes the place of death. Give one of them.")
        leaving.append(_from_table(table, checked_whole(age, "age", 0, 150), birth_year, years, notes))
    elif age is not None or birth_year is not None:
        raise InputError("age and birth_year pick the rates of a table. Give a table, or leave them out.")
    in_force = np.ones(years)
    for probabilities in leaving:
        in_force[1:] *= np.cumprod(1 - probabilities[:-1])
    paid = in_force * premiums
    columns = {"year": np.arange(1, years + 1), "premium": paid, "premium_sum": paid.cumsum()}
    return frame(columns | ({"in_force": in_force, "premium_if_in_force": premiums} if leaving else {}), notes)


def dynamics_distribution(
    rate: float, accept: Accept, years: int, *, refusals: int = 0, contract_year: int = 1
) -> pd.DataFrame:
    """The probability of each number of increases by year `years`, with the premium that it leads to."""
    increase = float(numbers([rate], "rate", 0, 1)[0])
    chances = _increases(accept, years, refusals, contract_year)[-1]
    counts = np.arange(years)
    return frame({"increases": counts, "probability": chances, "premium": (1 + increase) ** counts})


def doubling(rate: float | Iterable[float]) -> pd.DataFrame:
    """With every increase accepted, the first year whose premium is 2, and the first whose sum is twice the years."""
    rates = numbers(rate, "rate", 1e-6, 1, "A premium that does not rise never doubles.")
    premium_years, sum_years = zip(*map(_doubled, rates.tolist()), strict=True)
    return frame({"rate": rates, "premium_years": premium_years, "sum_years": sum_years})


def _doubled(rate: float) -> tuple[int, int]:
    growth, two = math.log1p(rate), 2 * (1 - 1e-14)  # a tie must not be lost to rounding
    years = range(1, math.ceil(3 / growth))
    premium = bisect_left(years, two, key=lambda year: math.exp((year - 1) * growth))
    total = bisect_left(years, two, key=lambda year: math.expm1(year * growth) / rate / year)
    return years[premium], years[total]


def increase_chances(acceptance: Acceptance, years: int, refusals: int = 0, contract_year: int = 1) -> Array:
    """P(k increases so far), with a row for each year from now and a column for each k."""
    allowed = acceptance.most_refusals
    state = np.zeros((allowed + 1, years))  # refusals in a row by increases; in the last row the option is gone
    state[refusals, 0] = 1
    chances = [state.sum(axis=0)]
    for year in range(contract_year + 1, contract_year + years):
        accepting = acceptance.chance(year, np.arange(allowed))
        following = np.zeros_like(state)
        following[0, 1:] = portable.matmul(accepting, state[:-1, :-1])
        following[1:] = (1 - accepting[:, None]) * state[:-1]
        following[-1] += state[-1]
        state = following
        chances.append(state.sum(axis=0))
    return np.array(chances)


def expected_premiums(rate: float, acceptance: Acceptance, years: int) -> Array:
    """The expected premium in each contract year from the first, in which it is 1."""
    return portable.matmul(increase_chances(acceptance, years), portable.power(1 + rate, np.arange(years)))


def _increases(accept: Accept, years: int, refusals: int, contract_year: int) -> Array:
    checked_whole(years, "years", 1, LAST_CONTRACT_YEAR)
    checked_whole(contract_year, "contract_year", 1, LAST_CONTRACT_YEAR)
    given = getattr(accept, "attrs", {}).get("accept") if hasattr(accept, "columns") else accept
    if given is None and accept is not None:
        raise InputError("these rows give no accept. Give a list of probabilities, or the rows of a logistic fit.")
    acceptance = Acceptance.of(given, first_offer=contract_year + 1)
    checked_whole(refusals, "refusals", 0, acceptance.most_refusals)
    return increase_chances(acceptance, years, refusals, contract_year)


def _by_year(given: Probabilities, name: str, years: int, contract_year: int) -> Array:
    probabilities = numbers(given, name, 0, 1)
    return probabilities.take(contract_year - 1 + np.arange(years), mode="clip")


def _from_table(
    source: str | Path | Mapping[str, Any], age: int, birth_year: int | None, years: int, notes: list[str]
) -> Array:
    keys = source if isinstance(source, Mapping) else {"file" if Path(str(source)).suffix else "table": str(source)}
    table = load_tables({}, Path()).build(check_settings(keys, TableSettings, "table"))
    notes += table.notes
    if birth_year is not None:
        checked_whole(birth_year, "birth_year", 1, 9999)
    elif table.generational:
        notes.append(f"with no birth_year, the rates are those of the base year: {table.source}")
    return table.rates(age, birth_year).take(np.arange(years), mode="clip")
