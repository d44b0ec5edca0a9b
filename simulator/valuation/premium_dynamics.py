"""`dynamics`, `dynamics_distribution` and `doubling`: what becomes of a premium of 1 that may rise each year."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simulator.errors import InputError
from simulator.inputs.acceptance import LAST_CONTRACT_YEAR, read_acceptance
from simulator.inputs.files import check_settings, checked_whole
from simulator.inputs.tables.catalogue import load_tables
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality.health_course import Array
from simulator.valuation.arguments import frame, numbers
from simulator.valuation.premiums import doubling_years, increase_chances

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
    """Return the expected premium and premium sum in each of `years` years, year 1 being now, with a premium of 1.

    `accept` is a list by refusals in a row, a dict of such lists by contract year, or the rows of a logistic fit.
    Now is `contract_year`, after `refusals` refusals in a row. `lapse` and `death` are yearly probabilities, one for
    each contract year from the first, the last holding on. In place of `death`, `table` gives them from `age` on: it
    is a table's name, file or keys. A contract that has ended pays nothing, and `in_force` says how likely it lasts.
    """
    increase = float(numbers([rate], "rate", 0, 1)[0])
    chances = _increases(accept, years, refusals, contract_year)
    premiums = chances @ (1 + increase) ** np.arange(years)
    notes: list[str] = []
    leaving = []
    if lapse is not None:
        leaving.append(_by_year(lapse, "lapse", years, contract_year))
    if death is not None:
        leaving.append(_by_year(death, "death", years, contract_year))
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
    if leaving:
        columns["in_force"] = in_force
        columns["premium_if_in_force"] = premiums
    return frame(columns, notes)


def dynamics_distribution(
    rate: float, accept: Accept, years: int, *, refusals: int = 0, contract_year: int = 1
) -> pd.DataFrame:
    """Return the probability of each number of increases by year `years`, with the premium that it leads to."""
    increase = float(numbers([rate], "rate", 0, 1)[0])
    chances = _increases(accept, years, refusals, contract_year)[-1]
    counts = np.arange(years)
    return frame({"increases": counts, "probability": chances, "premium": (1 + increase) ** counts})


def doubling(rate: float | Iterable[float]) -> pd.DataFrame:
    """Return the first year whose premium is 2, and the first whose sum is twice the years, if all rises are taken."""
    rates = numbers(rate, "rate", 1e-6, 1, "A premium that does not rise never doubles.")
    premium_years, sum_years = zip(*map(doubling_years, rates.tolist()), strict=True)
    return frame({"rate": rates, "premium_years": premium_years, "sum_years": sum_years})


def _increases(accept: Accept, years: int, refusals: int, contract_year: int) -> Array:
    """Check the arguments, and return the probability of each number of increases in each year."""
    checked_whole(years, "years", 1, LAST_CONTRACT_YEAR)
    checked_whole(contract_year, "contract_year", 1, LAST_CONTRACT_YEAR)
    is_fit = hasattr(accept, "columns")
    given = getattr(accept, "attrs", {}).get("accept") if is_fit else accept
    if given is None and accept is not None:
        raise InputError("these rows give no accept. Give a list of probabilities, or the rows of a logistic fit.")
    acceptance = read_acceptance(given, first_offer=contract_year + 1)
    checked_whole(refusals, "refusals", 0, acceptance.most_refusals)
    return increase_chances(acceptance, years, refusals, contract_year)


def _by_year(given: Probabilities, name: str, years: int, contract_year: int) -> Array:
    """Return the probability in each year from now, from a list by contract year whose last entry holds on."""
    probabilities = numbers(given, name, 0, 1)
    return probabilities.take(contract_year - 1 + np.arange(years), mode="clip")


def _from_table(
    source: str | Path | Mapping[str, Any], age: int, birth_year: int | None, years: int, notes: list[str]
) -> Array:
    """Return a table's probability of dying in each year from now, and add the table's notes to `notes`."""
    if isinstance(source, Mapping):
        keys = source
    elif Path(str(source)).suffix:
        keys = {"file": str(source)}
    else:
        keys = {"table": str(source)}
    table = load_tables({}, Path()).build(check_settings(keys, TableSettings, "table"))
    notes += table.notes
    if birth_year is not None:
        checked_whole(birth_year, "birth_year", 1, 9999)
    elif table.generational:
        notes.append(f"with no birth_year, the rates are those of the base year: {table.source}")
    return table.rates(age, birth_year).take(np.arange(years), mode="clip")
