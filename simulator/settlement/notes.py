"""What a user should know about how their scenario was priced."""

from collections.abc import Iterator

import numpy as np

from ledger.model.periods import account_number
from ledger.model.records import ONE
from simulator.scenario import Scenario
from simulator.settlement.corridor import CEILING
from simulator.settlement.pricing import Pricing


def corridor_notes(scenario: Scenario) -> Iterator[str]:
    if scenario.corridor is None:
        return
    pricing, cohorts = Pricing(scenario, scenario.cohorts), scenario.cohorts
    firsts = [cohort.first_pension(scenario.periods_per_year) for cohort in cohorts]
    ratios = np.ones(len(cohorts))
    for period in set(firsts):
        places = np.flatnonzero([first == period for first in firsts])
        ratios[places] = pricing.first_ratios(period, account_number(places))
    if capped := [cohort.name for cohort, ratio in zip(cohorts, ratios, strict=True) if ratio > CEILING / ONE]:
        yield f"the interest margin is capped for {_some(capped)}, whose own ratio would pass 125 % (PFAV § 37)"
    if raised := [cohort.name for cohort, ratio in zip(cohorts, ratios, strict=True) if ratio < 1]:
        yield f"the pricing table would start {_some(raised)} below a ratio of 100 %, so the best estimate is used"
    if scenario.corridor.safety_share and not scenario.members.premium.any():
        yield "the safety share adds nothing to the safety reserve, as it is a share of premiums and nobody pays any"


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more cohorts" if len(names) > 3 else "")
