"""Who inherited from whom."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ledger.layout import PageTable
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
    """Return what the dead left and where it went, or None if they left nothing."""
    pool = run.pool
    estate = float(pool.estate.sum() + pool.bequests.sum())
    if estate <= 0:
        return None
    to_heirs = float(pool.death_benefits.sum())
    cohorts = Cohorts(run)
    labels, group = _groups(cohorts)
    charts: list[Chart] = [_over_time(run)]
    tables = []
    if len(labels) > 1 and pool.estate.any():
        charts.insert(0, _sources(run, labels, group))
        tables.append(_balances(run, cohorts, labels, group))
    text = _how_shared(run, to_heirs)
    if len(labels) < len(cohorts.names):
        text += f" The {len(cohorts.names):,} cohorts are shown in {len(labels)} groups."
    return Section(
        title="Who inherited from whom",
        text=[text],
        charts=charts,
        answer=_answer(estate, to_heirs),
        figures=[(amount(estate - to_heirs), "inherited by survivors")],
        tables=tables,
    )


def _answer(estate: float, to_heirs: float) -> str:
    if not to_heirs:
        return f"The dead left {amount(estate)}, all of which stayed in the pool for the survivors."
    if to_heirs >= estate * (1 - 1e-12):
        return f"The dead left {amount(estate)}, all of which went to their heirs."
    return f"The dead left {amount(estate)}, of which {amount(to_heirs)} went to heirs and the rest to survivors."


def _how_shared(run: RunFolder, to_heirs: float) -> str:
    """Tell the rule, and what heirs, spouses and leavers took before it shared the rest."""
    pool = run.pool
    number = Rule.named(run.scenario["pool"]["rule"])
    rule = sharing_rule(number)
    text = _IN_THE_CORRIDOR if number == Rule.CORRIDOR else rule.sentence
    if pool.bequests.any():
        text += f" Heirs took {amount(pool.bequests.sum())} as death benefits, before the rest was released."
    if run.cohorts.couples.any():
        text += " When one of a couple dies, only what the other's pension does not need is released."
    if to_heirs > pool.bequests.sum() * (1 + 1e-12) and not rule.the_dead_inherit:
        text += " What has no survivor to go to is paid to the heirs of that period's dead."
    if pool.surrendered.any():
        text += f" Those who surrendered were paid {amount(pool.surrenders.sum())}, and left nothing to the pool."
    return text


def _groups(cohorts: Cohorts) -> tuple[list[str], NDArray[np.intp]]:
    """Return labels, and each cohort's place among them: by itself, by year of birth, or among the smaller ones."""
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


def _balances(run: RunFolder, cohorts: Cohorts, labels: list[str], group: NDArray[np.intp]) -> PageTable:
    """Return the table of what each group inherited, against what its dead released."""
    in_group = (group[:, None] == np.arange(len(labels))).astype(float)
    released = (cohorts["estate"] @ in_group).sum(axis=0)
    inherited = (cohorts["inheritance"] @ in_group).sum(axis=0)
    deaths = cohorts["deaths"].sum(axis=0) @ in_group
    expected_deaths = cohorts.total(run.cohorts.alive * run.cohorts.q).sum(axis=0) @ in_group
    spec = "z,.0f" if released.max() >= 1000 else "z,.4f"
    rows = [
        (
            shortened(label),
            minus(f"{inherited[place] - released[place]:+{spec}}"),
            f"{inherited[place]:{spec}}",
            f"{released[place]:{spec}}",
            f"{deaths[place]:,.0f}",
            mean_count(expected_deaths[place]),
        )
        for place, label in enumerate(labels)
    ]
    return PageTable(("Cohort", "Balance", "Inherited", "Released by its dead", "Deaths", "Expected deaths"), rows)


def _sources(run: RunFolder, labels: list[str], group: NDArray[np.intp]) -> Bars:
    """Chart what each group inherited, coloured by who left it.

    A period's estates go into one pot, unless each cohort got back just what it left. The corridor has two pots.
    """
    rows = run.cohorts
    periods = Periods(run)
    flows = np.zeros((len(labels), len(labels)))
    in_fund = (rows.pensions > 0) & (run.scenario["pool"]["rule"] == "corridor")
    groups = group[rows.cohort.factorize()[0]]

    def by_period_and_group(values: ArrayLike) -> Array:
        """Add up a value for each row of cohorts.csv."""
        return np.array([periods.total(rows, np.where(groups == own, values, 0)) for own in range(len(labels))]).T

    for pot in (in_fund, ~in_fund):
        left = by_period_and_group(rows.estate.where(pot, 0))
        received = by_period_and_group(rows.inheritance.where(pot, 0))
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
    """Chart what the dead released, against what was expected."""
    pool = run.pool
    steps = Steps(run)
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
