"""A member's own pension, and how it moved."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ledger.layout import PageTable
from simulator.output.report.chart import (
    COLOURS,
    GREY,
    MOST_LINES,
    YEAR,
    Array,
    Axis,
    Plot,
    Series,
    actual,
    line,
    ratio,
)
from simulator.output.report.page import Section
from simulator.output.results import RunFolder
from simulator.output.results.cohorts import Cohorts
from simulator.output.results.cuts import HORIZON_YEARS
from simulator.output.results.typical import Profile, labels, leading, named, typical
from simulator.output.words.english import DASH, amount, chance, percent, sentence, shortened
from simulator.settlement.payouts import payout_for

CURRENCY = Axis("Currency units a year")
_FEW = 10
_WIDE = 40  # a larger ratio of pensions presses the smaller ones flat on a linear axis


def pension(run: RunFolder, names: Sequence[str] | None = None) -> Section | None:
    """Return the cuts of the whole pool, and the pensions of typical members or of the named cohorts."""
    cohorts = Cohorts(run)
    everyone = cohorts.profiles
    if not everyone:
        return None
    members = typical(everyone, MOST_LINES) if names is None else named(names, everyone)
    legend = names or labels(members, len(everyone))
    charts = [_levels(cohorts, members, legend)]
    if cohorts.prices is not None:
        real = _levels(cohorts, members, legend, cohorts.prices)
        top = max(np.nanmax(series.arrays()[1]) for series in charts[0].series)
        charts.append(replace(real, y=replace(real.y, reach=(top,))))  # on one scale, so that the eye can compare
    answer = _own_pension(cohorts, leading(members))
    if np.isfinite(cohorts.cuts).any():
        weights = np.where(np.isfinite(cohorts.cuts), cohorts.pensioners, 0)[1:]
        rises = ratio(cohorts.index[1:], cohorts.index[:-1]) - 1
        charts.append(_rises_and_cuts(run, cohorts.years[1:], rises, weights))
        answer = f"{_whole_pool(cohorts)} {answer}"
    text = (
        "A cohort's mean pension also moves with who dies and who enters, so it is nobody's pension. This page follows "
        "a member who has the cohort's mean pension at first, and stays alive and in the standard class."
    )
    if len(members) < len(everyone):
        text += f" Shown are typical members of {len(members)} of the {len(everyone):,} cohorts that draw a pension."
    paid = amount(run.pool.pensions.sum())
    figures = [(paid, "paid in pensions")]
    if cohorts.prices is not None:
        figures = [(paid, f"paid in pensions, or {amount(run.pool.real_pensions.sum())} in real terms")]
        text += (
            f" Real amounts are in the prices of {cohorts.years[0]}. By the start of {cohorts.years[-1]} prices had "
            f"changed by {percent(cohorts.prices[-1] - 1, 1, '+')}. A cut is a fall in nominal terms."
        )
    return Section("Pensions", [how_paid(run.scenario), text], charts, answer, figures, [_table(cohorts, members)])


def how_paid(scenario: Mapping[str, Any]) -> str:
    """Tell how a scenario with these keys sets its pensions."""
    return payout_for(scenario["pool"]).in_words(scenario["pool"])


def _whole_pool(cohorts: Cohorts) -> str:
    """Tell how often pensioners had a cut, and in which year the cuts weighed most."""
    cut, depth = cohorts.burden()
    if not cut:
        return "No pension was cut from one year to the next."
    worst = int(np.nansum(cohorts.pensioners * cohorts.cuts, axis=1).argmax())
    hit, deep = cohorts.burden(worst)
    return (
        f"Pensioners had a cut in {chance(cut)} of their years, of {chance(depth)} in the mean. The cuts weighed most "
        f"in {cohorts.years[worst]}, when {'all' if hit == 1 else chance(hit)} of them had one, of {chance(deep)}."
    )


def _own_pension(cohorts: Cohorts, member: Profile) -> str:
    """Tell a pension over the years that most members live to see, and then its end, which may look very different."""
    column, span = cohorts.pension_years(member)
    years = cohorts.years[span]
    pensions = cohorts.pension[span, column]
    text = f"{sentence(member.description)}, drew {amount(pensions[0])} a year at first"
    horizon = min(len(pensions) - 1, HORIZON_YEARS)
    if horizon:
        text += f" and {amount(pensions[horizon])} in {years[horizon]}"
        if cohorts.prices is not None:
            real = pensions[horizon] / cohorts.prices[span][horizon]
            text += f", or {amount(real)} in the prices of {cohorts.years[0]}"
    if len(pensions) > horizon + 1:
        left = cohorts.pensioners[span, column][-1]
        text += f". In {years[-1]}, with {left:,.0f} of their cohort left, it was {amount(pensions[-1])}"
    return text + "."


def _table(cohorts: Cohorts, members: Sequence[Profile]) -> PageTable:
    """Return the table of each member's first pension, later pension and cuts."""
    header = ["Member", "First pension", "Later pension"]
    if cohorts.prices is not None:
        header.append("In real terms")
    header += ["Years with a cut", "Deepest cut"]
    rows = []
    for member in members:
        years, pensions, cuts, last_real = cohorts.first_years(member)
        row = [
            f"{sentence(member.description)} ({shortened(member.cohort, 24)})",
            f"{amount(pensions[0])} in {years[0]}",
            f"{amount(pensions[-1])} in {years[-1]}",
        ]
        if last_real is not None:
            row.append(amount(last_real))
        row.append(f"{np.count_nonzero(cuts)} of {len(cuts) - 1}")
        row.append(f"{chance(cuts.max())} in {years[cuts.argmax()]}" if cuts.any() else DASH)
        rows.append(row)
    return PageTable(header, rows, f"Up to {HORIZON_YEARS} years after the first pension")


