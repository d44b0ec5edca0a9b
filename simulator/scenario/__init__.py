"""Files in, one checked and frozen Scenario out."""

from simulator.scenario.document import examples, locate
from simulator.scenario.load import load_scenario, load_scenario_tables
from simulator.scenario.member_words import MEMBER_WORDS
from simulator.scenario.model import (
    MONEY,
    WHOLE_PORTFOLIO,
    Cohort,
    Corridor,
    Dynamics,
    Event,
    History,
    Insurer,
    Market,
    Members,
    RuleName,
    Scenario,
)
from simulator.scenario.returns import YEAR_WORDS

__all__ = [
    "MEMBER_WORDS",
    "MONEY",
    "WHOLE_PORTFOLIO",
    "YEAR_WORDS",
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
    "examples",
    "load_scenario",
    "load_scenario_tables",
    "locate",
]
