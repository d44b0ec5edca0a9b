"""How likely a study's pensions are to be cut, and how its variants compare."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ledger.layout import PageTable
from simulator.output.report.chart import MOST_LINES, YEAR, Axis, Bars, Plot, line
from simulator.output.report.page import Section
from simulator.output.report.views import View, brief, featured
from simulator.output.results.study_folder import StudyFolder
from simulator.output.results.study_members import burden_of, common, own_pension_bands, weighted_cuts
from simulator.output.words.english import DASH, chance, counted, minus, percent, quoted, shortened

_MOST_ROWS = 24
_Outcome = Mapping[str, Mapping[Any, Any]]
"""The row of outcomes.csv for each measure."""


def cuts(study: StudyFolder) -> Section | None:
    """Return the chance and depth of cuts, for the whole pool and for typical members."""
    views, scope = featured(study, MOST_LINES)
    outcomes = _outcomes(study, views)
    if not outcomes or study.cuts.empty:
        return None
    lead, outcome = next(((view, own) for view, own in outcomes if view.leads), outcomes[0])
    stability, figure = _stability(lead, outcome["stable_years"])
    answer = f"{stability} {_first_cuts(lead, outcome)}"
    everyone = weighted_cuts(study, lead.variant)
    has_several_cohorts = everyone.cohort.nunique() > 1
    if has_several_cohorts:
        share, depth = burden_of(everyone)
        found = f"a pensioner has a cut in {chance(share)} of their years, of {chance(depth)} in the mean"
        answer += f" In the whole pool {found if share else 'no pension is ever cut'}."
    errors = ", and ± is one Monte Carlo standard error" if study.backtest is None else ""
    text = [
        "A cut is any fall of a member's own pension from one year to the next, however small. The plan is the first "
        f"pension with its escalation. A pension is stable until it falls more than {percent(study.tolerance, None)} "
        "below that, the cohort dies out or the study ends.",
        f"The table looks at cuts in the first {counted(study.horizon, 'year')}. It gives medians with the range of "
        f"90 % of the paths{errors}. {scope}",
    ]
    charts = []
    if study.cuts.chance.any():
        if has_several_cohorts:
            charts.append(_whole_pool(study, views))
        charts += _yearly_charts(study, views)
    whose = "Variant" if len(study.variants) > 1 else "Member"
    header = (whose, "Stable years", "Chance of a cut", "Deepest cut", "Lowest pension, of the plan")
    body = [(shortened(view.label), *_cells(own)) for view, own in outcomes]
    return Section("Cuts", text, charts=charts, answer=answer, figures=[figure], tables=[PageTable(header, body)])


def _stability(lead: View, stable: Mapping[Any, Any]) -> tuple[str, tuple[str, str]]:
    """Tell for how long the leading member's pension is stable, in a sentence and in a headline figure."""
    study = lead.study
    level = percent(1 - study.tolerance, None)
    years = counted(stable["p50"], "year")
    text = f"That pension stays at {level} of its plan or more for {years} in the median path"
    meaning = "stable in the median path"
    years_paid = own_pension_bands(lead.of(study.bands)).year
    if stable["p50"] >= len(years_paid) and years_paid.max() == study.bands.year.max():
        text += ", which is as far as the study goes"
        meaning += ", to the end"
    if stable["p05"] < stable["p50"]:
        text += f", and for {stable['p05']:.0f} or fewer in one of twenty"
    return f"{text}.", (years, meaning)


def _first_cuts(lead: View, outcome: _Outcome) -> str:
    """Tell how likely and how deep the leading member's cuts are within the horizon."""
    years = min(lead.study.horizon, len(lead.of(lead.study.cuts)))
    span = f"in its first {counted(years, 'year')}"
    any_cut = outcome["any_cut"]["mean"]
    if not any_cut:
        return f"No path has a cut {span}."
    paths = "every path" if any_cut == 1 else f"{chance(any_cut)} of the paths"
    text = f"It is cut at least once {span} in {paths}"
    deepest = outcome["deepest_cut"]["p50"]
    if deepest:
        text += f"; the deepest cut is {percent(deepest)} in the median path"
    return f"{text}."


