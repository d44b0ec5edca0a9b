"""The charts of `table`, `reserve`, `surplus`, `bonus` and `dynamics`, from the frames that they return."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from simulator.output.report.chart import COLOURS, GREY, INK, MOST_LINES, Axis, Bars, Chart, Plot, Series, actual, line
from simulator.output.words.english import amount, minus, percent

if TYPE_CHECKING:
    import pandas as pd

_MOST_MARKS = 15
_FLAT = 0.05  # a line that stays below this part of the largest cannot be read beside it
_NOISE = 1e-8  # a surplus below this part of the largest is the error of integration
_MOST_GROUPS = len(COLOURS)
_CONTRACT_YEAR = Axis("Year, 1 being now", "count")
_REFUSALS = Axis("Refusals in a row so far", "count")


def table(rows: pd.DataFrame) -> list[Chart]:
    """Chart a table's death probabilities and annuity factors."""
    age = Axis("Age, in years", "count")
    q = Series("", rows.age, rows.q.where(rows.q > 0))
    return [
        Plot("Mortality", age, Axis("Probability of dying within the year", "percent", log=True), [q]),
        Plot("Annuity factor", age, Axis("Value of 1 a year, in advance"), [Series("", rows.age, rows.annuity)]),
    ]


def reserve(rows: pd.DataFrame) -> list[Chart]:
    """Chart each state's reserve. A state whose reserve is always zero, such as `dead`, is left out."""
    time = Axis("Years from the model's age")
    money = Axis("Currency units")
    live = rows.groupby("state").reserve.transform("any") | (not rows.reserve.any())
    lines = _lines(rows[live], "state", "time", "reserve")
    charts: list[Chart] = [Plot("Reserve", time, money, lines)]
    sizes = [np.nan_to_num(np.abs(series.arrays()[1])).max() for series in lines]
    small = [series for series, size in zip(lines, sizes, strict=True) if size < _FLAT * max(sizes)]
    if small:
        charts.append(Plot("The small reserves, on a scale of their own", time, money, small))
    if "markov_error" in rows:
        errors = _lines(rows[live], "state", "time", "markov_error")
        charts.append(Plot("Error of taking the merged states as Markov", time, money, errors))
    return charts


def surplus(rows: pd.DataFrame) -> list[Chart]:
    """Chart each source's total, its amount in each year, and what premium dynamics or deletion changes."""
    import pandas as pd

    yearly = rows if "year" in rows else pd.DataFrame(rows.attrs.get("by_year", {}))
    totals = rows.groupby("source", sort=False).sum()
    money = Axis("Currency units, discounted to the start")

    def bars(title: str, column: str) -> Bars:
        """Return a bar for each source's total in one column."""
        values = totals[column].to_numpy(float)
        values = np.where(np.abs(values) < _NOISE * totals.value.abs().max(), 0, values)
        return Bars(title, money.label, list(totals.index), values, list(map(amount, values)))

    charts: list[Chart] = [bars("Expected surplus by source", "value")]
    if "year" not in yearly:
        return charts
    year = Axis("Contract year", "count")
    total = yearly[yearly.source == "total"]
    largest = totals.value.drop("total", errors="ignore").abs().nlargest(MOST_LINES)
    drawn = yearly[yearly.source.isin(largest.index[largest > 0])]
    lines = [*_lines(drawn, "source", "year", "value"), Series("total", total.year, total.value, INK)]
    caption = f"Only the {MOST_LINES} largest sources have a line." if len(totals) > MOST_LINES + 1 else ""
    charts.append(Plot("Surplus that arises in each year", year, money, lines, caption))
    so_far = [Series("", total.year, total.value.cumsum(), INK)]
    if "option" in totals:
        charts.append(bars("What premium dynamics adds", "option"))
        so_far = [
            Series("level premiums", total.year, total.value.cumsum(), INK),
            line("with dynamics", total.year, total.with_dynamics.cumsum(), 1),
        ]
    if "deletion_effect" in totals:
        charts.append(bars("What deletion changes", "deletion_effect"))
        moved = [Series("", total.year, total.deletion_effect.cumsum(), INK)]
        return [*charts, Plot("What deletion has added to the surplus so far", year, money, moved)]
    return [*charts, Plot("Total surplus so far", year, money, so_far)]


