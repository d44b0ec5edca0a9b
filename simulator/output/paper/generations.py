"""Today's members beside those who join later, and what a fund hands out only because it closes."""

import math
from collections.abc import Iterator

import pandas as pd

from simulator.output.paper.findings import WORTH, Findings
from simulator.output.paper.grids import Grid, MeasureRow, Part, corner, figures, side_by_side
from simulator.output.paper.voice import Voice
from simulator.output.report.chart import Axis, Plot, Series, line
from simulator.output.results.verdicts import CLEAR_ERRORS, clearly_above

_MOST_YEARS = 8
"""So many years of entry stand in the table."""
_LEAST_REACH = (-0.01, 0.01)
"""So that rounding does not look like a transfer."""


def net_transfers(findings: Findings, say: Voice) -> Iterator[str]:
    """Tell what passes between today's members and later entrants under each design."""
    if not findings.later_entrants or not findings.pool.has("to_entrants"):
        return
    clear = []
    for design in findings.variants:
        row = findings.pool.rows[design]
        amount = row["to_entrants"]
        if clearly_above(abs(amount), row["to_entrants_error"], row["opening_capital"]):
            key = "entrants.get" if amount > 0 else "entrants.give"
            clear.append(say(key, design=say.the(design), amount=say.money(float(f"{abs(amount):.2g}"))))
    yield from clear or [say("entrants.even")]


def wind_ups(findings: Findings, say: Voice) -> Iterator[str]:
    """Warn of each design whose figures include reserves that are handed out because the fund closes."""
    for design in findings.variants:
        row = findings.pool.rows[design]
        if "wind_up_share" not in row:
            if say.kind(design) == "corridor":
                yield say("warning.wind_up_unknown")
            continue
        shares = []
        if clearly_above(row["wind_up_share"], 0):
            shares.append(say("warning.to_today", share=say.percent(row["wind_up_share"])))
        entrants = _entrants(findings, design)
        if entrants is not None and clearly_above(entrants.wind_up_share.max(), 0):
            most = entrants.nlargest(1, "wind_up_share").iloc[0]
            shares.append(say("warning.to_entrants", share=say.percent(most.wind_up_share), year=int(most.entry_year)))
        if shares:
            yield say("warning.wind_up", design=say.the(design), shares=say.listed(shares))


def _entrants(findings: Findings, design: str) -> pd.DataFrame | None:
    rows = findings.comparison.entrants
    return None if rows is None or rows.empty else rows[rows.design == design]


def entrants(findings: Findings, say: Voice) -> Iterator[Part]:
    """Chart what each year's entrants gain from the others, with and without the wind-up."""
    gains = []
    wind_up = []
    has_wind_up = False
    for place, design in enumerate(findings.variants):
        rows = _entrants(findings, design)
        if rows is None:
            return
        curve = line(say.name(design), rows.entry_year, rows.transfer, place)
        reach = CLEAR_ERRORS * rows.transfer_error
        gains += [
            Series("", rows.entry_year, rows.transfer + reach, curve.colour, "band", low=rows.transfer - reach),
            curve,
        ]
        wind_up.append(line(say.name(design), rows.entry_year, rows.wind_up_share, place))
        has_wind_up |= clearly_above(rows.wind_up_share.max(), 0)
    across = Axis(say("entrants.year"), "year")
    charts = [
        Plot(
            say("entrants.chart"),
            across,
            Axis(say("ages.transfer"), "percent", reach=_LEAST_REACH),
            gains,
            say("entrants.margins"),
        )
    ]
    if has_wind_up:
        charts.append(Plot(say("entrants.wind_up"), across, Axis(say("entrants.share"), "percent"), wind_up))
    yield Part(title=say("entrants.title"), paragraphs=[say("entrants.text")], charts=charts)


def grids(findings: Findings, say: Voice) -> Iterator[Grid]:
    """Yield the figures of the transfer and the wind-up, and the pension's worth for some years of entry."""
    measures = ["to_entrants"] if findings.later_entrants else []
    if any(row.get("wind_up_share", 0) > 0 for row in findings.pool.rows.values()):
        measures.append("wind_up_share")
    lines = [MeasureRow(say(f"measure.{name}"), findings.pool, name) for name in measures]
    passed_on = side_by_side(say, say("entrants.passed_on"), lines, judged=False)
    if passed_on.rows:
        yield passed_on

    rows = findings.comparison.entrants
    if rows is None or rows.empty:
        return
    designs = findings.comparison.designs
    by_year = [own for _, own in rows.groupby("entry_year") if own[WORTH].notna().any()]
    step = max(math.ceil(len(by_year) / _MOST_YEARS), 1)
    worths = []
    for own in by_year[::step]:
        in_order = own.set_index("design").reindex(designs).reset_index().to_dict("records")
        worths.append((f"{own.entry_year.iloc[0]:.0f}", figures(say, in_order, WORTH, None)))
    if worths:
        header = [say("entrants.year"), *map(say.name, designs)]
        yield Grid(say("entrants.worth"), header, worths, corner(say, len(designs)))
