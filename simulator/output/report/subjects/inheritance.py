"""Who inherited from whom."""

import numpy as np
from numpy.typing import NDArray

from ledger.layout import Table
from ledger.model.records import Rule
from simulator.output.report.chart import COLOURS, Array, Axis, Bars, Chart, Plot, actual, expected, ratio
from simulator.output.report.page import Section
from simulator.output.report.steps import Steps
from simulator.output.results import RunFolder
from simulator.output.results.cohorts import Cohorts
from simulator.output.results.periods import Periods
from simulator.output.words.english import amount, mean_count, minus, shortened
from simulator.settlement.rules import sharing_rule

_MOST_GROUPS = len(COLOURS)
_IN_THE_CORRIDOR = (
    "In the corridor a dead pensioner's part stays in the common fund, and so falls to the others by the value of "
    "their pensions. The old leave more than they inherit, but lose nothing by it, as all pensions move together. "
    "Savers inherit only from savers."
)


def inheritance(run: RunFolder) -> Section | None:
    """What the dead left, and where it went. None if they left nothing."""
    pool, rows = run.pool, run.cohorts
    estate, heirs = float(pool.estate.sum() + pool.bequests.sum()), float(pool.death_benefits.sum())
    if estate <= 0:
        return None
    cohorts = Cohorts(run)
    labels, group = _groups(cohorts)
    member = (group[:, None] == np.arange(len(labels))).astype(float)
    left, received = cohorts["estate"] @ member, cohorts["inheritance"] @ member
    charts: list[Chart] = [_over_time(run)]
    tables = []
    if len(labels) > 1 and pool.estate.any():
        charts.insert(0, _sources(run, labels, group))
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
    number = Rule.named(run.scenario["pool"]["rule"])
    rule = sharing_rule(number)
    text = _IN_THE_CORRIDOR if number == Rule.CORRIDOR else rule.sentence
    if pool.bequests.any():
        text += f" Heirs took {amount(pool.bequests.sum())} as death benefits, before the rest was released."
    if rows.couples.any():
        text += " When one of a couple dies, only what the other's pension does not need is released."
    if heirs > pool.bequests.sum() * (1 + 1e-12) and not rule.the_dead_inherit:
        text += " What has no survivor to go to is paid to the heirs of that period's dead."
    if pool.surrendered.any():
        text += f" Those who surrendered were paid {amount(pool.surrenders.sum())}, and left nothing to the pool."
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
    return Table(("Cohort", "Balance", "Inherited", "Released by its dead", "Deaths", "Expected deaths"), list(rows))


def _sources(run: RunFolder, labels: list[str], group: NDArray[np.intp]) -> Bars:
    """A period's estates go into one pot, unless each cohort got back just what it left. The corridor has two pots."""
    rows, periods, flows = run.cohorts, Periods(run), np.zeros((len(labels), len(labels)))
    in_fund = (rows.pensions > 0) & (run.scenario["pool"]["rule"] == "corridor")
    groups = group[rows.cohort.factorize()[0]]
    for pot in (in_fund, ~in_fund):
        left, received = (
            np.array([periods.total(rows, rows[column] * pot * (groups == own)) for own in range(len(labels))]).T
            for column in ("estate", "inheritance")
        )
        apart = np.isclose(left, received, rtol=1e-12, atol=1e-7).all(axis=1)
        shares = np.nan_to_num(ratio(left, left.sum(axis=1, keepdims=True)))
        flows += received[~apart].T @ shares[~apart] + np.diag(left[apart].sum(axis=0))
    caption = f"Each {periods.word}'s inheritance is traced to that {periods.word}'s estates in proportion."
    if (rows.death_benefits > rows.bequests).any():
        caption += " It includes what went on to heirs."
    totals = [amount(total) for total in flows.sum(axis=1)]
    unit = "Currency units in all, coloured by who left them"
    return Bars("What each inherited, and from whom", unit, labels, flows, totals, labels, caption)


def _over_time(run: RunFolder) -> Plot:
    pool, steps = run.pool, Steps(run)
    return Plot(
        "What the dead released",
        steps.axis,
        Axis(f"Currency units in the {steps.word}"),
        [
            actual("actual", steps.x, steps.sums(pool.estate)),
            expected("expected", steps.x, steps.sums(pool.expected_estate)),
        ],
        "Expected is what each death would release, after pensions and growth, times its probability.",
    )
