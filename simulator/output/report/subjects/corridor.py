"""The corridor of a run: its funding ratio, its adjustments and its reserves."""

import numpy as np
from numpy.typing import ArrayLike

from simulator.output.report.chart import FUNDING, GREEN, INK, RED, Array, Axis, Plot, Series, actual, line
from simulator.output.report.page import Section
from simulator.output.report.steps import Steps
from simulator.output.results import RunFolder
from simulator.output.words.english import amount, counted, percent

_FLOOR = 1.0
_CEILING = 1.25
_RESERVES = {"savers_reserve": "savers' reserve", "safety_reserve": "safety reserve"}


def corridor(run: RunFolder) -> Section | None:
    """Return the corridor's section, or None under the other rules."""
    if "funding_ratio" not in run.pool:
        return None
    steps = Steps(run)
    funding = run.pool.funding_ratio.to_numpy(float)
    adjustment = run.pool.adjustment.to_numpy(float)
    text = _rule(run, steps)
    if np.isfinite(funding).any():
        text += f"The ratio lay between {percent(np.nanmin(funding))} and {percent(np.nanmax(funding))}."
        answer = _adjustments(adjustment, steps)
        charts = _funding_charts(funding, adjustment, steps)
    else:
        text += "Nobody drew a pension, so there was no ratio to check."
        answer = ""
        charts = []
    charts += _reserve_charts(run, steps)
    return Section("The corridor", [text, _safety_reserve(run)], charts=charts, answer=answer)


def _rule(run: RunFolder, steps: Steps) -> str:
    """Tell when pensions are adjusted, and how far."""
    keys = run.scenario["corridor"]
    text = (
        "The funding ratio is the pensioners' fund over the value of their pensions. Below 100 % all pensions are cut, "
        f"to a ratio of {percent(keys['cut_to'], None)}; above 125 % they are raised, to a ratio of "
        f"{percent(keys['raise_to'], None)}. "
    )
    if steps.periods.per_year > 1 and run.scenario["pool"]["adjust"] == "yearly":
        text += "Only January's ratio counts, so it may leave the corridor in between. "
    return text


def _adjustments(adjustment: Array, steps: Steps) -> str:
    """Tell how many cuts and rises there were."""
    cuts = (adjustment < 1).sum()
    rises = (adjustment > 1).sum()
    text = f"The corridor made {counted(cuts, 'cut')} and {counted(rises, 'rise')}"
    if cuts:
        text += f"; the deepest cut was {percent(1 - adjustment.min())}, in {steps.periods[int(adjustment.argmin())]}"
    return f"{text}."


def _funding_charts(funding: Array, adjustment: Array, steps: Steps) -> list[Plot]:
    """Chart the funding ratio with its cuts and rises, and what they come to."""
    times = steps.times
    has_ratio = np.isfinite(funding)
    series = [corridor_band(times[has_ratio]), Series("before adjusting", times, funding)]
    for label, when, colour in (("cut", adjustment < 1, RED), ("rise", adjustment > 1, INK)):
        if when.any():
            series.append(Series(label, times, np.where(when, funding, np.nan), colour, "dots"))
    level = Series("", times, np.where(has_ratio, adjustment.cumprod(), np.nan))
    return [
        Plot("Funding ratio", steps.axis, FUNDING, series),
        Plot("All adjustments together", steps.axis, Axis("Pension against an unadjusted one", "percent"), [level]),
    ]


def _reserve_charts(run: RunFolder, steps: Steps) -> list[Plot]:
    """Chart the reserves that hold anything, and what the fund gave to the safety reserve."""
    pool = run.pool
    charts = []
    reserves = [name for name in _RESERVES if pool[name].abs().max() > 1e-3]
    if reserves:
        lines = [line(_RESERVES[name], steps.times, pool[name], place) for place, name in enumerate(reserves)]
        unit = Axis(f"Currency units at the end of the {steps.periods.word}")
        charts.append(Plot("Reserves", steps.axis, unit, lines))
    if run.scenario["corridor"].get("safety_threshold") is not None and pool.safety_fed.any():
        fed = Plot(
            title="From the fund to the safety reserve",
            x=steps.axis,
            y=Axis(f"Currency units in the {steps.word}"),
            series=[actual("", steps.x, steps.sums(pool.safety_fed - pool.safety_released))],
            caption="Below zero, the reserve paid into the fund.",
        )
        charts.append(fed)
    return charts


def _safety_reserve(run: RunFolder) -> str:
    """Tell how the fund feeds the safety reserve, if it does."""
    keys = run.scenario["corridor"]
    threshold = keys.get("safety_threshold")
    if threshold is None:
        return ""
    return (
        f"Net investment income above {percent(threshold, None)} a year feeds the safety reserve, until that is "
        f"{percent(keys['safety_ceiling'], None)} of the fund (PFAV § 35 (4)). It gave "
        f"{amount(run.pool.safety_fed.sum())} in all, and the reserve paid {amount(run.pool.safety_released.sum())} "
        "into the fund to ward off cuts."
    )


def corridor_band(times: ArrayLike) -> Series:
    """Return the band of ratios within which nothing is adjusted."""
    ones = np.ones_like(times, float)
    return Series("corridor", times, _CEILING * ones, GREEN, "band", low=_FLOOR * ones)