def _yearly_charts(study: StudyFolder, views: Sequence[View]) -> list[Plot]:
    """Chart the chance of a cut and its depth, over the same years."""
    yearly = [(view.label, common(view.of(study.cuts))) for view in views]
    across = replace(YEAR, reach=tuple(year for _, rows in yearly for year in rows.year))
    plots = []
    for column, unit in (("chance", "Share of paths"), ("depth", "Mean cut, where there is one")):
        lines = [line(label, rows.year, rows[column], place) for place, (label, rows) in enumerate(yearly)]
        plots.append(Plot(f"{column.capitalize()} of a cut", across, Axis(unit, "percent"), lines))
    return plots


def _whole_pool(study: StudyFolder, views: Sequence[View]) -> Plot:
    """Chart the share of pensioners who have a cut, for each variant that is shown."""
    lines = []
    for place, variant in enumerate(dict.fromkeys(view.variant for view in views)):
        years = {year: burden_of(rows).share for year, rows in weighted_cuts(study, variant).groupby("year")}
        label = brief(study, variant) if len(study.variants) > 1 else ""
        lines.append(line(label, np.array(list(years)), list(years.values()), place))
    caption = "Each cohort's chance of a cut counts with its mean number of pensioners."
    return Plot("Cuts in the whole pool", YEAR, Axis("Share of pensioners", "percent"), lines, caption)


def variants(study: StudyFolder) -> Section | None:
    """Return for how long the leading member's pension is stable under each variant."""
    views, scope = featured(study, _MOST_ROWS)
    stable = {view.label: outcome["stable_years"] for view, outcome in _outcomes(study, views)}
    if len(stable) < 2 or len(study.variants) < 2:
        return None
    means = np.array([row["mean"] for row in stable.values()])
    labels = list(stable)
    totals = [f"{mean:.1f}" for mean in means]
    level = f"at {percent(1 - study.tolerance, None)} of its plan or more"
    answer = f"In the mean the pension stays {level} for {totals[means.argmin()]} years"
    if len(set(totals)) == 1:
        answer += " in each variant shown."
    else:
        worst = quoted(labels[means.argmin()])
        best = quoted(labels[means.argmax()])
        answer += f" under {worst}, and for {means.max():.1f} under {best}."
    noise = "A difference of less than twice its error may be Monte Carlo noise. " if study.backtest is None else ""
    text = f"Each variant is compared with the first, path by path. {noise}{scope}"
    chart = Bars("Stable years", f"Mean number of years {level}", labels, means, totals)
    body = (
        (shortened(label), _years(row, "mean", ""), _years(row, "difference", "+")) for label, row in stable.items()
    )
    table = PageTable(("Variant", "Mean stable years", "Against the first"), list(body))
    return Section("Variants", [text], [chart], answer, tables=[table])


def _outcomes(study: StudyFolder, views: Sequence[View]) -> list[tuple[View, _Outcome]]:
    """Return the views that have outcomes, each with its own."""
    found = ((view, view.of(study.outcomes).to_dict("records")) for view in views)
    return [(view, {row["measure"]: row for row in rows}) for view, rows in found if rows]


def _cells(outcome: _Outcome) -> list[str]:
    cut = outcome["any_cut"]
    error = f" ± {100 * cut['mean_error']:.2g}" if cut["mean_error"] >= 1e-6 else ""
    return [
        _band(outcome["stable_years"], 1, ".0f", ""),
        chance(cut["mean"]) + error,
        _band(outcome["deepest_cut"], 100, ".1f", " %"),
        _band(outcome["lowest_pension"], 100, ".0f", " %"),
    ]


def _band(row: Mapping[Any, Any], scale: int, spec: str, unit: str) -> str:
    """Write a median, and its range where it has one."""
    low, median, high = (format(scale * row[name], spec) for name in ("p05", "p50", "p95"))
    return median + unit + (f" ({low}–{high})" if low != high else "")


def _years(row: Mapping[Any, Any], column: str, sign: str) -> str:
    """Write a number of years, and its error where it has one."""
    if np.isnan(row[column]):
        return DASH
    error = row[f"{column}_error"]
    return minus(f"{row[column]:{sign}z.2f}") + (f" ± {error:.2f}" if error > 0 else "")
