"""A study's bands: pensions, survivors and the funding ratio."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ledger.layout import Table
from simulator.output.report.chart import FUNDING, YEAR, Axis, Plot, Series, line
from simulator.output.report.page import Section
from simulator.output.report.subjects.corridor import corridor_band
from simulator.output.report.subjects.pension import CURRENCY, how_paid, pension_axis
from simulator.output.report.views import View, brief, featured, of_variants
from simulator.output.results.study_folder import StudyFolder
from simulator.output.results.study_members import common
from simulator.output.words.english import DASH, amount, chance, counted, percent, sentence, shortened

if TYPE_CHECKING:
    import pandas as pd

_MOST_VARIANTS = 5
_INDEX = Axis("Of the first pension", "percent")
_TABLE_STEP = 5
_COMPARABLE = 4
_REAL = "real_pension_index"
_Writer = Callable[[float], str]


def pension(study: StudyFolder, names: Sequence[str] | None = None) -> Section | None:
    """The bands of the pensions of typical members, or of the named cohorts."""
    views, scope = featured(study, _MOST_VARIANTS, names)
    if not views:
        return None
    lead = next((view for view in views if view.leads), views[0])
    rows = lead.pensions()
    indexed = rows.measure.iloc[0] == "pension_index"
    written, of_first = (percent, " of the first") if indexed else (amount, "")
    first, last = lead.band("pension").iloc[0], rows.iloc[: study.horizon + 1].iloc[-1]
    answer = (
        f"{sentence(lead.subject)}, starts with {_range(first, amount)} a year"
        + f" in {first.year}" * (lead.member.first_year > lead.member.entry_year)
        + "."
    )
    figures = [(amount(first.p50), f"first pension of {lead.member.description}")]
    if last.year > first.year:
        answer += f" In {last.year} the pension is {_range(last, written, of_first)}."
    later, when = last, f"in {last.year}"
    if real := _inflated(lead):  # A headline that rises with prices would flatter the pension.
        later, when = lead.band(_REAL).query(f"year == {last.year}").iloc[0], f"{when} in real terms"
        answer += f" In real terms that is {_range(later, written)}."
    if last.year > first.year:
        figures.append((written(later.p50), f"{of_first} {when}, in the median path".strip()))
    if all(no_market_risk(variant.scenario) for variant in study.variants):
        answer += " Every path has the same returns, so no range here includes market risk."
    if last.p05 < last.p95:
        figures.append((written(later.p05), f"or less {when}, in one path of twenty"))
    whose = "Own pension" if indexed else "Mean pension"
    panels = [(f"{whose}: {shortened(view.label)}", view.pensions()) for view in views]
    unit = _INDEX if indexed else CURRENCY
    several = names is None and len(study.variants) == 1 and len(views) > 1
    if several:  # The last survivors of one cohort would stretch the scale of all, so only one chart has them.
        panels = [panels[views.index(lead)]] * (len(rows) > study.horizon + 1)
    charts = []
    if panels:
        axis = pension_axis(np.concatenate([rows[["p05", "p95"]].to_numpy() for _, rows in panels]), unit)
        charts = _fans(panels, axis)
    if real:
        charts += _fans([(f"In real terms: {shortened(lead.label)}", lead.band(_REAL))], unit)
    if several or len(rows) > study.horizon + 1:
        charts = _early(study, views if several or len(study.variants) > 1 else [lead], unit) + charts
    classes = " and in the standard class" * any("health" in variant.scenario for variant in study.variants)
    couples = ", or a couple who both live" * any(view.member.couples for view in views)
    cover = f"The bands follow a member who stays alive{classes}{couples}. " * indexed
    cover += "They end when fewer than half of the paths have a survivor in the cohort. "
    tables = [_members(views, written, real), _figures(lead, rows, written)][len(views) == 1 :]
    return Section("Pensions", [how_paid(study.scenario), cover + scope], charts, answer, figures, tables)


def _inflated(view: View) -> bool:
    real = view.band(_REAL)
    return len(real) > 0 and not np.allclose(real["mean"], view.pensions()["mean"])


def _members(views: Sequence[View], written: _Writer, real: bool) -> Table:
    def cell(row: pd.Series[Any], write: _Writer) -> str:
        low, median, high = (write(row[name]) for name in ("p05", "p50", "p95"))
        return median if low == high else f"{median} ({low} to {high})"

    study, rows = views[0].study, []
    for view in views:
        first, courses = view.band("pension").iloc[0], [view.pensions(), *[view.band(_REAL)] * real]
        later = [course.iloc[: study.horizon + 1].iloc[-1] for course in courses]
        years = f"{first.year} to {later[0].year}"
        rows.append([shortened(view.label), years, cell(first, amount), *(cell(row, written) for row in later)])
    header = [
        "Variant" if len(study.variants) > 1 else "Member",
        "Years",
        "First pension",
        "Pension in the last of them",
    ]
    return Table(header + ["In real terms"] * real, rows, "The median, and the range of 90 % of the paths")


def no_market_risk(scenario: Mapping[str, Any]) -> bool:
    """Whether all paths of a scenario with these keys have the same returns."""
    market = scenario.get("market", {})
    funds = (market.get("funds") or {"": market}).values()
    return not market.get("resample") and all(fund.get("returns") or not fund.get("volatility") for fund in funds)


def _early(study: StudyFolder, views: Sequence[View], axis: Axis) -> list[Plot]:
    """The first years on scales of their own, since the last few survivors stretch that of the whole."""
    early, axis = [(view.label, view.pensions()[: study.horizon + 1]) for view in views], replace(axis, zero=False)
    if len(study.variants) == 1:
        titles = (f"The first {counted(max(len(rows) - 1, 1), 'year')}: {shortened(label)}" for label, rows in early)
        return [_fans([(title, rows)], axis)[0] for title, (_, rows) in zip(titles, early, strict=True)]
    lines = [line(label, rows.year, rows.p05, place) for place, (label, rows) in enumerate(early)]
    title = f"A bad case in the first {counted(study.horizon, 'year')}"
    return [Plot(title, YEAR, axis, lines, "In each year, one path in twenty is at or below this.")]


def _range(row: pd.Series[Any] | pd.DataFrame, write: _Writer, of: str = "") -> str:
    low, median, high = (write(float(np.asarray(row[name]))) for name in ("p05", "p50", "p95"))
    return median + of if low == high else f"a median of {median}{of} (in nine paths of ten, {low} to {high})"


def _figures(view: View, rows: pd.DataFrame, written: _Writer) -> Table:
    body = [
        (
            f"{row['year']}, age {row['age']:.0f}",
            *(written(row[name]) for name in ("p05", "p50", "p95", "mean")),
            chance(row["mean_error"] / row["mean"]) if row["mean_error"] > 1e-8 * row["mean"] else DASH,
        )
        for row in rows.iloc[[*range(0, len(rows) - 1, _TABLE_STEP), -1]].to_dict("records")
    ]
    header = ("Year", percent(0.05, 0), "Median", percent(0.95, 0), "Mean", "Relative error of the mean")
    return Table(header, body, f"The pension of {view.subject}")


def survivors(study: StudyFolder) -> Section:
    panels, scope = _of_pool(study, "Survivors", "pool_alive", "alive")
    charts = _fans(panels, Axis("Members alive at the start of the year", "count"))
    if len(study.variants) == 1:
        capital, _ = _of_pool(study, "The pool's capital", "pool_capital", "capital")
        charts += _fans(capital, Axis("Currency units at the start of the year"))
    bands = study.bands
    answer = "" if (bands.measure == "pension").any() else "No pension is paid in these years."
    text = "Who dies when differs from path to path, and the smaller the pool, the more that matters. "
    return Section("Survivors", [text + scope], charts, answer)


def corridor(study: StudyFolder) -> Section | None:
    panels, scope = _of_pool(study, "Funding ratio", "funding_ratio")
    if not panels:
        return None
    charts = [replace(fan, series=[corridor_band(fan.series[0].x), *fan.series]) for fan in _fans(panels, FUNDING)]
    text = (
        "The funding ratio is the pensioners' fund over the value of their pensions, here before the year's "
        "adjustment. Below 100 % all pensions are cut, and above 125 % they are raised. The bands end when fewer than "
        "half of the paths have a pensioner. "
    )
    return Section("The corridor", [text + scope], charts)


def _of_pool(study: StudyFolder, title: str, *measures: str) -> tuple[list[tuple[str, pd.DataFrame]], str]:
    """Each variant's rows of the first of the measures that it has; one panel where the variants agree."""
    bands, found = study.bands[study.bands.measure.isin(measures)], []
    for name, own in bands.groupby("variant", sort=False):
        rows = next(rows for measure in measures if len(rows := own[own.measure == measure]))
        found.append((f"{title}: {shortened(brief(study, str(name)))}", common(rows)))
    figures = {rows[["year", "p05", "p25", "p50", "p75", "p95"]].to_numpy().tobytes() for _, rows in found}
    if len(figures) == 1 and len(found) == len(study.variants):
        return [(title, found[0][1])], ""
    return found[:_MOST_VARIANTS], of_variants(min(len(found), _MOST_VARIANTS), study)


def _fans(panels: Sequence[tuple[str, pd.DataFrame]], axis: Axis) -> list[Plot]:
    """On one scale, so that the eye can compare them, unless that would press one of them flat."""
    tops, years = [rows.p95.max() for _, rows in panels], np.concatenate([rows.year for _, rows in panels])
    if axis.log or max(tops) <= _COMPARABLE * min(tops):
        axis = replace(axis, reach=(min(rows.p05.min() for _, rows in panels), max(tops)))
    plots = []
    for title, rows in panels:
        series = [Series("median", rows.year, rows.p50)]
        if (rows.p95 - rows.p05).max() > 1e-6 * rows.p95.max():
            series = [
                Series("90 % of paths", rows.year, rows.p95, kind="band", low=rows.p05),
                Series("50 % of paths", rows.year, rows.p75, kind="band", low=rows.p25),
                *series,
            ]
        plots.append(Plot(title, replace(YEAR, reach=(years.min(), years.max())), axis, series))
    return plots
