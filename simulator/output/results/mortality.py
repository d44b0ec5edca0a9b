"""What a result remembers of its mortality tables, which a members file may name where the scenario's keys do not."""

from simulator.scenario import Scenario

_ROLES = {"best_estimate": "best estimate", "pricing": "pricing", "actual": "actual deaths"}


def tables_of(scenario: Scenario) -> dict[str, list[str]]:
    """Return where the rates came from, for each role that tables play. Spouses' tables count too."""
    lives = [life for cohort in scenario.cohorts for life in (cohort, cohort.spouse) if life]
    return {role: sorted({getattr(life, key).source for life in lives}) for key, role in _ROLES.items()}
