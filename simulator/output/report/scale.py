"""The ends and ticks of a plot's axes, which both renderers share."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.output.report.chart import Array, Axis, Plot
from simulator.output.words.english import MAGNITUDES, minus

_MOST_STEPS = 5  # the years that fit side by side on a phone


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: dict[float, str]
    label: str
    log: bool = False

    def place(self, values: Array | float) -> Array:
        """From 0 at the low end to 1 at the high one."""
        if self.log:
            return np.asarray(np.log(np.maximum(values, self.low) / self.low) / math.log(self.high / self.low))
        return np.asarray((values - self.low) / (self.high - self.low), float)


def scales(plot: Plot, steps_across: int = _MOST_STEPS) -> tuple[Scale, Scale]:
    arrays = [series.arrays() for series in plot.series]
    x = np.concatenate([x[np.isfinite(y)] for x, y, _ in arrays])
    y = np.concatenate([side[np.isfinite(side)] for _, *sides in arrays for side in sides])
    x, y = np.append(x, plot.x.reach), np.append(y, plot.y.reach)
    if len(x) and any(series.kind in ("columns", "range") for series in plot.series):
        x = np.array([x.min() - 0.6, x.max() + 0.6])
    up = _log(plot.y, y[y > 0]) if plot.y.log and y.any() else _linear(plot.y, y, True, _MOST_STEPS + 1)
    return _linear(plot.x, x, False, steps_across), up


def _linear(axis: Axis, values: Array, upright: bool, most_steps: int) -> Scale:
    """An upright axis ends on ticks. The other one ends where the data do."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    whole = axis.kind in ("year", "count")
    if upright and axis.zero:
        low, high = min(low, 0), max(high, 0)
    if high - low <= 1e-9 * max(abs(low), abs(high), 1):
        room = (0.9 if whole else abs(high) / 10) or 0.01
        low, high = low - room * (not upright or low != 0), high + room
    rough = (high - low) / most_steps
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(next(m * power for m in (1, 2, 5, 10) if m * power >= rough * (1 - 1e-9)), whole)
    if upright:
        low, high = math.floor(low / step + 1e-6) * step, math.ceil(high / step - 1e-6) * step
    ticks = [n * step for n in range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)]
    size, word = _magnitude(axis, max(abs(low), abs(high)))
    places = max(0, -math.floor(math.log10(step / size) + 1e-9))
    spec = ".0f" if axis.kind == "year" else f"z,.{places}f"
    return Scale(low, high, {tick: minus(format(tick / size, spec)) for tick in ticks}, axis.label + word)


def _log(axis: Axis, values: Array) -> Scale:
    last = math.floor(math.log10(values.max()) - 1e-9) + 1
    first = min(max(math.floor(math.log10(values.min())), last - 12), last - 1)
    marks = (1, 2, 5) if last - first <= 3 else (1,)
    ticks = [m * 10.0**power for power in range(first, last + 1, -((first - last) // 7)) for m in marks]
    low = max([ticks[0], *(tick for tick in ticks if tick <= values.min())])
    high = min([10.0**last, *(tick for tick in ticks if tick >= values.max() and tick > low)])
    size, word = _magnitude(axis, low)
    labels = {
        tick: f"{tick / size:,.{max(0, -math.floor(math.log10(tick / size) + 1e-9))}f}"
        for tick in ticks
        if low <= tick <= high
    }
    return Scale(low, high, labels, f"{axis.label}{word}, log scale", True)


def _magnitude(axis: Axis, largest: float) -> tuple[float, str]:
    """What the ticks are divided by, and the words that say so."""
    if axis.kind == "percent":
        return 0.01, ", in %"
    return next(((size, f", in {word}s") for size, word in MAGNITUDES if largest >= size), (1, ""))
