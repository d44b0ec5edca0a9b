"""The paper's tables, and the sections that hold them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from simulator.output.paper.findings import Row, Scores, is_money
from simulator.output.paper.voice import Voice
from simulator.output.report.chart import Chart
from simulator.output.results.comparison_folder import ANNUITY
from simulator.output.results.verdicts import Lead
from simulator.output.words.wording import money_places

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

    @property
    def has_errors(self) -> bool:
        """Whether any figure has an error to show."""
        return any(cell.error for _, cells in self.rows for cell in cells)

    def plain(self) -> "Grid":
        """Return the table without its errors, which stand in the appendix."""
        return self._replace(rows=[(name, [cell._replace(error="") for cell in cells]) for name, cells in self.rows])


class Part(NamedTuple):
    """A section of the paper: its words, then its pictures, then its tables."""

    title: str
    paragraphs: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    grids: Sequence[Grid] = ()


class MeasureRow(NamedTuple):
    """A row that sets one measure of all designs side by side."""

    name: str
    scores: Scores
    measure: str


def figures(say: Voice, rows: Sequence[Row], measure: str, sole: str | None) -> list[Cell]:
    """Return a cell for each design's row. The `sole` leader is marked, and an error too small to show is left out."""
    places = money_places([row[measure] for row in rows]) if is_money(measure) else 1
    cells = []
    for row in rows:
        value = row[measure]
        error = row[f"{measure}_error"]
        if not is_money(measure):
            text = say.percent(value)
            error *= 100
        elif len(rows) <= _ROOMY:
            text = say.money(value, places)
        else:
            text = say.number(value, places)
        is_known = math.isfinite(value)
        shown_error = plus_minus(say, error, places) if is_known else ""
        cells.append(Cell(text=text, error=shown_error, marked=is_known and row["design"] == sole))
    return cells


def plus_minus(say: Voice, error: float, places: int) -> str:
    """Write an error, or nothing if it is missing or rounds to zero."""
    return f"±\u00a0{say.number(error, places)}" if round(error, places) > 0 else ""


def corner(say: Voice, designs: int) -> str:
    """Return what a table of amounts says of their currency, where its cells do not."""
    return say("common.amounts", currency=say.currency) if say.currency and designs > _ROOMY else ""


def best_of(say: Voice, lead: Lead, designs: int) -> Cell:
    """Return a cell with the names of the designs that lead."""
    names = say.listed([say.name(design) for design in lead.named], "or")
    text = say("common.unsure", designs=names) if lead.rivals else names
    return Cell(text if len(lead.named) < designs else say("common.level"), is_figure=False)


def side_by_side(say: Voice, title: str, lines: Iterable[MeasureRow], judged: bool = True, text: str = "") -> Grid:
    """Return a column for each design and, if they are `judged`, one that names the best. Empty rows are left out."""
    rows = []
    header = []
    unit = ""
    for name, scores, measure in lines:
        header = [say.name(design) for design in scores.rows]
        if judged:
            header.append(say("common.best" if ANNUITY in scores.judged else "common.best_of_rest"))
        if not scores.has(measure):
            continue
        lead = scores.lead(measure)
        cells = figures(say, list(scores.rows.values()), measure, lead.sole if judged else None)
        if is_money(measure):
            unit = corner(say, len(cells))
        if judged:
            cells.append(best_of(say, lead, len(scores.ranked(measure))))
        rows.append((name, cells))
    return Grid(title=title, header=[unit, *header], rows=rows, text=text)


def span(first: float, last: float) -> str:
    """Write a span of ages, in which no line can break."""
    return f"{first:.0f}" if first == last else f"{first:.0f}\u2060–\u2060{last:.0f}"
