"""The quick look at fairness that every run takes."""

import numpy as np

from simulator.gains.expected import gains, growth_of, rounded
from simulator.gains.kinds import Kinds, first_kinds
from simulator.gains.last_survivors import last_survivor_warnings
from simulator.gains.stakes import first_stakes
from simulator.scenario import Scenario
from simulator.settlement.odds import Floats

COLUMNS = ("cohort", "capital", "members", "expected_gain", "spread", "premium")
Row = tuple[str, float, int, float, float, float]

MATERIAL = 0.001
"""An expected gain or loss of this part of a member's capital in one year, which is the size of a fund's fee."""
_MOST_ROWS = 200


def first_year_check(scenario: Scenario) -> tuple[list[Row], list[str]]:
    """Rows of `COLUMNS` for the scenario's rule at the expected returns, and warnings if it is materially unfair.

    Of more than 200 kinds of member, 200 are taken evenly from the worst treated to the best, with both of these.
    Where the members may be real, amounts keep two digits, since these rows outlive an erasure.
    """
    kinds = first_kinds(scenario)
    result = gains(scenario, first_stakes(scenario, kinds), growth_of(scenario, kinds))
    if scenario.personal:
        kinds = kinds._replace(capital=_coarse(kinds.capital), premium=_coarse(kinds.premium))
    gain = rounded(result.expected)
    ranks = np.linspace(0, len(gain) - 1, min(len(gain), _MOST_ROWS)).round().astype(np.int64)
    chosen = np.sort(np.argsort(gain, kind="stable")[ranks])
    names = [scenario.cohorts[place].name for place in kinds.cohort[chosen]]
    figures = (kinds.capital, kinds.members, gain, rounded(np.sqrt(result.variance)), kinds.premium)
    rows = list(zip(names, *(column[chosen].tolist() for column in figures), strict=True))
    return rows, bias_warnings(scenario, kinds, gain) + last_survivor_warnings(scenario)


def _coarse(amounts: Floats) -> Floats:
    step = 10.0 ** np.floor(np.log10(np.maximum(amounts, 1)) - 1)
    coarse: Floats = np.round(np.round(amounts / step) * step, 1)
    return coarse


def bias_warnings(scenario: Scenario, kinds: Kinds, gain: Floats) -> list[str]:
    """One sentence on who loses and who gains most, with the remedy, or none where no bias is material."""
    affected = kinds.members[np.abs(gain) > MATERIAL].sum()
    if not affected:
        return []

    def fate(row: int) -> str:
        premium = f" and a premium of {kinds.premium[row]:,.2f}" if kinds.premium[row] else ""
        cohort = scenario.cohorts[kinds.cohort[row]]
        who = f"a member aged {kinds.year - cohort.birth_year} with {kinds.capital[row]:,.2f}{premium} ({cohort.name})"
        return f"{who} can expect to {'gain' if gain[row] > 0 else 'lose'} {100 * abs(gain[row]):.2f} %"

    extremes = [row for row in (int(gain.argmin()), int(gain.argmax())) if abs(gain[row]) > MATERIAL]
    remedy = 'Set rule = "overlay", which is exactly fair to each member, or '
    if scenario.rule in ("homogeneous", "super-collective"):
        remedy += "give members of very different capital cohorts of their own."
    else:
        remedy += "take in more members like these."
    return [
        f"the {scenario.rule} rule is unfair to {affected:,} of {kinds.members.sum():,} members by more than "
        f"{100 * MATERIAL:g} % of their capital in {kinds.year}: {', and '.join(map(fate, extremes))}. {remedy}"
    ]
