"""Reads the CSV files and the manifests of results."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import BaseModel, ValidationError

from ledger.folder import Damaged, read_json
from ledger.text import from_cell
from simulator.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_Manifest = TypeVar("_Manifest", bound=BaseModel)
_NAME_COLUMNS = ["cohort", "member", "variant"]
_TEXT_COLUMNS = ("cohort", "measure", "variant", "design", "other", "case")
_WHOLE_COLUMNS = ("year", "paths", "worst_path", "start")


def read_csv(path: Path, remedy: str, **options: Any) -> pd.DataFrame:
    """Read a result's CSV file with these options of pandas, or refuse it with the remedy."""
    import pandas as pd

    try:
        frame: pd.DataFrame = pd.read_csv(path, keep_default_na=False, **options)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}. {remedy}") from None
    _restore_names(frame)
    return frame


def read_estimates(path: Path, remedy: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Read a study's or a comparison's CSV file. An empty figure is missing, and an empty name is the whole pool.

    A study's file has fixed `columns`. A comparison's have grown with the releases, so all of them are read.
    """
    header = read_csv(path, remedy, nrows=0, dtype=str).columns if columns is None else columns
    types: dict[str, type] = {column: str for column in header if column in _TEXT_COLUMNS}
    figures = [column for column in header if column not in types]
    if columns is None:
        # A comparison's figures are held against the settings that they came from, so each is read to the last bit.
        return read_csv(path, remedy, dtype=types, converters=dict.fromkeys(figures, _exact_figure))
    types |= {column: int if column in _WHOLE_COLUMNS else float for column in figures}
    return read_csv(path, remedy, usecols=columns, dtype=types, na_values={column: [""] for column in figures})


def _exact_figure(text: str) -> float:
    return float(text or "nan")


def read_manifest(
    model: type[_Manifest], folder: str | os.PathLike[str], name: str, remedy: str, format_remedy: str = ""
) -> _Manifest:
    """Read a folder's JSON file, or refuse it with the remedy. An unknown format may have a remedy of its own."""
    path = Path(folder, name)
    try:
        return model.model_validate(read_json(path))
    except Damaged as damage:
        raise InputError(f"{folder}{os.sep}{damage}. {remedy}") from None
    except ValidationError as invalid:
        fault = invalid.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        if key == "format" and format_remedy:
            remedy = format_remedy
        raise InputError(f"{path}, {key}: {fault['msg']}. {remedy}") from None


def _restore_names(frame: pd.DataFrame) -> None:
    """Put back each name as the user gave it. Names were written so that no spreadsheet runs one as a formula."""
    for column in frame.columns.intersection(_NAME_COLUMNS):
        quoted = frame[column].str.startswith("'")
        frame.loc[quoted, column] = frame.loc[quoted, column].map(from_cell)
