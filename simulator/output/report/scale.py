"""The ends and ticks of a plot's axes, which both renderers share."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.output.report.chart import Array, Axis, Plot
from simulator.output.words.english import MAGNITUDES, minus

_MOST_STEPS = 5  # the years that fit side by side on a phone


@dataclass(frozen=True)
class Scale:
    """An axis as it is drawn: its ends, and the text at each tick."""

    low: float
    high: float
    ticks: dict[float, str]
    label: str
    log: bool = False

    def place(self, values: Array | float) -> Array:
        """Return where some values lie, from 0 at the low end to 1 at the high one."""
        if self.log:
            return np.asarray(np.log(np.maximum(values, self.low) / self.low) / math.log(self.high / self.low))
        return np.asarray((values - self.low) / (self.high - self.low), float)


def scales(plot: Plot, steps_across: int = _MOST_STEPS) -> tuple[Scale, Scale]:
    """Return the level scale and the upright one, which cover all that the plot shows."""
    xs = [np.array(plot.x.reach, float)]
    ys = [np.array(plot.y.reach, float)]
    for series in plot.series:
        own_x, high, low = series.arrays()
        known = np.isfinite(high)
        xs.append(own_x[known])
        ys += [high[known], low[known]]
    x = np.concatenate(xs)
    y = np.concatenate(ys)
    if len(x) and any(series.kind in ("columns", "range") for series in plot.series):
        x = np.array([x.min() - 0.6, x.max() + 0.6])  # room for the width of the outer columns
    across = _linear(plot.x, x, upright=False, most_steps=steps_across)
    if plot.y.log and y.any():
        return across, _log(plot.y, y[y > 0])
    return across, _linear(plot.y, y, upright=True, most_steps=_MOST_STEPS + 1)


def _linear(axis: Axis, values: Array, upright: bool, most_steps: int) -> Scale:
    """Return a scale with even steps. An upright one ends on ticks, and a level one where the data do."""
    low, high = _extent(axis, values, upright)
    step = _round_step((high - low) / most_steps)
    if _is_whole(axis):
        step = max(step, 1)
    if upright:
        low = math.floor(low / step + 1e-6) * step
        high = math.ceil(high / step - 1e-6) * step
    first = math.ceil(low / step - 1e-6)
    last = math.floor(high / step + 1e-6)
    ticks = [number * step for number in range(first, last + 1)]
    size, word = _magnitude(axis, max(abs(low), abs(high)))
    spec = ".0f" if axis.kind == "year" else f"z,.{_places(step / size)}f"
    texts = {tick: minus(format(tick / size, spec)) for tick in ticks}
    return Scale(low=low, high=high, ticks=texts, label=axis.label + word)


def _is_whole(axis: Axis) -> bool:
    return axis.kind in ("year", "count")


def _extent(axis: Axis, values: Array, upright: bool) -> tuple[float, float]:
    """Return the least and the most that an axis must cover. Values that are all the same get some room."""
    low = float(values.min()) if len(values) else 0.0
    high = float(values.max()) if len(values) else 0.0
    if upright and axis.zero:
        low = min(low, 0)
        high = max(high, 0)
    if high - low > 1e-9 * max(abs(low), abs(high), 1):
        return low, high
    room = 0.9 if _is_whole(axis) else abs(high) / 10 or 0.01
    rests_on_zero = upright and low == 0
    if not rests_on_zero:
        low -= room
    return low, high + room


def _round_step(rough: float) -> float:
    """Round a step up to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(rough))
    return next(digit * power for digit in (1, 2, 5, 10) if digit * power >= rough * (1 - 1e-9))


def _places(value: float) -> int:
    """Return the decimals that it takes to show a value's first digit."""
    return max(0, -math.floor(math.log10(value) + 1e-9))


def _log(axis: Axis, values: Array) -> Scale:
    """Return a logarithmic scale over at most twelve powers of ten."""
    last_power = math.floor(math.log10(values.max()) - 1e-9) + 1
    first_power = max(math.floor(math.log10(values.min())), last_power - 12)
    first_power = min(first_power, last_power - 1)
    powers = last_power - first_power
    digits = (1, 2, 5) if powers <= 3 else (1,)
    stride = math.ceil(powers / 7)
    ticks = [digit * 10.0**power for power in range(first_power, last_power + 1, stride) for digit in digits]
    low = max((tick for tick in ticks if tick <= values.min()), default=ticks[0])
    above_all = [tick for tick in ticks if tick >= values.max() and tick > low]
    high = min([10.0**last_power, *above_all])
    size, word = _magnitude(axis, low)
    texts = {tick: f"{tick / size:,.{_places(tick / size)}f}" for tick in ticks if low <= tick <= high}
    return Scale(low=low, high=high, ticks=texts, label=f"{axis.label}{word}, log scale", log=True)


def _magnitude(axis: Axis, largest: float) -> tuple[float, str]:
    """Return what the ticks are divided by, and the words that say so."""
    if axis.kind == "percent":
        return 0.01, ", in %"
    return next(((size, f", in {word}s") for size, word in MAGNITUDES if largest >= size), (1, ""))
