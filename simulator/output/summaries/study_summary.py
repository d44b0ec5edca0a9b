"""The few lines with which a study ends."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from simulator.output.results.backtest import has_prices, troughs, worst
from simulator.output.results.study_folder import stress_years
from simulator.output.results.study_members import burden_of, common, own_pension_bands, profiles, weighted_cuts
from simulator.output.results.typical import Profile, leading, typical
from simulator.output.summaries.run_summary import Lines
from simulator.output.words.english import counted, share

if TYPE_CHECKING:
    import pandas as pd

    from simulator.output.results.study_folder import StudyFolder

_MOST_VARIANTS = 12


def summarise(study: StudyFolder) -> str:
    """Tell of each variant's whole pool and typical members. With several variants, of one member only."""
    lines = [f"{study.name}: {counted(study.paths, 'path')}, seed {study.seed}"]
    for variant in study.variants[:_MOST_VARIANTS]:
        if variant.changes:
            lines.append(variant.name)
        if years := stress_years(variant.scenario):
            lines.append(f"  {'stress':<12}on every path, in {', '.join(map(str, years))}")
        lines += [f"  {label:<12}{text}" for label, text in _lines(study, variant.name)]
    left_out = len(study.variants) - _MOST_VARIANTS
    if left_out > 0:
        lines.append(f"outcomes.csv has {left_out} more variants.")
    errors = "± is one Monte Carlo standard error" if study.backtest is None else "a backtest claims no error"
    return "\n".join([*lines, f"Ranges hold 90 % of the paths; {errors}."])


def _lines(study: StudyFolder, variant: str) -> Lines:
    """Tell of one variant."""
    bands = study.bands[study.bands.variant == variant]
    members = typical(profiles(study, variant))
    if not members:
        yield "pension", "none is paid in these years"
        return
    lead = leading(members)
    if len(members) > 1:
        yield from _whole_pool(weighted_cuts(study, variant))
    ratios = bands[(bands.measure == "funding_ratio") & (bands.year <= lead.first_year + study.horizon)]
    for row in ratios.tail(1).to_dict("records"):
        yield "corridor", f"funding ratio {_band(row, '.0%')} in {row['year']}"
    for member in members if len(study.variants) == 1 else [lead]:
        outcomes = study.outcomes[(study.outcomes.variant == variant) & (study.outcomes.cohort == member.cohort)]
        own_bands = bands[bands.cohort == member.cohort]
        yield "member", f"{member.description} ({member.cohort})"
        yield "  pension", _pension(study, own_bands)
        yield from _worst_start(study, variant, member)
        yield from _outcomes(study, member, own_bands, outcomes)


def _whole_pool(cuts: pd.DataFrame) -> Lines:
    if cuts.empty:
        return
    cut, depth = burden_of(cuts)
    text = f"a cut in {share(cut)} of a pensioner's years, of {share(depth)} in the mean" if cut else "no cut"
    yield "whole pool", text


def _pension(study: StudyFolder, bands: pd.DataFrame) -> str:
    """Tell a cohort's first pension, and what has become of it at the horizon."""
    first = bands[bands.measure == "pension"].to_dict("records")[0]
    within_horizon = common(own_pension_bands(bands)).head(study.horizon + 1)
    last = within_horizon.to_dict("records")[-1]
    text = f"{_band(first, ',.2f')} in {first['year']}"
    if last["year"] <= first["year"]:
        return text
    later = f"{_band(last, '.1%')} of that" if last["measure"] == "pension_index" else _band(last, ",.2f")
    text += f"; {later} in {last['year']}"
    real = bands[(bands.measure == "real_pension_index") & (bands.year == last["year"])]
    for row in real.to_dict("records"):
        if row["mean"] != last["mean"]:
            text += f", or {_band(row, '.1%')} in real terms"
    return text


def _worst_start(study: StudyFolder, variant: str, member: Profile) -> Lines:
    """Tell of the start of a backtest in which a cohort's real pension fell furthest."""
    found = troughs(study, variant, member.cohort)
    if not found:
        return
    trough = worst(found)
    pension = "real pension" if has_prices(study, variant) else "pension"
    if trough.lowest >= 1:
        yield "  worst", f"in no start does the {pension} fall below the first within {counted(study.horizon, 'year')}"
        return
    fall = f"the {pension} falls to {trough.lowest:.1%} of the first after {counted(trough.after, 'year')}"
    yield "  worst", f"the start in {trough.start} (path {trough.start - found[0].start + 1}): {fall}"


def _outcomes(study: StudyFolder, member: Profile, bands: pd.DataFrame, outcomes: pd.DataFrame) -> Lines:
    """Tell for how long a cohort's pension is stable, and how likely and how deep its cuts are."""
    if outcomes.empty:
        return
    by_measure = {row["measure"]: row for row in outcomes.to_dict("records")}
    stable = by_measure["stable_years"]
    years = _band(stable, ".0f")
    unit = "year" if years == "1" else "years"
    yield "  stable", f"{years} {unit} at {1 - study.tolerance:.0%} of the plan or more"
    if not math.isnan(stable["difference"]):
        yield "", f"{_estimate(stable, 'difference', '+.2f')} years in the mean against the first variant"

    last_pension_year = bands[bands.measure == "pension"].year.max()
    until = min(member.first_year + study.horizon, last_pension_year)
    deepest = by_measure["deepest_cut"]
    if deepest["mean"]:
        any_cut = by_measure["any_cut"]
        chance = f"chance of one by {until} {_estimate(any_cut, 'mean', '.2%')}"
        where = f"path {deepest['worst_path']}"
        if not math.isnan(start := deepest.get("worst_start", math.nan)):
            chance = f"one by {until} in {any_cut['mean']:.0%} of the starts"
            where = f"the start of {start:.0f}"
        yield "  cuts", f"{chance}; the deepest {_band(deepest, '.1%')}, worst in {where}"
    else:
        yield "  cuts", f"none by {until}"


def _band(row: Mapping[Any, Any], spec: str) -> str:
    """Write the median, and the range where there is one."""
    low, median, high = (format(row[name], spec) for name in ("p05", "p50", "p95"))
    return median if low == high else f"{median} ({low} to {high})"


def _estimate(row: Mapping[Any, Any], column: str, spec: str) -> str:
    """Write a figure, and its error where it has one."""
    error = row[f"{column}_error"]
    return format(row[column], spec) + (f" ± {error:{spec.lstrip('+')}}" if error > 0 else "")
