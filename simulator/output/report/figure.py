"""Draws charts with matplotlib. Nothing here touches pyplot or the user's settings."""

import io
import math
import textwrap
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import font_manager, rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from ledger.disk import drafted
from simulator.output.report.chart import BAND_OPACITY, COLOURS, DASHES, INK, Bars, Chart, Plot, Series, alone
from simulator.output.report.scale import scales
from simulator.output.words.english import shortened

_FONT = "DejaVu Sans"
_SOFT = "#55606e"
_RULE = "#dfe3e8"
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 10.5,
    "axes.titlepad": 9,
    "figure.constrained_layout.wspace": 0.06,
    "figure.constrained_layout.hspace": 0.06,
    "axes.labelcolor": _SOFT,
    "axes.edgecolor": _SOFT,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "xtick.color": _SOFT,
    "ytick.color": _SOFT,
    "ytick.major.size": 0,
    "legend.frameon": False,
}
# Sizes are in inches.
_PANEL_WIDTH = 5.6
_PLOT_HEIGHT = 3.3
_ROW_HEIGHT = 0.19
_CAPTION_WIDTH = 4.8
_LETTER_WIDTH = 0.08
_LINE_LETTERS = 72
_LABEL_LETTERS = 40
_MOST_STEPS = 9


class Picture(Figure):
    """A figure that a notebook shows even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def figure(charts: Sequence[Chart]) -> Figure:
    """Draw the charts as panels, two to a row."""
    columns = min(len(charts), 2)
    rows = (len(charts) + 1) // 2
    fonts = {_font_with(letter) or _FONT for chart in charts for name in _names(chart) for letter in name}
    with rc_context(_STYLE | {"font.family": [_FONT, *sorted(fonts - {_FONT})]}):
        width = max(columns * max(map(_width, charts)), 1.25 * _PANEL_WIDTH)
        height = rows * max(map(_height, charts))
        picture = Picture((width, height), dpi=110, layout="constrained")
        for place, chart in enumerate(charts, 1):
            axes = picture.add_subplot(rows, columns, place)
            entries = _plot(axes, chart) if isinstance(chart, Plot) else _bars(axes, chart)
            axes.set_title(_legible(chart.title, 56))
            _footer(axes, entries, chart.caption)
    return picture


def save(picture: Figure, path: Path) -> None:
    """Write a picture without a date or random ids, so that the same chart gives the same bytes."""
    kind = path.suffix.lower()[1:]
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with rc_context({"svg.hashsalt": "tontine"}), drafted(path) as draft:
        picture.savefig(draft, format=kind, dpi=160, metadata=undated)


def _width(chart: Chart) -> float:
    """Return a panel's width. Labels of bars get room of their own, or they would push the title off the picture."""
    labels = [_legible(label, _LABEL_LETTERS) for label in chart.labels] if isinstance(chart, Bars) else []
    return max(_PANEL_WIDTH, _CAPTION_WIDTH + _LETTER_WIDTH * max(map(len, labels), default=0))


def _height(chart: Chart) -> float:
    labels = chart.parts if isinstance(chart, Bars) else [series.label for series, _ in chart.legend()]
    legend_rows = math.ceil(len(labels) / _legend_columns(labels))
    footer = legend_rows + len(textwrap.wrap(chart.caption, _LINE_LETTERS))
    body = _PLOT_HEIGHT if isinstance(chart, Plot) else 1 + 1.7 * _ROW_HEIGHT * len(chart.labels)
    return body + _ROW_HEIGHT * footer


def _plot(axes: Axes, plot: Plot) -> list[tuple[Artist, str]]:
    """Draw a plot, and return the entries of its legend."""
    x, y = scales(plot, _MOST_STEPS)
    drawn = {series: _series(axes, series) for series in plot.series}
    axes.set_yscale("log" if y.log else "linear")
    axes.minorticks_off()
    axes.set_xticks(list(x.ticks), x.ticks.values())
    axes.set_yticks(list(y.ticks), y.ticks.values())
    axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high), xlabel=x.label)
    axes.set_ylabel(textwrap.fill(y.label.replace("in %", "in\u00a0%"), 40))
    axes.grid(axis="y", color=_RULE)
    if y.low < 0 < y.high:
        axes.axhline(0, color=_SOFT, linewidth=0.8)
    entries: list[tuple[Artist, str]] = []
    for series, opacity in plot.legend():
        key = Patch(color=series.colour, alpha=opacity, linewidth=0) if series.kind == "band" else drawn[series]
        entries.append((key, series.label))
    return entries


