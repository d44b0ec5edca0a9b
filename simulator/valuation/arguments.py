"""What the public functions take and give: checked numbers in, a frame with notes out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from simulator.errors import InputError
from simulator.inputs.files import shown
from simulator.mortality.health_course import Array

if TYPE_CHECKING:
    import pandas as pd


def numbers(given: float | Iterable[float], name: str, low: float, high: float, remedy: str = "") -> Array:
    """Return one number or several as an array, and refuse any that is not from `low` to `high`."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    values: list[Any] = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is empty. Give at least one number.")
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{name} has {shown(value)}, which is not a number. Give numbers.")
        if not low <= float(value) <= high:
            if high <= 1 < float(value) <= 100:
                remedy = f"If it is in per cent, write {float(value) / 100:g}."
            raise InputError(f"{name} has {float(value):g}, which is not from {low:g} to {high:g}. {remedy}".strip())
    return np.array(values, dtype=np.float64)


def frame(columns: Mapping[str, Any], notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> pd.DataFrame:
    """Return rows that carry their notes, and their warnings if there are any, in `attrs`."""
    import pandas as pd

    rows = pd.DataFrame(dict(columns))
    rows.attrs["notes"] = list(dict.fromkeys(notes))
    if listed := list(warnings):
        rows.attrs["warnings"] = listed
    return rows