def _levels(cohorts: Cohorts, members: Sequence[Profile], names: Sequence[str], prices: Array | None = None) -> Plot:
    """Chart the members' pensions, in real terms if `prices` are given."""
    series = []
    any_pale = False
    shown = np.full((len(members), len(cohorts.years)), np.nan)
    for place, member in enumerate(members):
        column, span = cohorts.pension_years(member)
        shown[place, span] = cohorts.pension[span, column] / (1 if prices is None else prices[span])
        values = shown[place]
        few = cohorts.pensioners[:, column] < _FEW
        if np.isfinite(values[few]).any() and np.isfinite(values[~few]).any():
            # The pale line takes one more year on each side, so that it joins the full one.
            joined = few | np.append(few[1:], False) | np.append(False, few[:-1])
            pale = _pale(COLOURS[place % len(COLOURS)])
            series.append(Series("", cohorts.years, np.where(joined, values, np.nan), pale, dash=place % MOST_LINES))
            values = np.where(few, np.nan, values)
            any_pale = True
        series.append(line(names[place], cohorts.years, values, place))
    if prices is None:
        caption = f"A line turns pale when its cohort falls below {_FEW} members." if any_pale else ""
        return Plot("A member's own pension", YEAR, pension_axis(shown), series, caption)
    unit = Axis(f"Currency units a year, in the prices of {cohorts.years[0]}")
    return Plot("The same in real terms", YEAR, pension_axis(shown, unit), series)


def pension_axis(values: Array, axis: Axis = CURRENCY) -> Axis:
    """Make an axis logarithmic where a few large pensions would hide the usual ones, unless one is nothing."""
    known = values[np.isfinite(values)]
    log = len(known) > 0 and known.min() > 0 and known.max() > _WIDE * np.quantile(known, 0.25)
    return replace(axis, log=bool(log))


def _pale(colour: str) -> str:
    """Mix a colour with white."""
    return "#" + bytes(round(255 - 0.4 * (255 - part)) for part in bytes.fromhex(colour[1:])).hex()


def _rises_and_cuts(run: RunFolder, years: Array, rises: Array, weights: Array) -> Plot:
    """Chart how pensions moved from year to year, beside the returns that moved them."""
    low, median, high = _quantiles(rises, weights, (0.1, 0.5, 0.9))
    if np.nanmax(high - low) > 1e-6:
        series = [
            Series("middle 80 % of pensioners", years, high, kind="band", low=low),
            Series("median pensioner", years, median),
        ]
    else:
        series = [actual("pension", years, median)]
    yearly_growth = (1 + run.pool["return"]).groupby(run.pool.year).prod(min_count=1)
    returns = yearly_growth.to_numpy(float)[:-1] - 1
    if np.ptp(np.nan_to_num(returns)) > 1e-9:
        beside_pensions = np.where(np.isfinite(median), returns, np.nan)
        series.append(Series("return of the year before", years, beside_pensions, GREY, "dots"))
    caption = "Each pensioner counts with the change in their own pension."
    return Plot("Rises and cuts", YEAR, Axis("Change on the year before", "percent"), series, caption)


def _quantiles(values: Array, weights: Array, levels: Sequence[float]) -> list[Array]:
    """Return each row's weighted quantile at each level, or NaN where the row has no weight."""
    order = np.argsort(values, axis=1)
    ascending = np.take_along_axis(values, order, 1)
    weight_so_far = np.take_along_axis(weights, order, 1).cumsum(axis=1)
    total = weight_so_far[:, -1]
    rows = np.arange(len(values))
    quantiles = []
    for level in levels:
        columns = (weight_so_far >= level * total[:, None]).argmax(axis=1)
        quantiles.append(np.where(total > 0, ascending[rows, columns], np.nan))
    return quantiles
