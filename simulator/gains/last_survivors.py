"""The warning that a small cohort's last survivor loses pension under the super-collective rule.

Alone in the cohort, they inherit q·C whether they live or not, where their pension is priced on q·C/p. So it falls by
the factor 1 − q² each period, or by 1 − q²·(1 − b)/(1 − q·b) with a death benefit b.
"""

from typing import NamedTuple

import numpy as np

from simulator.scenario import Cohort, Scenario
from simulator.scenario.rates import cohort_rates

_LOSS = 0.1
_CHANCE = 0.05
"""It is material where a member has more than this chance of living to lose this part of their pension."""
_SPAN_YEARS = 10
_USUAL_AGE = 90
"""The warning tells of the fall over so many years from this age, as far as the cohort's table reaches."""


class Prospect(NamedTuple):
    """What a member of one cohort must reckon with."""

    chance: float
    """Of being the last survivor, and of living to lose the material part of the pension by it."""
    fall: float
    ages: tuple[int, int]
    """A last survivor's pension falls by `fall` from the first of these ages to the second."""


def last_survivor_warnings(scenario: Scenario) -> list[str]:
    """Return one warning with its remedy, or none. A single cohort has nobody else to inherit from under any rule."""
    if scenario.rule != "super-collective" or scenario.dividend is not None or len(scenario.cohorts) < 2:
        return []
    sizes = np.bincount(scenario.members.cohort, minlength=len(scenario.cohorts)).tolist()
    at_risk: list[tuple[Prospect, Cohort]] = []
    members = 0
    for cohort, size in zip(scenario.cohorts, sizes, strict=True):
        is_small = 0 < size * _CHANCE < 1
        if not is_small or cohort.spouse:
            continue
        ahead = prospect(scenario, cohort, size)
        if ahead.chance > _CHANCE:
            at_risk.append((ahead, cohort))
            members += size
    if not at_risk:
        return []
    worst, cohort = max(at_risk, key=lambda pair: pair[0])
    monthly = "Settle monthly with periods_per_year = 12, or set" if scenario.periods_per_year < 12 else "Set"
    return [
        "the super-collective rule lowers the pension of a member who outlives all others of their cohort. For "
        f"the last survivor of {cohort.name} it would fall by {100 * worst.fall:.0f} % from age {worst.ages[0]} to "
        f"{worst.ages[1]}. {members:,} of {len(scenario.members):,} members have more than a {100 * _CHANCE:.0f} % "
        f'chance of losing a tenth of their pension in this way. {monthly} rule = "nominal-gain".'
    ]


def prospect(scenario: Scenario, cohort: Cohort, members: int) -> Prospect:
    """Return the prospect on the best estimate, within the scenario's years, as if all members entered together."""
    per_year = scenario.periods_per_year
    bequest = cohort.death_benefit
    entry_age = cohort.entry_year - cohort.birth_year
    yearly_q = cohort_rates(cohort, cohort.best_estimate)[:-1]
    q = 1 - (1 - yearly_q) ** (1 / per_year)
    fall_in_period = q**2 * (1 - bequest) / (1 - q * bequest)

    # These have an entry for each January since the cohort's entry.
    alive = np.append(1, np.cumprod(1 - yearly_q))
    log_fall = np.append(0, np.cumsum(-per_year * np.log1p(-fall_in_period)))
    chance_of_becoming_last = np.diff((1 - alive) ** (members - 1), prepend=0)
    material_from = np.searchsorted(log_fall, log_fall - np.log1p(-_LOSS))

    januaries = min(len(alive), scenario.start_year + scenario.years - cohort.entry_year)
    in_time = material_from < januaries
    chance = chance_of_becoming_last[in_time] @ alive[material_from[in_time]]
    start = max(min(_USUAL_AGE - entry_age, len(yearly_q) - _SPAN_YEARS), 0)
    end = min(start + _SPAN_YEARS, len(yearly_q))
    return Prospect(
        chance=float(chance),
        fall=float(-np.expm1(log_fall[start] - log_fall[end])),
        ages=(entry_age + start, entry_age + end),
    )
