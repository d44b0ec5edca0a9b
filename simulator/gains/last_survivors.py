"""The warning that a small cohort's last survivor loses pension under the super-collective rule.

Alone in the cohort, they inherit q·C whether they live or not, where their pension is priced on q·C/p. So it falls by
the factor 1 − q² each period, or by 1 − q²·(1 − b)/(1 − q·b) with a death benefit b.
"""

from typing import NamedTuple

import numpy as np

from simulator.scenario import Cohort, Scenario
from simulator.scenario.rates import cohort_rates

_LOSS, _CHANCE = 0.1, 0.05
"""It is material where a member has more than this chance of living to lose this part of their pension."""
_SPAN_YEARS, _USUAL_AGE = 10, 90


class Prospect(NamedTuple):
    """What a member of one cohort must reckon with."""

    chance: float
    """Of being the last survivor, and of living to lose the material part of the pension by it."""
    fall: float
    ages: tuple[int, int]
    """A last survivor's pension falls by `fall` from the first of these ages to the second."""


def last_survivor_warnings(scenario: Scenario) -> list[str]:
    """One warning with its remedy, or none. A pool of one cohort has nobody else to inherit from under any rule."""
    if scenario.rule != "super-collective" or scenario.dividend is not None or len(scenario.cohorts) < 2:
        return []
    sizes = np.bincount(scenario.members.cohort, minlength=len(scenario.cohorts)).tolist()
    small = [
        (c, size) for c, size in zip(scenario.cohorts, sizes, strict=True) if 0 < size * _CHANCE < 1 and not c.spouse
    ]
    found = [
        (ahead, cohort, size) for cohort, size in small if (ahead := prospect(scenario, cohort, size)).chance > _CHANCE
    ]
    if not found:
        return []
    worst, cohort, _ = max(found, key=lambda entry: entry[0])
    members = sum(size for *_, size in found)
    monthly = "Settle monthly with periods_per_year = 12, or set" if scenario.periods_per_year < 12 else "Set"
    return [
        "the super-collective rule lowers the pension of a member who outlives all others of their cohort. For "
        f"the last survivor of {cohort.name} it would fall by {100 * worst.fall:.0f} % from age {worst.ages[0]} to "
        f"{worst.ages[1]}. {members:,} of {len(scenario.members):,} members have more than a {100 * _CHANCE:.0f} % "
        f'chance of losing a tenth of their pension in this way. {monthly} rule = "nominal-gain".'
    ]


def prospect(scenario: Scenario, cohort: Cohort, members: int) -> Prospect:
    """On the best estimate, within the scenario's years, and as if all the cohort's members entered together."""
    per_year, bequest = scenario.periods_per_year, cohort.death_benefit
    yearly = cohort_rates(cohort, cohort.best_estimate)[:-1]
    q, age = 1 - (1 - yearly) ** (1 / per_year), cohort.entry_year - cohort.birth_year
    # Both have an entry for each opening since the cohort's entry.
    alive = np.append(1, np.cumprod(1 - yearly))
    sunk = np.append(0, np.cumsum(-per_year * np.log1p(-(q**2) * (1 - bequest) / (1 - q * bequest))))
    alone_from = np.diff((1 - alive) ** (members - 1), prepend=0)
    felt = np.searchsorted(sunk, sunk - np.log1p(-_LOSS))
    openings = min(len(alive), scenario.start_year + scenario.years - cohort.entry_year)
    chance = alone_from[felt < openings] @ alive[felt[felt < openings]]
    start = max(min(_USUAL_AGE - age, len(yearly) - _SPAN_YEARS), 0)
    end = min(start + _SPAN_YEARS, len(yearly))
    return Prospect(float(chance), float(-np.expm1(sunk[start] - sunk[end])), (age + start, age + end))
