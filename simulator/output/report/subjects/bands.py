"""A study's bands: pensions, survivors and the funding ratio."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ledger.layout import PageTable
from simulator.output.report.chart import FUNDING, YEAR, Axis, Plot, Series, line
from simulator.output.report.page import Section
from simulator.output.report.subjects.assumptions import stresses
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
    """Return the bands of the pensions of typical members, or of the named cohorts."""
    views, scope = featured(study, _MOST_VARIANTS, names)
    if not views:
        return None
    lead = next((view for view in views if view.leads), views[0])
    rows = lead.pensions()
    indexed = rows.measure.iloc[0] == "pension_index"
    written = percent if indexed else amount
    real = _inflated(lead)
    answer, figures = _headline(lead, indexed=indexed, real=real)
    tables = [_figures(lead, rows, written)]
    if len(views) > 1:
        tables.insert(0, _members(views, written, real))
    return Section(
        title="Pensions",
        text=[how_paid(study.scenario), _who_is_followed(study, views, indexed) + scope],
        charts=_pension_charts(views, lead, indexed=indexed, real=real, are_named=names is not None),
        answer=answer,
        figures=figures,
        tables=tables,
    )


def _headline(lead: View, *, indexed: bool, real: bool) -> tuple[str, list[tuple[str, str]]]:
    """Return the sentences and the figures for the top of the page."""
    study = lead.study
    written = percent if indexed else amount
    of_first = " of the first" if indexed else ""
    first = lead.band("pension").iloc[0]
    last = _at_horizon(lead.pensions(), study)

    start = f" in {first.year}" if lead.member.first_year > lead.member.entry_year else ""
    answer = f"{sentence(lead.subject)}, starts with {_range(first, amount)} a year{start}."
    if last.year > first.year:
        answer += f" In {last.year} the pension is {_range(last, written, of_first)}."
    later = last
    when = f"in {last.year}"
    if real:  # A headline that rises with prices would flatter the pension.
        later = lead.band(_REAL).query(f"year == {last.year}").iloc[0]
        when += " in real terms"
        answer += f" In real terms that is {_range(later, written)}."
    answer += stresses(study.scenario if len(study.variants) == 1 else {})
    if all(no_market_risk(variant.scenario) for variant in study.variants):
        answer += " Every path has the same returns, so no range here includes market risk."

    figures = [(amount(first.p50), f"first pension of {lead.member.description}")]
    if last.year > first.year:
        figures.append((written(later.p50), f"{of_first} {when}, in the median path".strip()))
    if last.p05 < last.p95:
        figures.append((written(later.p05), f"or less {when}, in one path of twenty"))
    return answer, figures


def _at_horizon(rows: pd.DataFrame, study: StudyFolder) -> pd.Series[Any]:
    """Return the row at the study's horizon, or the last one if they end sooner."""
    return rows.iloc[: study.horizon + 1].iloc[-1]


def _pension_charts(views: Sequence[View], lead: View, *, indexed: bool, real: bool, are_named: bool) -> list[Plot]:
    """Chart the first years, then whole lives, and then the leading member's pension in real terms."""
    study = lead.study
    varied = len(study.variants) > 1
    unit = _INDEX if indexed else CURRENCY
    outlasts_horizon = len(lead.pensions()) > study.horizon + 1
    charts = []
    whole_lives = views
    if len(views) > 1 and not varied and not are_named:
        charts += _early(study, views, unit)
        # The last survivors of one cohort would stretch the scale of all, so only one chart has them.
        whole_lives = [lead] if outlasts_horizon else []
    elif outlasts_horizon:
        charts += _early(study, views if varied else [lead], unit)
    if whole_lives:
        whose = "Own pension" if indexed else "Mean pension"
        panels = [(f"{whose}: {shortened(view.label)}", view.pensions()) for view in whole_lives]
        ranges = np.concatenate([rows[["p05", "p95"]].to_numpy() for _, rows in panels])
        charts += _fans(panels, pension_axis(ranges, unit))
    if real:
        charts += _fans([(f"In real terms: {shortened(lead.label)}", lead.band(_REAL))], unit)
    return charts


def _who_is_followed(study: StudyFolder, views: Sequence[View], indexed: bool) -> str:
    """Tell whose pension the bands show, and when they end."""
    end = "They end when fewer than half of the paths have a survivor in the cohort. "
    if not indexed:
        return end
    whom = "a member who stays alive"
    if any("health" in variant.scenario for variant in study.variants):
        whom += " and in the standard class"
    if any(view.member.couples for view in views):
        whom += ", or a couple who both live"
    return f"The bands follow {whom}. {end}"


def _inflated(view: View) -> bool:
    """Tell whether a member's real pension differs from the nominal one."""
    real = view.band(_REAL)
    return len(real) > 0 and not np.allclose(real["mean"], view.pensions()["mean"])


