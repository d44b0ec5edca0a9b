"""Who can expect to gain or lose by the sharing rule."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from simulator.gains.check import MATERIAL
from simulator.output.report.chart import Bars
from simulator.output.report.page import Section
from simulator.output.results import RunFolder
from simulator.output.results.periods import Periods
from simulator.output.words.english import amount, percent, quoted, shortened

if TYPE_CHECKING:
    import pandas as pd

_MOST_BARS = 10
_NOTHING = 5e-6  # what rounds to 0.000 %
_UNIT = "In % of the capital left after the pension"


def fairness(run: RunFolder) -> Section | None:
    """Return the extremes of fairness.csv, or None where nobody has anything at stake."""
    rows = run.fairness
    if rows is None or not (rows.capital + rows.premium).any():
        return None
    text = (
        "A rule is fair if each member can expect to inherit just as much as they stand to leave, counting what "
        "goes to their heirs or spouse. This is worked out for the first year, with deaths by the best "
        "estimate, and does not depend on who died in fact."
    )
    periods = Periods(run)
    if periods.per_year > 1:
        text += f" The figures are those of the first {periods.word}, scaled to a year."
    worst = rows.iloc[rows.expected_gain.argmin()]
    best = rows.iloc[rows.expected_gain.argmax()]
    largest_bias = max(-worst.expected_gain, best.expected_gain)
    if largest_bias < _NOTHING:
        answer = "The first year's sharing is fair: by the best estimate no member can expect to gain or lose."
        return Section("Fairness", [text, answer], answer=answer)
    answer = (
        f"In the first year a member's expected gain from the sharing lies between {_gain(worst.expected_gain)} and "
        f"{_gain(best.expected_gain)} of their capital."
    )
    if largest_bias <= MATERIAL:
        answer = f"The sharing is close to fair. {answer}"
    year = run.cohorts.year.iloc[0] if len(run.cohorts) else run.scenario["start_year"]
    ages = {cohort.name: year - cohort.birth_year for cohort in run.manifest.cohorts}
    worst_off, best_off = (
        f"aged {ages[row.cohort]} with {amount(row.capital)} ({quoted(row.cohort)})" for row in (worst, best)
    )
    extremes = f"The rule is worst for a member {worst_off}, and best for one {best_off}."
    if rows.cohort.nunique() > _MOST_BARS:
        rows = rows.assign(cohort=[f"aged {ages[name]}" for name in rows.cohort])
    return Section("Fairness", [text, extremes], gain_charts(rows), answer)


def gain_charts(rows: pd.DataFrame) -> list[Bars]:
    """Return one chart, or one for each `rule` on a common scale, on which what is not material looks small."""
    ends = min(rows.expected_gain.min(), -MATERIAL), max(rows.expected_gain.max(), MATERIAL)
    if "rule" not in rows:
        return [_bars("Expected gain in the first year", rows, ends)]
    return [_bars(f"Expected gain under the {rule} rule", own, ends) for rule, own in rows.groupby("rule", sort=False)]


def _bars(title: str, rows: pd.DataFrame, ends: tuple[float, float]) -> Bars:
    caption = "A bar stands for like members of one cohort: their number × the capital of each."
    if len(rows) > _MOST_BARS:
        ranks = np.linspace(0, len(rows) - 1, _MOST_BARS).round().astype(int)
        rows = rows.sort_values("expected_gain", kind="stable").iloc[ranks]
        caption += f" These {_MOST_BARS} are taken evenly from the worst treated to the best."
    if ends == (-MATERIAL, MATERIAL):
        caption += f" The scale ends at ±{percent(MATERIAL)}, beyond which a bias counts as material."
    labels = [
        f"{shortened(name, 20)}: {members:,} × {amount(capital)}"
        for name, members, capital in zip(rows.cohort, rows.members, rows.capital, strict=True)
    ]
    gains = rows.expected_gain.to_numpy(float)
    return Bars(title, _UNIT, labels, gains, list(map(_gain, gains)), caption=caption, ends=ends)


def _gain(fraction: float) -> str:
    return percent(fraction, 2 if abs(fraction) >= 0.001 else 3, "+")
