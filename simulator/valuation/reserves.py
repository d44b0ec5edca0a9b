"""`reserve`: a model's reserves as rows of time and state."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from simulator import portable
from simulator.errors import InputError
from simulator.mortality.health_course import Array
from simulator.valuation.arguments import frame, numbers
from simulator.valuation.assumptions import Assumptions, Model, read_reserve_model
from simulator.valuation.curves import ticks
from simulator.valuation.deletion import STATES
from simulator.valuation.deletion_model import read_records
from simulator.valuation.markov import Policy
from simulator.valuation.markov_model import read_policy
from simulator.valuation.merged import Merger
from simulator.valuation.settings import DeletionModel, MarkovModel

if TYPE_CHECKING:
    import pandas as pd

_DETAILS = (
    "probability",
    "death_rate",
    "onset_rate",
    "backward_rate",
    "deletion_term",
    "merging_term",
    "cross_subsidy",
)


def reserve(
    model: Model, at: float | Iterable[float], *, onset: float | None = None, detail: bool = False
) -> pd.DataFrame:
    """Return the prospective reserve of each state at each of the times `at`, in years from the model's age.

    `model` is a model file, a shipped example's name, or a dict of the same keys, in which any rate, payment or
    interest may be a function of time. `onset` is the time of the health event of the row `impaired`. `detail` adds
    probabilities, backward rates, the term that lost information adds to Thiele's equation, and the cross-subsidy.
    """
    keys, assumptions = read_reserve_model(model, "reserve")
    if isinstance(keys, DeletionModel):
        rows = _under_deletion(keys, assumptions, _times(at, "at", assumptions), onset)
    else:
        if onset is not None:
            raise InputError("onset is the time of a health event, and the model has no [health]. Leave it out.")
        if detail and keys.start is None:
            raise assumptions.fault("detail needs start, the state at time 0. Add it at the top.")
        rows = _of_chain(keys, assumptions, _times(at, "at", assumptions), detail)
    return frame({name: values for name, values in rows.items() if detail or name not in _DETAILS}, assumptions.notes)


def _times(given: float | Iterable[float], name: str, assumptions: Assumptions) -> Array:
    """Return the given times, each once, and refuse any outside the term."""
    remedy = f"Give times from the start at age {assumptions.age:g} to the horizon, not ages."
    times = ticks(numbers(given, name, 0, assumptions.horizon, remedy))
    return np.array(list(dict.fromkeys(times.tolist())))


def _rows(times: Array, states: Sequence[str], columns: Mapping[str, Array]) -> dict[str, Array]:
    """Return columns with an entry for each time and state, from figures that have a row for each time."""
    labels = {"time": times.repeat(len(states)), "state": np.tile(np.array(states, dtype=object), len(times))}
    return labels | {name: values.ravel() + 0.0 for name, values in columns.items()}  # adding 0 turns -0 into 0


@portable.native()
def _under_deletion(
    model: DeletionModel, assumptions: Assumptions, times: Array, onset: float | None
) -> dict[str, Array]:
    """Return the rows of an annuity whose health records are deleted."""
    if onset is not None:
        onset = float(_times([onset], "onset", assumptions)[0])
    rows = _rows(times, STATES, read_records(model, assumptions).columns(times, onset))
    early = (rows["state"] == "impaired") & (rows["time"] < (onset or 0))
    if onset is None:
        assumptions.notes.append("`impaired` is the mean over all records; onset gives it for one time of the event")
    elif early.any():
        assumptions.notes.append(f"there is no row `impaired` before the event at time {onset:g}")
    empty = rows["probability"] == 0
    if onset is not None:
        empty &= rows["state"] != "impaired"  # that row is about one life, and not about a class
    for state in dict.fromkeys(rows["state"][empty]):
        when = _listed(rows["time"][empty & (rows["state"] == state)])
        assumptions.notes.append(
            f"nobody is `{state}` at time {when}; the row shows the limit for a very rare such life"
        )
    return {name: values[~early] for name, values in rows.items()}


def _figures_by_time(policy: Policy, times: Array) -> list[dict[str, Array]]:
    """Return for each time the states' reserves, with their lump sums and own factors if the policy has any."""
    lumps = policy.lumps
    has_own_factor = any(move.scale is None for move in policy.moves)
    figures = []
    for time in times:
        columns = {"reserve": policy.reserves(time)}
        if lumps:
            columns["due"] = lumps.get(time, np.zeros(len(policy.states)))
        if has_own_factor:
            columns["free_policy_factor"] = policy.free_policy_factors(time)
        figures.append(columns)
    return figures


def _of_chain(model: MarkovModel, assumptions: Assumptions, times: Array, detail: bool) -> dict[str, Array]:
    """Return the rows of a Markov model: its own states, and then those that [observed] merges."""
    policy = read_policy(model, assumptions)
    figures = _figures_by_time(policy, times)
    states = policy.states
    if model.observed:
        merger = Merger(policy, model.observed)
        states = states + merger.names
        figures = [merger.columns(time, columns) for time, columns in zip(times, figures, strict=True)]
        for name in merger.names:
            if empty := [time for time in times if name in merger.empty(time)]:
                assumptions.notes.append(
                    f"nobody is `{name}` at time {_listed(empty)}; its row mixes its states as its next entrants do, "
                    "or else as its last members did, or else evenly"
                )
    elif detail:
        for columns, chances in zip(figures, policy.probabilities().over(times), strict=True):
            columns["probability"] = chances.clip(0)
    rows = _rows(times, states, {name: np.array([columns[name] for columns in figures]) for name in figures[0]})
    if (rows.get("free_policy_factor", np.zeros(1)) < -1e-9).any():
        assumptions.notes.append(
            "where the reserve is negative, so is the own free-policy factor; no contract would use it"
        )
    if rows.get("due", np.zeros(1)).any():
        assumptions.notes.append(
            "a reserve leaves out the lump sums `due` at that very time; add them for the one just before"
        )
    if model.premiums:
        rows["premium"] = np.full(len(rows["time"]), policy.premium)
    return rows


def _listed(times: Iterable[float]) -> str:
    """Return the times as text, with only the first and a count if there are many."""
    first, *others = (f"{time:g}" for time in times)
    return ", ".join([first, *others]) if len(others) < 5 else f"{first} and {len(others)} more"