def _members(views: Sequence[View], written: _Writer, real: bool) -> PageTable:
    """Return the table of each view's first pension, and of that at the horizon."""
    study = views[0].study
    whose = "Variant" if len(study.variants) > 1 else "Member"
    header = [whose, "Years", "First pension", "Pension in the last of them"]
    if real:
        header.append("In real terms")
    rows = []
    for view in views:
        first = view.band("pension").iloc[0]
        last = _at_horizon(view.pensions(), study)
        row = [shortened(view.label), f"{first.year} to {last.year}", _cell(first, amount), _cell(last, written)]
        if real:
            row.append(_cell(_at_horizon(view.band(_REAL), study), written))
        rows.append(row)
    return PageTable(header, rows, "The median, and the range of 90 % of the paths")


def _cell(row: pd.Series[Any], write: _Writer) -> str:
    """Write a median for a table, with its range where it has one."""
    low, median, high = (write(row[name]) for name in ("p05", "p50", "p95"))
    return median if low == high else f"{median} ({low} to {high})"


def no_market_risk(scenario: Mapping[str, Any]) -> bool:
    """Tell whether all paths of a scenario with these keys have the same returns."""
    market = scenario.get("market", {})
    funds = (market.get("funds") or {"": market}).values()
    has_file = any(market.get(key) for key in ("resample", "paths", "backtest"))
    return not has_file and all(fund.get("returns") or not fund.get("volatility") for fund in funds)


def _early(study: StudyFolder, views: Sequence[View], axis: Axis) -> list[Plot]:
    """Chart the first years on scales of their own, since the last few survivors stretch that of the whole."""
    early = [(view.label, view.pensions()[: study.horizon + 1]) for view in views]
    axis = replace(axis, zero=False)
    if len(study.variants) > 1:
        lines = [line(label, rows.year, rows.p05, place) for place, (label, rows) in enumerate(early)]
        title = f"A bad case in the first {counted(study.horizon, 'year')}"
        return [Plot(title, YEAR, axis, lines, "In each year, one path in twenty is at or below this.")]
    plots = []
    for label, rows in early:
        if len(rows) > 1:
            years = counted(len(rows) - 1, "year")
            plots += _fans([(f"The first {years}: {shortened(label)}", rows)], axis)
    return plots


def _range(row: pd.Series[Any] | pd.DataFrame, write: _Writer, of: str = "") -> str:
    """Write a median for a sentence, with its range where it has one."""
    low, median, high = (write(float(np.asarray(row[name]))) for name in ("p05", "p50", "p95"))
    return median + of if low == high else f"a median of {median}{of} (in nine paths of ten, {low} to {high})"


def _figures(view: View, rows: pd.DataFrame, written: _Writer) -> PageTable:
    """Return the table of one member's pension in every fifth year, and in the last."""
    places = [*range(0, len(rows) - 1, _TABLE_STEP), -1]
    body = []
    for row in rows.iloc[places].to_dict("records"):
        pensions = [written(row[name]) for name in ("p05", "p50", "p95", "mean")]
        has_error = row["mean_error"] > 1e-8 * row["mean"]
        error = chance(row["mean_error"] / row["mean"]) if has_error else DASH
        body.append([f"{row['year']}, age {row['age']:.0f}", *pensions, error])
    header = ("Year", percent(0.05, 0), "Median", percent(0.95, 0), "Mean", "Relative error of the mean")
    return PageTable(header, body, f"The pension of {view.subject}")


def survivors(study: StudyFolder) -> Section:
    """Return the bands of the pool's survivors and, where nothing varies, of its capital."""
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
    """Return the bands of the funding ratio, or None where there is none."""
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
    """Return a panel for each variant, or one where they all agree, and a sentence on what is left out.

    A variant's panel has the first of the measures that it has.
    """
    bands = study.bands[study.bands.measure.isin(measures)]
    panels = []
    for name, own in bands.groupby("variant", sort=False):
        measure = next(measure for measure in measures if (own.measure == measure).any())
        panels.append((f"{title}: {shortened(brief(study, str(name)))}", common(own[own.measure == measure])))
    distinct = {rows[["year", "p05", "p25", "p50", "p75", "p95"]].to_numpy().tobytes() for _, rows in panels}
    if len(distinct) == 1 and len(panels) == len(study.variants):
        _, rows = panels[0]
        return [(title, rows)], ""
    shown = panels[:_MOST_VARIANTS]
    return shown, of_variants(len(shown), study)


def _fans(panels: Sequence[tuple[str, pd.DataFrame]], axis: Axis) -> list[Plot]:
    """Chart each panel's median in its bands, all on one scale, unless that would press one of them flat."""
    tops = [rows.p95.max() for _, rows in panels]
    years = np.concatenate([rows.year for _, rows in panels])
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
