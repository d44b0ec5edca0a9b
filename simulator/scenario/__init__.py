"""Files in, one checked and frozen Scenario out."""

from simulator.scenario.facts import Event, History
from simulator.scenario.model import (
    MONEY,
    WHOLE_PORTFOLIO,
    Cohort,
    Corridor,
    Dynamics,
    Insurer,
    Market,
    Members,
    RuleName,
    Scenario,
)

__all__ = [
    "MONEY",
    "WHOLE_PORTFOLIO",
    "Cohort",
    "Corridor",
    "Dynamics",
    "Event",
    "History",
    "Insurer",
    "Market",
    "Members",
    "RuleName",
    "Scenario",
]
