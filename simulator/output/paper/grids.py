"""The paper's tables."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from simulator.output.paper.findings import Row, Standing, is_money
from simulator.output.paper.wording import Wording, money_places
from simulator.output.results.comparison import ANNUITY
from simulator.output.results.verdicts import Lead

_ROOMY = 4
"""With more designs than this, the currency stands once in a table's corner and not in each cell."""


class Cell(NamedTuple):
    """A figure with its error, or some words."""

    text: str
    error: str = ""
    marked: bool = False
    is_figure: bool = True


class Grid(NamedTuple):
    """A table whose rows each have a name and cells."""

    title: str
    header: Sequence[str]
    rows: Sequence[tuple[str, Sequence[Cell]]]
    text: str = ""


class MeasureRow(NamedTuple):
    """A row that sets one measure of all designs side by side."""

    name: str
    standing: Standing
    measure: str


def figures(say: Wording, rows: Sequence[Row], measure: str, sole: str | None) -> list[Cell]:
    """A cell for each design's row. The `sole` leader is marked, and an error too small to show is left out."""
    money, cells = is_money(measure), []
    places = money_places([row[measure] for row in rows]) if money else 1
    for row in rows:
        value, error = row[measure], row[f"{measure}_error"] * (1 if money else 100)
        known = math.isfinite(value)
        shown = f"±\u00a0{say.number(error, places)}" if known and round(error, places) > 0 else ""
        text = (say.money if len(rows) <= _ROOMY else say.number)(value, places) if money else say.percent(value)
        cells.append(Cell(text, shown, known and row["design"] == sole))
    return cells


def corner(say: Wording, designs: int) -> str:
    """What a table of amounts says of their currency, where its cells do not."""
    return say("common.amounts", currency=say.currency) if say.currency and designs > _ROOMY else ""


def best_of(say: Wording, lead: Lead, designs: int) -> Cell:
    """The names of the designs that lead."""
    names = say.listed([say(f"design.{design}") for design in lead.named], "or")
    text = say("common.unsure", designs=names) if lead.rivals else names
    return Cell(text if len(lead.named) < designs else say("common.level"), is_figure=False)


def side_by_side(say: Wording, title: str, lines: Iterable[MeasureRow], judged: bool = True, text: str = "") -> Grid:
    """A column for each design and, if they are `judged`, one that names the best. Empty rows are left out."""
    rows, header, unit = [], [], ""
    for name, standing, measure in lines:
        header = [say(f"design.{design}") for design in standing.rows]
        if judged:
            header.append(say("common.best" if ANNUITY in standing.judged else "common.best_of_rest"))
        if standing.has(measure):
            lead = standing.lead(measure)
            cells = figures(say, list(standing.rows.values()), measure, lead.sole if judged else None)
            rows.append((name, cells + [best_of(say, lead, len(standing.ranked(measure)))] * judged))
            unit = corner(say, len(cells)) if is_money(measure) else unit
    return Grid(title, [unit, *header], rows, text)


def span(first: float, last: float) -> str:
    """Of ages."""
    return f"{first:.0f}" if first == last else f"{first:.0f}\u2060–\u2060{last:.0f}"
