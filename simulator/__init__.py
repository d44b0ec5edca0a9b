"""Simulate annuity pools, and value the contracts in them.

The names in `__all__` are the public interface. Each is imported on first use, so that the command starts fast.
"""

import importlib
from typing import TYPE_CHECKING, Any

from simulator.errors import CheckError, InputError, SurroundingsError, TontineError

if TYPE_CHECKING:
    from simulator import charts
    from simulator.auditing import audit
    from simulator.demonstration import demo, demo_web, demo_years
    from simulator.drivers.operation import OperatedPool
    from simulator.drivers.operation.letter import letters
    from simulator.drivers.projections.comparing import compare
    from simulator.drivers.projections.studying import study
    from simulator.drivers.reviews import review
    from simulator.drivers.runs import run
    from simulator.events import World
    from simulator.gains import fairness
    from simulator.inputs.catalogue import example, examples
    from simulator.inputs.load import load_scenario
    from simulator.output.comparison import Comparison, open_comparison
    from simulator.output.mortality_table import table
    from simulator.output.report.workbook import export
    from simulator.output.run import Run, open_run
    from simulator.output.study import Study, open_study
    from simulator.scenario import Scenario
    from simulator.valuation import (
        bonus,
        doubling,
        dynamics,
        dynamics_distribution,
        estimate_acceptance,
        reserve,
        surplus,
    )

_HOMES = {
    "auditing": ("audit",),
    "gains": ("fairness",),
    "inputs.catalogue": ("example", "examples"),
    "drivers.projections.comparing": ("compare",),
    "output.comparison": ("Comparison", "open_comparison"),
    "demonstration": ("demo", "demo_web", "demo_years"),
    "events": ("World",),
    "drivers.operation": ("OperatedPool",),
    "drivers.operation.letter": ("letters",),
    "output.report.workbook": ("export",),
    "output.run": ("Run", "open_run"),
    "output.study": ("Study", "open_study"),
    "drivers.reviews": ("review",),
    "drivers.runs": ("run",),
    "scenario": ("Scenario",),
    "inputs.load": ("load_scenario",),
    "drivers.projections.studying": ("study",),
    "output.mortality_table": ("table",),
    "valuation": (
        "bonus",
        "doubling",
        "dynamics",
        "dynamics_distribution",
        "estimate_acceptance",
        "reserve",
        "surplus",
    ),
}
"""The public names, by the module that defines them."""

__all__ = [
    "CheckError",
    "Comparison",
    "InputError",
    "OperatedPool",
    "Run",
    "Scenario",
    "Study",
    "SurroundingsError",
    "TontineError",
    "World",
    "audit",
    "bonus",
    "charts",
    "compare",
    "demo",
    "demo_web",
    "demo_years",
    "doubling",
    "dynamics",
    "dynamics_distribution",
    "estimate_acceptance",
    "example",
    "examples",
    "export",
    "fairness",
    "letters",
    "load_scenario",
    "open_comparison",
    "open_run",
    "open_study",
    "reserve",
    "review",
    "run",
    "study",
    "surplus",
    "table",
]


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used."""
    if name == "charts":
        return importlib.import_module("simulator.charts")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"simulator.{home}"), name)
    raise AttributeError(f"module 'simulator' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
