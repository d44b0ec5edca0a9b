"""The page of a review: actual against expected deaths by table, by age and by year."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ledger.layout import PageTable
from simulator.output.report.chart import YEAR, Axis, Plot, Series, actual, expected
from simulator.output.report.page import Section, page

if TYPE_CHECKING:
    import pandas as pd

_HEADER = ("Table", "Deaths", "Expected", "Ratio", "95 % interval", "By capital", "Credibility", "Scale", "Pensions")
_MEANING = (
    "The ratio is actual over expected deaths. By capital, it is what the dead released over what they were expected "
    "to release. The scale moves from 1 towards the ratio as far as the number of deaths makes that credible. The last "
    "column is what the scales alone would do to pensions."
)
_MOST_TABLES = 6


def review_page(
    name: str,
    tables: pd.DataFrame,
    ages: pd.DataFrame,
    years: pd.DataFrame,
    notes: Sequence[str],
    warnings: Sequence[str],
) -> str:
    """Return the page. In each frame, the rows of the whole pool come last."""
    rows = tables.to_dict("records")
    whole = rows[-1]
    by_table = Section(
        title="By table",
        text=[
            _MEANING,
            *(f"Warning: {warning}" for warning in warnings),
            *(f"Note: {note.replace('`', '')}" for note in notes),
        ],
        answer=_answer(whole),
        figures=[(_figure(whole["ratio"]), "actual over expected"), (_figure(whole["ratio_by_capital"]), "by capital")],
        tables=[PageTable(_HEADER, [_cells(row) for row in rows])],
    )
    largest = tables.iloc[:-1].nlargest(_MOST_TABLES, "expected").table.tolist()
    shown = [whole["table"], *largest] if len(largest) > 1 else [whole["table"]]
    by_age = Section(title="By age", text=[], charts=_charts(ages, "age", Axis("Age", "count"), shown))
    by_year = Section(title="By year", text=[], charts=_charts(years, "year", YEAR, shown))
    facts = [f"{years.year.min()} to {years.year.max()}"]
    return page(name, "review", facts, [by_table, by_age, by_year], warnings=[])


def _answer(whole: dict[Any, Any]) -> str:
    """Say whether chance can explain the deaths of the whole pool."""
    counts = f"There were {whole['deaths']:,} deaths, where the tables expected {whole['expected']:,.1f}."
    if whole["high"] < 1:
        return f"{counts} That is fewer than chance explains."
    if whole["low"] > 1:
        return f"{counts} That is more than chance explains."
    return f"{counts} Chance can explain the difference."


def _figure(value: float, spec: str = ".2f") -> str:
    return format(value, spec) if math.isfinite(value) else "–"


def _cells(row: dict[Any, Any]) -> list[str]:
    return [
        row["table"],
        f"{row['deaths']:,}",
        f"{row['expected']:,.1f}",
        _figure(row["ratio"]),
        f"{_figure(row['low'])} to {_figure(row['high'])}",
        _figure(row["ratio_by_capital"]),
        _figure(row["credibility"]),
        _figure(row["scale"], ".3f"),
        _figure(row["pension_change"], "+.2%").replace("%", " %"),
    ]


def _charts(rows: pd.DataFrame, key: str, axis: Axis, tables: Sequence[str]) -> list[Plot]:
    """Return for each table a chart of the deaths, and one of their ratio."""
    charts = []
    for table in tables:
        own = rows[rows.table == table].drop_duplicates(key).set_index(key)
        own = own.reindex(range(own.index.min(), own.index.max() + 1))
        x = own.index
        deaths = [actual("Actual", x, own.deaths), expected("Expected", x, own.expected)]
        charts.append(Plot(f"Deaths: {table}", axis, Axis("Deaths"), deaths))
        # Where less than one death is expected, the interval would dwarf all others.
        own = own.where(own.expected >= min(1, own.expected.max()))
        ratios = [
            Series("95 % interval", x, own.high, kind="range", low=own.low),
            Series("Ratio", x, own.ratio, kind="dots"),
            expected("As expected", x, [1] * len(x)),
        ]
        caption = "A ratio that rests on less than one expected death may be left out."
        charts.append(Plot(f"Actual over expected: {table}", axis, Axis("Ratio"), ratios, caption))
    return charts
