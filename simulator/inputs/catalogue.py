"""The shipped examples."""

from __future__ import annotations

from typing import TYPE_CHECKING

from simulator.errors import InputError
from simulator.inputs import document
from simulator.inputs.files import nearest

if TYPE_CHECKING:
    import pandas as pd


def examples() -> pd.DataFrame:
    """Return the `name` and `description` of each example. A name can stand for a scenario or a model file."""
    import pandas as pd

    return pd.DataFrame([{"name": name, "description": line} for name, (_, line) in document.examples().items()])


def example(name: str) -> str:
    """Return the TOML text of one example, or the text of a data file that an example names."""
    if data := document.example_data().get(name):
        return data.read_text("utf-8")
    shipped = document.examples()
    if name not in shipped:
        close = nearest(name, shipped)
        remedy = f"Did you mean {close}?" if close else f"There are: {', '.join(shipped)}."
        raise InputError(f"there is no example {name!r}. {remedy}")
    return shipped[name][0].read_text("utf-8")
