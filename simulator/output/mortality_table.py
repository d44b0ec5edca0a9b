"""A mortality table with its annuity factors, as a DataFrame."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.errors import InputError
from simulator.inputs.files import check_settings
from simulator.inputs.tables.catalogue import load_tables
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality import SHIPPED, Table, annuity_factors

if TYPE_CHECKING:
    import pandas as pd


def table(
    source: str | os.PathLike[str],
    *,
    interest: float = 0.0,
    last_age: int | None = None,
    sex: str | None = None,
    period: str | int | None = None,
    sheet: str | int | None = None,
    column: str | int | None = None,
    birth_year: int | None = None,
    scenario: str | os.PathLike[str] | None = None,
    label: str | Sequence[str] | None = None,
    measure: str | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    select: bool = False,
    from_age: int | None = None,
    by: str | None = None,
    select_by: str | None = None,
    rows: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    where: Mapping[str, Any] | None = None,
    first_age: int | None = None,
) -> pd.DataFrame:
    """Return the rows `age, q, annuity` of a table, the last being the yearly annuity-due at `interest`.

    `source` is a file, a shipped name such as "de-male", "soa:958", or with `scenario` a name in its [tables].
    The rows are those of a life born in `birth_year` that enters at `from_age`, by default the table's first age.
    The other keywords are the keys of [tables]. `attrs["source"]` says which sheet, column and ages were taken.
    """
    import pandas as pd

    if not (math.isfinite(interest) and -0.5 <= interest <= 1):
        raise InputError(f"the interest {interest:g} is not between -0.5 and 1. Write 3 % as 0.03.")
    if birth_year is not None and not 1600 <= birth_year <= 2400:
        raise InputError(f"{birth_year} is no year of birth. Write it in full, like 1955.")
    keys = {
        "sex": sex,
        "period": period,
        "sheet": sheet,
        "column": column,
        "label": label,
        "measure": measure,
        "unit": unit,
        "decimal": decimal,
        "encoding": encoding,
        "select": select or None,
        "by": by,
        "select_by": select_by,
        "first_age": first_age,
        "rows": rows,
        "columns": columns,
        "where": where,
    }
    picks = {key: value for key, value in keys.items() if value is not None}
    found = _find(source, picks, last_age, scenario)
    from_age = found.youngest(birth_year) if from_age is None else from_age
    q = found.rates(from_age, birth_year)
    annuities = annuity_factors(q, 1 / (1 + interest))
    frame = pd.DataFrame({"age": range(from_age, found.last_age + 1), "q": q, "annuity": annuities})
    notes = [f"read {found.source}", *found.notes]
    if found.generational and birth_year is None:
        notes.append("these are the rates before any trend or shift; `birth_year` follows a generation")
    if birth_year is not None and not found.generational:
        notes.append("the table is the same for all generations, so the year of birth changes nothing")
    frame.attrs.update(source=found.source, notes=notes)
    return frame


def _find(
    source: str | os.PathLike[str], picks: dict[str, Any], last_age: int | None, scenario: str | os.PathLike[str] | None
) -> Table:
    """Return the table that a name or a file stands for. `picks` say what to take from a file."""
    name = os.fspath(source)
    if scenario is None:
        tables = load_tables({}, Path())
    else:
        from simulator.inputs.load import load_scenario_tables

        tables = load_scenario_tables(Path(scenario))
    is_published = name.lower().startswith("soa:")
    looks_like_path = not isinstance(source, str) or any(mark in name for mark in "./\\") or os.path.lexists(name)
    is_file = scenario is None and looks_like_path and name not in SHIPPED and not is_published
    if picks and not (is_file or is_published):
        tables.get(name)  # An unknown name is the first thing to refuse.
        raise InputError(f"{name} is a finished table, and `{next(iter(picks))}` is for reading a file. Leave it out.")
    keys = {"file" if is_file else "table": name, "last_age": last_age, **picks}
    return tables.build(check_settings(keys, TableSettings, "table"))
