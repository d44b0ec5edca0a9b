"""`surplus`: the expected surplus by source, as rows."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from simulator.valuation.arguments import frame
from simulator.valuation.assumptions import Model, read_reserve_model
from simulator.valuation.curves import edges_of
from simulator.valuation.deletion_surplus import deletion_surplus
from simulator.valuation.markov_surplus import markov_surplus
from simulator.valuation.settings import DeletionModel

if TYPE_CHECKING:
    import pandas as pd


def surplus(model: Model, *, by_year: bool = False) -> pd.DataFrame:
    """The expected surplus of a contract that is reserved on a prudent basis while the actual one comes true.

    `model` is one of `reserve`. Each `source`, which is the interest, a transition or the total, has its `value`,
    discounted to time 0 at the actual interest. With [dynamics] there are also `with_dynamics` and the `option`'s
    value, and with [health] `without_deletion` and `deletion_effect`. `by_year` splits each row by contract year.
    """
    keys, assumptions = read_reserve_model(model, "surplus")
    years = edges_of(assumptions.horizon, [], range(math.ceil(assumptions.horizon)))
    if isinstance(keys, DeletionModel):
        names, columns, initial_reserve = deletion_surplus(keys, assumptions, years)
    else:
        names, columns, initial_reserve = markov_surplus(keys, assumptions, years)
    if initial_reserve:
        assumptions.notes.append(
            f"the contract starts with a prudent reserve of {initial_reserve:,.10g}, which counts as paid in "
            "at time 0; the total is that plus the actual value of premiums less benefits"
        )
    if not columns["value"].any():
        assumptions.notes.append(
            "there is no surplus. It needs an actual figure, such as actual_interest, that is not the prudent one"
        )
    sources = [*names, "total"]
    columns = {name: np.column_stack([values, values.sum(axis=1)]) + 0.0 for name, values in columns.items()}
    yearly = {"year": np.arange(1, len(years)).repeat(len(sources)).tolist(), "source": sources * (len(years) - 1)}
    yearly |= {name: values.ravel().tolist() for name, values in columns.items()}
    totals = {name: values.sum(axis=0) for name, values in columns.items()}
    rows = frame(yearly if by_year else {"source": sources} | totals, assumptions.notes)
    rows.attrs |= {"initial_reserve": initial_reserve} | ({} if by_year else {"by_year": yearly})
    return rows
