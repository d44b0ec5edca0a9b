"""The frozen description of a pool. `simulator.inputs` makes it from files, and nothing here reads one.

Start with `model`, which has `Scenario` and its parts. `facts` says what can happen to a member, and `destinations`
which cohort a member moves to. `stored` turns a scenario into plain data and back, under the names in `schema`.
`futures`, `names`, `acceptance`, `rates` and `limits` serve the model.
"""

from simulator.scenario.facts import Event, Facts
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
    "Facts",
    "Insurer",
    "Market",
    "Members",
    "RuleName",
    "Scenario",
]
