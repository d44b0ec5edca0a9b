"""The quick look at fairness that every run takes."""

import numpy as np

from simulator.gains.expected import gains, growth_of, rounded
from simulator.gains.kinds import Kinds, first_kinds
from simulator.gains.last_survivors import last_survivor_warnings
from simulator.gains.stakes import first_stakes
from simulator.scenario import Scenario
from simulator.settlement.odds import Floats, Numbers

COLUMNS = ("cohort", "capital", "members", "expected_gain", "spread", "premium")
Row = tuple[str, float, int, float, float, float]

MATERIAL = 0.001
"""An expected gain or loss of this part of a member's capital in one year, which is the size of a fund's fee."""
_MOST_ROWS = 200


def first_year_check(scenario: Scenario) -> tuple[list[Row], list[str]]:
    """Return rows of `COLUMNS` for the scenario's rule at the expected returns, and warnings if it is unfair.

    Where the members may be real, amounts keep two digits, since these rows outlive an erasure.
    """
    kinds = first_kinds(scenario)
    result = gains(scenario, first_stakes(scenario, kinds), growth_of(scenario, kinds))
    if scenario.personal:
        kinds = kinds._replace(capital=_two_digits(kinds.capital), premium=_two_digits(kinds.premium))
    gain = rounded(result.expected)
    spread = rounded(np.sqrt(result.variance))

    shown = _rows_to_show(gain)
    names = [scenario.cohorts[place].name for place in kinds.cohort[shown]]
    figures = [column[shown].tolist() for column in (kinds.capital, kinds.members, gain, spread, kinds.premium)]
    rows = list(zip(names, *figures, strict=True))
    return rows, bias_warnings(scenario, kinds, gain) + last_survivor_warnings(scenario)


def bias_warnings(scenario: Scenario, kinds: Kinds, gain: Floats) -> list[str]:
    """Return one warning on who loses and who gains most, with the remedy, or none where no bias is material."""
    is_material = np.abs(gain) > MATERIAL
    affected = kinds.members[is_material].sum()
    if not affected:
        return []
    extremes = [row for row in (int(gain.argmin()), int(gain.argmax())) if is_material[row]]
    fates = ", and ".join(_fate(scenario, kinds, row, gain[row]) for row in extremes)
    remedy = 'Set rule = "overlay", which is exactly fair to each member, or '
    if scenario.rule in ("homogeneous", "super-collective"):
        remedy += "give members of very different capital cohorts of their own."
    else:
        remedy += "take in more members like these."
    return [
        f"the {scenario.rule} rule is unfair to {affected:,} of {kinds.members.sum():,} members by more than "
        f"{100 * MATERIAL:g} % of their capital in {kinds.year}: {fates}. {remedy}"
    ]


def _fate(scenario: Scenario, kinds: Kinds, row: int, gain: float) -> str:
    """Return in words what one kind of member can expect."""
    cohort = scenario.cohorts[kinds.cohort[row]]
    age = kinds.year - cohort.birth_year
    money = f"{kinds.capital[row]:,.2f}"
    if kinds.premium[row]:
        money += f" and a premium of {kinds.premium[row]:,.2f}"
    verb = "gain" if gain > 0 else "lose"
    return f"a member aged {age} with {money} ({cohort.name}) can expect to {verb} {100 * abs(gain):.2f} %"


def _rows_to_show(gain: Floats) -> Numbers:
    """Return all rows or, of more than 200, so many taken evenly from the worst treated to the best, with both."""
    ranks = np.linspace(0, len(gain) - 1, min(len(gain), _MOST_ROWS)).round().astype(np.int64)
    worst_first = np.argsort(gain, kind="stable")
    return np.sort(worst_first[ranks])


def _two_digits(amounts: Floats) -> Floats:
    """Round amounts to their first two digits."""
    step = 10.0 ** np.floor(np.log10(np.maximum(amounts, 1)) - 1)
    coarse: Floats = np.round(np.round(amounts / step) * step, 1)
    return coarse
