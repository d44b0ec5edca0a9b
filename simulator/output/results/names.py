"""Users' names in a result's tables, which were written so that no spreadsheet runs one as a formula."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledger.text import from_cell

if TYPE_CHECKING:
    import pandas as pd


def restore_names(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame, changed in place to have each name as the user gave it."""
    for column in frame.columns.intersection(["cohort", "member", "variant"]):
        quoted = frame[column].str.startswith("'")
        frame.loc[quoted, column] = frame.loc[quoted, column].map(from_cell)
    return frame
