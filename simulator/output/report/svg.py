"""Draws a chart inside the page.

Text and dots are placed in per cent of a box that the style sheet sizes, and only the curves are stretched with it. So
a chart takes any width while its text keeps the page's size.
"""

from collections.abc import Callable
from html import escape

import numpy as np

from simulator.output.report.chart import (
    BAND_OPACITY,
    COLOURS,
    DASHES,
    Array,
    Bars,
    Chart,
    Plot,
    Series,
    alone,
    stretches,
)
from simulator.output.report.scale import Scale, scales
from simulator.output.words.english import shortened

_LINE_WIDTH = 2
_GRID = 10_000


def draw(chart: Chart, marks: Callable[[str], str] = str) -> str:
    """Return a chart as a figure element. `marks` rewrites the numbers on a plot's axes for another language."""
    body = _plot(chart, marks) if isinstance(chart, Plot) else _bars(chart)
    caption = f"<figcaption>{escape(chart.caption)}</figcaption>" if chart.caption else ""
    return f"<figure><h3>{escape(chart.title)}</h3>\n{body}{caption}</figure>\n"


def _plot(plot: Plot, spelt: Callable[[str], str]) -> str:
    x, y = scales(plot)
    marks = []
    for tick, text in y.ticks.items():
        at = f"{100 - 100 * y.place(tick):.2f}%"
        marks.append(f'<line class="{"grid" if tick else "zero"}" x2="100%" y1="{at}" y2="{at}"/>')
        marks.append(f'<text x="-6" y="{at}" dy=".35em" text-anchor="end">{spelt(text)}</text>')
    for tick, text in x.ticks.items():
        at = f"{100 * x.place(tick):.2f}%"
        marks.append(f'<line class="zero" x1="{at}" x2="{at}" y1="100%" y2="102%"/>')
        marks.append(f'<text x="{at}" y="100%" dy="1.7em" text-anchor="middle">{spelt(text)}</text>')
    marks += (_series(series, x, y) for series in plot.series)
    margin = 0.6 * max(map(len, y.ticks.values())) + 0.7
    described = escape(f"{plot.title}: {y.label} / {x.label}")
    return (
        f'<p class="unit">{escape(y.label)}</p><div class="plot" style="margin-left:{margin:.1f}em">'
        f'<svg role="img" aria-label="{described}">{"".join(marks)}</svg><p class="unit">{escape(x.label)}</p></div>\n'
        + _legend([(series.label, _key(series, opacity)) for series, opacity in plot.legend()])
    )


def _series(series: Series, across: Scale, up: Scale) -> str:
    """Draw one series. Places run from 0 to 1, and downwards."""
    x_values, y_values, low_values = series.arrays()
    x = across.place(x_values)
    y = 1 - up.place(y_values)
    low = 1 - up.place(low_values)
    known = np.flatnonzero(np.isfinite(y)).tolist()
    if series.kind == "columns":
        half_width = 0.4 / (across.high - across.low)
        base = 1 - float(up.place(0))
        corners = half_width * np.array([-1, -1, 1, 1])
        boxes = [_path(x[i] + corners, np.array([base, y[i], y[i], base])) for i in known]
        return _stretched("".join(boxes), f'fill="{series.colour}"')
    if series.kind == "range":
        strokes = [_path(x[[i, i]], np.array([low[i], y[i]])) for i in known]
        return _stretched("".join(strokes), _stroke(series))
    if series.kind == "band":
        return _band(x, y, low, series.colour)
    if series.kind == "dots":
        return _dots(x[known], y[known], series.colour)
    lines = [_path(x[part], y[part]) for part in stretches(y)]
    single = alone(y)
    return _stretched("".join(lines), _stroke(series)) + _dots(x[single], y[single], series.colour)


def _band(x: Array, y: Array, low: Array, colour: str) -> str:
    """Draw an outline along the top and back along the bottom. A point that stands alone gets a narrow box."""
    outlines = [_path(np.r_[x[part], x[part][::-1]], np.r_[y[part], low[part][::-1]]) for part in stretches(y)]
    corners = np.array([-1, 1, 1, -1]) / 50
    outlines += [_path(x[i] + corners, np.repeat([y[i], low[i]], 2)) for i in alone(y)]
    return _stretched("".join(outlines), f'fill="{colour}" opacity="{BAND_OPACITY}"')


def _dots(x: Array, y: Array, colour: str) -> str:
    return "".join(
        f'<circle cx="{100 * across:.2f}%" cy="{100 * down:.2f}%" r="3.5" fill="{colour}"/>'
        for across, down in zip(x, y, strict=True)
    )


def _path(x: Array, y: Array) -> str:
    return "M" + " ".join(f"{a:.0f},{b:.0f}" for a, b in zip((x * _GRID).tolist(), (y * _GRID).tolist(), strict=True))


def _stretched(path: str, paint: str) -> str:
    """Wrap a path so that it is stretched with the chart's box."""
    return f'<svg viewBox="0 0 {_GRID} {_GRID}" preserveAspectRatio="none"><path d="{path}" {paint}/></svg>'


def _stroke(series: Series) -> str:
    dashes = " ".join(f"{length * _LINE_WIDTH:g}" for length in DASHES[series.dash]) or "none"
    return f'fill="none" stroke="{series.colour}" stroke-width="{_LINE_WIDTH}" stroke-dasharray="{dashes}"'


def _key(series: Series, opacity: float) -> str:
    """Draw the small sample of a series that stands in the legend."""
    y = series.arrays()[1]
    if series.kind == "dots" or (series.kind == "line" and len(alone(y)) == np.isfinite(y).sum()):
        return f'<circle cx="13" cy="6" r="3.5" fill="{series.colour}"/>'
    if series.kind in ("line", "range"):
        return f'<path d="M0,6H26" {_stroke(series)}/>'
    return _swatch(series.colour, opacity)


def _swatch(colour: str, opacity: float = 1) -> str:
    return f'<rect x="10" width="16" height="12" fill="{colour}" opacity="{opacity:.2f}"/>'


def _legend(entries: list[tuple[str, str]]) -> str:
    items = "".join(f'<li><svg aria-hidden="true">{key}</svg>{_name(label)}</li>' for label, key in entries)
    return f'<ul class="legend">{items}</ul>' if items else ""


def _name(label: str) -> str:
    return f'<bdi title="{escape(label)}">{escape(shortened(label))}</bdi>'


def _bars(bars: Bars) -> str:
    low, high = bars.span()
    unit = 100 / (high - low)
    rows = []
    for label, pieces, total in zip(bars.labels, bars.pieces(), bars.totals, strict=True):
        boxes = "".join(
            f'<rect x="{(start - low) * unit:.2f}%" width="{(end - start) * unit:.2f}%" y="15%" height="70%" '
            f'fill="{colour}"/>'
            for start, end, colour in pieces
        )
        zero = f'<line class="zero" x1="{-low * unit:.2f}%" x2="{-low * unit:.2f}%" y2="100%"/>'
        rows.append(f'{_name(label)}<svg aria-hidden="true">{boxes}{zero}</svg><span>{escape(total)}</span>\n')
    legend = _legend([(part, _swatch(colour)) for part, colour in zip(bars.parts, COLOURS, strict=False)])
    return f'<p class="unit">{escape(bars.unit)}</p><div class="bars">{"".join(rows)}</div>{legend}'
