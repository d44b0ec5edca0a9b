"""A chart as plain data. svg.py draws it for the page, and figure.py with matplotlib."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#8c8c8c")
"""Six of Okabe and Ito's, an indigo and a grey, which the colour-blind can tell apart."""
BLUE = COLOURS[0]
RED = COLOURS[1]
GREEN = COLOURS[2]
GREY = COLOURS[-1]
_LIGHT_BLUE = "#6aaed6"
INK = "#1c2430"
DASHES = ((), (5, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.5, 1.2), (8, 1.2, 1, 1.2, 1, 1.2))
"""In line widths. Lines differ in these as well as in colour, so that they survive a grey print."""
MOST_LINES = len(DASHES)
BAND_OPACITY = 0.18


class Piece(NamedTuple):
    """A part of a horizontal bar that has one colour."""

    start: float
    end: float
    colour: str


@dataclass(frozen=True)
class Axis:
    """What an axis measures, and how its ends and ticks are chosen."""

    label: str
    kind: Literal["year", "count", "number", "percent"] = "number"
    """Years and counts have whole ticks. A percent axis takes fractions."""
    zero: bool = True
    """Whether an upright axis must reach zero."""
    log: bool = False
    reach: tuple[float, ...] = ()
    """Values that the axis must cover besides the data, so that charts can share it."""


YEAR = Axis("Year", "year")
FUNDING = Axis("Fund over the value of the pensions", "percent", zero=False)


@dataclass(frozen=True, eq=False)
class Series:
    """One line, or one set of columns, dots or strokes. NaN leaves a gap.

    A band lies between `low` and `y`, and a range is a stroke between them at each x.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    kind: Literal["line", "columns", "band", "range", "dots"] = "line"
    dash: int = 0
    low: ArrayLike | None = None

    def arrays(self) -> tuple[Array, Array, Array]:
        """Return x, y and low, which is y where there is none."""
        x = np.asarray(self.x, float)
        y = np.asarray(self.y, float)
        low = y if self.low is None else np.asarray(self.low, float)
        known = np.isfinite(y) & np.isfinite(low)
        return x, np.where(known, y, np.nan), np.where(known, low, np.nan)


@dataclass(frozen=True)
class Plot:
    """Some series over two axes."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    caption: str = ""

    def legend(self) -> list[tuple[Series, float]]:
        """Return the labelled series that show, each with its opacity: a band inside another looks darker."""
        entries = []
        bands_by_colour: Counter[str] = Counter()
        for series in self.series:
            opacity = 1.0
            if series.kind == "band":
                bands_by_colour[series.colour] += 1
                opacity = 1 - (1 - BAND_OPACITY) ** bands_by_colour[series.colour]
            _, y, _ = series.arrays()
            if series.label and np.isfinite(y).any():
                entries.append((series, opacity))
        return entries


@dataclass(frozen=True)
class Bars:
    """A horizontal bar for each label. With `parts`, each is a stack with a value for every part."""

    title: str
    unit: str
    labels: Sequence[str]
    values: Array
    totals: Sequence[str]
    """The figure written beside each bar."""
    parts: Sequence[str] = ()
    caption: str = ""
    ends: tuple[float, float] | None = None
    """Of the scale, where charts share one."""

    def pieces(self) -> list[list[Piece]]:
        """Return the pieces of each bar, from left to right."""
        if not self.parts:
            return [[_from_zero(value)] for value in self.values.tolist()]
        return [_stacked(ends) for ends in self.values.cumsum(axis=1).tolist()]

    def span(self) -> tuple[float, float]:
        """Return the ends of the scale."""
        if self.ends:
            return self.ends
        bars = self.pieces()
        low = min(bar[0].start for bar in bars)
        high = max(bar[-1].end for bar in bars)
        return (low, high) if high > low else (-1, 1)


Chart = Plot | Bars


def _from_zero(value: float) -> Piece:
    return Piece(start=min(value, 0), end=max(value, 0), colour=RED if value < 0 else BLUE)


def _stacked(ends: list[float]) -> list[Piece]:
    starts = [0, *ends]
    return [Piece(start, end, colour) for start, end, colour in zip(starts, ends, COLOURS, strict=False)]


def line(label: str, x: ArrayLike, y: ArrayLike, place: int) -> Series:
    """Return one of several lines of equal rank."""
    return Series(label, x, y, COLOURS[place % len(COLOURS)], dash=place % MOST_LINES)


def expected(label: str, x: ArrayLike, y: ArrayLike) -> Series:
    """Return a line of what the model expects, which looks the same in every chart."""
    return Series(label, x, y, INK, dash=4)


def actual(label: str, x: ArrayLike, y: ArrayLike) -> Series:
    """Return columns that are light enough for a line to show in front of them."""
    return Series(label, x, y, _LIGHT_BLUE, "columns")


def ratio(top: ArrayLike, bottom: ArrayLike) -> Array:
    """Divide, with NaN where the divisor is not positive."""
    divisor = np.asarray(bottom, float)
    return np.asarray(np.asarray(top, float) / np.where(divisor > 0, divisor, np.nan))


def stretches(y: Array) -> list[slice]:
    """Return the parts between the gaps."""
    edges = np.flatnonzero(np.diff(np.isfinite(y), prepend=False, append=False)).tolist()
    return [slice(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def alone(y: Array) -> list[int]:
    """Return the points with a gap on both sides, which a line would not show."""
    return [part.start for part in stretches(y) if part.stop - part.start == 1]
