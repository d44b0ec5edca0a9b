"""The paper's pictures of pensions over time. Charts that stand side by side share one scale."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from simulator.output.paper.findings import Findings
from simulator.output.paper.grids import Cell, Grid, Part
from simulator.output.paper.voice import Voice
from simulator.output.report.chart import COLOURS, Axis, Plot, Series, expected, line
from simulator.output.results.backtest import real_pensions, troughs, worst
from simulator.output.results.comparison_folder import ANNUITY
from simulator.output.results.measures import LATER_YEARS
from simulator.output.results.study_folder import stress_years

_SHOWN_YEARS = 25
"""After these, the pensions of a few survivors would stretch the scale."""
_AFTER_STRESS = (1, 5, 10)
"""The pension is looked at so many years after a stress."""
_CORRIDOR = (1.0, 1.25)


def pensions(findings: Findings, say: Voice) -> Part:
    """Chart the leading member's real pension under each design, with its band. One age makes no chart."""
    member = findings.leading
    designs = findings.comparison.designs
    across = Axis(say("picture.age"), "count")
    plots = []
    for design in designs:
        rows = _course(findings, design)
        colour = _colour(findings, design)
        series = [Series("", rows.age, rows.p95, colour, "band", low=rows.p05), Series("", rows.age, rows.p50, colour)]
        if rows.p50.count() > 1:
            plots.append(Plot(say.heading(design), across, Axis(""), series))
    has_bands = findings.comparison.pensions is not None
    band = "picture.starts" if findings.is_backtest else "picture.band"
    text = say(band if has_bands else "picture.three_points", prices=findings.prices(say))
    title = say("picture.title", age=member.age, year=member.entry_year)
    unit = f" ({say.currency})" if say.currency else ""
    return Part(title=title + unit, paragraphs=[text], charts=_on_one_scale(plots))


def _course(findings: Findings, design: str) -> pd.DataFrame:
    """Return the rows `age, p05, p50, p95`. An early comparison knows three ages, and no good case."""
    member = findings.leading
    first_age = member.age + member.first_year - member.entry_year
    stored = findings.comparison.pensions
    if stored is not None:
        last_age = min(first_age + _SHOWN_YEARS, findings.comparison.to_age)
        return stored[(stored.design == design) & (stored.cohort == member.cohort) & (stored.age <= last_age)]
    row = findings.members[member].rows[design]
    first = row["real_first_pension"]
    middle = [first, *(row[f"real_pension_{years}"] for years in LATER_YEARS)]
    bad = [first, *(row[f"real_pension_{years}_bad"] for years in LATER_YEARS)]
    return pd.DataFrame({"age": first_age + np.array([0, *LATER_YEARS]), "p05": bad, "p50": middle, "p95": middle})


def _colour(findings: Findings, design: str) -> str:
    return COLOURS[findings.comparison.designs.index(design) % len(COLOURS)]


def _on_one_scale(plots: Sequence[Plot]) -> list[Plot]:
    """Return the plots with axes that each cover the figures of all."""
    if not plots:
        return []
    arrays = [series.arrays() for plot in plots for series in plot.series]
    across = _ends(np.concatenate([x[np.isfinite(y)] for x, y, _ in arrays]))
    up = _ends(np.concatenate([np.r_[y, low] for _, y, low in arrays]))
    return [replace(plot, x=replace(plot.x, reach=across), y=replace(plot.y, reach=up)) for plot in plots]


def _ends(values: np.ndarray) -> tuple[float, ...]:
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if len(known) else ()


def _band(findings: Findings, design: str, measure: str, cohort: str = "") -> pd.DataFrame:
    """Return the study's yearly rows of one measure, for a design that has a pool."""
    bands = findings.comparison.study.bands
    is_of_design = bands.variant == findings.variants[design].name
    return bands[is_of_design & (bands.measure == measure) & (bands.cohort == cohort)]


def funding(findings: Findings, say: Voice) -> Iterator[Part]:
    """Chart the funding ratio of each corridor, between its two limits."""
    across = Axis(say("picture.year"), "year")
    up = Axis(say("funding.ratio"), "percent", zero=False)
    plots = []
    for design in findings.variants:
        rows = _band(findings, design, "funding_ratio")
        if rows.empty:
            continue
        rows = rows[rows.year <= rows.year.min() + _SHOWN_YEARS]
        colour = _colour(findings, design)
        floor, ceiling = (np.full(len(rows), limit) for limit in _CORRIDOR)
        series = [
            Series(say("picture.nine_of_ten"), rows.year, rows.p95, colour, "band", low=rows.p05),
            Series(say("picture.middle"), rows.year, rows.p50, colour),
            expected(say("funding.limits"), rows.year, floor),
            expected("", rows.year, ceiling),
        ]
        plots.append(Plot(say.heading(design), across, up, series))
    if plots:
        yield Part(title=say("funding.title"), paragraphs=[say("funding.text")], charts=_on_one_scale(plots))


