"""Who inherited from whom."""

import numpy as np
from numpy.typing import NDArray

from ledger.layout import Table
from simulator.report.chart import COLOURS, YEAR, Array, Axis, Bars, Chart, Plot, actual, expected, ratio
from simulator.report.page import Section
from simulator.report.words import amount, mean_count, minus, shortened
from simulator.results import Run
from simulator.results.cohorts import Cohorts

_MOST_GROUPS = len(COLOURS)
_SHARING = {
    "homogeneous": "Under the homogeneous rule the capital of the dead stays in their own cohort.",
    "super-collective": "Under the super-collective rule the capital of the dead is shared among all cohorts, by "
    "capital times death probability, and inside a cohort among its survivors.",
    "overlay": "Under the overlay rule the capital of the dead is shared among all who began the year, by capital "
    "times death probability. The share of those who died goes to their heirs.",
    "nominal-gain": "Under the nominal-gain rule the capital of the dead is shared among all survivors, by capital "
    "times their odds of dying.",
    "corridor": "In the corridor a dead pensioner's part stays in the common fund, and so falls to the others by the "
    "value of their pensions. The old leave more than they inherit, but lose nothing by it, as all pensions move "
    "together. Savers inherit only from savers.",
}


def inheritance(run: Run) -> Section | None:
    pool, rows = run.pool, run.cohorts
    estate, heirs = float(pool.estate.sum()), float(pool.death_benefits.sum())
    if estate <= 0:
        return None
    cohorts = Cohorts(run)
    labels, group = _groups(cohorts)
    member = (group[:, None] == np.arange(len(labels))).astype(float)
    left, received = cohorts["estate"] @ member, cohorts["inheritance"] @ member
    charts: list[Chart] = [_yearly(run, cohorts)]
    tables = []
    if len(labels) > 1:
        charts.insert(0, _sources(run, cohorts, labels, member))
        deaths, due = (
            values.sum(axis=0) @ member for values in (cohorts["deaths"], cohorts.total(rows.alive * rows.q))
        )
        tables.append(_balances(labels, deaths, due, left.sum(axis=0), received.sum(axis=0)))
    if not heirs:
        answer = f"The dead left {amount(estate)}, all of which stayed in the pool for the survivors."
    elif heirs >= estate * (1 - 1e-12):
        answer = f"The dead left {amount(estate)}, all of which went to their heirs."
    else:
        answer = f"The dead left {amount(estate)}, of which {amount(heirs)} went to heirs and the rest to survivors."
    text = _SHARING[run.scenario["pool"]["rule"]]
    if heirs and run.scenario["pool"]["rule"] != "overlay":
        text += " What has no survivor to go to is paid to the heirs of that year's dead."
    if len(labels) < len(cohorts.names):
        text += f" The {len(cohorts.names):,} cohorts are shown in {len(labels)} groups."
    figure = (amount(estate - heirs), "inherited by survivors")
    return Section("Who inherited from whom", [text], charts, answer, [figure], tables)


def _groups(cohorts: Cohorts) -> tuple[list[str], NDArray[np.intp]]:
    """Labels, and each cohort's place among them: by itself, by year of birth, or as one of the smaller ones."""
    count = len(cohorts.names)
    if count <= _MOST_GROUPS:
        return cohorts.names, np.arange(count)
    births = np.unique(cohorts.birth_years)
    if len(births) > 2:
        spans = np.array_split(births, min(len(births), _MOST_GROUPS))
        labels = [f"born {span[0]}" + (f"–{span[-1]}" if len(span) > 1 else "") for span in spans]
        return labels, np.searchsorted([span[-1] for span in spans], cohorts.birth_years)
    sizes = cohorts["estate"].sum(axis=0) + cohorts["inheritance"].sum(axis=0)
    shown = np.sort(np.argsort(-sizes, kind="stable")[: _MOST_GROUPS - 1])
    group = np.full(count, len(shown))
    group[shown] = np.arange(len(shown))
    return [*(cohorts.names[place] for place in shown), f"{count - len(shown):,} other cohorts"], group


def _balances(labels: list[str], deaths: Array, due: Array, left: Array, received: Array) -> Table:
    spec = "z,.0f" if left.max() >= 1000 else "z,.4f"
    rows = (
        (
            shortened(label),
            minus(f"{got - out:+{spec}}"),
            f"{got:{spec}}",
            f"{out:{spec}}",
            f"{died:,.0f}",
            mean_count(mean),
        )
        for label, died, mean, out, got in zip(labels, deaths, due, left, received, strict=True)
    )
    return Table(("Cohort", "Balance", "Inherited", "Left by its dead", "Deaths", "Expected deaths"), list(rows))


def _sources(run: Run, cohorts: Cohorts, labels: list[str], member: Array) -> Bars:
    """A year's estates go into one pot, unless each cohort got back just what it left. The corridor has two pots."""
    rows, flows = run.cohorts, np.zeros((len(labels), len(labels)))
    in_fund = (rows.pensions > 0) & (run.scenario["pool"]["rule"] == "corridor")
    for pot in (in_fund, ~in_fund):
        left, received = (cohorts.total(rows[column] * pot) @ member for column in ("estate", "inheritance"))
        apart = np.isclose(left, received, rtol=1e-12, atol=1e-7).all(axis=1)
        shares = np.nan_to_num(ratio(left, left.sum(axis=1, keepdims=True)))
        flows += received[~apart].T @ shares[~apart] + np.diag(left[apart].sum(axis=0))
    caption = "Each year's inheritance is traced to that year's estates in proportion."
    if rows.death_benefits.any():
        caption += " It includes what went on to heirs."
    totals = [amount(total) for total in flows.sum(axis=1)]
    unit = "Currency units in all, coloured by who left them"
    return Bars("What each inherited, and from whom", unit, labels, flows, totals, labels, caption)


def _yearly(run: Run, cohorts: Cohorts) -> Plot:
    pool, rows = run.pool, run.cohorts
    at_risk = rows.closing_capital + rows.estate - rows.inheritance + rows.death_benefits
    due = cohorts.total(at_risk * rows.q).sum(axis=1)
    return Plot(
        "What the dead left",
        YEAR,
        Axis("Currency units in the year"),
        [actual("actual", pool.year, pool.estate), expected("expected", pool.year, due)],
        "Expected is each cohort's capital, after pensions and growth, times its death probability.",
    )
