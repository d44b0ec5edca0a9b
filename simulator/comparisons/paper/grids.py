"""The paper's tables."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from simulator.comparisons.paper.findings import Row, Standing, is_money
from simulator.comparisons.paper.wording import Wording, money_places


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


def figures(say: Wording, rows: Sequence[Row], measure: str, leaders: Sequence[str]) -> list[Cell]:
    """A cell for each design's row. A sole leader is marked, and an error too small to show is left out."""
    money, cells = is_money(measure), []
    places = money_places([row[measure] for row in rows]) if money else 1
    for row in rows:
        value, error = row[measure], row[f"{measure}_error"] * (1 if money else 100)
        known = math.isfinite(value)
        shown = f"±\u00a0{say.number(error, places)}" if known and round(error, places) > 0 else ""
        text = say.money(value, places) if money else say.percent(value)
        cells.append(Cell(text, shown, known and list(leaders) == [row["design"]]))
    return cells


def best_of(say: Wording, leaders: Sequence[str], designs: int, marked: bool = False) -> Cell:
    """The names of the designs that lead."""
    names = say.listed([say(f"design.{design}") for design in leaders], "or")
    return Cell(names if len(leaders) < designs else say("common.level"), marked=marked, is_figure=False)


def side_by_side(say: Wording, title: str, lines: Iterable[MeasureRow], judged: bool = True, text: str = "") -> Grid:
    """A column for each design and, if they are `judged`, one that names the best. Empty rows are left out."""
    rows, header = [], [""]
    for name, standing, measure in lines:
        header = ["", *(say(f"design.{design}") for design in standing.rows), *[say("common.best")] * judged]
        if standing.has(measure):
            leaders = standing.leaders(measure) if judged else []
            cells = figures(say, list(standing.rows.values()), measure, leaders)
            rows.append((name, cells + [best_of(say, leaders, len(standing.ranked(measure)))] * judged))
    return Grid(title, header, rows, text)


def span(first: float, last: float) -> str:
    """Of ages."""
    return f"{first:.0f}" if first == last else f"{first:.0f}\u2060–\u2060{last:.0f}"
