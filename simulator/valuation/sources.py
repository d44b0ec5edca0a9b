"""`surplus`: the expected surplus by source, as rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from simulator.mortality.health_course import Array
from simulator.valuation.arguments import frame
from simulator.valuation.assumptions import Assumptions, Model, read_reserve_model
from simulator.valuation.deletion_model import read_lives, read_records
from simulator.valuation.deletion_surplus import SOURCES, DeletionSurplus
from simulator.valuation.markov_model import read_experience, read_rises
from simulator.valuation.settings import DeletionModel, MarkovModel

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _Surplus:
    """A contract's surplus. Each of the columns has a row for each year and an entry for each source."""

    sources: Sequence[str]
    columns: dict[str, Array]
    initial_reserve: float


def surplus(model: Model, *, by_year: bool = False) -> pd.DataFrame:
    """Return the expected surplus of a contract that is reserved on a prudent basis while the actual one comes true.

    `model` is one of `reserve`. Each `source`, which is the interest, a transition or the total, has its `value`,
    discounted to time 0 at the actual interest. With [dynamics] there are also `with_dynamics` and the `option`'s
    value, and with [health] `without_deletion` and `deletion_effect`. `by_year` splits each row by contract year.
    """
    keys, assumptions = read_reserve_model(model, "surplus")
    found = _under_deletion(keys, assumptions) if isinstance(keys, DeletionModel) else _of_chain(keys, assumptions)
    if found.initial_reserve:
        assumptions.notes.append(
            f"the contract starts with a prudent reserve of {found.initial_reserve:,.10g}, which counts as paid in "
            "at time 0; the total is that plus the actual value of premiums less benefits"
        )
    if not found.columns["value"].any():
        assumptions.notes.append(
            "there is no surplus. It needs an actual figure, such as actual_interest, that is not the prudent one"
        )

    sources = [*found.sources, "total"]
    columns = {name: _with_total(values) for name, values in found.columns.items()}
    yearly = _rows_by_year(sources, columns)
    totals = {name: values.sum(axis=0) for name, values in columns.items()}
    rows = frame(yearly if by_year else {"source": sources} | totals, assumptions.notes)
    rows.attrs["initial_reserve"] = found.initial_reserve
    if not by_year:
        rows.attrs["by_year"] = yearly
    return rows


def _of_chain(model: MarkovModel, assumptions: Assumptions) -> _Surplus:
    """Return the surplus of a Markov model, and with [dynamics] that of the option."""
    experience = read_experience(model, assumptions)
    columns = {"value": experience.surplus()}
    if model.dynamics:
        option = experience.surplus_of_rises(read_rises(model.dynamics, assumptions))
        columns["with_dynamics"] = columns["value"] + option
        columns["option"] = option
    initial_reserve = 0.0 if model.premiums else experience.initial_benefits()
    return _Surplus(sources=experience.sources, columns=columns, initial_reserve=initial_reserve)


def _under_deletion(model: DeletionModel, assumptions: Assumptions) -> _Surplus:
    """Return the surplus of an annuity whose health records are deleted, beside that where they stay."""
    annuity = DeletionSurplus(read_records(model, assumptions), assumptions.actual_interest(model))

    def by_year(*, deleting: bool) -> Array:
        """Return the surplus by year and source, with deletion or without."""
        return annuity.by_year(
            prudent=read_lives(model, assumptions, actual=False, deleting=deleting),
            actual=read_lives(model, assumptions, actual=True, deleting=deleting),
        )

    with_deletion = by_year(deleting=True)
    without_deletion = by_year(deleting=False)
    annuity.check_totals(with_deletion, without_deletion)
    assumptions.notes.append(
        "deletion changes no payment, so it moves surplus between sources and years and keeps the total"
    )
    columns = {
        "value": with_deletion,
        "without_deletion": without_deletion,
        "deletion_effect": with_deletion - without_deletion,
    }
    return _Surplus(sources=SOURCES, columns=columns, initial_reserve=annuity.initial_reserve)


def _with_total(values: Array) -> Array:
    """Return the values with each row's sum as a last column."""
    return np.column_stack([values, values.sum(axis=1)]) + 0.0  # adding 0 turns -0 into 0


def _rows_by_year(sources: list[str], columns: dict[str, Array]) -> dict[str, Any]:
    """Return lists with an entry for each year and source."""
    years = len(columns["value"])
    labels = {"year": np.arange(1, years + 1).repeat(len(sources)).tolist(), "source": sources * years}
    return labels | {name: values.ravel().tolist() for name, values in columns.items()}