def bonus(rows: pd.DataFrame) -> list[Chart]:
    """Chart each class's mean bonus and its gap, under each scheme."""
    keep = Axis("Years for which data are kept")
    money = Axis("Currency units per policy")
    schemes = {"terminal": "Terminal bonus", "direct": "Direct credit"}
    return [
        Plot(f"{schemes[str(scheme)]}: {title}", keep, money, _lines(own, "class", "keep", column))
        for column, title in (("mean", "mean"), ("gap", "gap to that with all data"))
        for scheme, own in rows.groupby("scheme", sort=False)
    ]


def _lines(rows: pd.DataFrame, by: str, x: str, y: str) -> list[Series]:
    """Return a line for each group. A few points are marked, since nothing was computed between them."""
    series = []
    for place, (name, group) in enumerate(rows.groupby(by, sort=False)):
        own = group.sort_values(x)
        series.append(line(str(name), own[x], own[y], place))
        if len(own) <= _MOST_MARKS:
            series.append(Series("", own[x], own[y], series[-1].colour, "dots"))
    return series


def premiums(rows: pd.DataFrame) -> list[Chart]:
    """Chart the expected premium and premium sum, against those without increases."""
    yearly = [Series("expected", rows.year, rows.premium)]
    level = np.ones(len(rows))
    if "in_force" in rows:
        yearly.append(line("if still in force", rows.year, rows.premium_if_in_force, 1))
        level = rows.in_force.to_numpy()
    yearly.append(Series("without increases", rows.year, level, GREY, dash=2))
    total = [
        Series("expected", rows.year, rows.premium_sum),
        Series("without increases", rows.year, level.cumsum(), GREY, dash=2),
    ]
    unit = Axis("Multiples of today's premium")
    return [Plot("Premium", _CONTRACT_YEAR, unit, yearly), Plot("Premium sum", _CONTRACT_YEAR, unit, total)]


def distribution(rows: pd.DataFrame) -> list[Chart]:
    """Chart the probability of each number of accepted increases."""
    series = [actual("", rows.increases, rows.probability)]
    return [Plot("Increases accepted", Axis("Number of increases", "count"), Axis("Probability", "percent"), series)]


def doubling(rows: pd.DataFrame) -> list[Chart]:
    """Chart the years until the premium doubles, and until the sum does, on one scale."""
    labels = [percent(rate, None) for rate in rows.rate]
    return [
        Bars(
            title=title,
            unit="Years, by the yearly increase, if all are accepted",
            labels=labels,
            values=rows[column].to_numpy(float),
            totals=[f"{years:,}" for years in rows[column]],
            ends=(0, float(rows.sum_years.max())),
        )
        for column, title in (("premium_years", "Until the premium doubles"), ("sum_years", "Until the sum doubles"))
    ]


def acceptance(rows: pd.DataFrame) -> list[Chart]:
    """Chart the share of increases accepted. The groups stand side by side at each number of refusals."""
    by = list(rows.columns[: list(rows.columns).index("refusals")])
    groups = list(rows.groupby(by, sort=False)) if by else [((), rows)]
    caption = "The strokes are exact confidence intervals."
    if len(groups) > _MOST_GROUPS:
        caption += f" Of {len(groups):,} groups, these {_MOST_GROUPS} have the most decisions."
        groups = sorted(groups, key=lambda group: -group[1].decisions.sum())[:_MOST_GROUPS]
    series = []
    for place, (key, own) in enumerate(groups):
        x = own.refusals + 0.6 * ((place + 0.5) / len(groups) - 0.5)
        colour = COLOURS[place]
        series.append(Series("", x, own.high, colour, "range", low=own.low))
        series.append(Series(", ".join(map(str, key)), x, own.accept, colour, "dots"))
    return [Plot("Acceptance", _REFUSALS, Axis("Share of increases accepted", "percent"), series, caption)]


def logistic(rows: pd.DataFrame) -> list[Chart]:
    """Chart each term of a logistic fit but the intercept, with its interval written beside it."""
    terms = rows[rows.term != "intercept"] if len(rows) > 1 else rows
    figures = [minus(f"{row.estimate:.3g} ({row.low:.3g} to {row.high:.3g})") for row in terms.itertuples()]
    unit = "Change in the log-odds of accepting, with its confidence interval"
    return [Bars("What acceptance depends on", unit, list(terms.term), terms.estimate.to_numpy(float), figures)]
