"""The shipped examples."""

from __future__ import annotations

from typing import TYPE_CHECKING

from simulator.errors import InputError
from simulator.inputs import document
from simulator.inputs.files import nearest

if TYPE_CHECKING:
    import pandas as pd


def examples() -> pd.DataFrame:
    """The `name` and `description` of each. A name can stand wherever a scenario or a model file is asked for."""
    import pandas as pd

    return pd.DataFrame([{"name": name, "description": line} for name, (_, line) in document.examples().items()])


def example(name: str) -> str:
    """The TOML text of one."""
    shipped = document.examples()
    if name not in shipped:
        close = nearest(name, shipped)
        remedy = f"Did you mean {close}?" if close else f"There are: {', '.join(shipped)}."
        raise InputError(f"there is no example {name!r}. {remedy}")
    return shipped[name][0].read_text("utf-8")
