"""A chart as plain data. svg.py draws it for the page, and figure.py with matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#8c8c8c")
"""Six of Okabe and Ito's, an indigo and a grey, which the colour-blind can tell apart."""
BLUE, RED, GREEN, *_, GREY = COLOURS
_LIGHT_BLUE = "#6aaed6"
INK = "#1c2430"
DASHES = ((), (5, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.5, 1.2), (8, 1.2, 1, 1.2, 1, 1.2))
"""In line widths. Lines differ in these as well as in colour, so that they survive a grey print."""
MOST_LINES = len(DASHES)
BAND_OPACITY = 0.18


@dataclass(frozen=True)
class Axis:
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
    """NaN leaves a gap. A band lies between `low` and `y`, and a range is a stroke between them at each x."""

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    kind: Literal["line", "columns", "band", "range", "dots"] = "line"
    dash: int = 0
    low: ArrayLike | None = None

    def arrays(self) -> tuple[Array, Array, Array]:
        """x, y and low, which is y where there is none."""
        x, y, low = (np.asarray(a, float) for a in (self.x, self.y, self.y if self.low is None else self.low))
        known = np.isfinite(y) & np.isfinite(low)
        return x, np.where(known, y, np.nan), np.where(known, low, np.nan)


@dataclass(frozen=True)
class Plot:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    caption: str = ""

    def legend(self) -> list[tuple[Series, float]]:
        """The labelled series that show, each with its opacity: a band that lies inside another looks darker."""
        entries, bands = [], dict.fromkeys((series.colour for series in self.series), 0)
        for series in self.series:
            bands[series.colour] += series.kind == "band"
            opacity = 1 - (1 - BAND_OPACITY) ** bands[series.colour] if series.kind == "band" else 1
            if series.label and np.isfinite(series.arrays()[1]).any():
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

    def pieces(self) -> list[list[tuple[float, float, str]]]:
        """The start, end and colour of the pieces of each bar."""
        if not self.parts:
            return [[(min(v, 0), max(v, 0), RED if v < 0 else BLUE)] for v in self.values.tolist()]
        ends = self.values.cumsum(axis=1).tolist()
        return [list(zip([0, *row], row, COLOURS, strict=False)) for row in ends]

    def span(self) -> tuple[float, float]:
        low, high = min(bar[0][0] for bar in self.pieces()), max(bar[-1][1] for bar in self.pieces())
        return self.ends or ((low, high) if high > low else (-1, 1))


Chart = Plot | Bars


def line(label: str, x: ArrayLike, y: ArrayLike, place: int) -> Series:
    """One of several lines of equal rank."""
    return Series(label, x, y, COLOURS[place % len(COLOURS)], dash=place % MOST_LINES)


def expected(label: str, x: ArrayLike, y: ArrayLike) -> Series:
    """What the model expects looks the same in every chart."""
    return Series(label, x, y, INK, dash=4)


def actual(label: str, x: ArrayLike, y: ArrayLike) -> Series:
    """Columns, light enough for a line to show in front of them."""
    return Series(label, x, y, _LIGHT_BLUE, "columns")


def ratio(top: ArrayLike, bottom: ArrayLike) -> Array:
    """NaN where the divisor is not positive."""
    divisor = np.asarray(bottom, float)
    return np.asarray(np.asarray(top, float) / np.where(divisor > 0, divisor, np.nan))


def stretches(y: Array) -> list[slice]:
    """The parts between the gaps."""
    edges = np.flatnonzero(np.diff(np.isfinite(y), prepend=False, append=False)).tolist()
    return [slice(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def alone(y: Array) -> list[int]:
    """The points with a gap on both sides, which a line would not show."""
    return [part.start for part in stretches(y) if part.stop - part.start == 1]
