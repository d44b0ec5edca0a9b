"""The corridor of a run: its funding ratio, its adjustments and its reserves."""

import numpy as np
from numpy.typing import ArrayLike

from simulator.output.report.chart import FUNDING, GREEN, INK, RED, Axis, Plot, Series, actual, line
from simulator.output.report.page import Section
from simulator.output.report.steps import Steps
from simulator.output.results import RunFolder
from simulator.output.words.english import amount, counted, percent

_FLOOR, _CEILING = 1.0, 1.25
_RESERVES = {"savers_reserve": "savers' reserve", "safety_reserve": "safety reserve"}


def corridor(run: RunFolder) -> Section | None:
    """None under the other rules."""
    pool = run.pool
    if "funding_ratio" not in pool:
        return None
    steps, keys, charts, answer = Steps(run), run.scenario["corridor"], [], ""
    times, funding, factor = steps.times, pool.funding_ratio.to_numpy(float), pool.adjustment.to_numpy(float)
    text = (
        "The funding ratio is the pensioners' fund over the value of their pensions. Below 100 % all pensions are cut, "
        f"to a ratio of {percent(keys['cut_to'], None)}; above 125 % they are raised, to a ratio of "
        f"{percent(keys['raise_to'], None)}. "
    )
    if steps.periods.per_year > 1 and run.scenario["pool"]["adjust"] == "yearly":
        text += "Only January's ratio counts, so it may leave the corridor in between. "
    if np.isfinite(funding).any():
        cuts, rises = factor < 1, factor > 1
        deepest = f"; the deepest cut was {percent(1 - factor.min())}, in {steps.periods[int(factor.argmin())]}"
        answer = f"The corridor made {counted(cuts.sum(), 'cut')} and {counted(rises.sum(), 'rise')}"
        answer += f"{deepest}." if cuts.any() else "."
        text += f"The ratio lay between {percent(np.nanmin(funding))} and {percent(np.nanmax(funding))}."
        series = [corridor_band(times[np.isfinite(funding)]), Series("before adjusting", times, funding)]
        for label, when, colour in (("cut", cuts, RED), ("rise", rises, INK)):
            if when.any():
                series.append(Series(label, times, np.where(when, funding, np.nan), colour, "dots"))
        level = Series("", times, np.where(np.isfinite(funding), factor.cumprod(), np.nan))
        charts += [
            Plot("Funding ratio", steps.axis, FUNDING, series),
            Plot("All adjustments together", steps.axis, Axis("Pension against an unadjusted one", "percent"), [level]),
        ]
    else:
        text += "Nobody drew a pension, so there was no ratio to check."
    if reserves := [name for name in _RESERVES if pool[name].abs().max() > 1e-3]:
        lines = [line(_RESERVES[name], times, pool[name], place) for place, name in enumerate(reserves)]
        charts.append(
            Plot("Reserves", steps.axis, Axis(f"Currency units at the end of the {steps.periods.word}"), lines)
        )
    feed = ""
    if (threshold := keys.get("safety_threshold")) is not None:
        feed = (
            f"Net investment income above {percent(threshold, None)} a year feeds the safety reserve, until that is "
            f"{percent(keys['safety_ceiling'], None)} of the fund (PFAV § 35 (4)). It gave "
            f"{amount(pool.safety_fed.sum())} in all, and the reserve paid {amount(pool.safety_released.sum())} into "
            "the fund to ward off cuts."
        )
        if pool.safety_fed.any():
            flows = [actual("", steps.x, steps.sums(pool.safety_fed - pool.safety_released))]
            unit, caption = Axis(f"Currency units in the {steps.word}"), "Below zero, the reserve paid into the fund."
            charts.append(Plot("From the fund to the safety reserve", steps.axis, unit, flows, caption))
    return Section("The corridor", [text, feed], charts, answer)


def corridor_band(times: ArrayLike) -> Series:
    """The ratios between which nothing is adjusted."""
    ones = np.ones_like(times, float)
    return Series("corridor", times, _CEILING * ones, GREEN, "band", low=_FLOOR * ones)