def _series(axes: Axes, series: Series) -> Artist:
    x, y, low = series.arrays()
    colour = series.colour
    single = alone(y)
    if series.kind == "columns":
        return axes.bar(x, y, color=colour).patches[0]
    if series.kind == "range":
        return axes.vlines(x, low, y, colors=colour)
    if series.kind == "band":
        axes.vlines(x[single], low[single], y[single], colors=colour, alpha=BAND_OPACITY, linewidth=14)
        return axes.fill_between(x, low, y, color=colour, alpha=BAND_OPACITY, linewidth=0)
    marks: dict[str, Any] = {"marker": "o", "markersize": 4.5}
    if series.kind == "dots":
        return axes.plot(x, y, color=colour, linestyle="none", clip_on=False, **marks)[0]
    marks = marks | {"markevery": single} if single else {}
    return axes.plot(x, y, color=colour, linestyle=(0, DASHES[series.dash]), linewidth=1.6, **marks)[0]


def _bars(axes: Axes, bars: Bars) -> list[tuple[Artist, str]]:
    """Draw bars, and return the entries of their legend."""
    places = range(len(bars.labels))
    for place, pieces in enumerate(bars.pieces()):
        starts, ends, colours = zip(*pieces, strict=True)
        widths = [end - start for start, end in zip(starts, ends, strict=True)]
        axes.barh(place, widths, 0.7, starts, color=colours, edgecolor="white", linewidth=0.4)
    axes.axvline(0, color=_SOFT, linewidth=0.8, clip_on=False)
    axes.set(xlim=bars.span(), ylim=(len(places) - 0.5, -0.5), xticks=[], xlabel=bars.unit)
    axes.spines["bottom"].set_visible(False)
    axes.set_yticks(places, [_legible(label, _LABEL_LETTERS) for label in bars.labels])
    for place, (total, pieces) in enumerate(zip(bars.totals, bars.pieces(), strict=True)):
        end = (pieces[-1].end, place)
        axes.annotate(total, end, xytext=(5, 0), textcoords="offset points", annotation_clip=False, va="center")
    return [(Patch(color=colour), part) for part, colour in zip(bars.parts, COLOURS, strict=False)]


def _footer(axes: Axes, entries: list[tuple[Artist, str]], caption: str) -> None:
    """Draw the legend and then the caption, below the axis label."""
    above: Artist = axes.xaxis.label
    if entries:
        labels = [_legible(label, 32) for _, label in entries]
        drop = 0.42 if len(axes.get_xticks()) else 0.22
        below = axes.transAxes + ScaledTranslation(0, -drop, axes.figure.dpi_scale_trans)
        above = axes.legend(
            [handle for handle, _ in entries],
            [""] * len(entries),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=_legend_columns(labels),
            columnspacing=1.2,
            borderaxespad=0,
        )
        # Set afterwards, as some versions drop a label that starts with an underscore.
        for text, label in zip(above.get_texts(), labels, strict=True):
            text.set_text(label)
    if caption:
        style: dict[str, Any] = {"ha": "center", "va": "top", "color": _SOFT, "size": 8}
        axes.annotate(textwrap.fill(caption, _LINE_LETTERS), (0.5, 0), (0, -4), above, "offset points", **style)


def _legend_columns(labels: Sequence[str]) -> int:
    return max(1, _LINE_LETTERS // (10 + min(32, max(map(len, labels), default=0))))


def _names(chart: Chart) -> list[str]:
    """Return all text that may come from a user."""
    if isinstance(chart, Bars):
        return [chart.title, *chart.labels, *chart.parts]
    return [chart.title, *(series.label for series in chart.series)]


def _legible(name: str, most: int) -> str:
    """Shorten a name, and spell by its number a letter that no font has. Empty boxes would make names look alike."""
    return shortened("".join(c if _font_with(c) else f"\\u{ord(c):04x}" for c in name), most)


@cache
def _font_with(letter: str) -> str | None:
    return next((family for family in (_FONT, *_families()) if ord(letter) in _letters(family)), None)


@cache
def _families() -> list[str]:
    """Return the upright fonts of normal weight, without those for formulas and the one that draws boxes."""
    fonts = (f for f in font_manager.fontManager.ttflist if f.style == "normal" and f.weight == 400)
    return sorted({font.name for font in fonts if not font.name.startswith(("cm", "STIX", "Last", ".Last"))})


@cache
def _letters(family: str) -> frozenset[int]:
    """Return the numbers of the letters that a font has."""
    try:
        return frozenset(font_manager.get_font(font_manager.findfont(FontProperties(family=[family]))).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