def stress(findings: Findings, say: Voice) -> Iterator[Part]:
    """Chart the leading member's pension through the stresses, and tell how far it has moved after each."""
    years = sorted({year for variant in findings.variants.values() for year in stress_years(variant.scenario)})
    if not years:
        return
    member = findings.leading
    middles = {}
    for design in findings.variants:
        rows = _band(findings, design, "real_pension_index", member.cohort)
        middles[design] = rows[rows.year <= years[-1] + _AFTER_STRESS[-1]].set_index("year").p50
    if findings.comparison.pensions is not None and member.first_year == member.entry_year:
        # No crash reaches this pension, so it shows what inflation alone does.
        rows = _course(findings, ANNUITY)
        insured = rows[rows.year <= years[-1] + _AFTER_STRESS[-1]].set_index("year").p50
        middles[ANNUITY] = insured / insured.get(member.first_year, np.nan)
    lines = [line(say.name(design), own.index, own, place) for place, (design, own) in enumerate(middles.items())]
    plot = Plot(say("stress.chart"), Axis(say("picture.year"), "year"), _index_axis(say), lines)
    changes = []
    for year in years:
        for after in _AFTER_STRESS:
            ratios = [own.get(year + after, np.nan) / own.get(year, np.nan) for own in middles.values()]
            if np.isfinite(ratios).any():
                name = say("stress.change", first=year, last=year + after)
                changes.append((name, [Cell(say.percent(ratio - 1)) for ratio in ratios]))
    grids = [Grid(say("stress.changes"), ["", *map(say.name, middles)], changes)] if changes else []
    text = say("stress.text", years=say.listed(list(map(str, years))), age=member.age)
    yield Part(title=say("stress.title"), paragraphs=[text], charts=[plot], grids=grids)


def _index_axis(say: Voice) -> Axis:
    return Axis(say("picture.index"), "percent", zero=False)


def backtest(findings: Findings, say: Voice) -> Iterator[Part]:
    """Chart the lowest real pension of each start, and the course of the best pool's worst start."""
    study = findings.comparison.study
    cohort = findings.leading.cohort
    found = {design: troughs(study, variant.name, cohort) for design, variant in findings.variants.items()}
    if not all(found.values()):
        return
    hardest = worst(found[findings.best_pool])
    by_start = []
    courses = []
    for place, (design, own) in enumerate(found.items()):
        by_start.append(line(say.name(design), [each.start for each in own], [each.lowest for each in own], place))
        rows = real_pensions(study, findings.variants[design].name, cohort)
        if rows is not None:
            rows = rows[rows.start == hardest.start]
            courses.append(line(say.name(design), hardest.retired + rows.after, rows.real_pension_index, place))
    charts = [
        Plot(say("backtest.lowest"), Axis(say("backtest.start"), "year"), _index_axis(say), by_start),
        Plot(say("backtest.course", start=hardest.start), Axis(say("picture.year"), "year"), _index_axis(say), courses),
    ]
    text = say(
        "backtest.text",
        age=findings.leading.age,
        horizon=study.horizon,
        design=say.the(findings.best_pool),
        start=hardest.start,
        lowest=say.percent(hardest.lowest, 0),
        year=hardest.retired + hardest.after,
    )
    yield Part(title=say("backtest.title"), paragraphs=[text], charts=charts)


def starts(findings: Findings, say: Voice) -> Iterator[Grid]:
    """Yield the table of a backtest's starts, in which a reader can look up any year."""
    study = findings.comparison.study
    lowest = pd.DataFrame(
        {
            design: {each.start: each.lowest for each in troughs(study, variant.name, findings.leading.cohort)}
            for design, variant in findings.variants.items()
        }
    )
    if not lowest.empty:
        rows = [(str(start), [Cell(say.percent(figure, 0)) for figure in row]) for start, row in lowest.iterrows()]
        header = [say("backtest.start"), *map(say.name, findings.variants)]
        yield Grid(say("backtest.lowest"), header, rows, say("picture.index"))
