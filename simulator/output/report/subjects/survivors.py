"""Survivors and deaths, actual against expected."""

import math

import numpy as np

from simulator.output.report.chart import Array, Axis, Plot, Series, actual, expected, ratio
from simulator.output.report.page import Section
from simulator.output.report.steps import Steps
from simulator.output.results import RunFolder
from simulator.output.results.periods import Periods
from simulator.output.words.english import counted, listed, mean_count, percent, period

_NORMAL_FROM = 9  # a smaller variance leaves the number of deaths too skew to judge by its standard deviation


def survivors(run: RunFolder) -> Section:
    """A couple counts as one member, who is there for as long as either of them lives."""
    pool, rows, steps = run.pool, run.cohorts, Steps(run)
    entered, died, due = int(pool.entrants.sum()), int(pool.deaths.sum()), float(pool.expected_deaths.sum())
    answer = _fates(run, steps.periods)
    if died and due >= 1:
        answer += f" Deaths were {percent(died / due)} of the number expected."
    text = [
        "The best estimate is the table by which the pool expects its members to die. Applied to those alive in each "
        f"{steps.periods.word}, it gives {mean_count(due)} deaths, against the actual {died:,}. "
        + _chance(died - due, float((rows.alive * rows.q * (1 - rows.q)).sum()))
    ]
    caption = f"The expected number falls each {steps.periods.word} by the mean death probability of those then alive."
    if pool.entrants.iloc[1:].any():
        caption += " Both lines rise where members join."
    if rows.couples.any() or pool.surrendered.any():
        caption += " Leavers and couples go from both lines as they did in fact."
    if rows.couples.any():
        text.append(
            "A couple counts as one member, and a surviving spouse goes on as that member, so the deaths above include "
            f"theirs. Besides, {counted(pool.spouse_deaths.sum(), 'spouse')} died before the member or with them."
        )
    leaving = np.where(rows.couples > 0, rows.alive - rows.closing_alive, rows.alive * rows.q + rows.surrendered)
    survival = np.maximum(1 - ratio(steps.periods.total(rows, leaving), pool.alive), 0)
    living = [
        Series("actual", steps.edges, np.append(pool.alive, pool.closing_alive.iloc[-1])),
        expected("expected", steps.edges, _expected(pool.entrants.to_numpy(), survival)),
    ]
    dying = [
        actual("actual", steps.x, steps.sums(pool.deaths)),
        expected("expected", steps.x, steps.sums(pool.expected_deaths)),
    ]
    charts = [
        Plot(
            "Survivors",
            steps.axis,
            Axis(f"Members alive at the start of the {steps.periods.word}", "count"),
            living,
            caption,
        ),
        Plot(
            "Deaths",
            steps.axis,
            Axis(f"Deaths in the {steps.word}", "count"),
            dying,
            "Expected deaths add up the death probabilities of those alive at each opening. "
            "Where members live long, their total can exceed the number of members.",
        ),
    ]
    if "mortality_level" in pool and pool.mortality_level.notna().any():
        text.append(_longevity(run))
        unit, level = Axis("Force of mortality against the tables'", "percent", zero=False), pool.mortality_level
        lines = [Series("actual", steps.times, level), expected("tables", steps.times, np.ones(len(level)))]
        charts.append(Plot("The level of mortality", steps.axis, unit, lines))
    figures = [
        (f"{entered:,}", f"{'member' if entered == 1 else 'members'} in {counted(rows.cohort.nunique(), 'cohort')}")
    ]
    if due >= 1:
        figures.append((percent(died / due), "of the expected deaths"))
    return Section("Survivors", text, charts, answer, figures)


def _longevity(run: RunFolder) -> str:
    level, updated = run.pool.mortality_level, run.scenario["longevity"]["update"]
    follows = "Each year's basis follows the level of the year before." if updated else "The basis does not follow it."
    return (
        f"The level of mortality takes a step each year. It lay between {percent(level.min())} and "
        f"{percent(level.max())} of the tables', and ended at {percent(level.iloc[-1])}. {follows}"
    )


def _expected(entrants: Array, survival: Array) -> Array:
    """Ederer's second estimate, which needs no q of a cohort that has died out. An empty pool starts afresh."""
    alive, carried = [], 0.0
    for joined, share in zip(entrants.tolist(), np.nan_to_num(survival).tolist(), strict=True):
        alive.append(carried + joined)
        carried = alive[-1] * share
    return np.array([*alive, carried])


def _fates(run: RunFolder, periods: Periods) -> str:
    pool, when = run.pool, period(periods[0], periods[-1])
    entered, surrendered, left = pool.entrants.sum(), pool.surrendered.sum(), pool.closing_alive.iloc[-1]
    couples = bool(run.cohorts.couples.any())
    died = entered - surrendered - left if couples else pool.deaths.sum()
    if not couples and entered == 1 and (died or left):
        return f"The only member {f'died in {periods[-1]}' if died else f'was alive at the end of {periods[-1]}'}."
    if died == entered:
        return f"All {counted(entered, 'member')}{' and their spouses' * couples} died, {when}."
    outlived = entered - died - surrendered - left
    fates = [
        f"{f'{died:,}' if died else 'none'} died {when}{' without leaving a spouse' * couples}",
        *[f"{surrendered:,} surrendered"] * bool(surrendered),
        *[f"{outlived:,} outlived the table"] * bool(outlived),
        f"{left:,} {'is' if left == 1 else 'are'} left" if left else "none is left",
    ]
    widowed = ", surviving spouses among them" * (couples and bool(left))
    return f"Of {counted(entered, 'member')}, {listed(fates)}{widowed}."


def _chance(excess: float, variance: float) -> str:
    if variance < _NORMAL_FROM:
        return "These are too few to judge the table by."
    distance = abs(excess) / math.sqrt(variance)
    verdict = (
        "which is well within chance"
        if distance < 1.5
        else "which chance can explain"
        if distance < 2
        else "which chance gives less than once in twenty runs"
        if distance < 3.5
        else "which is too far for chance: the members did not die by this table"
    )
    return f"They are {distance:.1f} standard deviations apart, {verdict}."
