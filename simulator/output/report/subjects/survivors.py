"""Survivors and deaths, actual against expected."""

import math

import numpy as np

from simulator.output.report.chart import Array, Axis, Plot, Series, actual, expected, ratio
from simulator.output.report.page import Section
from simulator.output.report.steps import Steps
from simulator.output.results import RunFolder
from simulator.output.results.people import People, people_of
from simulator.output.results.periods import Periods
from simulator.output.words.english import counted, listed, mean_count, percent, period

_NORMAL_FROM = 9  # a smaller variance leaves the number of deaths too skew to judge by its standard deviation


def survivors(run: RunFolder) -> Section:
    """Return survivors and deaths against those expected. A couple is one member for as long as either lives."""
    pool = run.pool
    rows = run.cohorts
    steps = Steps(run)
    people = people_of(run)
    died = int(pool.deaths.sum())
    due = float(pool.expected_deaths.sum())

    answer = _fates(run, steps.periods, people)
    if died and due >= 1:
        answer += f" Deaths were {percent(died / due)} of the number expected."
    noun = "member" if people.entered == 1 else "members"
    figures = [(f"{people.entered:,}", f"{noun} in {counted(rows.cohort.nunique(), 'cohort')}")]
    if due >= 1:
        figures.append((percent(died / due), "of the expected deaths"))

    variance = float((rows.alive * rows.q * (1 - rows.q)).sum())
    text = [
        "The best estimate is the table by which the pool expects its members to die. Applied to those alive in each "
        f"{steps.periods.word}, it gives {mean_count(due)} deaths, against the actual {died:,}. "
        + _chance(died - due, variance)
    ]
    if rows.couples.any():
        text.append(
            "A couple counts as one member, and a surviving spouse goes on as that member, so the deaths above include "
            f"theirs. Besides, {counted(pool.spouse_deaths.sum(), 'spouse')} died before the member or with them."
        )
    if people.reinstated:
        text.append("A death or a surrender that a reinstatement has undone stays in the books and in these figures.")
    charts = [_survivors_chart(run, steps), _deaths_chart(run, steps)]
    if "mortality_level" in pool and pool.mortality_level.notna().any():
        text.append(_longevity(run))
        charts.append(_level_chart(run, steps))
    return Section("Survivors", text, charts=charts, answer=answer, figures=figures)


def _survivors_chart(run: RunFolder, steps: Steps) -> Plot:
    pool = run.pool
    rows = run.cohorts
    caption = f"The expected number falls each {steps.periods.word} by the mean death probability of those then alive."
    if pool.entrants.iloc[1:].any():
        caption += " Both lines rise where members join."
    if rows.couples.any() or pool.surrendered.any():
        caption += " Leavers and couples go from both lines as they did in fact."
    leaving = np.where(rows.couples > 0, rows.alive - rows.closing_alive, rows.alive * rows.q + rows.surrendered)
    survival = np.maximum(1 - ratio(steps.periods.total(rows, leaving), pool.alive), 0)
    return Plot(
        title="Survivors",
        x=steps.axis,
        y=Axis(f"Members alive at the start of the {steps.periods.word}", "count"),
        series=[
            Series("actual", steps.edges, np.append(pool.alive, pool.closing_alive.iloc[-1])),
            expected("expected", steps.edges, _expected(pool.entrants.to_numpy(), survival)),
        ],
        caption=caption,
    )


def _deaths_chart(run: RunFolder, steps: Steps) -> Plot:
    return Plot(
        title="Deaths",
        x=steps.axis,
        y=Axis(f"Deaths in the {steps.word}", "count"),
        series=[
            actual("actual", steps.x, steps.sums(run.pool.deaths)),
            expected("expected", steps.x, steps.sums(run.pool.expected_deaths)),
        ],
        caption="Expected deaths add up the death probabilities of those alive at each opening. "
        "Where members live long, their total can exceed the number of members.",
    )


def _level_chart(run: RunFolder, steps: Steps) -> Plot:
    level = run.pool.mortality_level
    return Plot(
        title="The level of mortality",
        x=steps.axis,
        y=Axis("Force of mortality against the tables'", "percent", zero=False),
        series=[Series("actual", steps.times, level), expected("tables", steps.times, np.ones(len(level)))],
    )


def _longevity(run: RunFolder) -> str:
    """Tell how the level of mortality moved."""
    level = run.pool.mortality_level
    updated = run.scenario["longevity"]["update"]
    follows = "Each year's basis follows the level of the year before." if updated else "The basis does not follow it."
    return (
        f"The level of mortality takes a step each year. It lay between {percent(level.min())} and "
        f"{percent(level.max())} of the tables', and ended at {percent(level.iloc[-1])}. {follows}"
    )


def _expected(entrants: Array, survival: Array) -> Array:
    """Return the expected survivors at each opening, and at the end.

    This is Ederer's second estimate, which needs no q of a cohort that has died out. An empty pool starts afresh.
    """
    alive = []
    carried = 0.0
    for joined, share in zip(entrants.tolist(), np.nan_to_num(survival).tolist(), strict=True):
        alive.append(carried + joined)
        carried = alive[-1] * share
    return np.array([*alive, carried])


def _fates(run: RunFolder, periods: Periods, people: People) -> str:
    """Tell what became of all who entered."""
    pool = run.pool
    when = period(periods[0], periods[-1])
    entered = pool.entrants.sum()
    surrendered = pool.surrendered.sum()
    left = pool.closing_alive.iloc[-1]
    couples = bool(run.cohorts.couples.any())
    died = entered - surrendered - left if couples else pool.deaths.sum()
    if not couples and entered == 1:
        if died:
            return f"The only member died in {periods[-1]}."
        if left:
            return f"The only member was alive at the end of {periods[-1]}."
    if died == entered and not people.reinstated:
        spouses = " and their spouses" if couples else ""
        return f"All {counted(entered, 'member')}{spouses} died, {when}."

    deaths = f"{died:,} died {when}" if died else f"none died {when}"
    fates = [f"{deaths} without leaving a spouse" if couples else deaths]
    if surrendered:
        fates.append(f"{surrendered:,} surrendered")
    outlived = entered - died - surrendered - left
    if outlived:
        fates.append(f"{outlived:,} outlived the table")
    if people.reinstated:
        fates.append(f"{people.reinstated:,} came back by a reinstatement")
    verb = "is" if left == 1 else "are"
    fates.append(f"{left:,} {verb} left" if left else "none is left")
    widowed = ", surviving spouses among them" if couples and left else ""
    return f"Of {counted(people.entered, 'member')}, {listed(fates)}{widowed}."


def _chance(excess: float, variance: float) -> str:
    """Tell whether chance can explain so many deaths more than expected."""
    if variance < _NORMAL_FROM:
        return "These are too few to judge the table by."
    distance = abs(excess) / math.sqrt(variance)
    if distance < 1.5:
        verdict = "which is well within chance"
    elif distance < 2:
        verdict = "which chance can explain"
    elif distance < 3.5:
        verdict = "which chance gives less than once in twenty runs"
    else:
        verdict = "which is too far for chance: the members did not die by this table"
    return f"They are {distance:.1f} standard deviations apart, {verdict}."
