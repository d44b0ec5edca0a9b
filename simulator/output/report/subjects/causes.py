"""Why pensions changed: investment, mortality, a new basis and the rest."""

import numpy as np

from ledger.layout import PageTable
from simulator.output.report.chart import MOST_LINES, Axis, Bars, Plot, line
from simulator.output.report.page import Section
from simulator.output.report.steps import Steps
from simulator.output.results import RunFolder
from simulator.output.results.causes import CAUSES, pool_causes
from simulator.output.results.cohorts import Cohorts
from simulator.output.results.cuts import HORIZON_YEARS
from simulator.output.results.typical import typical
from simulator.output.words.english import listed, percent, sentence, shortened

_NOTHING = 5e-5  # what rounds to 0.00 %
_TEXT = (
    "Each change of a pension is the product of four factors. Investment is the return against the interest that "
    "pensions are priced at. Mortality is what survivors inherited against what the best estimate expected. A new "
    "basis is a change of the tables or the interest. The rest is escalation, the margin in a prudent table, what a "
    "pension that was held for a year paid too much or too little, the changing price of money back, and what the "
    "corridor's buffer or spreading took or gave."
)


def causes(run: RunFolder) -> Section | None:
    """Return the four factors for the whole pool and for its typical members, or None where nothing changed."""
    pool = pool_causes(run)
    if pool is None:
        return None
    so_far = pool.factors.cumprod(axis=1)
    shown = [place for place, factors in enumerate(so_far) if abs(factors - 1).max() > _NOTHING]
    if not shown:
        return None
    names = list(CAUSES.values())
    effects = pool.yearly - 1
    whole = float(pool.yearly.prod() - 1)
    pace = "a year" if pool.years >= 1 else "so far"
    parts = listed([f"{_effect(effects[place])} from {names[place]}" for place in shown])
    answer = f"In the mean a pension changed by {_effect(whole)} {pace}: {parts}."
    if pool.has_total_loss:
        answer += " This leaves out the fall of pensions to nothing."

    answer += _still_to_come(run)

    means = np.append(effects, whole)
    by_cause = Bars(
        title="The mean change, by cause",
        unit=f"Change of a pension {pace}",
        labels=[*names, "all together"],
        values=means,
        totals=[_effect(mean) for mean in means],
    )
    steps = Steps(run)
    over_time = Plot(
        title="Each cause over time",
        x=steps.axis,
        y=Axis("Pension against the first, had only this acted", "percent", zero=False),
        series=[line(names[place], steps.times, so_far[place], place) for place in shown],
        caption="Each period's factor is the geometric mean over its pensioners.",
    )
    return Section("Why pensions changed", [_TEXT], charts=[by_cause, over_time], answer=answer, tables=[_table(run)])


def _still_to_come(run: RunFolder) -> str:
    """Return a sentence on what spreading had held back at the last adjustment, or no text if nothing is spread."""
    rows = run.cohorts
    if "still_to_come" not in rows:
        return ""
    rows = rows[rows.still_to_come.notna() & (rows.pensions > 0)]
    last = rows[rows.year == rows.year.max()]
    to_come = float((last.pensions * last.still_to_come).sum() / last.pensions.sum()) - 1 if len(last) else 0.0
    if abs(to_come) <= _NOTHING:
        return ""
    return f" Pensions are spread, and in January {last.year.max()} a change of {_effect(to_come)} was still to come."


def _table(run: RunFolder) -> PageTable:
    """Return the table of what each cause did to the typical members' pensions."""
    cohorts = Cohorts(run)
    rows = run.cohorts
    body = []
    for member in typical(cohorts.profiles, MOST_LINES):
        place, span = cohorts.pension_years(member)
        years = cohorts.years[span][cohorts.index[span, place] > 0][: HORIZON_YEARS + 1]
        if not len(years):
            continue
        own = rows[(rows.cohort == member.cohort) & (rows["class"] == "standard")]
        # The last year counts up to its first instalment, unless it is the only year.
        in_last_year = (own.year == years[-1]) & ((own.period == 1) | (len(years) == 1))
        own = own[(own.year < years[-1]) | in_last_year]
        name = f"{sentence(member.description)} ({shortened(member.cohort, 24)})"
        products = (percent(own[column].prod() - 1, 1, "+") for column in (*CAUSES, "change"))
        body.append([name, f"{years[0]} to {years[-1]}", *products])
    header = ("Member", "Years", *map(sentence, CAUSES.values()), "All together")
    return PageTable(header, body, f"Up to {HORIZON_YEARS} years after the first pension, while one is paid")


def _effect(fraction: float) -> str:
    return percent(fraction, 2, "+")
