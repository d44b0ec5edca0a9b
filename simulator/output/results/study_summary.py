"""The few lines with which a study ends."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from simulator.output.results.cuts import share
from simulator.output.results.study_members import burden_of, common, pension_course, profiles, weighted_cuts
from simulator.output.results.typical import Profile, leading, typical

if TYPE_CHECKING:
    import pandas as pd

    from simulator.output.results.study_folder import Study

_MOST_VARIANTS = 12


def summarise(study: Study) -> str:
    """Each variant's whole pool, and its typical members. Of several variants, only the leading one."""
    lines = [f"{study.name}: {study.paths:,} {'path' if study.paths == 1 else 'paths'}, seed {study.seed}"]
    for variant in study.variants[:_MOST_VARIANTS]:
        if variant.changes:
            lines.append(variant.name)
        lines += [f"  {label:<12}{text}" for label, text in _lines(study, variant.name)]
    if (more := len(study.variants) - _MOST_VARIANTS) > 0:
        lines.append(f"outcomes.csv has {more} more variants.")
    return "\n".join([*lines, "Ranges hold 90 % of the paths; ± is one Monte Carlo standard error."])


def _lines(study: Study, variant: str) -> Iterator[tuple[str, str]]:
    bands = study.bands[study.bands.variant == variant]
    members = typical(profiles(study, variant))
    if not members:
        yield "pension", "none is paid in these years"
        return
    lead = leading(members)
    if len(members) > 1 and len(cuts := weighted_cuts(study, variant)):
        cut, depth = burden_of(cuts)
        yield (
            "whole pool",
            f"a cut in {share(cut)} of a pensioner's years, of {share(depth)} in the mean" if cut else "no cut",
        )
    ratios = bands[(bands.measure == "funding_ratio") & (bands.year <= lead.first_year + study.horizon)]
    for row in ratios.tail(1).to_dict("records"):
        yield "corridor", f"funding ratio {_band(row, '.0%')} in {row['year']}"
    for member in members if len(study.variants) == 1 else [lead]:
        outcomes = study.outcomes[(study.outcomes.variant == variant) & (study.outcomes.cohort == member.cohort)]
        yield from _member(study, member, bands[bands.cohort == member.cohort], outcomes)


def _member(study: Study, member: Profile, bands: pd.DataFrame, outcomes: pd.DataFrame) -> Iterator[tuple[str, str]]:
    first = bands[bands.measure == "pension"].to_dict("records")[0]
    last = common(pension_course(bands)).head(study.horizon + 1).to_dict("records")[-1]
    later = f"{_band(last, '.1%')} of that" if last["measure"] == "pension_index" else _band(last, ",.2f")
    real = bands[(bands.measure == "real_pension_index") & (bands.year == last["year"])].to_dict("records")
    later += f" in {last['year']}" + "".join(
        f", or {_band(row, '.1%')} in real terms" for row in real if row["mean"] != last["mean"]
    )
    yield "member", f"{member.description} ({member.cohort})"
    yield (
        "  pension",
        f"{_band(first, ',.2f')} in {first['year']}" + f"; {later}" * (last["year"] > first["year"]),
    )
    if outcome := {row["measure"]: row for row in outcomes.to_dict("records")}:
        stable, deepest = outcome["stable_years"], outcome["deepest_cut"]
        yield "  stable", f"{_band(stable, '.0f')} years at {1 - study.tolerance:.0%} of the plan or more"
        if stable["difference"] == stable["difference"]:
            yield "", f"{_estimate(stable, 'difference', '+.2f')} years in the mean against the first variant"
        until = min(member.first_year + study.horizon, bands[bands.measure == "pension"].year.max())
        chance = f"chance of one by {until} {_estimate(outcome['any_cut'], 'mean', '.2%')}"
        depth = f"; the deepest {_band(deepest, '.1%')}, worst in path {deepest['worst_path']}"
        yield "  cuts", chance + depth if deepest["mean"] else f"none by {until}"


def _band(row: Mapping[Any, Any], spec: str) -> str:
    """The median, and the range where there is one."""
    low, median, high = (format(row[name], spec) for name in ("p05", "p50", "p95"))
    return median if low == high else f"{median} ({low} to {high})"


def _estimate(row: Mapping[Any, Any], column: str, spec: str) -> str:
    error = row[f"{column}_error"]
    return format(row[column], spec) + (f" ± {error:{spec.lstrip('+')}}" if error > 0 else "")
