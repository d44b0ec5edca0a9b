"""What a user should know about how their scenario was priced."""

from collections.abc import Iterator

import numpy as np

from ledger.model.periods import account_number
from ledger.model.records import ONE
from simulator.scenario import Scenario
from simulator.settlement.benefits.lives import Floats
from simulator.settlement.payouts.corridor import CEILING, first_pension_interest
from simulator.settlement.pricing import Pricing

_MOST_NAMES = 3


def corridor_notes(scenario: Scenario) -> Iterator[str]:
    """Yield a note for each of the corridor's settings that does not work as the user may expect."""
    if scenario.corridor is None:
        return
    names = [cohort.name for cohort in scenario.cohorts]
    ratios = _first_ratios(scenario)
    capped = [name for name, ratio in zip(names, ratios, strict=True) if ratio > CEILING / ONE]
    raised = [name for name, ratio in zip(names, ratios, strict=True) if ratio < 1]
    if capped:
        yield f"the interest margin is capped for {_some(capped)}, whose own ratio would pass 125 % (PFAV § 37)"
    if raised:
        yield f"the pricing table would start {_some(raised)} below a ratio of 100 %, so the best estimate is used"
    if scenario.corridor.safety_share and not scenario.members.premium.any():
        yield "the safety share adds nothing to the safety reserve, as it is a share of premiums and nobody pays any"


def _first_ratios(scenario: Scenario) -> Floats:
    """Return the funding ratio at which each cohort's first pensions would start, if the corridor had no bounds."""
    pricing = Pricing(scenario, scenario.cohorts)
    first_pensions = [cohort.first_pension(scenario.periods_per_year) for cohort in scenario.cohorts]
    ratios = np.ones(len(scenario.cohorts))
    for period in set(first_pensions):
        places = np.flatnonzero([first == period for first in first_pensions])
        ratios[places] = pricing.first_ratios(period, account_number(places), first_pension_interest(scenario))
    return ratios


def _some(names: list[str]) -> str:
    """Return the first few names, and the number of the others."""
    listed = ", ".join(names[:_MOST_NAMES])
    others = len(names) - _MOST_NAMES
    return f"{listed} and {others} more cohorts" if others > 0 else listed
