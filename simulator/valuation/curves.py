"""Functions of time that are smooth between known breaks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from simulator.errors import InputError
from simulator.mortality.health_course import Array

TICK = 1e-8
"""Times are whole multiples of this, so that 60.1 − 40.1 is 20."""
_POINTS = chebyshev.chebpts2(13)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))
_MOST_PANELS = 10_000


def ticks(times: ArrayLike) -> Array:
    """Return the times, rounded to whole multiples of `TICK`."""
    return np.asarray(times, dtype=np.float64).round(8)


@dataclass(frozen=True)
class Curve:
    """A function of one time or of an array of times. At a break it has the value that follows."""

    at: Callable[[Any], Any]
    breaks: tuple[float, ...] = ()

    def __mul__(self, other: "Curve") -> "Curve":
        return Curve(lambda times: self.at(times) * other.at(times), self.breaks + other.breaks)


def constant(value: float) -> Curve:
    """Return the curve that has this value at all times."""
    return Curve(lambda times: value + 0.0 * times)


def edges_of(horizon: float, curves: Iterable[Curve], more: Iterable[float] = ()) -> Array:
    """Return 0, the horizon, and between them every break of the curves and each of `more`."""
    times = ticks([0, horizon, *more, *(time for curve in curves for time in curve.breaks)])
    return np.unique(times.clip(0, horizon))


def fit(function: Callable[[Array], Array], edges: Array) -> Callable[[float], Array]:
    """Return a quick stand-in for a slow function, which gives a row for each time and is smooth between the edges."""
    starts, ends, series = _panels(function, edges, tolerance=1e-10, margin=TICK / 4)
    degrees = np.arange(len(_POINTS))

    def fitted(time: float) -> Array:
        """Return the value of the series on the panel that holds this time."""
        panel = np.searchsorted(starts[1:], time, side="right")
        place = min(max(2 * (time - starts[panel]) / (ends[panel] - starts[panel]) - 1, -1.0), 1.0)
        row: Array = np.cos(degrees * np.arccos(place)) @ series[panel]
        return row

    return fitted


def integrals(function: Callable[[Array], Array], edges: Array, limits: Array, size: float) -> Array:
    """Return a row of integrals between each two `limits`, of a function that is smooth between the edges.

    The limits are among the edges. An error below 10⁻¹² of `size` a year does not count.
    """
    starts, ends, series = _panels(function, edges, tolerance=1e-9, margin=TICK / 4, size=np.array(size))
    weights = np.array([0 if degree % 2 else 1 / (1 - degree**2) for degree in range(len(_POINTS))])
    sums = np.zeros((len(limits) - 1, series.shape[2]))
    interval = limits.searchsorted(starts, "right") - 1
    np.add.at(sums, interval, (ends - starts)[:, None] * (weights @ series))
    return sums


def find_breaks(function: Callable[[Array], Array], horizon: float) -> tuple[float, ...]:
    """Return the jumps and kinks of a function that does not declare them: where bisection has to go deepest."""
    edges = np.union1d(np.arange(0, horizon, 0.25), [horizon - TICK / 4])
    starts, ends, _ = _panels(lambda times: function(times)[:, None], edges, tolerance=1e-13, margin=0)
    widths = np.pad(ends - starts, 1, constant_values=np.inf)
    deepest = (widths[1:-1] < 1e-4) & (widths[1:-1] < 1.5 * np.minimum(widths[:-2], widths[2:]))
    found = ticks((starts + ends)[deepest] / 2)
    return tuple(found[np.diff(found, prepend=-1) > 1e-4].tolist())


def _panels(
    function: Callable[[Array], Array], edges: Array, tolerance: float, margin: float, size: Array | None = None
) -> tuple[Array, Array, Array]:
    """Halve panels until a Chebyshev series on each has the function's integral: their starts, ends and series."""
    starts = edges[:-1]
    ends = edges[1:]
    done: list[tuple[Array, Array, Array]] = []
    while len(starts):
        if len(starts) > _MOST_PANELS:
            raise InputError("a function of the model is rough everywhere. Give one that is smooth between its jumps.")
        widths = ends - starts
        times = starts[:, None] + widths[:, None] * (_POINTS + 1) / 2
        times = times.clip(starts[:, None] + margin, ends[:, None] - margin)
        values = function(times.ravel()).reshape(*times.shape, -1)
        series = _TO_SERIES @ values
        local = np.abs(values).max(axis=1)
        size = local.mean(axis=0) if size is None else size
        error = np.abs(series[:, -2:]).max(axis=1) * np.minimum(widths, 1)[:, None]
        good = (error <= tolerance * np.maximum(local, size * 1e-3)).all(axis=1)
        done.append((starts[good], ends[good], series[good]))
        middles = (starts + ends)[~good] / 2
        starts = np.sort(np.append(starts[~good], middles))
        ends = np.sort(np.append(middles, ends[~good]))
    starts, ends, series = map(np.concatenate, zip(*done, strict=True))
    order = starts.argsort()
    return starts[order], ends[order], series[order]
